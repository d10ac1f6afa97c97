/* The lines of trace.csv: one for each committed event that the scenario's `trace` selects. The
 * worker that commits an event formats its line, which then travels like printed text. */
#pragma once

#include "sim/engine/types/event.h"
#include "sim/engine/types/layout.h"
#include "sim/output/stream.h"

#define TRACE_HEADING "time,ticks,lp,type,sender,sent,kind,size,data\n"

/* NULL if `trace.lps` is at fault. */
struct tracer *tracer_create(const struct layout *layout, const struct scenario *scenario,
                             struct error *error);
void tracer_destroy(struct tracer *tracer); /* may be NULL */

/* `data` is what the handler was given, or NULL if that is not known. */
void tracer_add(struct tracer *tracer, const struct event *event, const void *data, size_t size,
                bool has_failed, struct piece_sink sink);
