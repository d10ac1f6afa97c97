#include "runtime/federate/federates.h"

#include "base/clock.h"
#include "runtime/child.h"
#include "runtime/federate/command.h"
#include "runtime/federate/environment.h"
#include "runtime/interrupt.h"
#include "runtime/launcher.h"
#include "sim/federate/federation.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define CANNOT_EXECUTE 127

struct federates {
    struct federation federation;
    char **commands[FEDERATE_LIMIT];
    const struct observer *observer;
    atomic_bool *has_failure; /* shared, so that only the first is told */
};

static bool prepare(struct federates *federates, const struct scenario *scenario,
                    const struct role *role, struct error *error)
{
    struct federation *federation = &federates->federation;
    if (federation_init(federation, scenario, error) || !federation_check_port(federation, error))
        return false;
    for (uint32_t i = 0; i < federation->count; i++)
        if ((!role->is_one_node || i == role->node) &&
            !(federates->commands[i] = federate_command(federation_entry(federation, i), error)))
            return false;
    return true;
}

static void release(struct federates *federates)
{
    for (uint32_t i = 0; i < FEDERATE_LIMIT; i++)
        words_free(federates->commands[i]);
    federation_destroy(&federates->federation);
}

static void set_or_unset(const char *name, const char *value)
{
    if (value)
        setenv(name, value, 1);
    else
        unsetenv(name);
}

static void set_environment(const struct run_request *request, const char *const *settings)
{
    char *path = realpath(request->scenario->path, NULL), text[64];
    setenv(SCENARIO_VARIABLE, path ?: request->scenario->path, 1);
    free(path);
    for (size_t i = 0; i == 0 || settings[i - 1]; i++) {
        snprintf(text, sizeof text, SETTING_VARIABLE, i);
        set_or_unset(text, settings[i]);
    }
    snprintf(text, sizeof text, "%x-%" PRIx64, (unsigned)getpid(), clock_monotonic());
    setenv(RUN_NAME_VARIABLE, request->role.is_one_node ? request->role.rendezvous : text, 1);
    set_or_unset(ALL_HERE_VARIABLE, request->role.is_one_node ? NULL : "1");
    set_or_unset(TALK_VARIABLE, request->verbose ? "verbose" : request->quiet ? "quiet" : NULL);
}

static void become(const struct federates *federates, uint32_t federate, struct error *error)
{
    char **command = federates->commands[federate];
    setenv(FEDERATE_VARIABLE, federation_entry(&federates->federation, federate)->key, 1);
    execv(command[0], command);
    fail(error, "cannot start %s: %s", command[0], strerror(errno));
}

static pid_t start(const struct federates *federates, uint32_t federate)
{
    pid_t child = child_fork(SIGKILL);
    if (child != 0)
        return child;
    signal(SIGPIPE, SIG_DFL);
    signal(SIGXFSZ, SIG_DFL);
    struct error error = {0};
    become(federates, federate, &error);
    observer_say(federates->observer, "%s", error.message);
    _exit(CANNOT_EXECUTE);
}

static int await(pid_t child)
{
    sigset_t before = children_watch();
    int status = 0;
    for (bool has_told = false; waitpid(child, &status, WNOHANG) == 0;) {
        if (!has_told && (interrupt_requested() || interrupt_insisted()))
            has_told = kill(child, SIGTERM) == 0;
        children_pause();
    }
    children_stop_watching(&before);
    return status;
}

/* Runs in a process of the launcher's, which stands between it and the federate's program. */
static struct run_result run_federate(void *context, uint32_t federate)
{
    const struct federates *federates = context;
    const char *name = federation_entry(&federates->federation, federate)->key;
    pid_t child = start(federates, federate);
    int status = child < 0 ? W_EXITCODE(CANNOT_EXECUTE, 0) : await(child);
    struct run_result result = {.status = status == 0 ? STATUS_DONE : STATUS_FAILED,
                                .ends_launch = interrupt_requested()};
    if (status == 0 || interrupt_requested() || atomic_exchange(federates->has_failure, true))
        return result;
    /* The others learn of it by themselves, within the time-out. */
    result.ends_launch = true;
    result.grace_ns =
        add_saturating(TIME_TO_LEAVE, federates->federation.scenario->cluster.timeout_ns);
    char *who = must_format("federate %s", name);
    result.error = child_explain_end(who, status);
    free(who);
    return result;
}

static struct run_result launch(struct federates *federates)
{
    federates->has_failure = child_share(sizeof *federates->has_failure);
    interrupt_catch();
    struct run_result result =
        launcher_run(&(struct launch){.node_count = federates->federation.count,
                                      .observer = *federates->observer,
                                      .context = federates,
                                      .run_node = run_federate,
                                      .stop_within_ns = TIME_TO_LEAVE});
    if (interrupt_requested())
        result.status = STATUS_INTERRUPTED;
    munmap(federates->has_failure, sizeof *federates->has_failure);
    return result;
}

struct run_result federates_run(const struct run_request *request, const char *const *settings)
{
    struct federates federates = {.observer = &request->observer};
    struct run_result result = {.status = STATUS_BAD_INPUT};
    if (run_is_remote(request))
        fail(&result.error, "a federation cannot be started on hosts; start each federate with "
                            "--node, srun or mpirun");
    else if (prepare(&federates, request->scenario, &request->role, &result.error) &&
             run_check_machine(request, &result.error)) {
        const struct warnings *warnings = request->scenario->warnings;
        for (uint32_t i = 0; !request->quiet && request->role.node == 0 && i < warnings->count; i++)
            observer_say(&request->observer, "warning: %s", warnings->messages[i]);
        set_environment(request, settings);
        if (request->role.is_one_node)
            become(&federates, request->role.node, &result.error);
        else
            result = launch(&federates);
    }
    release(&federates);
    return result;
}
