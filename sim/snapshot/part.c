#include "sim/snapshot/part.h"

#include <inttypes.h>
#include <stdio.h>
#include <xxhash.h>

#define MAGIC "LWSNAP\r\n"
#define SUMMED_FROM offsetof(struct part_head, format)

struct part_head part_head_for(const struct plan *plan)
{
    const struct scenario *scenario = plan->scenario;
    const struct model *model = plan->model;
    const struct layout *layout = &plan->layout;
    struct part_head head = {
        .format = PART_FORMAT,
        .worker_count = layout->worker_count,
        .workers_per_node = (uint32_t)min_u64(scenario->cluster.workers, layout->worker_count),
        .origin = {model->code_fingerprint, scenario->model_fingerprint, model->input_fingerprint,
                   scenario->seed, scenario->tick_fs, ""},
    };
    memcpy(head.magic, MAGIC, sizeof head.magic);
    snprintf(head.origin.model, sizeof head.origin.model, "%s", model->name ? model->name : "");
    head.placement = XXH3_64bits_withSeed(
        layout->members, model->lp_count * sizeof *layout->members,
        XXH3_64bits(layout->first_member, layout->worker_count * sizeof *layout->first_member));
    return head;
}

void part_add_checksum(struct bytes *file)
{
    uint64_t checksum = XXH3_64bits(file->data + SUMMED_FROM, file->size - SUMMED_FROM);
    memcpy(file->data + offsetof(struct part_head, checksum), &checksum, sizeof checksum);
}

enum part_verdict part_open(struct part *part, struct byte_reader file)
{
    const struct part_head *head = &part->head;
    struct byte_reader rest = file;
    if (!reader_get(&rest, &part->head, sizeof *head) ||
        memcmp(head->magic, MAGIC, sizeof head->magic) != 0 ||
        head->checksum != XXH3_64bits(file.cursor + SUMMED_FROM, reader_left(&file) - SUMMED_FROM))
        return PART_DAMAGED;
    if (head->format > PART_FORMAT)
        return PART_OF_LATER_FORMAT;
    for (int i = 0; i < SECTION_COUNT; i++) {
        const char *start = reader_take(&rest, head->section_sizes[i]);
        if (!start)
            return PART_DAMAGED;
        part->sections[i] = (struct byte_reader){start, rest.cursor};
    }
    bool is_sound = reader_left(&rest) == 0 && head->worker < head->worker_count &&
                    head->worker_count <= MAX_WORKERS && head->workers_per_node > 0;
    return is_sound ? PART_INTACT : PART_DAMAGED;
}

bool origin_check(const struct origin *found, const struct origin *own, struct error *error)
{
    char model[sizeof found->model] = "";
    for (size_t i = 0; i + 1 < sizeof model && found->model[i]; i++)
        model[i] = (char)((uint8_t)found->model[i] < ' ' ? '?' : found->model[i]);
    if (strncmp(found->model, own->model, sizeof model) != 0)
        return fail(error, "the model %s, not %s", model, own->model);
    if (found->code != own->code)
        return fail(error, "another build of the model %s", model);
    if (found->seed != own->seed)
        return fail(error, "seed %" PRIu64 ", not %" PRIu64, found->seed, own->seed);
    if (found->tick_fs != own->tick_fs)
        return fail(error, "another tick");
    if (found->parameters != own->parameters)
        return fail(error, "other parameters of the model %s, or another warmup or series", model);
    return found->inputs == own->inputs || fail(error, "other input files");
}

struct piece_head {
    struct key key;
    uint32_t size, stream;
};

void piece_put(void *bytes, const struct piece *piece)
{
    struct piece_head head = {piece->key, (uint32_t)piece->size, piece->stream};
    bytes_put(bytes, &head, sizeof head);
    bytes_put(bytes, piece->data, piece->size);
}

bool piece_get(struct byte_reader *reader, struct piece *piece)
{
    struct piece_head head;
    struct byte_reader rest = *reader;
    const char *start =
        reader_get(&rest, &head, sizeof head) ? reader_take(&rest, head.size) : NULL;
    if (!start)
        return false;
    *piece = (struct piece){head.key, head.stream, start, head.size};
    *reader = rest;
    return true;
}

struct output_marks part_marks(const struct part *part)
{
    struct output_marks marks = {.written[FILE_OUTPUT] = part->head.output_size};
    struct byte_reader pieces = part->sections[SECTION_TEXT];
    struct piece first;
    if (piece_get(&pieces, &first) && first.stream == STREAM_MARKS && first.size == sizeof marks)
        memcpy(&marks, first.data, sizeof marks);
    return marks;
}
