#include "sim/snapshot/send_log.h"

#include "sim/engine/loop.h"

#define LEAST_SWEEP ((size_t)64 << 10)

static size_t entry_size(const struct message *message)
{
    return sizeof *message + round_up(message->size, _Alignof(struct message));
}

/* Every later cut lies above the last committed event. */
static NOINLINE void sweep(struct send_log *log)
{
    size_t kept = 0;
    for (size_t at = 0, size; at < log->size; at += size) {
        const struct message *message = (const struct message *)(log->entries + at);
        size = entry_size(message);
        if (message->key.time > log->engine->loop.last_time) {
            memmove(log->entries + kept, message, size);
            kept += size;
        }
    }
    log->size = kept;
    log->sweep_at = 3 * kept + LEAST_SWEEP;
}

void send_log_add(struct send_log *log, const struct message *message, const void *data)
{
    /* The sender's own copy of a stop stands for all. */
    if (UNLIKELY(message->kind == EVENT_BROADCAST))
        return;
    if (UNLIKELY(log->size >= log->sweep_at))
        sweep(log);
    if (UNLIKELY(entry_size(message) > log->capacity - log->size))
        pool_run_out(entry_size(message));
    struct message *entry = (struct message *)(log->entries + log->size);
    *entry = *message;
    if (message->size)
        memcpy(entry + 1, data, message->size);
    log->size += entry_size(message);
}

void send_log_save(const struct send_log *log, uint64_t time, struct bytes *bytes)
{
    for (size_t at = 0; at < log->size;) {
        const struct message *message = (const struct message *)(log->entries + at);
        if (message->key.time >= time)
            bytes_put(bytes, message, sizeof *message + message->size);
        at += entry_size(message);
    }
}

static uint64_t pass_send(void *context, uint32_t worker, const struct message *message,
                          const void *data, bool final)
{
    struct send_log *log = context;
    const struct outlet *outlet = &log->outlet;
    if (final)
        send_log_add(log, message, data);
    return outlet->send(outlet->context, worker, message, data, final);
}

static void pass_cancel(void *context, uint32_t worker, const struct message *message,
                        uint64_t ticket)
{
    const struct outlet *outlet = &((struct send_log *)context)->outlet;
    outlet->cancel(outlet->context, worker, message, ticket);
}

static void pass_commit(void *context, uint32_t worker, const struct message *message,
                        const void *data, uint64_t ticket)
{
    struct send_log *log = context;
    const struct outlet *outlet = &log->outlet;
    send_log_add(log, message, data);
    if (outlet->commit)
        outlet->commit(outlet->context, worker, message, data, ticket);
}

void send_log_attach(struct send_log *log, struct engine *engine)
{
    size_t capacity = pool_fit_reservation(8 * engine->guard.pool_limit);
    *log = (struct send_log){.engine = engine,
                             .outlet = engine->outlet,
                             .entries = reserve_memory(capacity),
                             .capacity = capacity};
    engine_set_outlet(engine, (struct outlet){.context = log,
                                              .send = pass_send,
                                              .cancel = pass_cancel,
                                              .commit = pass_commit});
}

void send_log_destroy(struct send_log *log)
{
    if (log->entries)
        release_memory(log->entries, log->capacity);
}
