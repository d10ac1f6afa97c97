/* Keeps a handler within its state and its blocks, and lets ASan and valgrind see their bounds.
 *
 * A small state is *isolated*: the handler works on a copy at the end of a scratch page, with
 * nothing mapped around it, and the copy is taken back only if the handler returns and has left
 * the padding alone. So no overrun, however far, reaches anything else, and LPs stay as densely
 * packed as they were. Other states, and blocks, stay in place between two red zones (types/lp.h),
 * which are checked after each handler that could write there. */
#pragma once

#include "sim/engine/core/core.h"

#include <emmintrin.h>

/* Each size of state has a page of its own, so that what lies before it is always red. */
#define SCRATCH_STRIDE ((size_t)256 << 10)

char *scratch_create(void);
void scratch_destroy(char *scratch);

void bounds_init(struct engine *engine);
/* Also checks blocks that are only read, and all of the scratch page. */
void bounds_make_thorough(struct engine *engine);
/* The handler is given the block's address, or gives the block up. */
void bounds_lend(struct engine *engine, lw_ref ref);
void bounds_take_back(struct engine *engine, lw_ref ref);
/* After a failure: repairs the red zones. An overrun that they show replaces the cause. */
void bounds_recover(struct engine *engine, bool was_in_handler);
/* Leaves `cause` empty unless the address is in the scratch area. */
void bounds_explain_fault(const struct engine *engine, const void *address, struct error *cause);

void *bounds_enter_generally(struct engine *engine, const struct lp *lp, lw_event *event);
void bounds_leave_generally(struct engine *engine, const struct lp *lp);

static inline char *scratch_for(const struct engine *engine, size_t room)
{
    return engine->guard.scratch + room / LP_ALIGNMENT * SCRATCH_STRIDE - room;
}

static ALWAYS_INLINE void copy_room(void *to, const void *from, size_t room)
{
    for (size_t i = 0; i < room / LP_ALIGNMENT; i++) {
        ((__m128i *)to)[i] = ((const __m128i *)from)[i];
        __asm__(""); /* or it becomes a call of memcpy */
    }
}

/* Returns the state to give to the handler. `room` is the type's quick_room; `event` may be NULL.
 */
static ALWAYS_INLINE void *bounds_enter(struct engine *engine, const struct lp *lp, size_t room,
                                        lw_event *event)
{
    if (room == 0)
        return bounds_enter_generally(engine, lp, event);
    char *copy = scratch_for(engine, room);
    copy_room(copy, lp->state, room);
    return copy;
}

static ALWAYS_INLINE bool is_intact(const struct behaviour *behaviour, const char *copy,
                                    size_t room)
{
    const __m128i red = _mm_set1_epi8((char)RED_BYTE), *words = (const __m128i *)copy;
    __m128i padding = _mm_cmpeq_epi8(words[room / LP_ALIGNMENT - 1], red) | behaviour->last_bytes;
    return _mm_movemask_epi8(padding & _mm_cmpeq_epi8(words[-1], red)) == 0xffff;
}

/* Fails the event if the handler, which was given `state`, has written out of bounds. */
static ALWAYS_INLINE void bounds_leave(struct engine *engine, const struct behaviour *behaviour,
                                       const struct lp *lp, size_t room, const char *state)
{
    if (LIKELY(room && !engine->guard.has_loans && is_intact(behaviour, state, room)))
        copy_room(lp->state, state, room);
    else
        bounds_leave_generally(engine, lp);
}

/* Where a part of the running LP's state is kept, given the address that the handler knows. NULL if
 * that is no part of the state. */
static inline void *bounds_find_in_state(const struct engine *engine, const struct lp *lp,
                                         const void *address, size_t size)
{
    const struct behaviour *behaviour = &engine->behaviours[lp->type];
    const char *state = behaviour->room ? scratch_for(engine, behaviour->room) : lp->state;
    size_t offset = (uintptr_t)address - (uintptr_t)state, length = behaviour->is.state_size;
    return offset <= length && size <= length - offset ? (char *)lp->state + offset : NULL;
}
