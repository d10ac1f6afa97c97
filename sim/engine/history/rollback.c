/* Undoing events. Only the LP concerned is rolled back, and only its later events. Cancellations
 * that follow wait on a list, so that a cascade of any depth needs no recursion. */
#include "sim/engine/core/image.h"
#include "sim/engine/history/history.h"

void step_swap_clock(struct step *step, struct lp *lp)
{
    uint64_t now = lp->now;
    uint32_t sends = lp->sends;
    lp->now = step->lp_now;
    lp->sends = step->lp_sends;
    step->lp_now = now;
    step->lp_sends = sends;
}

void cancel_event(struct engine *engine, struct event *event, uint32_t depth)
{
    engine->counters.cancelled++;
    event->flags |= EVENT_CANCELLED;
    if (event->flags & EVENT_EXECUTED)
        event->flags |= EVENT_DETACHED;
    else
        engine->queue.garbage++;
    if (event->flags & (EVENT_EXECUTED | EVENT_HELD))
        entries_append(&engine->history.to_cancel, &engine->pool, (struct entry){depth, event});
}

static void item_cancel_send(struct engine *engine, struct item *item)
{
    if (item->kind == ITEM_SENT) {
        cancel_event(engine, item->event, engine->history.cascade_depth + 1);
    } else if (item->kind == ITEM_SENT_REMOTE && !engine->loop.is_finishing) {
        const struct remote_send *remote = item_data(item);
        engine->counters.anti_messages++;
        expect_answer(engine, &remote->message);
        engine->outlet.cancel(engine->outlet.context, remote->worker, &remote->message,
                              item->ticket);
    }
}

/* The last of an undone step: its anti-messages go out, and its items are freed. */
void step_discard(struct engine *engine, struct step *step)
{
    enum activity outer = switch_to(engine, ACTIVITY_CANCELLING);
    FOR_EACH_ITEM(item, step) {
        item_cancel_send(engine, item);
        item_release(engine, item);
    }
    switch_to(engine, outer);
}

/* Where an LP that is saved by checkpoints has to be put back. */
struct restoration {
    bool is_needed;
    struct image *image; /* from just before the earliest undone event, if it has one */
};

static void undo_item(struct engine *engine, struct lp *lp, struct item *item,
                      struct restoration *restoration)
{
    struct own_item *own = item_data(item);
    switch (item->kind) {
    case ITEM_OWN:
        if (own->undo)
            own->undo(own->data);
        break;
    case ITEM_CHECKPOINT:
        restoration->image = item->image;
        records_remove_checkpoint(engine, lp->last->event->key.time);
        break;
    case ITEM_BIRTH:
        image_free(engine, restoration->image);
        *restoration = (struct restoration){0};
        lp_release(engine, lp);
        lp->life = LIFE_UNBORN;
        break;
    case ITEM_END:
        lp->life = LIFE_ALIVE;
        break;
    default:
        item_swap(lp, item);
    }
}

static void undo_items(struct engine *engine, struct step *step, struct restoration *restoration)
{
    if (step->flags & STEP_IMAGE) {
        image_free(engine, restoration->image);
        *restoration = (struct restoration){.is_needed = true};
    }
    struct item *item = NULL;
    FOR_EACH_ITEM(each, step)
        item = each;
    for (; item; item = item->back ? (struct item *)((char *)item - item->back) : NULL)
        undo_item(engine, step->event->lp, item, restoration);
}

static void undo_last_step(struct engine *engine, struct lp *lp, bool may_hold,
                           struct restoration *restoration)
{
    struct step *step = lp->last;
    struct event *event = step->event;
    CHECK(!key_less(&event->key, &engine->history.swept_below));
    bool holds = may_hold && engine->settings.cancellation == CANCEL_LAZY &&
                 !(event->flags & EVENT_CANCELLED);
    bool changed_nothing = (holds || (lp->cold && lp->cold->held)) && step_changed_nothing(step);
    undo_items(engine, step, restoration);
    step_swap_clock(step, lp);
    lp->last = step->previous;
    if (lp->last)
        lp->last->next = NULL;
    engine->counters.rolled_back += (step->flags & STEP_COUNTS) != 0;

    engine->history.in_order_from = engine->history.frontier + 1;
    event->flags &= ~EVENT_EXECUTED;
    if (!(event->flags & EVENT_CANCELLED))
        queue_push(&engine->queue, event, event->key.time);
    if (holds) {
        lazy_hold(engine, step, changed_nothing);
    } else {
        if (!changed_nothing)
            lazy_note_change(lp);
        step_discard(engine, step);
    }
    step->event = NULL;
}

/* Undoes the events after `key`, and `last` too if that is the event at `key`. */
static ALWAYS_INLINE void roll_back(struct engine *engine, struct lp *lp, const struct key *key,
                                    const struct event *last, bool may_hold)
{
    enum activity outer = switch_to(engine, ACTIVITY_UNDOING);
    uint64_t undone_before = engine->counters.rolled_back;
    struct restoration restoration = {0};
    engine->counters.rollbacks++;
    while (last ? last->flags & EVENT_EXECUTED : lp->last && key_less(key, &lp->last->event->key))
        undo_last_step(engine, lp, may_hold, &restoration);
    meter_note_rollback(&engine->meter, key->sender, lp->id,
                        engine->counters.rolled_back - undone_before);
    if (restoration.is_needed)
        checkpoint_restore(engine, lp, restoration.image);
    switch_to(engine, outer);
}

void roll_back_after(struct engine *engine, struct lp *lp, const struct key *key)
{
    roll_back(engine, lp, key, NULL, true);
    finish_cancellations(engine);
}

void roll_back_through(struct engine *engine, struct event *event, bool may_hold)
{
    roll_back(engine, event->lp, &event->key, event, may_hold);
}

static void continue_cascade(struct engine *engine, struct event *event, uint32_t depth)
{
    struct engine_counters *counters = &engine->counters;
    unsigned bin = depth > 1 ? 32 - (unsigned)__builtin_clz(depth - 1) : 0;
    counters->cascade_bins[min_u64(bin, CASCADE_BINS - 1)]++;
    counters->max_cascade_depth = max_u64(counters->max_cascade_depth, depth);
    engine->history.cascade_depth = depth;
    roll_back_through(engine, event, true);
    engine->history.cascade_depth = 0;
}

void finish_cancellations(struct engine *engine)
{
    while (engine->history.to_cancel.count) {
        struct entry to_cancel = engine->history.to_cancel.items[--engine->history.to_cancel.count];
        struct event *event = to_cancel.event;
        if (event->flags & EVENT_EXECUTED)
            continue_cascade(engine, event, (uint32_t)to_cancel.time);
        if (event->flags & EVENT_HELD)
            lazy_release(engine, lazy_take(event));
        if (event->flags & EVENT_DETACHED)
            event_free(engine, event);
    }
}

void roll_back_all(struct engine *engine)
{
    struct history *history = &engine->history;
    for (char *cursor = history->oldest; cursor < history->top;) {
        struct step *step = (struct step *)cursor;
        cursor += step_size(step);
        if (step->event)
            roll_back_through(engine, step->event, false);
    }
    history_clear(history);
    finish_cancellations(engine);
}

void roll_back_from(struct engine *engine, struct key key)
{
    const struct history *history = &engine->history;
    for (char *cursor = history->oldest; cursor < history->top;) {
        struct step *step = (struct step *)cursor;
        cursor += step_size(step);
        if (step->event && !key_less(&step->event->key, &key))
            roll_back_through(engine, step->event, false);
    }
    finish_cancellations(engine);
}
