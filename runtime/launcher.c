#include "runtime/launcher.h"

#include "base/clock.h"
#include "runtime/console.h"
#include "runtime/interrupt.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define TIME_TO_GIVE_UP (5 * SECOND)

struct child {
    pid_t id;   /* 0 once it is gone */
    int answer; /* a file in memory, for its JSON */
};

static bool start_child(const struct launch *launch, uint32_t node, struct child *child,
                        struct error *error)
{
    child->answer = memfd_create("linewarp-node", MFD_CLOEXEC);
    pid_t id = child->answer < 0 ? -1 : child_fork(SIGTERM);
    if (id == 0)
        child_answer(child->answer, launch->run_node(launch->context, node));
    if (id < 0) {
        fail(error, "cannot start node %u: %s", node, strerror(errno));
        close(child->answer);
        return false;
    }
    child->id = id;
    return true;
}

static bool restart(const struct launch *launch, uint32_t node, struct child *child,
                    const struct error *death, struct error *error)
{
    struct orders *orders = launch->orders;
    if (launch->most_restarts == 0 || orders->stop || orders->give_up || orders->give_up_at)
        return fail(error, "%s", death->message);
    if (orders->restarts == launch->most_restarts)
        return fail(error, "%s, with no restart left (snapshots.restarts); --resume goes on",
                    death->message);
    console_say("%s; restart %u of at most %u", death->message, ++orders->restarts,
                launch->most_restarts);
    return start_child(launch, node, child, error);
}

/* False while the node has a process. */
static bool reap(const struct launch *launch, uint32_t node, struct child *child, json_t *answers,
                 struct error *error)
{
    int status = 0;
    if (waitpid(child->id, &status, WNOHANG) == 0)
        return false;
    json_t *answer = child_read_answer(child->answer);
    close(child->answer);
    child->id = 0;
    if (answer) {
        json_array_set_new(answers, node, answer);
        if (node == 0 && launch->most_restarts)
            launch->orders->give_up_at = clock_monotonic() + TIME_TO_LEAVE;
        return true;
    }
    if (launch->most_restarts && !json_is_null(json_array_get(answers, 0)))
        return true;
    char who[32];
    snprintf(who, sizeof who, "node %u", node);
    struct error death = child_explain_end(who, status);
    if (restart(launch, node, child, &death, error))
        return false;
    launch->orders->give_up = true;
    return true;
}

static void supervise(const struct launch *launch, struct child *children, uint32_t living,
                      json_t *answers, struct error *error)
{
    sigset_t before = children_watch();
    for (uint64_t deadline = NEVER;;) {
        bool is_stopping = interrupt_requested();
        if (is_stopping)
            launch->orders->stop = true;
        uint64_t give_up_at = launch->orders->give_up_at;
        if (interrupt_insisted() || (give_up_at && clock_monotonic() > give_up_at))
            launch->orders->give_up = true;
        if (launch->orders->give_up)
            deadline = min_u64(deadline, clock_monotonic() + TIME_TO_GIVE_UP);
        for (uint32_t node = 0; node < launch->node_count; node++) {
            if (children[node].id && reap(launch, node, &children[node], answers, error))
                living--;
            if (children[node].id && is_stopping && launch->signals_stop)
                kill(children[node].id, SIGTERM);
            if (children[node].id && clock_monotonic() > deadline) {
                fail(error, "node %u stopped answering, and was killed", node);
                kill(children[node].id, SIGKILL);
            }
        }
        if (living == 0)
            break;
        children_pause();
    }
    children_stop_watching(&before);
}

json_t *launcher_run(const struct launch *launch, struct error *error)
{
    struct child *children = must_allocate(launch->node_count, sizeof *children);
    uint32_t started = 0;
    while (started < launch->node_count && start_child(launch, started, &children[started], error))
        started++;
    if (started < launch->node_count)
        launch->orders->give_up = true;

    json_t *answers = json_array();
    for (uint32_t node = 0; node < launch->node_count; node++)
        json_array_append_new(answers, json_null());
    supervise(launch, children, started, answers, error);
    free(children);
    return answers;
}
