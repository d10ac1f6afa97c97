/* The guard turns whatever a handler does wrong into a return from guard_run(), with the cause in
 * `engine->failure`. The caller then undoes a speculative event, or halts at a final one.
 *
 *     guard.c       leaving a handler, and naming its event
 *     bounds.c      writes outside state and blocks
 *     crashes.c     signals
 *     exits.c       exit, abort and assert
 *     exceptions.c  C++
 *     watchdog.c    handlers that do not return, and faults that cannot be undone */
#pragma once

#include "sim/engine/core/core.h"

/* False if a handler that `body` called has failed. Calls may nest. */
bool guard_run(struct engine *engine, void (*body)(void *context), void *context);
/* A handler's calls come here once the pool has outgrown `guard.call_limit`. */
void guard_check_call(struct engine *engine);
void engine_halt_failed(struct engine *engine, const struct event *event);

/* The rest is for this folder. */

/* The engine whose handler is running on this thread, or NULL. Signal handlers may ask. */
struct engine *guard_running_engine(void);
/* As lw_fail(), but runs no destructors: for where the compiler expects no exception. */
_Noreturn void guard_jump(struct engine *engine, const char *format, ...) PRINTF_LIKE(2, 3);
/* "LP 3 (router) VERB at time 7: CAUSE (event ...)". Follows no pointer that a handler can spoil.
 */
struct error guard_describe(const struct engine *engine, const char *verb, const char *cause);
const void *object_holding(const void *code); /* the program or shared library */

void crashes_catch(void);
void *crashes_prepare_thread(void); /* returns what crashes_release_thread() needs */
void crashes_release_thread(void *signal_stack);

void exits_redirect(void); /* in all code that is loaded by now */

struct _Unwind_Exception;
void exceptions_adopt_runtime(void); /* of C++, if one is loaded by now */
void exceptions_catch(struct _Unwind_Exception *exception, struct error *cause);
void exceptions_clear(void);

void watchdog_add_thread(void);
void watchdog_remove_thread(void);
void watchdog_check_call(struct engine *engine);
/* After a crash in the C library: returns only if its allocator still works. */
void watchdog_probe_allocator(void);
/* For damage that cannot be undone: hands the cause to the watchdog, and stops this thread. */
_Noreturn void watchdog_give_up(struct engine *engine, const char *cause);
