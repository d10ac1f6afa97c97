/* One worker's LPs and events. The engine runs them in key order, undoes what turns out wrong and
 * commits what is final. It does not know which protocol is in use: a protocol tells it what is
 * safe and how far to speculate, and carries its messages. */
#pragma once

#include "sim/engine/types/interface.h"
#include "sim/engine/types/layout.h"
#include "sim/engine/types/meter.h"

/* What a worker adds to the run's result. */
struct engine_result {
    uint64_t digest;
    uint64_t last_time; /* of a committed event */
    bool has_pending;
};

struct engine *engine_create(const struct layout *layout, const struct scenario *scenario,
                             uint32_t worker, struct printer printer);
void engine_destroy(struct engine *engine);
void engine_set_outlet(struct engine *engine, struct outlet outlet);
void engine_watch(struct engine *engine, struct watcher watcher); /* before the first event */

/* Runs up to `most` events, and returns how many. Those that are not safe run only if their time is
 * below `horizon`, and while memory lasts. */
uint32_t engine_run(struct engine *engine, uint32_t most, uint64_t horizon);
/* Unless something arrives, nothing below this key will run or be undone. */
struct key engine_next_key(struct engine *engine);

/* False for a message that no correct peer sends to this worker. */
bool engine_can_accept(const struct engine *engine, const struct message *message);
/* The result names the event for as long as it is not safe. NULL if it cannot be accepted. */
struct event *engine_accept(struct engine *engine, const struct message *message, const void *data);
/* `depth` is that of the rollback, if there is one. */
void engine_cancel(struct engine *engine, struct event *event, uint32_t depth);
/* For an outlet's `cancel`, which may call this: the depth that travels with the cancellation. */
uint32_t engine_cancel_depth(const struct engine *engine);

/* The protocol's promise that no event below `bound` will arrive or be cancelled. Only rises. */
void engine_set_safe(struct engine *engine, const struct key *bound);
/* A weaker promise, which can reach much further: nothing before `time` will arrive or be cancelled
 * except in answer to what this engine sends from now on. So the worker that is furthest behind
 * runs its events as final, even with no lookahead. The safe bound rises as they run. */
void engine_set_quiet(struct engine *engine, uint64_t time);
const struct key *engine_safe(const struct engine *engine);
/* Commits all that is final, which engine_run() does only in bulk. Returns the commit bound. */
struct key engine_committed(struct engine *engine);

uint64_t engine_clock(const struct engine *engine); /* the time of the latest handler's event */
/* When the model's groups run and link, as far as it is final. NULL if they never change. */
const struct group_schedule *engine_group_schedule(const struct engine *engine);
/* True if an EVENT_BROADCAST carries a change to the groups, in place of a request to stop. */
bool broadcast_read(const struct model *model, const struct message *message, const void *data,
                    struct change *change);

bool engine_has_started(const struct engine *engine); /* all its LPs' init has run */
const struct halt *engine_halt(const struct engine *engine);
const struct engine_counters *engine_counters(const struct engine *engine);
struct meter *engine_meter(struct engine *engine);
struct tally *engine_tally(struct engine *engine);

/* Undoes all that is not final, and tells no other worker. Nothing runs after this. */
struct engine_result engine_finish(struct engine *engine);
/* After that: calls the living LPs' `finish` at `time`. It lives as long as the engine. */
struct finisher *finisher_create(struct engine *engine, uint64_t time);
/* Calls it for up to `most` LPs. True once none is left, or one has failed and halted the engine.
 */
bool finisher_run(struct finisher *finisher, uint32_t most);

/* As engine_run() for a lone worker, but runs each event twice with an undo between, and halts at
 * the first that does not do the same again. */
uint32_t engine_verify(struct engine *engine, uint32_t most);
