/* What an event handler can do: read the time, send events, set timers, allocate and print.
 * Handlers run forward only. Every effect goes through these calls, so that Linewarp can undo an
 * event that ran too early. */
#ifndef LINEWARP_LP_H
#define LINEWARP_LP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define LW_API __attribute__((visibility("default")))
#define LW_PRINTF(string, first) __attribute__((format(printf, string, first)))

#ifdef __cplusplus
extern "C" {
#endif

typedef uint64_t lw_time; /* in ticks */
typedef uint64_t lw_id;   /* the LPs of set-up count from 0 */

#define LW_PAYLOAD_LIMIT ((size_t)1 << 20)

/* The LP whose event is running. Use the functions, not the fields. */
typedef struct lw_lp {
    lw_time now;
    lw_id self;
    uint64_t draw; /* a hash of seed, LP and event, stepped by each random draw */
    uint64_t lp_count;
    const void *shared;
} lw_lp;

typedef struct lw_event {
    lw_time time, sent;
    lw_id sender;
    const void *data; /* aligned for any type, and valid during the call */
    size_t size;
} lw_event;

typedef enum lw_saving {
    LW_SAVE_COPY,      /* a copy before each event */
    LW_SAVE_PERIODIC,  /* a copy now and then; the events since are run again */
    LW_SAVE_UNDO_LOG,  /* only what the handler announces through LW_SET or lw_touch */
    LW_SAVE_CALLBACKS, /* get_state and set_state */
} lw_saving;

/* New fields are only ever added at the end. */
typedef struct lw_lp_type {
    const char *name;
    size_t state_size; /* state starts zeroed, and holds no addresses unless saved by callbacks */
    void (*init)(lw_lp *lp, void *state); /* at time 0, for the LPs of set-up */
    void (*handle)(lw_lp *lp, void *state, const lw_event *event);
    /* Once for each event, when it is final; one LP's events come in order. */
    void (*commit)(lw_id self, const lw_event *event, const void *shared);
    lw_saving saving;
    bool own_undo_items; /* the handler calls lw_on_undo */
    /* Returns the state's size in bytes, and writes them if they fit `capacity`. */
    size_t (*get_state)(const void *state, void *buffer, size_t capacity);
    void (*set_state)(void *state, const void *buffer, size_t size); /* also on zeroed state */
    void (*release)(void *state); /* frees what the state holds outside Linewarp */
    /* Once for each living LP, when the run is over and has not failed or been interrupted. It may
     * print and observe, but not send. Its output comes last, in the order of the LPs' ids. */
    void (*finish)(lw_lp *lp, void *state);
} lw_lp_type;

static inline lw_time lw_now(const lw_lp *lp)
{
    return lp->now;
}

static inline lw_id lw_self(const lw_lp *lp)
{
    return lp->self;
}

/* How many LPs set-up added. */
static inline uint64_t lw_lp_count(const lw_lp *lp)
{
    return lp->lp_count;
}

/* What set-up gave to lw_share. */
static inline const void *lw_shared(const lw_lp *lp)
{
    return lp->shared;
}

LW_API void lw_send(lw_lp *lp, lw_id to, lw_time delay, const void *data, size_t size);

/* Adds to the run's output, once the event is final. */
LW_API void lw_print(lw_lp *lp, const char *format, ...) LW_PRINTF(2, 3);
/* Ends the handler. The run fails only if the event turns out to be final. */
LW_API __attribute__((noreturn)) void lw_fail(lw_lp *lp, const char *format, ...) LW_PRINTF(2, 3);
#define LW_CHECK(lp, condition) \
    ((condition) ? (void)0 : lw_fail(lp, "%s:%d: expected %s", __FILE__, __LINE__, #condition))

/* Stops the run after the delay that set-up gave to lw_declare_stop_delay. */
LW_API void lw_stop(lw_lp *lp);

/* Timers: events to oneself that can be taken back. 0 is never a timer. */
typedef uint64_t lw_timer;
LW_API lw_timer lw_schedule(lw_lp *lp, lw_time delay, const void *data, size_t size);
/* False if the timer has already fired or been retracted. */
LW_API bool lw_retract(lw_lp *lp, lw_timer timer);

/* Creates an LP that lives beside LP `beside` and shares its declared connections. It starts after
 * `delay`, with zeroed state, by handling `data`. Set-up must have added or declared the type. */
LW_API lw_id lw_create(lw_lp *lp, const lw_lp_type *type, lw_id beside, lw_time delay,
                       const void *data, size_t size);
/* Ends this LP when the handler returns. Later events for it are discarded and counted. */
LW_API void lw_end(lw_lp *lp);

/* Memory that belongs to one LP and is undone with it, however its type is saved. A reference means
 * the same in any process, so it may be kept in state. 0 is never a reference. A pointer from
 * lw_read or lw_write is good until the handler returns or frees the block. */
typedef uint32_t lw_ref;
LW_API lw_ref lw_alloc(lw_lp *lp, size_t size); /* zeroed */
LW_API void lw_free(lw_lp *lp, lw_ref ref);
LW_API size_t lw_size(lw_lp *lp, lw_ref ref);
LW_API const void *lw_read(lw_lp *lp, lw_ref ref);
LW_API void *lw_write(lw_lp *lp, lw_ref ref);
/* Cheaper for a large block: only these bytes may change. Returns their address. */
LW_API void *lw_write_range(lw_lp *lp, lw_ref ref, size_t offset, size_t size);

/* The undo log: announce each change to state before making it. Harmless under other savings. */
LW_API void lw_touch(lw_lp *lp, void *address, size_t size);
#define LW_SET(lp, place, value) (lw_touch(lp, &(place), sizeof(place)), (place) = (value))
/* For an effect outside the LP's state. Exactly one of the two is called later, with a copy of
 * `data`: `undo` if the event is undone, `clean_up` once it is final. Either may be NULL. */
LW_API void lw_on_undo(lw_lp *lp, void (*undo)(void *data), void (*clean_up)(void *data),
                       const void *data, size_t size);

#ifdef __cplusplus
}
#endif
#endif
