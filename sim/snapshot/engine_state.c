#include "sim/snapshot/engine_state.h"

#include "sim/engine/core/image.h"
#include "sim/engine/loop.h"

static_assert(sizeof(struct saved_lp) == 32 && sizeof(struct message) == 48 &&
                  sizeof(struct change) == 32,
              "a stored format");

uint64_t engine_reached(const struct engine *engine)
{
    uint64_t latest = engine->loop.last_time;
    const struct history *history = &engine->history;
    for (const char *cursor = history->start; cursor < history->top;) {
        const struct step *step = (const struct step *)cursor;
        cursor += step_size(step);
        if (step->event)
            latest = max_u64(latest, step->event->key.time);
    }
    return max_u64(latest + 1, engine->loop.reached);
}

uint64_t engine_last_time(const struct engine *engine)
{
    return engine->loop.last_time;
}

static void apply_holds(struct engine *engine)
{
    struct loop *loop = &engine->loop;
    if (engine->halt.cause == HALT_NONE && !loop->is_finishing)
        loop->end = min_u64(min_u64(loop->held_for_cut, loop->held_for_output), loop->scenario_end);
}

void engine_hold(struct engine *engine, uint64_t time)
{
    engine->loop.held_for_cut = time;
    apply_holds(engine);
}

void engine_hold_for_output(struct engine *engine, uint64_t time)
{
    engine->loop.held_for_output = time;
    apply_holds(engine);
}

static bool owns(const struct engine *engine, uint64_t id)
{
    return layout_worker(engine->layout, id) == engine->worker;
}

struct saved_totals engine_save_totals(const struct engine *engine)
{
    return (struct saved_totals){engine_reached(engine), engine->loop.last_time,
                                 engine->loop.digest, engine->counters.committed,
                                 engine->counters.discarded};
}

void lp_save(struct engine *engine, struct lp *lp, void *bytes)
{
    CHECK(!lp->last);
    if (lp->life != LIFE_ALIVE && lp->id >= CREATED_LP)
        return;
    struct image *image = lp->life == LIFE_ALIVE ? image_take(engine, lp) : NULL;
    struct saved_lp saved = {lp->id, lp->now, image ? image->size : 0, lp->sends, lp->type};
    bytes_put(bytes, &saved, sizeof saved);
    if (image)
        bytes_put(bytes, image->bytes, image->size);
    image_free(engine, image);
}

void engine_save_lps(struct engine *engine, struct bytes *bytes)
{
    lps_visit(engine, lp_save, bytes);
}

void event_save(const struct event *event, struct bytes *bytes)
{
    struct message message = {event->key, event->lp->id, event->size, event->kind, event->type};
    bytes_put(bytes, &message, sizeof message);
    bytes_put(bytes, event_data(event), event->size);
}

struct selection {
    struct engine *engine;
    struct bytes *bytes;
    uint64_t sent_before; /* what was sent later is left from undone events, and is not final */
    bool only_own;
};

static bool save_event(void *context, struct event *event)
{
    const struct selection *selection = context;
    if (event->flags & EVENT_CANCELLED || event->key.sent >= selection->sent_before ||
        event->kind == EVENT_INIT || (event->kind == EVENT_TIMER && !timer_is_live(event)))
        return true;
    if ((selection->only_own || event->kind == EVENT_BROADCAST) &&
        !owns(selection->engine, event->key.sender))
        return true;
    event_save(event, selection->bytes);
    return true;
}

void engine_save_received(struct engine *engine, struct bytes *bytes)
{
    queue_filter(&engine->queue, save_event, &(struct selection){engine, bytes, NEVER, false});
}

void engine_save_sent(struct engine *engine, const struct send_log *log, uint64_t time,
                      struct bytes *bytes)
{
    queue_filter(&engine->queue, save_event, &(struct selection){engine, bytes, time, true});
    send_log_save(log, time, bytes);
}

static bool save_waiting_change(void *bytes, struct event *event)
{
    if (event->kind == EVENT_BROADCAST && event->size == sizeof(struct change))
        bytes_put(bytes, event_data(event), event->size);
    return true;
}

