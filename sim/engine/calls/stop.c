/* Requests to stop the run. Every worker must learn of the earliest before it passes that time.
 *
 * In a small run the request goes straight to all workers. In a large one that would open a link
 * between every pair, if LPs everywhere ask at once. So it goes to worker 0 in the first half of
 * its delay, and worker 0 passes on the earliest in the second. The asking LP's own worker always
 * gets the stop at once: that copy is the one that snapshots keep. */
#include "sim/engine/calls/calls.h"

static void send_to_all(struct engine *engine, const struct message *stop)
{
    for (uint32_t worker = 0; worker < engine->layout->worker_count; worker++)
        send_message(engine, worker, stop, NULL);
}

/* False if an earlier stop is certain to come. */
static bool may_be_first(struct engine *engine, const struct key *stop)
{
    if (!key_less(stop, &engine->loop.first_stop))
        return false;
    if (engine->call.mode == RUN_FINAL)
        engine->loop.first_stop = *stop;
    return true;
}

void lw_stop(lw_lp *lp)
{
    struct engine *engine = begin_call(lp);
    const struct model *model = engine->model;
    if (model->declared_stop_delay == NEVER)
        lw_fail(lp, "it calls lw_stop, but set-up did not call lw_declare_stop_delay");
    struct message stop = {.key = send_key(engine, model->declared_stop_delay),
                           .kind = EVENT_BROADCAST};
    bool is_relayed = model->stop_relay_delay && engine->worker != 0;
    if (!may_be_first(engine, &stop.key))
        return;
    if (!is_relayed) {
        send_to_all(engine, &stop);
        return;
    }
    send_message(engine, engine->worker, &stop, NULL);
    stop.key.time = stop.key.sent + model->stop_relay_delay;
    stop.size = STOP_REQUEST_SIZE;
    send_message(engine, 0, &stop, (char[STOP_REQUEST_SIZE]){0});
}

void stop_relay(struct engine *engine, const struct event *request)
{
    struct message stop = {.key = request->key, .kind = EVENT_BROADCAST};
    stop.key.time = add_saturating(stop.key.sent, engine->model->declared_stop_delay);
    if (stop.key.time > request->key.time && may_be_first(engine, &stop.key))
        send_to_all(engine, &stop);
}
