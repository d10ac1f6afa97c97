/* Signals that a handler brings on itself. Those from anywhere else take their earlier course. */
#include "sim/engine/guard/bounds.h"
#include "sim/engine/guard/guard.h"

#include <signal.h>
#include <stdlib.h>

#define SIGNAL_STACK ((size_t)256 << 10)

static const struct {
    int number;
    const char *cause;
} crashes[] = {
    {SIGSEGV, "it used a null or invalid pointer, or overflowed the stack"},
    {SIGBUS, "it used an invalid address"},
    {SIGFPE, "it divided by zero"},
    {SIGILL, "it ran into a trap, as compilers leave for undefined behaviour"},
    {SIGABRT, "the C library aborted it, as it does for a double free or a damaged heap"},
};

static struct sigaction earlier_actions[COUNT_OF(crashes)];

static void on_crash(int number, siginfo_t *info, void *context)
{
    size_t crash = 0;
    while (crashes[crash].number != number)
        crash++;
    struct engine *engine = guard_running_engine();
    if (!engine) {
        sigaction(number, &earlier_actions[crash], NULL);
        raise(number);
        return;
    }
    /* A model's own abort() does not come here: see exits.c. This one may hold any lock. */
    if (number == SIGABRT)
        watchdog_give_up(engine, crashes[crash].cause);
    const void *code = (const void *)((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP];
    if (object_holding(code) == object_holding(malloc))
        watchdog_probe_allocator();
    struct error cause = {0};
    bounds_explain_fault(engine, info->si_addr, &cause);
    guard_jump(engine, "%s", has_failed(&cause) ? cause.message : crashes[crash].cause);
}

/* SA_NODEFER, because the jump out of a signal handler does not restore the signal mask. */
void crashes_catch(void)
{
    struct sigaction action = {.sa_sigaction = on_crash,
                               .sa_flags = SA_SIGINFO | SA_NODEFER | SA_ONSTACK};
    for (size_t i = 0; i < COUNT_OF(crashes); i++)
        sigaction(crashes[i].number, &action, &earlier_actions[i]);
}

void *crashes_prepare_thread(void)
{
    stack_t stack = {.ss_sp = reserve_memory(SIGNAL_STACK), .ss_size = SIGNAL_STACK}, current;
    if (sigaltstack(NULL, &current) == 0 && current.ss_flags & SS_DISABLE)
        sigaltstack(&stack, NULL);
    sigset_t ours;
    sigemptyset(&ours);
    for (size_t i = 0; i < COUNT_OF(crashes); i++)
        sigaddset(&ours, crashes[i].number);
    pthread_sigmask(SIG_UNBLOCK, &ours, NULL);
    return stack.ss_sp;
}

void crashes_release_thread(void *signal_stack)
{
    stack_t current;
    if (sigaltstack(NULL, &current) == 0 && current.ss_sp == signal_stack)
        sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL);
    release_memory(signal_stack, SIGNAL_STACK);
}
