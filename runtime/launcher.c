#include "runtime/launcher.h"

#include "base/clock.h"
#include "runtime/child.h"
#include "runtime/json.h"
#include "runtime/limits.h"
#include "runtime/remote/remote.h"
#include "runtime/remote/transfer.h"
#include "runtime/summary.h"
#include "runtime/uplink.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/wait.h>

#define TIME_TO_GIVE_UP (5 * SECOND)
#define TIME_TO_DIE (2 * SECOND) /* of a node on another host, before its shell is killed */
/* So that a node's process, which shares its cores with the workers, is not hung for being slow. */
#define LEAST_SILENCE (2 * SECOND)
#define OWN_DESCRIPTORS 10
#define REPORTS_PER_TURN 256

struct launched {
    struct child child;
    bool is_running; /* it has a process, or is about to get another */
    bool has_answered, is_waiting, is_finished, is_hung;
    uint64_t heard_at; /* 0 until its first sign of life */
    uint64_t piece_at; /* of its results, which a slow login may bring long after its end */
    uint64_t killed_at;
    struct error last_words;
};

struct launcher {
    struct launch *launch;
    struct remote *remote; /* or NULL */
    struct launched *nodes;
    struct run_result *results;
    uint32_t running;
    /* Time that leaves out when this process was suspended, since it then heard nothing. */
    uint64_t now, clock;
    uint64_t waiting_since; /* for a lost node; or NEVER */
    uint64_t give_up_at;
    bool is_stopping, has_given_up;
    bool drops_results; /* those that are still on their way are not waited for */
};

static void order_all(struct launcher *launcher, enum order order)
{
    for (uint32_t i = 0; i < launcher->launch->node_count; i++)
        child_order(&launcher->nodes[i].child, order);
}

static void give_up_within(struct launcher *launcher, uint64_t grace_ns)
{
    launcher->give_up_at = min_u64(launcher->give_up_at, add_saturating(launcher->now, grace_ns));
}

static void stop(struct launcher *launcher)
{
    if (!launcher->is_stopping)
        order_all(launcher, ORDER_STOP);
    launcher->is_stopping = true;
    if (launcher->launch->stop_within_ns)
        give_up_within(launcher, launcher->launch->stop_within_ns);
}

static bool is_ending(const struct launcher *launcher)
{
    return launcher->is_stopping || launcher->give_up_at != NEVER;
}

static void end(struct launcher *launcher, uint32_t number, struct run_result result)
{
    launcher->results[number] = result;
    launcher->nodes[number].is_running = false;
    launcher->running--;
    if (result.ends_launch)
        give_up_within(launcher, result.grace_ns);
}

/* In a process that is not Linewarp's, an early order would run the caller's handler in the child,
 * and be lost. So it waits for interrupt_reset(). */
static pid_t fork_node(const struct launch *launch, struct child *child)
{
    if (!launch->is_cancelled)
        return child_start(child, false, ORDER_STOP);
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pid_t id = child_start(child, true, ORDER_STOP);
    if (id == 0)
        interrupt_reset();
    else
        pthread_sigmask(SIG_SETMASK, &before, NULL);
    return id;
}

static void start(struct launcher *launcher, uint32_t number)
{
    struct launch *launch = launcher->launch;
    struct launched *node = &launcher->nodes[number];
    *node = (struct launched){.is_running = true, .is_waiting = launch->restarts > 0};
    pid_t id = launcher->remote ? remote_start(launcher->remote, number, &node->child)
                                : fork_node(launch, &node->child);
    if (id == 0) {
        /* A pipe with a reader left would hide the launcher's death from its writer. */
        for (uint32_t other = 0; other < launch->node_count; other++)
            child_close(&launcher->nodes[other].child);
        uplink_answer(launch->run_node(launch->context, number));
    }
    if (id < 0) {
        struct run_result result = {.status = STATUS_FAILED, .ends_launch = true};
        fail(&result.error, "cannot start node %u: %s%s", number, strerror(errno),
             errno == EMFILE   ? "; raise `ulimit -n`"
             : errno == EAGAIN ? "; raise `ulimit -u`"
                               : "");
        end(launcher, number, result);
    }
}

