#include "runtime/interrupt.h"

#include "base/clock.h"

#include <signal.h>
#include <stdatomic.h>

static _Atomic uint64_t requested_at;
static atomic_bool insisted;

/* One Ctrl-C may arrive twice, from the terminal and from a parent. Batch systems repeat SIGTERM.
 */
static void note_signal(int number)
{
    uint64_t now = clock_monotonic(), first = 0;
    if (!atomic_compare_exchange_strong(&requested_at, &first, now) && number == SIGINT &&
        now > first + SECOND)
        insisted = true;
}

void interrupt_catch(void)
{
    struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART}, hangup;
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGHUP, NULL, &hangup);
    if (hangup.sa_handler != SIG_IGN) /* as under nohup */
        sigaction(SIGHUP, &action, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

bool interrupt_requested(void)
{
    return requested_at != 0;
}

bool interrupt_insisted(void)
{
    return insisted;
}
