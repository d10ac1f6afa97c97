/* What a model's set-up can do: add LPs, and declare their lookahead, connections and groups.
 * Set-up runs once in each process before any event, and must do the same on every node.
 *
 * Calls need no checking one by one: the first error is kept, later calls do no harm, and the run
 * is refused when set-up returns. Ask lw_failed only where going on would be unsafe or slow. */
#ifndef LINEWARP_SETUP_H
#define LINEWARP_SETUP_H

#include <linewarp/lp.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct lw_setup lw_setup;

/* Refuses the run, at the line of the scenario's `model`. Returns false. */
LW_API bool lw_refuse(lw_setup *model, const char *format, ...) LW_PRINTF(2, 3);
LW_API bool lw_failed(const lw_setup *model);
/* A line for the user, such as "12 link rates were assumed". */
LW_API void lw_note(lw_setup *model, const char *format, ...) LW_PRINTF(2, 3);
/* A line about something that may make the run differ from what the user meant. It goes to the
 * terminal, the summary and the report, once however often it is given. */
LW_API void lw_warn(lw_setup *model, const char *format, ...) LW_PRINTF(2, 3);
/* Says what set-up is doing, such as "routing flows", and how far it is; `total` may be 0. The user
 * sees this if set-up takes over a second, or runs out of memory. False if set-up has failed or the
 * user has interrupted it, so that a long loop can end. */
LW_API bool lw_progress(lw_setup *model, const char *doing, uint64_t done, uint64_t total);
/* For a model that calls malloc itself: says what needed `size` bytes, and ends the process. */
LW_API void lw_out_of_memory(size_t size) __attribute__((noreturn));

#define LW_NEVER UINT64_MAX

LW_API uint64_t lw_tick_femtoseconds(const lw_setup *model);
LW_API double lw_tick_seconds(const lw_setup *model);
LW_API lw_time lw_end_time(const lw_setup *model);    /* LW_NEVER if the scenario has no `end` */
LW_API lw_time lw_warmup_time(const lw_setup *model); /* statistics leave out what is before it */
/* For a model that never runs out of events: refuses a scenario without `end`. */
LW_API void lw_require_end(lw_setup *model);
LW_API uint64_t lw_seed(const lw_setup *model);
/* A seeded stream for set-up. Pass it to the lw_random functions, and to nothing else. */
LW_API lw_lp *lw_setup_random(lw_setup *model);

/* Memory that lives as long as the model. Never NULL; new bytes are zeroed. */
LW_API void *lw_setup_alloc(lw_setup *model, size_t count, size_t size);
/* `memory` is NULL or came from one of these three. */
LW_API void *lw_setup_resize(lw_setup *model, void *memory, size_t count, size_t size);
LW_API char *lw_setup_format(lw_setup *model, const char *format, ...) LW_PRINTF(2, 3);
/* Gives handlers read-only data, through lw_shared. `destroy` may be NULL; it is called when the
 * model goes, also after a failed set-up. */
LW_API void lw_share(lw_setup *model, void *data, void (*destroy)(void *data));

/* Adds LPs with consecutive ids, and returns the first. `type` must outlive the model. */
LW_API lw_id lw_add_lps(lw_setup *model, const lw_lp_type *type, uint64_t count);
/* For a type that only lw_create makes. */
LW_API void lw_declare_type(lw_setup *model, const lw_lp_type *type);

/* Promises that no event for another LP has a smaller delay. Every send is checked against it. */
LW_API void lw_declare_lookahead(lw_setup *model, lw_time least_delay);
/* Declares that `from` sends to `to`. Once any pair is declared, an LP may send only to itself and
 * along its connections, and the lookahead is their least delay. The LPs may be added later. */
LW_API void lw_connect(lw_setup *model, lw_id from, lw_id to, lw_time least_delay);
/* The same, with the traffic that placement should expect; lw_connect stands for 1. */
LW_API void lw_connect_weighted(lw_setup *model, lw_id from, lw_id to, lw_time least_delay,
                                uint32_t traffic);
/* Allows lw_stop, which takes effect this long after the event that calls it. */
LW_API void lw_declare_stop_delay(lw_setup *model, lw_time delay);

/* Groups form a tree of LPs that belong together, and that placement keeps together. */
typedef uint32_t lw_group;
#define LW_ROOT_GROUP 0
LW_API lw_group lw_add_group(lw_setup *model, lw_group parent, const char *name);
/* Moves `count` LPs that have been added, from `first` on, into the group. */
LW_API void lw_join_group(lw_setup *model, lw_group group, lw_id first, uint64_t count);
/* The model's own map, from an LP of set-up to a worker below `workers`. */
LW_API void lw_declare_placement(lw_setup *model,
                                 uint32_t (*place)(lw_id lp, uint32_t workers, const void *shared));

#ifdef __cplusplus
}
#endif
#endif
