#include "sim/output/merge.h"

#include "base/heap.h"
#include "sim/output/series.h"
#include "sim/output/trace.h"

#include <stdlib.h>

/* A long stretch with no events must not keep the worker from its links. */
#define ROWS_PER_CALL 64

struct waiting_piece {
    struct key key;
    uint64_t arrival; /* orders the pieces of one event */
    uint32_t stream;
    size_t size, taken; /* the host has that much of it */
    char data[];
};

static bool is_before(UNUSED const void *context, const void *a, const void *b)
{
    const struct waiting_piece *first = *(struct waiting_piece *const *)a;
    const struct waiting_piece *second = *(struct waiting_piece *const *)b;
    return key_equal(&first->key, &second->key) ? first->arrival < second->arrival
                                                : key_less(&first->key, &second->key);
}

static const struct heap_order by_key = {.item_size = sizeof(struct waiting_piece *),
                                         .precedes = is_before};

bool output_check(const struct layout *layout, const struct scenario *scenario, struct error *error)
{
    if (scenario->trace.enabled)
        tracer_destroy(tracer_create(layout, scenario, error));
    if (scenario->series.every && !has_failed(error))
        series_destroy(series_create(layout->model, scenario, NULL, error));
    return !has_failed(error);
}

void output_merge_init(struct output_merge *output, const struct model *model,
                       const struct scenario *scenario, const struct host *host, struct pool *pool)
{
    *output = (struct output_merge){
        .rows_end = scenario->end, .scenario = scenario, .host = host, .pool = pool};
    if (scenario->series.every)
        output->series = series_create(model, scenario, pool, &(struct error){0});
}

void output_merge_destroy(struct output_merge *output)
{
    series_destroy(output->series);
}

static void push(struct output_merge *output, const struct piece *piece)
{
    output->heap =
        pool_grow(output->pool, output->heap, output->count, &output->capacity, by_key.item_size);
    struct waiting_piece *waiting = pool_allocate(output->pool, sizeof *waiting + piece->size);
    *waiting =
        (struct waiting_piece){piece->key, output->arrivals++, piece->stream, piece->size, 0};
    memcpy(waiting->data, piece->data, piece->size);
    heap_rise(by_key, output->heap, output->count++, &waiting);
}

static void drop_first(struct output_merge *output)
{
    struct waiting_piece *first = output->heap[0];
    heap_remove(by_key, output->heap, --output->count, 0);
    pool_free(output->pool, first, sizeof *first + first->size);
}

static struct piece rest_of(const struct waiting_piece *waiting)
{
    return (struct piece){waiting->key, waiting->stream, waiting->data + waiting->taken,
                          waiting->size - waiting->taken};
}

/* A resumed run may have turned the trace off, which then starts afresh if it is turned on again.
 */
static bool load_marks(struct output_merge *output, const struct piece *piece)
{
    if (piece->size != sizeof output->marks)
        return false;
    memcpy(&output->marks, piece->data, sizeof output->marks);
    if (!output->scenario->trace.enabled) {
        output->marks.written[FILE_TRACE] = 0;
        output->marks.has_heading &= ~(1U << FILE_TRACE);
    }
    return true;
}

/* The key is made anew, since a run may resume with another `end`. */
static bool push_sums(struct output_merge *output, struct piece piece)
{
    struct sums_head head;
    if (piece.size < sizeof head)
        return false;
    memcpy(&head, piece.data, sizeof head);
    piece.key = sums_key(output->scenario, head.interval);
    push(output, &piece);
    return true;
}

bool output_merge_add(struct output_merge *output, const struct piece *piece)
{
    switch (piece->stream) {
    case STREAM_MARKS:
        return load_marks(output, piece);
    case STREAM_LEVELS:
        return output->series && series_add(output->series, piece);
    case STREAM_SUMS:
        return output->series && push_sums(output, *piece);
    default:
        if (piece->stream >= RUN_FILE_COUNT || !run_writes(output->scenario, piece->stream))
            return piece->stream == FILE_TRACE;
        push(output, piece);
        return true;
    }
}

/* Ahead of all else. */
static void push_line(struct output_merge *output, enum run_file file, struct byte_reader line)
{
    output->marks.has_heading |= 1U << file;
    push(output, &(struct piece){KEY_FIRST, file, line.cursor, reader_left(&line)});
}

