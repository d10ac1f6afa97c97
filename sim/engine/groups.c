/* Groups that start, end and link. A request is a broadcast, like a request to stop: it reaches
 * every worker, waits until it is safe, and then changes the worker's schedule, which each send and
 * each delivery consults. */
#include "sim/engine/loop.h"

static uint64_t start_of(const struct engine *engine, uint64_t id)
{
    return engine->schedule->groups[group_of(engine, id)].runs.start;
}

static struct key start_key(uint64_t time, uint64_t id)
{
    return (struct key){.time = time, .sender = id};
}

/* A late init uses up a send index, so this needs no state of its own. */
static bool has_had_init(const struct lp *lp, uint64_t start)
{
    return lp->now > start || (lp->now == start && lp->sends > 0);
}

static void schedule_init(struct engine *engine, uint32_t id)
{
    uint64_t start = start_of(engine, id);
    if (start == 0 || start == NEVER || has_had_init(local_lp(engine, id), start))
        return;
    struct message init = {.key = start_key(start, id), .to = id, .kind = EVENT_INIT};
    queue_push(&engine->queue, event_create(engine, &init, NULL), start);
}

void groups_schedule_inits(struct engine *engine)
{
    const struct layout *layout = engine->layout;
    for (uint32_t i = layout->first_member[engine->worker];
         engine->schedule && i < engine->loop.end_to_init; i++)
        schedule_init(engine, layout->members[i]);
}

/* Its group's start has been brought forward since. */
bool groups_init_is_stale(const struct engine *engine, const struct event *event)
{
    return event->kind == EVENT_INIT && event->key.time != start_of(engine, event->lp->id);
}

/* Its group has started, and has not ended before `time`. */
bool groups_lp_lives(const struct engine *engine, const struct lp *lp, uint64_t time)
{
    struct span runs = engine->schedule->groups[group_of(engine, lp->id)].runs;
    return time <= runs.end &&
           (runs.start == 0 || lp->id >= CREATED_LP || has_had_init(lp, runs.start));
}

bool groups_admit(struct engine *engine, const struct event *event)
{
    const struct group_schedule *schedule = engine->schedule;
    const struct key *key = &event->key;
    struct span runs = schedule->groups[group_of(engine, event->lp->id)].runs;
    if (event->kind == EVENT_INIT) {
        bool is_due = key->time == runs.start && key->time < runs.end;
        event->lp->sends += is_due && runs.start > 0;
        return is_due;
    }
    struct key first = start_key(runs.start, layout_home(engine->layout, event->lp->id));
    return (runs.start == 0 || key_less(&first, key)) && key->time < runs.end &&
           key->time < schedule->groups[group_of(engine, key->sender)].runs.end;
}

static void forbid_roll_forward(UNUSED struct engine *engine, struct lp *lp, UNUSED void *context)
{
    lazy_note_change(lp);
}

static void groups_change(struct engine *engine, const struct change *change)
{
    struct group_schedule *schedule = engine->schedule;
    if (!group_schedule_apply(schedule, change))
        return;
    /* A change is a straggler for every LP. */
    roll_back_from(engine, (struct key){.time = change->time});
    if (engine->settings.cancellation == CANCEL_LAZY)
        lps_visit(engine, forbid_roll_forward, NULL);
    if (change->kind != CHANGE_START)
        return;
    const struct layout *layout = engine->layout;
    for (uint32_t i = layout->first_member[engine->worker]; i < engine->loop.end_to_init; i++) {
        uint32_t id = layout->members[i];
        if (schedule->groups[group_of(engine, id)].was_brought_forward)
            schedule_init(engine, id);
    }
}

bool broadcast_read(const struct model *model, const struct message *message, const void *data,
                    struct change *change)
{
    if (message->size != sizeof *change || !model->change_delay)
        return false;
    memcpy(change, data, sizeof *change);
    return model_check_change(model, change, &(struct error){0});
}

void broadcast_apply(struct engine *engine, const struct event *event)
{
    struct change change;
    if (broadcast_read(engine->model, &(struct message){.size = event->size}, event_data(event),
                       &change)) {
        groups_change(engine, &change);
        return;
    }
    if (event->size == STOP_REQUEST_SIZE) {
        stop_relay(engine, event);
        return;
    }
    engine->halt = (struct halt){.cause = HALT_STOPPED, .key = event->key};
    engine->loop.end = 0;
}

const struct group_schedule *engine_group_schedule(const struct engine *engine)
{
    return engine->schedule;
}