static void pass_milestone(struct launcher *launcher, struct launched *node, uint64_t milestone)
{
    struct launch *launch = launcher->launch;
    if (milestone == MILESTONE_BEGAN) {
        launch->has_begun = true;
    } else if (milestone == MILESTONE_JOINED) {
        launcher->waiting_since = NEVER;
        launch->leader = (uint32_t)(node - launcher->nodes);
        for (uint32_t i = 0; i < launch->node_count; i++)
            launcher->nodes[i].is_waiting = false;
    } else if (milestone == MILESTONE_LOST) {
        node->is_waiting = true;
        launcher->waiting_since = min_u64(launcher->waiting_since, launcher->now);
    } else if (milestone == MILESTONE_FINISHED) {
        node->is_finished = true;
    } else {
        stop(launcher);
    }
}

/* Each node has a pipe of its own, so the news of a loss may come after that of the recovery. A run
 * that commits is waiting for nobody. */
static void take_progress(struct launcher *launcher, const json_t *report)
{
    struct launch *launch = launcher->launch;
    uint64_t committed = launch->progress.committed;
    launch->has_progress |= uplink_read_progress(report, &launch->progress);
    if (launch->progress.committed > committed)
        launcher->waiting_since = NEVER;
}

static void take_report(struct launcher *launcher, uint32_t number, json_t *report)
{
    struct launch *launch = launcher->launch;
    struct launched *node = &launcher->nodes[number];
    if (json_at(report, "say")) {
        observer_say(&launch->observer, "%s", text_at(report, "say"));
    } else if (json_at(report, "progress")) {
        node->heard_at = launcher->now;
        if (number == launch->leader)
            take_progress(launcher, json_at(report, "progress"));
    } else if (piece_name(report)) {
        node->heard_at = node->piece_at = launcher->now;
    } else if (json_at(report, "milestone")) {
        pass_milestone(launcher, node, count_at(report, "milestone"));
    } else if (json_at(report, "interim") && launch->take_interim) {
        launch->take_interim(launch->context, json_at(report, "interim"));
    } else if (json_at(report, "answer") && !node->has_answered) {
        launcher->results[number] = run_result_from_json(json_at(report, "answer"));
        node->has_answered = true;
    }
}

/* True if it has heard all reports, and from a process that is gone also all of its stderr. */
static bool hear(struct launcher *launcher, uint32_t number)
{
    struct launch *launch = launcher->launch;
    struct launched *node = &launcher->nodes[number];
    char *line;
    int errors = 0;
    for (; errors < REPORTS_PER_TURN && (line = line_read(&node->child.errors)); errors++) {
        node->last_words = (struct error){0};
        fail(&node->last_words, "%s", line);
        if (launcher->remote)
            remote_hear_error(launcher->remote, number, line);
        else
            observer_say(&launch->observer, "%s", line);
    }
    for (int i = 0; i < REPORTS_PER_TURN; i++) {
        if (!(line = line_read(&node->child.reports)))
            return errors < REPORTS_PER_TURN || node->child.id;
        json_t *report = launcher->remote ? remote_hear(launcher->remote, number, line)
                                          : json_loads(line, JSON_ALLOW_NUL, NULL);
        take_report(launcher, number, report);
        json_decref(report);
    }
    return false;
}

static struct error explain_end(const struct launcher *launcher, uint32_t number)
{
    const struct launch *launch = launcher->launch;
    const struct launched *node = &launcher->nodes[number];
    char *who = launcher->remote       ? remote_name(launcher->remote, number)
                : launch->is_cancelled ? must_format("the run")
                                       : must_format("node %u", number);
    struct error why = {0};
    if (node->is_hung)
        fail(&why, "%s stopped answering, and was killed", who);
    else if (launcher->remote)
        why = remote_explain_end(launcher->remote, number, node->child.status);
    else
        fail(&why, "%s%s%s", child_explain_end(who, node->child.status).message,
             has_failed(&node->last_words) ? ": " : "", node->last_words.message);
    free(who);
    return why;
}

static bool goes_on_without(const struct launcher *launcher, uint32_t number)
{
    const struct launch *launch = launcher->launch;
    if (!launch->outlives_nodes || is_ending(launcher))
        return false;
    return (launch->has_begun && launch->restarts == launch->most_restarts) ||
           (launcher->remote && remote_is_away(launcher->remote, number));
}

