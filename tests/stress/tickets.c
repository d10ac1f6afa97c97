/* A plug-in with a choice of flaws, for the tests of `linewarp stress`. */
#include <linewarp/model.h>

#include <inttypes.h>
#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

enum flaw {
    NONE,
    GLOBAL,
    PROCESS_ID,
    FAILS,
    /* These strike once an event has run out of order, which a sequential run never does. */
    KILLS,
    EXITS,
    SLEEPS,
};

static enum flaw flaw;
static uint64_t tickets_in_all;
static lw_time latest;

static void pass_on(lw_lp *lp, void *state)
{
    (void)state;
    lw_send(lp, lw_random_below(lp, lw_lp_count(lp)), 1 + lw_random_below(lp, 9), NULL, 0);
}

static void strike(void)
{
    if (flaw == KILLS)
        raise(SIGKILL);
    if (flaw == EXITS)
        syscall(SYS_exit_group, 0); /* a call of _exit() would be caught and named */
    while (flaw == SLEEPS)
        pause();
}

static void take_ticket(lw_lp *lp, void *state, const lw_event *event)
{
    uint64_t *tickets = flaw == GLOBAL ? &tickets_in_all : state;
    lw_print(lp, "ticket %" PRIu64 "\n", flaw == PROCESS_ID ? (uint64_t)getpid() : (*tickets)++);
    if (flaw == FAILS)
        lw_fail(lp, "out of \033[2Jtickets");
    if (event->time < latest)
        strike();
    latest = event->time;
    pass_on(lp, state);
}

static const lw_lp_type desk = {
    .name = "desk", .state_size = sizeof(uint64_t), .init = pass_on, .handle = take_ticket};

static const char *const flaws[] = {"none",  "global", "process_id", "fails",
                                    "kills", "exits",  "sleeps",     NULL};

static const lw_param params[] = {
    LW_PARAM(LW_CHOICE, "flaw", "none", "what is wrong with it", .choices = flaws),
    LW_END_PARAMS,
};

static void setup(lw_setup *model)
{
    flaw = (enum flaw)lw_param_choice(model, "flaw");
    lw_add_lps(model, &desk, 8);
}

LW_MODEL(.name = "tickets", .params = params, .setup = setup);
