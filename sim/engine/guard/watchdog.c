/* Handlers that do not return. The watchdog signals each thread that runs handlers, and the thread
 * itself notes whether the same call is still under way, so the event path reads no clock.
 *
 * A speculative handler is soon given up, since it may be looping on a state that never becomes
 * final. A final one may just be slow, and gets `guard.handler_ns`. Either fails at its next call,
 * or else is left by a jump at a moment when it cannot hold a lock of the C library. */
#include "sim/engine/guard/watchdog.h"

#include "base/clock.h"
#include "sim/engine/guard/guard.h"

#include <errno.h>
#include <gnu/libc-version.h>
#include <link.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <unwind.h>

#define TICK_SIGNAL SIGURG
#define TICK (100 * MILLISECOND)
#define SPECULATIVE_PATIENCE (200 * MILLISECOND)
#define SLOW SECOND
#define LONGEST_CALL (50 * MILLISECOND) /* of processor time, in one lw_ call */
#define TIME_TO_LEAVE (500 * MILLISECOND)
#define TICKS_IN_BURST 32
#define TIME_TO_REPORT SECOND

static _Thread_local struct {
    const struct engine *engine;
    uint64_t execution, ticked_at;
    uint64_t spent;         /* in that execution, as far as ticks have seen */
    uint64_t overdue_since; /* in processor time; or 0 */
    uint64_t slowest_final;
    volatile bool is_probing;
} this_thread;

/* Written once by a handler's thread, and read once by the watchdog. */
static struct report {
    atomic_flag is_claimed;
    atomic_bool is_ready;
    struct error message;
} slow_warning, loop_warning, fatal_error;

static _Atomic pid_t threads[MAX_WORKERS];
static atomic_bool is_any_slow, is_any_overdue;

static void post(struct report *report, const struct engine *engine, const char *verb,
                 const char *cause)
{
    if (atomic_flag_test_and_set(&report->is_claimed))
        return;
    report->message = guard_describe(engine, verb, cause);
    report->is_ready = true;
}

static bool collect(struct report *report, struct error *message)
{
    bool is_ready = atomic_exchange(&report->is_ready, false);
    if (is_ready)
        *message = report->message;
    return is_ready;
}

static bool is_speculating(const struct engine *engine)
{
    return engine->call.mode == RUN_SPECULATIVE && engine->layout->worker_count > 1;
}

/* Should the damage stop the watchdog too, this thread has the last word. */
void watchdog_give_up(struct engine *engine, const char *cause)
{
    engine->guard.in_handler = false;
    post(&fatal_error, engine, is_speculating(engine) ? "failed while speculating" : "failed",
         cause);
    for (uint64_t end = clock_monotonic() + TIME_TO_REPORT; clock_monotonic() < end;)
        usleep(10000);
    char line[sizeof fatal_error.message + 16];
    int size = snprintf(line, sizeof line, "linewarp: %s\n", fatal_error.message.message);
    UNUSED ssize_t written = write(STDERR_FILENO, line, (size_t)size);
    _exit(1);
}

#define IN_ALLOCATOR "it crashed in malloc or free, as after a write outside their memory"

void watchdog_probe_allocator(void)
{
    if (this_thread.is_probing)
        watchdog_give_up(guard_running_engine(), IN_ALLOCATOR);
    this_thread.is_probing = true;
    void *volatile too_large_for_a_cache = malloc(8192);
    free(too_large_for_a_cache);
    this_thread.is_probing = false;
}

static uint64_t processor_time(void)
{
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (uint64_t)time.tv_sec * SECOND + (uint64_t)time.tv_nsec;
}

static bool is_watching(const struct engine *engine)
{
    return this_thread.engine == engine && this_thread.execution == engine->guard.executions;
}

/* A model whose final events are slow may also speculate slowly. */
static uint64_t patience(const struct engine *engine)
{
    uint64_t limit = engine->guard.handler_ns;
    return is_speculating(engine)
               ? min_u64(limit, max_u64(SPECULATIVE_PATIENCE, 2 * this_thread.slowest_final))
               : limit;
}

static struct error overdue_cause(const struct engine *engine)
{
    struct error cause = {0};
    fail(&cause,
         "its handler did not return within %g s; if it is only slow, raise cluster.timeout",
         (double)engine->guard.handler_ns / SECOND);
    return cause;
}

static void warn_if_speculating(const struct engine *engine)
{
    if (is_speculating(engine))
        post(&loop_warning, engine, "was interrupted",
             "its handler ran ahead and did not return, so the event waits until it is safe; "
             "an LW_CHECK before a loop that may not end saves that time");
}

