/* Copies of a worker's final messages to other workers, kept until their time has passed.
 *
 * Protocols hold, relay and delay messages in their own ways, so a snapshot does not look for those
 * that cross its cut: the sender answers for each. The log stands between the engine and the
 * protocol's outlet, and so costs nothing in a run without snapshots. */
#pragma once

#include "base/bytes.h"
#include "sim/engine/engine.h"

struct send_log {
    const struct engine *engine;
    struct outlet outlet; /* the protocol's */
    char *entries;        /* messages, each followed by its payload; NULL until it is attached */
    size_t size, sweep_at, capacity;
};

/* After engine_set_outlet(). The log must outlive the engine. */
void send_log_attach(struct send_log *log, struct engine *engine);
void send_log_destroy(struct send_log *log);

void send_log_add(struct send_log *log, const struct message *message, const void *data);
/* Appends the messages that are due at or after `time`. */
void send_log_save(const struct send_log *log, uint64_t time, struct bytes *bytes);