void engine_save_changes(struct engine *engine, bool with_waiting, struct bytes *bytes)
{
    const struct group_schedule *schedule = engine->schedule;
    for (uint32_t i = 0; schedule && i < schedule->count; i++)
        bytes_put(bytes, &schedule->changes[i].is, sizeof(struct change));
    if (schedule && with_waiting)
        queue_filter(&engine->queue, save_waiting_change, bytes);
}

static bool cancel(UNUSED void *context, struct event *event)
{
    event->flags |= EVENT_CANCELLED;
    return true;
}

/* Late inits are not saved: they follow from the groups' starts, and from the LPs' clocks. */
void engine_begin_loading(struct engine *engine)
{
    engine->loop.next_to_init = engine->loop.end_to_init;
    queue_filter(&engine->queue, cancel, NULL);
}

void engine_end_loading(struct engine *engine)
{
    groups_schedule_inits(engine);
}

bool engine_load_changes(struct engine *engine, struct byte_reader reader)
{
    for (struct change change; reader_get(&reader, &change, sizeof change);) {
        if (!engine->schedule || !model_check_change(engine->model, &change, &(struct error){0}))
            return false;
        group_schedule_apply(engine->schedule, &change);
    }
    return reader_left(&reader) == 0;
}

void engine_load_digest(struct engine *engine, uint64_t digest)
{
    engine->loop.digest += digest;
}

static bool load_lp(struct engine *engine, const struct saved_lp *saved, const char *image)
{
    bool is_created = saved->id >= CREATED_LP;
    struct lp *lp =
        is_created ? lp_find_created(engine, saved->id) : local_lp(engine, (uint32_t)saved->id);
    if (is_created && lp->life == LIFE_UNBORN && saved->type < engine->model->type_count)
        lp_begin_life(engine, lp, (uint16_t)saved->type);
    if (lp->life != LIFE_ALIVE || lp->type != saved->type)
        return false;
    lp->now = saved->now;
    lp->sends = saved->sends;
    if (saved->image_size > 0 || is_created)
        return image_load(engine, lp, image, saved->image_size);
    lp->life = LIFE_ENDED;
    lp->state = NULL;
    return true;
}

bool engine_load_lps(struct engine *engine, struct byte_reader reader, uint64_t reached)
{
    engine->loop.reached = max_u64(engine->loop.reached, reached);
    for (struct saved_lp saved; reader_get(&reader, &saved, sizeof saved);) {
        const char *image = reader_take(&reader, saved.image_size);
        if (!image || !layout_knows(engine->layout, saved.id) ||
            (owns(engine, saved.id) && !load_lp(engine, &saved, image)))
            return false;
    }
    return reader_left(&reader) == 0;
}

static bool is_sound(const struct engine *engine, const struct message *message)
{
    if (message->key.time == NEVER || message->size > LW_PAYLOAD_LIMIT ||
        !layout_knows(engine->layout, message->key.sender) ||
        !layout_knows(engine->layout, message->to))
        return false;
    if (message->kind == EVENT_TIMER)
        return message->to == message->key.sender && message->size == sizeof(lw_timer);
    if (message->kind == EVENT_BIRTH)
        return message->to >= CREATED_LP && message->type < engine->model->type_count;
    return message->kind == EVENT_PLAIN || message->kind == EVENT_BROADCAST;
}

static void send_again(struct engine *engine, struct send_log *log, const struct message *message,
                       const void *data)
{
    if (message->kind == EVENT_BROADCAST) {
        if (message->size == STOP_REQUEST_SIZE) /* the stop itself was saved too */
            return;
        for (uint32_t worker = 0; worker < engine->layout->worker_count; worker++)
            send_message(engine, worker, message, data);
        return;
    }
    /* Its sender does not know of it any more, so the next cut must find it here. */
    if (log->entries && !owns(engine, message->key.sender))
        send_log_add(log, message, data);
    send_message(engine, layout_worker(engine->layout, message->to), message, data);
}

bool engine_load_events(struct engine *engine, struct send_log *log, struct byte_reader reader,
                        bool are_own)
{
    for (struct message message; reader_get(&reader, &message, sizeof message);) {
        const char *data = reader_take(&reader, message.size);
        if (!data || !is_sound(engine, &message))
            return false;
        if (are_own || owns(engine, message.key.sender))
            send_again(engine, log, &message, data);
    }
    return reader_left(&reader) == 0;
}