void watchdog_check_call(struct engine *engine)
{
    if (!is_watching(engine) || !this_thread.overdue_since)
        return;
    warn_if_speculating(engine);
    lw_fail(&engine->call.running, "%s", overdue_cause(engine).message);
}

static bool can_be_left(const struct engine *engine, const mcontext_t *registers)
{
    const void *object = object_holding((const void *)registers->gregs[REG_RIP]);
    const void *model = object_holding(engine->behaviours[engine->call.event->lp->type].is.handle);
    if (object == object_holding(gnu_get_libc_version))
        return registers->gregs[REG_RAX] == -EINTR; /* this signal has woken it from a sleep */
    /* Where model and engine are one program, only time tells that no lw_ call is under way. */
    if (object == object_holding(watchdog_look))
        return object == model && processor_time() - this_thread.overdue_since > LONGEST_CALL;
    return object != object_holding(malloc) && object != object_holding(_Unwind_Resume) &&
           object != object_holding((const void *)_r_debug.r_brk);
}

static void on_tick(UNUSED int number, UNUSED siginfo_t *info, void *context)
{
    struct engine *engine = guard_running_engine();
    if (!engine)
        return;
    uint64_t now = clock_monotonic(), since = now - this_thread.ticked_at;
    this_thread.ticked_at = now;
    if (!is_watching(engine)) {
        this_thread.engine = engine;
        this_thread.execution = engine->guard.executions;
        this_thread.spent = this_thread.overdue_since = 0;
        return;
    }
    /* Time in which the process was stopped does not count. */
    this_thread.spent += min_u64(since, TICK + TICK / 2);
    is_any_slow = true;
    if (this_thread.is_probing && this_thread.spent >= TIME_TO_LEAVE)
        watchdog_give_up(engine, IN_ALLOCATOR);
    if (!is_speculating(engine)) {
        this_thread.slowest_final = max_u64(this_thread.slowest_final, this_thread.spent);
        if (this_thread.spent >= SLOW && this_thread.spent < engine->guard.handler_ns)
            post(&slow_warning, engine, "is slow", "its handler has been running for a second");
    }
    if (this_thread.spent < patience(engine) && !this_thread.overdue_since)
        return;
    is_any_overdue = true;
    engine->guard.call_limit = 0;
    if (!this_thread.overdue_since) {
        this_thread.overdue_since = processor_time();
    } else if (can_be_left(engine, &((ucontext_t *)context)->uc_mcontext)) {
        warn_if_speculating(engine);
        guard_jump(engine, "%s", overdue_cause(engine).message);
    } else if (this_thread.spent > add_saturating(engine->guard.handler_ns, TIME_TO_LEAVE)) {
        watchdog_give_up(engine, overdue_cause(engine).message);
    }
}

void watchdog_add_thread(void)
{
    struct sigaction action = {.sa_sigaction = on_tick,
                               .sa_flags = SA_SIGINFO | SA_NODEFER | SA_RESTART};
    sigaction(TICK_SIGNAL, &action, NULL);
    sigaddset(&action.sa_mask, TICK_SIGNAL);
    pthread_sigmask(SIG_UNBLOCK, &action.sa_mask, NULL);
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        if (atomic_compare_exchange_strong(&threads[i], &(pid_t){0}, gettid()))
            return;
}

void watchdog_remove_thread(void)
{
    pid_t self = gettid();
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        if (threads[i] == self)
            threads[i] = 0;
}

static void tick(void)
{
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        pid_t thread = threads[i];
        if (thread)
            tgkill(getpid(), thread, TICK_SIGNAL);
    }
}

static bool has_debugger(void)
{
    FILE *status = fopen("/proc/self/status", "re");
    bool is_traced = false;
    for (char line[256]; status && fgets(line, sizeof line, status);)
        is_traced |= strncmp(line, "TracerPid:", 10) == 0 && strtol(line + 10, NULL, 10) != 0;
    if (status)
        fclose(status);
    return is_traced;
}

enum watchdog_news watchdog_look(struct error *message)
{
    static uint64_t next_tick;
    if (collect(&fatal_error, message))
        return WATCHDOG_FATAL;
    if (is_any_slow && has_debugger())
        return WATCHDOG_QUIET;
    /* A loop that is mostly in the C library takes many tries to be found outside it. */
    for (int i = 0; i < TICKS_IN_BURST && atomic_exchange(&is_any_overdue, false); i++) {
        tick();
        usleep(200);
    }
    uint64_t now = clock_monotonic();
    if (now >= next_tick) {
        next_tick = now + TICK;
        is_any_slow = false;
        tick();
    }
    return collect(&loop_warning, message) || collect(&slow_warning, message) ? WATCHDOG_WARNING
                                                                              : WATCHDOG_QUIET;
}
