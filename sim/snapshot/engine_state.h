/* Saves an engine's LPs and pending events as bytes for a snapshot, and loads them again. Only
 * committed work is saved, and nothing in it depends on the protocol or on which worker had an LP,
 * so both may change on resuming. */
#pragma once

#include "sim/snapshot/send_log.h"

/* A time above that of every event that has run and has not been undone. */
uint64_t engine_reached(const struct engine *engine);
/* Runs no event at or after `time`, until the next call. NEVER lets it go on. */
void engine_hold(struct engine *engine, uint64_t time);
/* The same for a second cause; the earlier of the two times holds. */
void engine_hold_for_output(struct engine *engine, uint64_t time);
uint64_t engine_last_time(const struct engine *engine); /* of a committed event */

struct saved_totals {
    uint64_t reached, last_time, digest, committed, discarded;
};

/* Followed by the LP's image, which is empty if it has ended. */
struct saved_lp {
    uint64_t id, now, image_size;
    uint32_t sends, type;
};

/* One item of the sections of LPs and of events. */
void lp_save(struct engine *engine, struct lp *lp, void *bytes);
void event_save(const struct event *event, struct bytes *bytes);

/* These need an engine that has started, and has committed all that it has run. */
struct saved_totals engine_save_totals(const struct engine *engine);
void engine_save_lps(struct engine *engine, struct bytes *bytes);
/* The changes to the model's groups that are final. `with_waiting` is for a cut with nothing under
 * way, where another worker may have got past a change that still waits here. */
void engine_save_changes(struct engine *engine, bool with_waiting, struct bytes *bytes);
/* For a cut with nothing under way: the events that wait here. */
void engine_save_received(struct engine *engine, struct bytes *bytes);
/* For a cut at the time at which it is held: the events that it has sent across that time, wherever
 * they are. */
void engine_save_sent(struct engine *engine, const struct send_log *log, uint64_t time,
                      struct bytes *bytes);

/* Loading takes the place of the LPs' init. The calls between these two may be repeated for what
 * other workers saved, and are false if the bytes are malformed. */
void engine_begin_loading(struct engine *engine);
void engine_end_loading(struct engine *engine);
/* Takes the LPs that the worker owns. */
bool engine_load_lps(struct engine *engine, struct byte_reader reader, uint64_t reached);
bool engine_load_changes(struct engine *engine, struct byte_reader reader);
/* Sends events again: all of them if this worker saved them under this layout, or else those whose
 * senders it owns. */
bool engine_load_events(struct engine *engine, struct send_log *log, struct byte_reader reader,
                        bool are_own);
/* The other totals are for the caller to carry on. */
void engine_load_digest(struct engine *engine, uint64_t digest);