/* The node's process has ended with no answer. */
static void replace(struct launcher *launcher, uint32_t number)
{
    struct launch *launch = launcher->launch;
    const struct launched *node = &launcher->nodes[number];
    struct error why = explain_end(launcher, number);
    struct run_result result = {.status = STATUS_FAILED, .has_died = true, .ends_launch = true};
    if ((launch->most_restarts || launch->outlives_nodes) &&
        launcher->nodes[launch->leader].has_answered && is_ending(launcher)) {
        result = (struct run_result){0};
    } else if (launcher->is_stopping && !node->is_hung && !node->heard_at) {
        result.status = STATUS_INTERRUPTED;
    } else if (goes_on_without(launcher, number)) {
        observer_say(&launch->observer, "%s; it is not started again", why.message);
        result.error = why;
        result.ends_launch = false;
    } else if (launch->most_restarts == 0 || is_ending(launcher) ||
               (launcher->remote && !remote_has_started(launcher->remote))) {
        result.error = why;
        result.ends_launch = !launcher->remote || remote_has_started(launcher->remote);
    } else if (launch->restarts == launch->most_restarts) {
        fail(&result.error, "%s, with no restart left (snapshots.restarts); --resume goes on",
             why.message);
    } else {
        observer_say(&launch->observer, "%s; restart %u of at most %u", why.message,
                     ++launch->restarts, launch->most_restarts);
        start(launcher, number);
        return;
    }
    end(launcher, number, result);
}

/* Silence alone is not enough while a peer could notice it: the disk may be slow. A node that is
 * heard may still have a hung worker. It then fails to notice that the others have left, which
 * takes a sound node one time-out. */
static bool is_hung(const struct launcher *launcher, const struct launched *node)
{
    const struct launch *launch = launcher->launch;
    if (launcher->has_given_up)
        return launcher->now >
               max_u64(launcher->give_up_at, launcher->drops_results ? 0 : node->piece_at) +
                   TIME_TO_GIVE_UP;
    if (!launch->most_restarts || !node->heard_at)
        return false;
    uint64_t patience = max_u64(min_u64(launch->timeout_ns, NEVER / 8), LEAST_SILENCE);
    uint64_t silence = launcher->now - node->heard_at;
    if (launcher->waiting_since == NEVER)
        return silence > 3 * patience &&
               (launch->node_count == 1 || node == &launcher->nodes[launch->leader]);
    return silence > patience ||
           (!node->is_waiting && launcher->now - launcher->waiting_since > 2 * patience);
}

static void end_if_hung(struct launcher *launcher, struct launched *node)
{
    if (!node->is_hung && !node->has_answered && is_hung(launcher, node)) {
        node->is_hung = true;
        node->killed_at = launcher->now;
        child_order(&node->child, ORDER_KILL);
    }
    if (node->has_answered && !node->killed_at)
        node->killed_at = launcher->now;
    if (node->killed_at && node->child.id && launcher->now > node->killed_at + TIME_TO_DIE)
        kill(node->child.id, SIGKILL);
}

static void call_back_or_release(struct launcher *launcher, struct launched *node)
{
    const struct launched *leader = &launcher->nodes[launcher->launch->leader];
    if (!node->is_finished || !(is_ending(launcher) || leader->is_waiting || !leader->is_running))
        return;
    child_order(&node->child, is_ending(launcher) ? ORDER_GIVE_UP : ORDER_CALL_BACK);
    node->is_finished = false;
    node->is_waiting = true;
}

/* True if there is more to do at once. */
static bool supervise(struct launcher *launcher, uint32_t number)
{
    struct launched *node = &launcher->nodes[number];
    bool is_gone = child_reap(&node->child);
    if (!hear(launcher, number))
        return true;
    if (!is_gone) {
        call_back_or_release(launcher, node);
        end_if_hung(launcher, node);
        return false;
    }
    if (launcher->remote && !node->has_answered && !is_ending(launcher) &&
        remote_retries(launcher->remote, number))
        return false;
    child_close(&node->child);
    if (node->has_answered)
        end(launcher, number, launcher->results[number]);
    else
        replace(launcher, number);
    return true;
}

static void take_turn(struct launcher *launcher, struct pollfd *polls)
{
    struct launch *launch = launcher->launch;
    uint64_t clock = clock_monotonic();
    launcher->now += min_u64(clock - launcher->clock, SECOND / 2);
    launcher->clock = clock;
    if (launch->is_cancelled ? launch->is_cancelled(launch->context) : interrupt_requested())
        stop(launcher);
    if ((!launch->is_cancelled && interrupt_insisted()) ||
        (launcher->remote && !remote_serve(launcher->remote))) {
        launcher->drops_results = true;
        give_up_within(launcher, 0);
    }
    if (!launcher->has_given_up && launcher->now >= launcher->give_up_at) {
        launcher->has_given_up = true;
        order_all(launcher, ORDER_GIVE_UP);
    }
    if (launch->has_progress && launch->wants_interim && launch->wants_interim(launch->context))
        order_all(launcher, ORDER_INTERIM);
    observer_show(&launch->observer, launch->has_progress ? &launch->progress : NULL);

    int wait_ms = INT32_MAX;
    size_t count = 0;
    for (uint32_t i = 0; i < launch->node_count; i++) {
        if (launcher->nodes[i].is_running && supervise(launcher, i))
            wait_ms = 0;
        struct pollfd own[CHILD_POLLS];
        wait_ms =
            (int)min_u64((uint64_t)wait_ms, (uint64_t)child_poll(&launcher->nodes[i].child, own));
        for (size_t j = 0; j < CHILD_POLLS; j++)
            if (own[j].fd >= 0)
                polls[count++] = own[j];
    }
    if (launcher->running > 0)
        poll(polls, count, wait_ms);
}

