/* Handlers that fail, crash or never return. Each becomes a jump back into the engine. */
#include "sim/engine/core/guard.h"
#include "sim/engine/core/core.h"

#include <inttypes.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define TICK_SIGNAL SIGURG
#define SIGNAL_STACK ((size_t)256 << 10)

static const struct {
    int number;
    const char *cause;
} crashes[] = {
    {SIGSEGV, "it used a null or invalid pointer, or overflowed the stack"},
    {SIGBUS, "it used an invalid address"},
    {SIGFPE, "it divided by zero"},
    {SIGILL, "it ran into a trap, as compilers leave for undefined behaviour"},
    {SIGABRT, "it aborted, or failed an assert"},
};

/* A signal handler has no other way to its engine. */
static _Thread_local struct {
    struct engine *volatile engine;
    const struct engine *watched;
    uint64_t execution;
    uint64_t ticks; /* that found this same execution running */
    bool is_registered;
} this_thread;

static struct sigaction earlier_actions[COUNT_OF(crashes)];
static _Atomic pid_t guarded_threads[MAX_WORKERS];
static pthread_key_t thread_key;

sigjmp_buf *guard_arm(struct engine *engine, sigjmp_buf *escape)
{
    sigjmp_buf *outer = engine->guard.escape;
    engine->guard.escape = escape;
    this_thread.engine = escape ? engine : NULL;
    return outer;
}

void lw_fail(lw_lp *lp, const char *format, ...)
{
    struct engine *engine = engine_of(lp);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(engine->failure.message, sizeof engine->failure.message, format, arguments);
    va_end(arguments);
    engine->guard.in_handler = false;
    siglongjmp(*engine->guard.escape, 1);
}

void engine_halt_failed(struct engine *engine, const struct event *event)
{
    const char *type = engine->behaviours[event->lp->type].is.name;
    engine->halt = (struct halt){.cause = HALT_FAILED, .key = event->key};
    engine->loop.end = 0;
    engine->call.mode = RUN_FINAL;
    fail(&engine->halt.error, "LP %" PRIu64 " (%s) failed at time %" PRIu64 ": %s", event->lp->id,
         type ? type : "no name", event->key.time, engine->failure.message);
    if (engine->watcher.failure)
        engine->watcher.failure(engine->watcher.context, event);
}

static bool is_overdue(const struct engine *engine)
{
    return this_thread.watched == engine && this_thread.execution == engine->guard.executions &&
           this_thread.ticks >= engine->guard.handler_seconds;
}

static _Noreturn void fail_overdue(struct engine *engine)
{
    lw_fail(&engine->call.running,
            "its handler did not return within %" PRIu64 " s (half of cluster.timeout)",
            engine->guard.handler_seconds);
}

void guard_check_call(struct engine *engine)
{
    if (is_overdue(engine))
        fail_overdue(engine);
    if (engine->call.mode == RUN_SPECULATIVE && engine->history.top > engine->history.end)
        lw_fail(&engine->call.running, "the history is full");
    if (engine->pool.used >= engine->guard.pool_limit)
        lw_fail(&engine->call.running,
                "it took far more memory than the budget of %zu KiB "
                "(cluster.memory)",
                engine->loop.budget >> 10);
    engine->guard.call_limit = engine->guard.pool_limit;
}

/* An overdue handler fails at its next call. One that makes none is safe to jump out of. */
static void on_tick(UNUSED int number)
{
    struct engine *engine = this_thread.engine;
    if (!engine || !engine->guard.in_handler)
        return;
    if (is_overdue(engine))
        fail_overdue(engine);
    bool is_same =
        this_thread.watched == engine && this_thread.execution == engine->guard.executions;
    this_thread.ticks = is_same ? this_thread.ticks + 1 : 0;
    this_thread.watched = engine;
    this_thread.execution = engine->guard.executions;
    if (is_overdue(engine))
        engine->guard.call_limit = 0;
}

static void on_crash(int number)
{
    size_t crash = 0;
    while (crashes[crash].number != number)
        crash++;
    struct engine *engine = this_thread.engine;
    if (engine && engine->guard.in_handler)
        lw_fail(&engine->call.running, "%s", crashes[crash].cause);
    sigaction(number, &earlier_actions[crash], NULL);
    raise(number);
}

static void unregister_thread(void *stack)
{
    pid_t self = gettid();
    for (size_t i = 0; i < COUNT_OF(guarded_threads); i++)
        if (guarded_threads[i] == self)
            guarded_threads[i] = 0;
    stack_t current;
    if (sigaltstack(NULL, &current) == 0 && current.ss_sp == stack)
        sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL);
    release_memory(stack, SIGNAL_STACK);
}

/* SA_NODEFER, because the jump out of a signal handler does not restore the signal mask. */
static void install_handlers(void)
{
    struct sigaction action = {.sa_handler = on_crash, .sa_flags = SA_NODEFER | SA_ONSTACK};
    for (size_t i = 0; i < COUNT_OF(crashes); i++)
        sigaction(crashes[i].number, &action, &earlier_actions[i]);
    action = (struct sigaction){.sa_handler = on_tick, .sa_flags = SA_NODEFER | SA_RESTART};
    sigaction(TICK_SIGNAL, &action, NULL);
    pthread_key_create(&thread_key, unregister_thread);
}

void handler_guard_thread(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, install_handlers);
    if (this_thread.is_registered)
        return;
    this_thread.is_registered = true;
    stack_t stack = {.ss_sp = reserve_memory(SIGNAL_STACK), .ss_size = SIGNAL_STACK}, current;
    pthread_setspecific(thread_key, stack.ss_sp);
    if (sigaltstack(NULL, &current) == 0 && current.ss_flags & SS_DISABLE)
        sigaltstack(&stack, NULL);
    sigset_t ours;
    sigemptyset(&ours);
    sigaddset(&ours, TICK_SIGNAL);
    for (size_t i = 0; i < COUNT_OF(crashes); i++)
        sigaddset(&ours, crashes[i].number);
    pthread_sigmask(SIG_UNBLOCK, &ours, NULL);
    for (size_t i = 0; i < COUNT_OF(guarded_threads); i++)
        if (atomic_compare_exchange_strong(&guarded_threads[i], &(pid_t){0}, gettid()))
            return;
}

void handler_guard_tick(void)
{
    for (size_t i = 0; i < COUNT_OF(guarded_threads); i++) {
        pid_t thread = guarded_threads[i];
        if (thread)
            tgkill(getpid(), thread, TICK_SIGNAL);
    }
}
