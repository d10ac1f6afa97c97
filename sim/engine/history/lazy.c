/* Lazy cancellation and roll-forward. An undone step is held, with its sends still standing, until
 * its event runs again. If the LP is by then as the step found it, the step is redone from its
 * items with no call of the handler. Otherwise only the sends that are not made again are
 * cancelled.
 *
 * A held send needs no place in any bound: its event is pending, and sorts before it. */
#include "sim/engine/history/history.h"

struct held {
    struct held *next;
    struct item *unmatched; /* sends are made again in the order of their indexes */
    uint32_t first_index;
    uint32_t cascade_depth; /* of the rollback that undid it */
    bool follows;           /* the state that it found is the one that the step before it leaves */
    bool changed_nothing;
    _Alignas(HISTORY_UNIT) struct step step; /* and its items */
};

static size_t held_size(const struct step *step)
{
    return offsetof(struct held, step) + step_size(step);
}

static uint32_t next_index(const struct lp *lp, const struct event *event)
{
    return lp->now == event->key.time ? lp->sends : 0;
}

/* Meaningful only for an LP's last step. */
bool step_changed_nothing(struct step *step)
{
    if (step->flags & STEP_NO_REDO)
        return false;
    FOR_EACH_ITEM(item, step) {
        if (item->kind == ITEM_SLOT ||
            (item->kind == ITEM_BYTES && memcmp(item->address, item_data(item), item->size) != 0))
            return false;
    }
    return true;
}

void lazy_note_change(struct lp *lp)
{
    if (lp->cold && lp->cold->held)
        lp->cold->held->follows = false;
}

void lazy_hold(struct engine *engine, struct step *step, bool changed_nothing)
{
    struct lp *lp = step->event->lp;
    struct lp_cold *cold = lp_cold(lp, &engine->pool);
    struct held *held = pool_allocate(&engine->pool, held_size(step));
    *held = (struct held){
        .next = cold->held,
        .unmatched = step_items(&held->step),
        .first_index = next_index(lp, step->event),
        .cascade_depth = engine->history.cascade_depth,
        .follows = true,
        .changed_nothing = changed_nothing,
    };
    memcpy((char *)held + offsetof(struct held, step), step, step_size(step));
    cold->held = held;
    step->event->flags |= EVENT_HELD;
}

struct held *lazy_take(struct event *event)
{
    struct held **link = &event->lp->cold->held;
    while ((*link)->step.event != event)
        link = &(*link)->next;
    struct held *held = *link;
    *link = held->next;
    if (held->next)
        held->next->follows &= held->follows && held->changed_nothing;
    event->flags &= ~EVENT_HELD;
    return held;
}

void lazy_release(struct engine *engine, struct held *held)
{
    engine->history.cascade_depth = held->cascade_depth;
    step_discard(engine, &held->step);
    engine->history.cascade_depth = 0;
    pool_free(&engine->pool, held, held_size(&held->step));
}

static void release_lp(struct engine *engine, struct lp *lp, UNUSED void *context)
{
    while (lp->cold && lp->cold->held)
        lazy_release(engine, lazy_take(lp->cold->held->step.event));
}

void lazy_release_all(struct engine *engine, struct lp *lp)
{
    release_lp(engine, lp, NULL);
    finish_cancellations(engine);
}

void lazy_release_everywhere(struct engine *engine)
{
    if (engine->settings.cancellation == CANCEL_LAZY)
        lps_visit(engine, release_lp, NULL);
    finish_cancellations(engine);
}

bool lazy_roll_forward(struct engine *engine, struct event *event)
{
    struct lp *lp = event->lp;
    struct held *held = lp->cold->held;
    struct history *history = &engine->history;
    size_t size = step_size(&held->step);
    if (held->step.event != event || !held->follows || held->step.flags & STEP_NO_REDO ||
        held->first_index != next_index(lp, event) || history->top + size > history->end)
        return false;

    struct step *step = memcpy(history->top, (char *)held + offsetof(struct held, step), size);
    history->top += size;
    lp->cold->held = held->next;
    pool_free(&engine->pool, held, held_size(step));
    FOR_EACH_ITEM(item, step)
        item_swap(lp, item);
    step_swap_clock(step, lp);
    event->flags &= ~EVENT_HELD;
    step_link(step);
    if (step->flags & STEP_COUNTS) {
        engine->counters.processed++;
        engine->counters.speculative++;
        engine->counters.rolled_forward++;
    }
    return true;
}

bool item_as_send(const struct engine *engine, struct item *item, struct send *send)
{
    if (item->kind == ITEM_SENT_REMOTE) {
        const struct remote_send *remote = item_data(item);
        *send = (struct send){remote->message, remote->worker, remote->data};
    } else if (item->kind == ITEM_SENT) {
        const struct event *event = item->event;
        struct message message = {event->key, event->lp->id, event->size, event->kind, event->type};
        *send = (struct send){message, engine->worker, event_data(event)};
    }
    return item->kind == ITEM_SENT_REMOTE || item->kind == ITEM_SENT;
}

bool lazy_reuse_send(struct engine *engine, uint32_t worker, const struct message *message,
                     const void *data)
{
    struct held *held = engine->history.held;
    for (struct item *item = held->unmatched; item != step_end(&held->step);
         held->unmatched = item = item_after(item)) {
        struct send old;
        if (!item_as_send(engine, item, &old) || old.message.key.index < message->key.index)
            continue;
        if (old.worker != worker || memcmp(&old.message, message, sizeof *message) != 0 ||
            (message->size && memcmp(old.data, data, message->size) != 0))
            return false;
        if (item->kind == ITEM_SENT)
            item_append(engine, ITEM_SENT, 0, 0)->event = item->event;
        else
            item_append_remote_send(engine, worker, message, data, item->ticket);
        item->kind = ITEM_REUSED;
        engine->counters.sends_reused++;
        return true;
    }
    return false;
}