static void run_all(struct launcher *launcher)
{
    uint32_t count = launcher->launch->node_count;
    for (uint32_t i = 0; i < count; i++)
        launcher->nodes[i].child = CHILD_NONE;
    for (uint32_t i = 0; i < count; i++)
        start(launcher, i);
    struct pollfd *polls = must_allocate(count, CHILD_POLLS * sizeof *polls);
    while (launcher->running > 0)
        take_turn(launcher, polls);
    free(polls);
}

/* An error that not all nodes share may have its cause on one host, such as a library that is
 * missing there. */
static void name_hosts(struct launcher *launcher)
{
    struct run_result *results = launcher->results;
    uint32_t count = launcher->launch->node_count;
    bool is_shared = true;
    for (uint32_t i = 1; i < count; i++)
        is_shared &= strcmp(results[i].error.message, results[0].error.message) == 0;
    for (uint32_t i = 0; i < count && !is_shared; i++) {
        if (!launcher->nodes[i].has_answered || !has_failed(&results[i].error))
            continue;
        struct error named = {0};
        char *who = remote_name(launcher->remote, i);
        fail(&named, "%s (reported by %s)", results[i].error.message, who);
        results[i].error = named;
        free(who);
    }
}

static void end_remote(struct launcher *launcher)
{
    name_hosts(launcher);
    struct run_result *leader = &launcher->results[launcher->launch->leader];
    struct error problem = {0};
    if (!remote_destroy(launcher->remote, &problem)) {
        leader->status = STATUS_FAILED;
        leader->error = problem;
        leader->has_died = false;
    }
}

struct run_result *launcher_run_each(struct launch *launch)
{
    uint32_t count = launch->node_count;
    struct launcher launcher = {.launch = launch,
                                .nodes = must_allocate(count, sizeof *launcher.nodes),
                                .results = must_allocate(count, sizeof *launcher.results),
                                .running = count,
                                .now = SECOND,
                                .clock = clock_monotonic(),
                                .waiting_since = NEVER,
                                .give_up_at = NEVER};
    struct run_result *first = launcher.results;
    bool has_room = count == 1 ||
                    limits_allow_descriptors(
                        OWN_DESCRIPTORS + count * (launch->hosts ? CHILD_POLLS : 1), &first->error);
    if (has_room &&
        (!launch->hosts || (launcher.remote = remote_create(launch->hosts, count, &first->error))))
        run_all(&launcher);
    else
        first->status = STATUS_BAD_INPUT;
    if (launcher.remote)
        end_remote(&launcher);
    free(launcher.nodes);
    return launcher.results;
}

/* What a node says of itself explains more than that another was found dead. */
static size_t most_telling(const struct run_result *results, size_t count)
{
    for (int wants_answer = 1; wants_answer >= 0; wants_answer--)
        for (size_t i = 0; i < count; i++)
            if (has_failed(&results[i].error) && !(wants_answer && results[i].has_died))
                return i;
    return 0;
}

struct run_result launcher_run(struct launch *launch)
{
    struct run_result *results = launcher_run_each(launch);
    const struct run_result *leader = &results[launch->leader];
    const struct run_result *cause =
        launch->outlives_nodes && leader->summary && !has_failed(&leader->error)
            ? leader
            : &results[most_telling(results, launch->node_count)];
    struct run_result result = {.status = cause->status,
                                .error = cause->error,
                                .summary = leader->summary,
                                .is_saved = leader->is_saved};
    for (uint32_t i = 0; i < launch->node_count; i++) {
        if (i == launch->leader)
            continue;
        summary_add_nodes(result.summary, json_at(results[i].summary, "nodes"));
        json_decref(results[i].summary);
    }
    free(results);
    return result;
}