static bool lacks_heading(const struct output_merge *output, enum run_file file)
{
    return run_writes(output->scenario, file) && !(output->marks.has_heading >> file & 1);
}

void output_merge_release(struct output_merge *output, const struct key *bound)
{
    static const char heading[] = TRACE_HEADING;
    output->released = *bound;
    if (lacks_heading(output, FILE_TRACE))
        push_line(output, FILE_TRACE, (struct byte_reader){heading, heading + strlen(heading)});
    if (lacks_heading(output, FILE_SERIES))
        push_line(output, FILE_SERIES, series_heading(output->series));
}

void output_merge_end(struct output_merge *output, uint64_t time, bool has_drained)
{
    output->released = (struct key){.time = NEVER - 1, .sent = NEVER, .index = 1};
    if (output->series && !has_drained)
        output->rows_end = output->rows_due = time;
}

static uint64_t next_row_start(const struct output_merge *output)
{
    unsigned __int128 start =
        (unsigned __int128)output->marks.next_row * output->scenario->series.every;
    return start < NEVER ? (uint64_t)start : NEVER;
}

static bool first_is_released(const struct output_merge *output)
{
    return output->count && key_less(&output->heap[0]->key, &output->released);
}

static bool belongs_to_next_row(const struct output_merge *output,
                                const struct waiting_piece *piece)
{
    struct sums_head head;
    if (piece->stream != STREAM_SUMS)
        return false;
    memcpy(&head, piece->data, sizeof head);
    return head.interval <= output->marks.next_row;
}

/* All the pieces of an interval have one key, and no text has that key, but for the `finish` of LP
 * 0, which comes after them. A stop at the row's very start leaves it the tick of that stop. */
static void end_row(struct output_merge *output)
{
    while (first_is_released(output) && belongs_to_next_row(output, output->heap[0])) {
        struct piece sums = rest_of(output->heap[0]);
        series_add(output->series, &sums);
        drop_first(output);
    }
    uint64_t start = next_row_start(output);
    output->marks.next_row++;
    uint64_t end = max_u64(min_u64(next_row_start(output), output->rows_end), start + 1);
    push_line(output, FILE_SERIES, series_row(output->series, start, end));
}

static bool write_first(struct output_merge *output)
{
    struct waiting_piece *first = output->heap[0];
    size_t taken =
        output->host->write_output(output->host->context, first->stream, first->data + first->taken,
                                   first->size - first->taken);
    first->taken += taken;
    output->marks.written[first->stream] += taken;
    if (first->taken < first->size)
        return false;
    drop_first(output);
    return true;
}

/* Only released sums prove that the run has reached their interval: the commit bound alone may run
 * far past the last event of a run that drains. */
bool output_merge_write(struct output_merge *output)
{
    for (unsigned rows = 0; rows < ROWS_PER_CALL;) {
        bool has_piece = first_is_released(output);
        if (has_piece && output->heap[0]->stream != STREAM_SUMS) {
            if (!write_first(output))
                return false;
        } else if (has_piece || (output->rows_due && next_row_start(output) < output->rows_due)) {
            end_row(output);
            rows++;
        } else {
            return true;
        }
    }
    return false;
}

uint64_t output_merge_written_time(const struct output_merge *output)
{
    return first_is_released(output) ? output->heap[0]->key.time : output->released.time;
}

static int in_order(const void *a, const void *b)
{
    return is_before(NULL, b, a) - is_before(NULL, a, b);
}

/* A sorted array is still a heap. A run with neither table saves what release 1.0 saved. */
void output_merge_save(struct output_merge *output, struct piece_sink sink)
{
    if (output->marks.has_heading)
        sink.take(sink.context,
                  &(struct piece){KEY_FIRST, STREAM_MARKS, &output->marks, sizeof output->marks});
    if (output->series)
        series_save(output->series, sink);
    if (output->count)
        qsort((void *)output->heap, output->count, sizeof(void *), in_order);
    for (size_t i = 0; i < output->count; i++) {
        struct piece rest = rest_of(output->heap[i]);
        sink.take(sink.context, &rest);
    }
}
