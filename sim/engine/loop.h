/* What the files around the event loop share. They alone implement engine.h, and the only other
 * reader of this header is the code that saves an engine into a snapshot. */
#pragma once

#include "sim/engine/calls/calls.h"
#include "sim/engine/engine.h"

/* run.c */
struct event *take_next_event(struct engine *engine);
void run_speculative(struct engine *engine, struct event *event);
void run_coasting(struct engine *engine, struct event *event);
struct key commit_bound(struct engine *engine);
void abandon_step(struct engine *engine);
uint32_t run_batch(struct engine *engine, uint32_t most, uint64_t horizon);

/* meter.c */
uint32_t run_timed_batch(struct engine *engine, uint32_t most, uint64_t horizon);

/* groups.c */
void groups_schedule_inits(struct engine *engine); /* of the LPs whose group starts late */
bool groups_init_is_stale(const struct engine *engine, const struct event *event);
bool groups_lp_lives(const struct engine *engine, const struct lp *lp, uint64_t time);
bool groups_admit(struct engine *engine, const struct event *event);
void broadcast_apply(struct engine *engine, const struct event *event);

/* budget.c */
void budget_keep(struct engine *engine);
bool event_is_void(const struct event *event);
