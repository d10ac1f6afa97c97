#include "runtime/interrupt.h"

#include "base/clock.h"

#include <signal.h>
#include <stdatomic.h>

static _Atomic uint64_t requested_at;
static atomic_bool is_ordered[ORDER_COUNT];

int order_signal(enum order order)
{
    const int signals[ORDER_COUNT] = {SIGTERM, SIGRTMIN, SIGRTMIN + 1, SIGRTMIN + 2, SIGKILL};
    return signals[order];
}

/* One Ctrl-C may arrive twice, from the terminal and from a parent. Batch systems repeat SIGTERM.
 */
static void note_request(int number)
{
    uint64_t now = clock_monotonic(), first = 0;
    if (!atomic_compare_exchange_strong(&requested_at, &first, now) && number == SIGINT &&
        now > first + SECOND)
        is_ordered[ORDER_GIVE_UP] = true;
}

static void note_order(int number)
{
    is_ordered[ORDER_GIVE_UP + number - SIGRTMIN] = true;
}

static void handle_requests(void (*handler)(int))
{
    struct sigaction action = {.sa_handler = handler, .sa_flags = SA_RESTART}, hangup;
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGHUP, NULL, &hangup);
    if (hangup.sa_handler != SIG_IGN) /* as under nohup */
        sigaction(SIGHUP, &action, NULL);
}

void interrupt_catch(void)
{
    handle_requests(note_request);
    struct sigaction action = {.sa_handler = note_order, .sa_flags = SA_RESTART};
    for (enum order order = ORDER_GIVE_UP; order < ORDER_KILL; order++)
        sigaction(order_signal(order), &action, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    signal(SIGCHLD, SIG_DFL); /* ignoring it would hide how children end */
}

void interrupt_reset(void)
{
    handle_requests(SIG_DFL);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
}

void interrupt_request(void)
{
    note_request(SIGTERM);
}

bool interrupt_requested(void)
{
    return requested_at != 0;
}

bool interrupt_insisted(void)
{
    return is_ordered[ORDER_GIVE_UP];
}

bool interrupt_take_order(enum order order)
{
    return atomic_exchange(&is_ordered[order], false);
}
