/* Leaving a handler that has failed. lw_fail() unwinds the stack as an exception does, so that a
 * C++ model's destructors run, and exceptions themselves end in the same frame. */
#include "sim/engine/guard/guard.h"

#include "sim/engine/guard/bounds.h"

#include <dlfcn.h>
#include <inttypes.h>
#include <link.h>
#include <pthread.h>
#include <stdio.h>
#include <unwind.h>

/* A signal handler has no other way to its engine. */
static _Thread_local struct {
    struct engine *volatile engine;
    bool was_in_handler; /* when it last failed */
    char *scratch;
    void *signal_stack;
    struct _Unwind_Exception unwinding;
} this_thread;

static pthread_key_t thread_key;

struct engine *guard_running_engine(void)
{
    struct engine *engine = this_thread.engine;
    return engine && engine->guard.in_handler ? engine : NULL;
}

const void *object_holding(const void *code)
{
    struct dl_find_object object;
    return _dl_find_object((void *)code, &object) == 0 ? object.dlfo_link_map : NULL;
}

static _Noreturn void escape(void)
{
    this_thread.was_in_handler = this_thread.engine->guard.in_handler;
    this_thread.engine->guard.in_handler = false;
    siglongjmp(*this_thread.engine->guard.escape, 1);
}

/* A destructor may fail as well. The first cause is the one to tell. */
static bool note_cause(struct engine *engine, const char *format, va_list arguments)
{
    if (engine->guard.is_failing)
        return false;
    vsnprintf(engine->failure.message, sizeof engine->failure.message, format, arguments);
    return engine->guard.is_failing = true;
}

void guard_jump(struct engine *engine, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    note_cause(engine, format, arguments);
    va_end(arguments);
    escape();
}

static _Unwind_Reason_Code keep_unwinding(UNUSED int version, _Unwind_Action actions,
                                          UNUSED _Unwind_Exception_Class class,
                                          UNUSED struct _Unwind_Exception *exception,
                                          UNUSED struct _Unwind_Context *frame,
                                          UNUSED void *context)
{
    if (actions & _UA_END_OF_STACK) /* some code has no unwind tables */
        escape();
    return _URC_NO_REASON;
}

/* Also called when the model's catch (...) has swallowed the failure. */
static void unwind(UNUSED _Unwind_Reason_Code reason, struct _Unwind_Exception *exception)
{
    if (!guard_running_engine())
        return;
    *exception = (struct _Unwind_Exception){.exception_cleanup = unwind};
    _Unwind_ForcedUnwind(exception, keep_unwinding, NULL);
}

void lw_fail(lw_lp *lp, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    bool is_first = note_cause(engine_of(lp), format, arguments);
    va_end(arguments);
    if (is_first)
        unwind(_URC_NO_REASON, &this_thread.unwinding);
    escape();
}

/* What the unwinder asks about the frame of call_catching(): the Itanium C++ ABI, "Exception
 * Handling", calls it a personality routine. */
__attribute__((used)) _Unwind_Reason_Code
guard_personality(UNUSED int version, _Unwind_Action actions, UNUSED _Unwind_Exception_Class class,
                  struct _Unwind_Exception *exception, UNUSED struct _Unwind_Context *frame)
{
    struct engine *engine = guard_running_engine();
    if (!engine)
        return _URC_CONTINUE_UNWIND;
    if (actions & _UA_SEARCH_PHASE)
        return _URC_HANDLER_FOUND;
    struct error cause = {"it ended its thread"};
    if (!(actions & _UA_FORCE_UNWIND))
        exceptions_catch(exception, &cause);
    guard_jump(engine, "%s", cause.message);
}

/* C's way to write try { body(context); } catch (...). */
static NOINLINE void call_catching(void (*body)(void *), void *context)
{
    body(context);
    __asm__ volatile(".cfi_personality 0x1b, guard_personality");
}

