/* A handler's other effects. Each happens at once if the event is final, and at commit if not. */
#include "sim/engine/calls/calls.h"
#include "sim/stats/stat_table.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

static void print(struct engine *engine, const char *text, size_t size)
{
    if (engine->call.mode == RUN_FINAL)
        engine->printer.print(engine->printer.context, &engine->call.event->key, text, size);
    else
        memcpy(item_data(item_append(engine, ITEM_PRINTED, size, STEP_COMMIT_WORK)), text, size);
}

void lw_print(lw_lp *lp, const char *format, ...)
{
    struct engine *engine = begin_call(lp);
    if (engine->call.mode == RUN_COASTING)
        return;
    char line[512];
    va_list arguments;
    va_start(arguments, format);
    size_t size = (size_t)vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    if (size > LW_PAYLOAD_LIMIT)
        lw_fail(lp, "it prints more than the limit of %zu bytes at once", LW_PAYLOAD_LIMIT);
    if (size < sizeof line) {
        print(engine, line, size);
        return;
    }
    char *text = pool_allocate(&engine->pool, size + 1);
    va_start(arguments, format);
    vsnprintf(text, size + 1, format, arguments);
    va_end(arguments);
    print(engine, text, size);
    pool_free(&engine->pool, text, size + 1);
}

static ALWAYS_INLINE void observe(lw_lp *lp, const struct observation *observation)
{
    struct engine *engine = begin_call(lp);
    const struct stat_entry *entry = stat_table_find(engine->model->stats, observation->stat);
    if (UNLIKELY(!entry || !stat_is_of_kind(entry->kind, observation->kind)))
        lw_fail(lp, "it observes statistic %u, which set-up did not declare as that kind",
                observation->stat);
    if (engine->call.mode == RUN_FINAL) {
        engine->observe(engine->observer, observation);
    } else if (engine->call.mode == RUN_SPECULATIVE) {
        struct item *item =
            item_append(engine, ITEM_OBSERVED, sizeof *observation, STEP_COMMIT_WORK);
        *(struct observation *)item_data(item) = *observation;
    }
}

void lw_count(lw_lp *lp, lw_stat counter, int64_t amount)
{
    observe(lp, &(struct observation){counter, STAT_COUNTER, lp->now, {.integer = amount}});
}

void lw_change_level(lw_lp *lp, lw_stat level, int64_t change)
{
    observe(lp, &(struct observation){level, STAT_LEVEL, lp->now, {.integer = change}});
}

void lw_observe(lw_lp *lp, lw_stat stat, double value)
{
    if (UNLIKELY(!isfinite(value)))
        lw_fail(lp, "lw_observe was given %g, which is not a finite number", value);
    observe(lp, &(struct observation){stat, STAT_MEAN, lp->now, {.real = value}});
}

void lw_end(lw_lp *lp)
{
    struct engine *engine = engine_of(lp);
    engine->call.has_deferred = engine->call.is_ending = true;
}

/* A final event's own undo item. The list is a ring, entered at its newest. */
struct clean_up {
    struct clean_up *next;
    void (*call)(void *);
    size_t size;
    _Alignas(max_align_t) char data[];
};

static void *defer_clean_up(struct engine *engine, void (*call)(void *), size_t size)
{
    struct clean_up *added = pool_allocate(&engine->pool, sizeof *added + size);
    struct clean_up *newest = engine->call.clean_ups;
    *added = (struct clean_up){.next = newest ? newest->next : added, .call = call, .size = size};
    if (newest)
        newest->next = added;
    engine->call.clean_ups = added;
    engine->call.has_deferred = true;
    return added->data;
}

void lw_on_undo(lw_lp *lp, void (*undo)(void *), void (*clean_up)(void *), const void *data,
                size_t size)
{
    struct engine *engine = begin_call(lp);
    const struct behaviour *behaviour = &engine->behaviours[engine->call.event->lp->type];
    if (!behaviour->is.own_undo_items || behaviour->by_image)
        lw_fail(lp, "lw_on_undo needs a type with own_undo_items, saved by copy or by undo log");
    check_payload(engine, data, size);
    void *copy = NULL;
    if (engine->call.mode == RUN_SPECULATIVE) {
        struct own_item *own = item_data(
            item_append(engine, ITEM_OWN, sizeof *own + size, STEP_COMMIT_WORK | STEP_NO_REDO));
        *own = (struct own_item){undo, clean_up};
        copy = own->data;
    } else if (clean_up) {
        copy = defer_clean_up(engine, clean_up, size);
    }
    if (copy && size)
        memcpy(copy, data, size);
}

void run_deferred(struct engine *engine, struct lp *lp)
{
    while (engine->call.clean_ups) {
        struct clean_up *oldest = engine->call.clean_ups->next;
        engine->call.clean_ups->next = oldest->next;
        if (oldest == engine->call.clean_ups)
            engine->call.clean_ups = NULL;
        oldest->call(oldest->data);
        pool_free(&engine->pool, oldest, sizeof *oldest + oldest->size);
    }
    if (engine->call.is_ending) {
        lp->life = LIFE_ENDED;
        if (engine->call.mode == RUN_SPECULATIVE)
            item_append(engine, ITEM_END, 0, STEP_NO_REDO | STEP_COMMIT_WORK);
        else
            lp_release(engine, lp);
    }
    bool undoes = engine->call.undoes_later_events && engine->call.mode == RUN_FINAL;
    engine->call.has_deferred = engine->call.is_ending = engine->call.undoes_later_events = false;
    if (undoes) {
        roll_back_from(engine, engine->call.event->key);
        lazy_release_everywhere(engine);
    }
}
