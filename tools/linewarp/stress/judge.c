/* What must hold of a run that came to its end. */
#include "tools/linewarp/stress/stress.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define MOST_QUOTED 120

struct mapping {
    const char *text;
    size_t size;
};

static struct mapping map_output(const struct trial *trial, enum run_file file)
{
    size_t size = (size_t)lseek(trial->outputs[file], 0, SEEK_END);
    const char *text = size ? mmap(NULL, size, PROT_READ, MAP_SHARED, trial->outputs[file], 0) : "";
    CHECK(text != MAP_FAILED);
    return (struct mapping){text, size};
}

static void unmap(struct mapping output)
{
    if (output.size)
        munmap((void *)output.text, output.size);
}

static char *quote_line(struct mapping output, size_t start)
{
    size_t length = min_u64(output.size - start, MOST_QUOTED);
    const char *line = output.text + start, *end = memchr(line, '\n', length);
    return length ? must_format("\"%.*s\"", (int)(end ? (size_t)(end - line) : length), line)
                  : must_format("missing");
}

static void compare_output(struct trial *trial, const struct trial *reference, enum run_file file)
{
    struct mapping found = map_output(trial, file), right = map_output(reference, file);
    size_t at = 0, line = 1, start = 0;
    for (; at < min_u64(found.size, right.size) && found.text[at] == right.text[at]; at++) {
        if (found.text[at] == '\n') {
            line++;
            start = at + 1;
        }
    }
    if (at < max_u64(found.size, right.size)) {
        char *ours = quote_line(found, start), *theirs = quote_line(right, start);
        trial_note(trial, FOUND_DIFFERENCE, "line %zu of %s is %s; sequentially it is %s", line,
                   file == FILE_OUTPUT ? "the output" : run_file_name(file), ours, theirs);
        free(ours);
        free(theirs);
    }
    unmap(found);
    unmap(right);
}

static char *quote_json(const json_t *json)
{
    return json ? json_dumps(json, JSON_ENCODE_ANY | JSON_COMPACT) : must_format("missing");
}

/* Names the innermost field that differs. */
static void compare_field(struct trial *trial, const char *name, json_t *found, json_t *right)
{
    if (json_equal(found, right))
        return;
    const char *key;
    json_t *part;
    json_object_foreach(right, key, part)
    {
        char *inner = must_format("%s.%s", name, key);
        compare_field(trial, inner, json_object_get(found, key), part);
        free(inner);
    }
    char *ours = quote_json(found), *theirs = quote_json(right);
    trial_note(trial, FOUND_DIFFERENCE, "%s is %.*s; sequentially it is %.*s", name, MOST_QUOTED,
               ours, MOST_QUOTED, theirs);
    free(ours);
    free(theirs);
}

static void check_events_add_up(struct trial *trial)
{
    json_t *worker;
    size_t index;
    json_array_foreach(json_object_get(trial->summary, "workers"), index, worker)
    {
        uint64_t processed = count_at(worker, "events.processed"),
                 undone = count_at(worker, "events.rolled_back"),
                 committed = count_at(worker, "events.committed");
        if (processed != undone + committed)
            trial_note(trial, FOUND_BROKEN_INVARIANT,
                       "worker %zu processed %" PRIu64 " events, but undid %" PRIu64
                       " and committed %" PRIu64,
                       index, processed, undone, committed);
    }
}

/* A frame whose tag was sound can only have been malformed by its sender. */
static void check_frames_were_sound(struct trial *trial)
{
    const json_t *summary = trial->summary;
    uint64_t damaged = count_at(summary, "link.malformed") + count_at(summary, "link.corrupt");
    bool is_virtual = !strcmp(text_at(summary, "clock"), "virtual");
    if (is_virtual && damaged && number_at(summary, "scenario.faults.corrupt") == 0)
        trial_note(trial, FOUND_BROKEN_INVARIANT,
                   "%" PRIu64 " frames came damaged, though faults.corrupt is 0", damaged);
}

/* A recovery would hide the harm, so there must have been none. */
static void check_strays_did_no_harm(struct trial *trial)
{
    const json_t *summary = trial->summary;
    uint64_t upsets =
        count_at(summary, "snapshots.recoveries") + count_at(summary, "faults.takeovers");
    if (upsets && count_at(summary, "faults.strays") && !count_at(summary, "faults.crashes") &&
        !count_at(summary, "faults.losses"))
        trial_note(trial, FOUND_BROKEN_INVARIANT,
                   "the run had to recover from a stray process, though no node had crashed");
}

void judge(struct trial *trial, const struct trial *reference)
{
    static const char *const fields[] = {"events.committed", "stop_reason", "simulated_ticks",
                                         "results", "digest"};
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++)
        compare_output(trial, reference, file);
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        compare_field(trial, fields[i], json_at(trial->summary, fields[i]),
                      json_at(reference->summary, fields[i]));
    /* A recovery takes the workers' counts with it. Heavy loss can cause one with no crash. */
    if (count_at(trial->summary, "faults.crashes") + count_at(trial->summary, "faults.losses") +
            count_at(trial->summary, "snapshots.recoveries") ==
        0)
        check_events_add_up(trial);
    check_frames_were_sound(trial);
    check_strays_did_no_harm(trial);
}