static NOINLINE bool returns(void (*body)(void *), void *context)
{
    sigjmp_buf here;
    this_thread.engine->guard.escape = &here;
    if (sigsetjmp(here, 0) != 0)
        return false;
    call_catching(body, context);
    return true;
}

static void leave_thread(UNUSED void *unused)
{
    watchdog_remove_thread();
    crashes_release_thread(this_thread.signal_stack);
    scratch_destroy(this_thread.scratch);
}

static void prepare_process(void)
{
    crashes_catch();
    pthread_key_create(&thread_key, leave_thread);
}

static void prepare_thread(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, prepare_process);
    pthread_setspecific(thread_key, &this_thread);
    this_thread.scratch = scratch_create();
    this_thread.signal_stack = crashes_prepare_thread();
    watchdog_add_thread();
}

static int count_loads(struct dl_phdr_info *object, UNUSED size_t size, void *count)
{
    *(uint64_t *)count = object->dlpi_adds;
    return 1;
}

/* A plug-in may have been loaded since the last engine was made. */
static void prepare_code(void)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static uint64_t prepared;
    uint64_t loads = 0;
    pthread_mutex_lock(&lock);
    dl_iterate_phdr(count_loads, &loads);
    if (loads != prepared) {
        exits_redirect();
        exceptions_adopt_runtime();
    }
    prepared = loads;
    pthread_mutex_unlock(&lock);
}

bool guard_run(struct engine *engine, void (*body)(void *), void *context)
{
    if (UNLIKELY(!this_thread.scratch))
        prepare_thread();
    if (UNLIKELY(!engine->guard.scratch))
        prepare_code();
    sigjmp_buf *outer = engine->guard.escape;
    engine->guard.scratch = this_thread.scratch;
    this_thread.engine = engine;
    bool has_returned = returns(body, context);
    if (UNLIKELY(!has_returned)) {
        bounds_recover(engine, this_thread.was_in_handler);
        exceptions_clear();
        engine->guard.is_failing = false;
    }
    engine->guard.escape = outer;
    this_thread.engine = outer ? engine : NULL;
    return has_returned;
}

void guard_check_call(struct engine *engine)
{
    watchdog_check_call(engine);
    if (engine->call.mode == RUN_SPECULATIVE && engine->history.top > engine->history.end)
        lw_fail(&engine->call.running, "the history is full");
    if (engine->pool.used >= engine->guard.pool_limit)
        lw_fail(&engine->call.running,
                "it took far more memory than the budget of %zu KiB (cluster.memory)",
                engine->loop.budget >> 10);
    engine->guard.call_limit = engine->guard.pool_limit;
}

static struct error describe(uint64_t id, const char *type, const struct event *event,
                             const char *verb, const char *cause)
{
    char origin[80] = "";
    if (event->kind != EVENT_INIT)
        snprintf(origin, sizeof origin, " (event from LP %" PRIu64 ", sent at time %" PRIu64 ")",
                 event->key.sender, event->key.sent);
    struct error error = {0};
    fail(&error, "LP %" PRIu64 " (%s) %s at time %" PRIu64 ": %s%s", id, type ? type : "no name",
         verb, event->key.time, cause, origin);
    return error;
}

struct error guard_describe(const struct engine *engine, const char *verb, const char *cause)
{
    uint64_t id = engine->call.running.self;
    const char *type =
        id < CREATED_LP ? engine->behaviours[engine->model->type_of[id]].is.name : "created";
    struct event event = *engine->call.event;
    event.key.time = engine->call.running.now;
    return describe(id, type, &event, verb, cause);
}

void engine_halt_failed(struct engine *engine, const struct event *event)
{
    const char *type = engine->behaviours[event->lp->type].is.name;
    engine->halt = (struct halt){
        .cause = HALT_FAILED,
        .key = event->key,
        .error = describe(event->lp->id, type, event, "failed", engine->failure.message)};
    engine->loop.end = 0;
    engine->call.mode = RUN_FINAL;
    if (engine->watcher.failure)
        engine->watcher.failure(engine->watcher.context, event);
}
