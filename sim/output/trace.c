#include "sim/output/trace.h"

#include "base/csv.h"
#include "base/ranges.h"
#include "sim/engine/types/lp.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define SHOWN_BYTES 64
#define LINE_ROOM (256 + 2 * SHOWN_BYTES) /* for all but the type's name */

struct tracer {
    const struct layout *layout;
    const struct scenario *scenario;
    uint8_t *selected; /* a bit for each LP of set-up, or NULL for all */
    char **type_cells;
    char *line;
};

static bool select_lp(void *selected, uint32_t id, UNUSED const struct value *where)
{
    ((uint8_t *)selected)[id / 8] |= (uint8_t)(1 << id % 8);
    return true;
}

struct tracer *tracer_create(const struct layout *layout, const struct scenario *scenario,
                             struct error *error)
{
    const struct model *model = layout->model;
    struct tracer *tracer = must_allocate(1, sizeof *tracer);
    *tracer = (struct tracer){.layout = layout,
                              .scenario = scenario,
                              .type_cells = must_allocate(model->type_count, sizeof(char *))};
    size_t longest = 0;
    for (uint32_t i = 0; i < model->type_count; i++) {
        size_t length;
        FILE *cell = open_memstream(&tracer->type_cells[i], &length);
        CHECK(cell);
        csv_put_text(cell, model->types[i].is.name, "");
        fclose(cell);
        longest = max_u64(longest, length);
    }
    tracer->line = must_allocate(LINE_ROOM + longest, 1);
    if (scenario->trace.lps)
        tracer->selected = must_allocate(model->lp_count / 8 + 1, 1);
    if (ranges_visit(scenario->trace.lps, model->lp_count, select_lp, tracer->selected, error))
        return tracer;
    tracer_destroy(tracer);
    return NULL;
}

void tracer_destroy(struct tracer *tracer)
{
    if (!tracer)
        return;
    for (uint32_t i = 0; i < tracer->layout->model->type_count; i++)
        free(tracer->type_cells[i]);
    free((void *)tracer->type_cells);
    free(tracer->selected);
    free(tracer->line);
    free(tracer);
}

/* A created LP goes with the LP beside which it lives. */
static bool is_selected(const struct tracer *tracer, const struct event *event)
{
    const struct trace_settings *trace = &tracer->scenario->trace;
    uint32_t home = layout_home(tracer->layout, event->lp->id);
    return event->key.time >= trace->from && event->key.time < trace->to &&
           (!tracer->selected || tracer->selected[home / 8] >> home % 8 & 1);
}

/* The x keeps a reader from taking the digits for a number. */
static char *put_bytes(char *cursor, const uint8_t *bytes, size_t size)
{
    static const char digits[] = "0123456789abcdef";
    if (size > 0)
        *cursor++ = 'x';
    for (size_t i = 0; i < min_u64(size, SHOWN_BYTES); i++) {
        *cursor++ = digits[bytes[i] >> 4];
        *cursor++ = digits[bytes[i] & 15];
    }
    return cursor;
}

void tracer_add(struct tracer *tracer, const struct event *event, const void *data, size_t size,
                bool has_failed, struct piece_sink sink)
{
    static const char *const kinds[] = {
        [EVENT_PLAIN] = "event", [EVENT_TIMER] = "timer", [EVENT_BIRTH] = "birth"};
    if (!is_selected(tracer, event))
        return;
    const struct key *key = &event->key;
    uint64_t tick_fs = tracer->scenario->tick_fs;
    char *cursor = tracer->line;
    cursor +=
        sprintf(cursor, "%s,%" PRIu64 ",%" PRIu64 ",%s,%" PRIu64 ",%s,%s,",
                csv_seconds(key->time, tick_fs).text, key->time, event->lp->id,
                tracer->type_cells[event->lp->type], key->sender,
                csv_seconds(key->sent, tick_fs).text, has_failed ? "failed" : kinds[event->kind]);
    if (data)
        cursor = put_bytes(cursor + sprintf(cursor, "%zu,", size), data, size);
    else
        *cursor++ = ',';
    *cursor++ = '\n';
    sink.take(sink.context,
              &(struct piece){*key, FILE_TRACE, tracer->line, (size_t)(cursor - tracer->line)});
}
