#include "sim/engine/preview.h"

#include "sim/engine/loop.h"

static void show(struct preview *preview, const struct event *event)
{
    if (event->kind == EVENT_PLAIN || event->kind == EVENT_TIMER || event->kind == EVENT_BIRTH)
        preview->events[preview->count++] = (struct previewed_event){&event->key, event->lp->id};
    else
        key_lower(&preview->rest, &event->key);
}

/* The top of a heap hides nothing earlier than its children. */
static void show_heap(struct preview *preview, const struct entries *heap)
{
    for (size_t i = 0; i < min_u64(heap->count, 2 * PREVIEW_DEPTH + 1); i++) {
        if (i < PREVIEW_DEPTH)
            show(preview, heap->items[i].event);
        else
            key_lower(&preview->rest, &heap->items[i].event->key);
    }
}

static void show_ladder(struct preview *preview, const struct ladder *ladder, size_t queued)
{
    size_t sorted = ladder->next ? (size_t)(ladder->end - ladder->next) : 0;
    for (size_t i = 0; i < min_u64(sorted, PREVIEW_DEPTH); i++)
        show(preview, ladder->next[i].event);
    if (sorted > PREVIEW_DEPTH)
        key_lower(&preview->rest, &ladder->next[PREVIEW_DEPTH].event->key);
    else if (ladder->beyond.count)
        key_lower(&preview->rest, &ladder->end[-1].event->key);
    else if (queued > sorted + ladder->late.count)
        key_lower(&preview->rest, &(struct key){.time = add_saturating(ladder->reached, 1)});
    show_heap(preview, &ladder->late);
}

void engine_preview(struct engine *engine, struct preview *preview)
{
    preview->count = 0;
    preview->rest = engine_next_key(engine);
    if (!has_started(engine) || engine->halt.cause != HALT_NONE)
        return;
    preview->rest = KEY_NEVER;
    if (engine->queue.uses_ladder)
        show_ladder(preview, &engine->queue.ladder, engine->queue.count);
    else
        show_heap(preview, &engine->queue.two_level.firsts);
}
