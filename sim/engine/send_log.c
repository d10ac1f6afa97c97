/* Protocols hold, relay and delay messages in their own ways, so a snapshot does not look for them:
 * the sender answers for each. The send log stands between the engine and the protocol's outlet,
 * and so costs nothing in a run without snapshots. */
#include "sim/engine/internal.h"
#include "sim/snapshot/engine_state.h"

#define LEAST_SWEEP ((size_t)64 << 10)

static size_t entry_size(const struct message *message)
{
    return sizeof *message + round_up(message->size, _Alignof(struct message));
}

/* Every later cut lies above the last committed event. */
static NOINLINE void sweep(struct engine *engine)
{
    struct send_log *send_log = &engine->send_log;
    size_t kept = 0;
    for (size_t at = 0, size; at < send_log->size; at += size) {
        const struct message *message = (const struct message *)(send_log->entries + at);
        size = entry_size(message);
        if (message->key.time > engine->last_time) {
            memmove(send_log->entries + kept, message, size);
            kept += size;
        }
    }
    send_log->size = kept;
    send_log->sweep_at = 3 * kept + LEAST_SWEEP;
}

void send_log_add(struct engine *engine, const struct message *message, const void *data)
{
    struct send_log *send_log = &engine->send_log;
    /* The sender's own copy of a stop stands for all. */
    if (UNLIKELY(message->kind == EVENT_BROADCAST))
        return;
    if (UNLIKELY(send_log->size >= send_log->sweep_at))
        sweep(engine);
    CHECK(entry_size(message) <= send_log->capacity - send_log->size);
    struct message *entry = (struct message *)(send_log->entries + send_log->size);
    *entry = *message;
    if (message->size)
        memcpy(entry + 1, data, message->size);
    send_log->size += entry_size(message);
}

void send_log_save(const struct send_log *send_log, uint64_t time, struct bytes *bytes)
{
    for (size_t at = 0; at < send_log->size;) {
        const struct message *message = (const struct message *)(send_log->entries + at);
        if (message->key.time >= time)
            bytes_put(bytes, message, sizeof *message + message->size);
        at += entry_size(message);
    }
}

static uint64_t pass_send(void *context, uint32_t worker, const struct message *message,
                          const void *data, bool final)
{
    struct engine *engine = context;
    const struct outlet *outlet = &engine->send_log.outlet;
    if (final)
        send_log_add(engine, message, data);
    return outlet->send(outlet->context, worker, message, data, final);
}

static void pass_cancel(void *context, uint32_t worker, const struct message *message,
                        uint64_t ticket)
{
    const struct outlet *outlet = &((struct engine *)context)->send_log.outlet;
    outlet->cancel(outlet->context, worker, message, ticket);
}

static void pass_commit(void *context, uint32_t worker, const struct message *message,
                        const void *data, uint64_t ticket)
{
    struct engine *engine = context;
    const struct outlet *outlet = &engine->send_log.outlet;
    send_log_add(engine, message, data);
    if (outlet->commit)
        outlet->commit(outlet->context, worker, message, data, ticket);
}

void engine_keep_send_log(struct engine *engine)
{
    size_t capacity = 8 * engine->pool_limit;
    engine->send_log = (struct send_log){
        .outlet = engine->outlet, .entries = reserve_memory(capacity), .capacity = capacity};
    engine->outlet = (struct outlet){
        .context = engine, .send = pass_send, .cancel = pass_cancel, .commit = pass_commit};
}
