/* Moving LPs between the engines of a running simulation.
 *
 * An engine that is cut at a time runs all events below it, and hides the later ones from its
 * protocol. To the protocol the model has then run dry, so its safe bound rises to the end of time,
 * which is its own promise that every message has arrived. That holds for any protocol, and costs
 * nothing before the cut.
 *
 * The LPs that move then travel in parcels, in the form that they have in a snapshot. The engine
 * itself lives on, with its statistics, its counters and the LPs that stay. */
#pragma once

#include "sim/snapshot/part.h"

/* What one worker hands to another: the sections of a snapshot's part, up to its events. */
#define PARCEL_SECTIONS (SECTION_EVENTS + 1)

struct parcel {
    struct bytes sections[PARCEL_SECTIONS];
    uint64_t reached; /* a time above every event that its LPs have run */
};

/* `parcels` has one for each worker. May be NULL. */
void parcels_destroy(struct parcel *parcels, uint32_t count);

/* `time` must be above all that any engine has run. There is no way back but engine_hand_out(). */
void engine_cut_at(struct engine *engine, uint64_t time);
/* True once it has committed all below the cut, and holds every later event for its LPs. */
bool engine_is_drained(struct engine *engine);
/* When all engines are drained: takes on the new layout, and returns a parcel for each worker. */
struct parcel *engine_hand_out(struct engine *engine, const struct layout *next);

/* The same parcels for a stored part that another placement wrote. NULL if it is malformed. */
struct parcel *part_hand_out(const struct part *part, const struct layout *layout);

/* Needs the outlet of the new protocol. `parcels` has one from each worker. False if they are
 * malformed. */
bool engine_take_in(struct engine *engine, const struct parcel *parcels,
                    enum cancellation cancellation);
/* For a send log that is attached after that: enters the events that wait here, but whose senders
 * live elsewhere and know nothing of them. */
void engine_log_received(struct engine *engine, struct send_log *log);
