/* Committed output on its way to worker 0, and word of how far that has written it. */
#include "sim/worker/worker.h"

static const enum worker_record record_of[] = {
    [FILE_OUTPUT] = RECORD_TEXT, [FILE_TRACE] = RECORD_TRACE, [STREAM_SUMS] = RECORD_SUMS};

bool pieces_pass(struct worker *worker, uint32_t from, const struct piece *piece)
{
    if (worker->snapshotter && snapshotter_holds_piece(worker->snapshotter, from, piece))
        return true;
    if (worker->family.parent == NO_WORKER)
        return output_merge_add(&worker->output, piece);
    if (piece->stream >= COUNT_OF(record_of))
        return false;
    link_write(endpoint_link(worker->sync.endpoint, worker->family.parent),
               record_of[piece->stream], &piece->key, sizeof piece->key, piece->data, piece->size);
    return true;
}

void pieces_add(void *self, const struct piece *piece)
{
    struct worker *worker = self;
    worker->backpressure.sent += piece->size + PIECE_OVERHEAD;
    pieces_pass(worker, worker->sync.self, piece);
}

void pieces_print(void *worker, const struct key *key, const char *text, size_t size)
{
    pieces_add(worker, &(struct piece){*key, FILE_OUTPUT, text, size});
}

bool pieces_receive(struct worker *worker, uint32_t child, struct record record)
{
    struct piece piece = {.data = record.body + sizeof piece.key,
                          .size = record.size - sizeof piece.key};
    if (record.size < sizeof piece.key)
        return false;
    memcpy(&piece.key, record.body, sizeof piece.key);
    while (record_of[piece.stream] != record.kind)
        piece.stream++;
    return pieces_pass(worker, child, &piece);
}

void pieces_note_written(struct worker *worker, uint64_t time)
{
    time = worker->backpressure.written_time = max_u64(worker->backpressure.written_time, time);
    for (uint32_t i = 0; i < worker->family.child_count; i++) {
        uint64_t *awaited = &worker->child_progress[i].awaited;
        if (*awaited == NEVER || *awaited > time)
            continue;
        *awaited = NEVER;
        struct link *link = endpoint_link(worker->sync.endpoint, worker->family.children[i]);
        link_write(link, RECORD_WRITTEN, &time, sizeof time, "", 0);
        link_flush(link);
    }
}
