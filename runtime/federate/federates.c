#include "runtime/federate/federates.h"

#include "base/clock.h"
#include "config/config.h"
#include "runtime/federate/command.h"
#include "runtime/federate/environment.h"
#include "runtime/interrupt.h"
#include "runtime/json.h"
#include "runtime/node.h"
#include "sim/federate/federation.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define CANNOT_EXECUTE 127

struct shared {
    struct orders orders;
    atomic_bool has_failure;
};

struct federates {
    struct federation federation;
    char **commands[FEDERATE_LIMIT];
    struct shared *shared;
};

static bool prepare(struct federates *federates, const struct scenario *scenario,
                    const struct role *role, struct error *error)
{
    struct federation *federation = &federates->federation;
    if (federation_init(federation, scenario, error) || !federation_check_port(federation, error))
        return false;
    for (uint32_t i = 0; role && i < federation->count; i++)
        if ((!role->is_one_node || i == role->node) &&
            !(federates->commands[i] = federate_command(federation_entry(federation, i), error)))
            return false;
    return true;
}

static void release(struct federates *federates)
{
    for (uint32_t i = 0; i < FEDERATE_LIMIT; i++)
        federate_command_free(federates->commands[i]);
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
    _exit(console_error(&error, CANNOT_EXECUTE));
}

static int await(struct orders *orders, pid_t child)
{
    sigset_t before = children_watch();
    int status = 0;
    for (bool has_told = false; waitpid(child, &status, WNOHANG) == 0;) {
        if (!has_told && (interrupt_requested() || orders->stop || orders->give_up)) {
            has_told = kill(child, SIGTERM) == 0;
            orders->give_up = true;
        }
        children_pause();
    }
    children_stop_watching(&before);
    return status;
}

/* Runs in a process of the launcher's, which stands between it and the federate's program. */
static json_t *run_federate(void *context, uint32_t federate)
{
    const struct federates *federates = context;
    const char *name = federation_entry(&federates->federation, federate)->key;
    struct shared *shared = federates->shared;
    pid_t child = start(federates, federate);
    int status = child < 0 ? W_EXITCODE(CANNOT_EXECUTE, 0) : await(&shared->orders, child);
    struct run_result result = {.status = status == 0 ? STATUS_DONE : STATUS_FAILED};
    if (status == 0 || interrupt_requested() || shared->orders.stop ||
        atomic_exchange(&shared->has_failure, true))
        return run_result_to_json(result);
    /* The others learn of it by themselves, within the time-out. */
    shared->orders.give_up_at =
        clock_monotonic() + TIME_TO_LEAVE + federates->federation.scenario->cluster.timeout_ns;
    char *who = must_format("federate %s", name);
    result.error = child_explain_end(who, status);
    free(who);
    return run_result_to_json(result);
}

static struct run_result launch(struct federates *federates)
{
    federates->shared = child_share(sizeof *federates->shared);
    interrupt_catch();
    struct run_result result =
        run_launch(&(struct launch){.node_count = federates->federation.count,
                                    .orders = &federates->shared->orders,
                                    .context = federates,
                                    .run_node = run_federate});
    if (interrupt_requested())
        result.status = STATUS_INTERRUPTED;
    munmap(federates->shared, sizeof *federates->shared);
    return result;
}

struct run_result federates_run(const struct run_request *request, const char *const *settings)
{
    struct federates federates = {0};
    struct run_result result = {.status = STATUS_BAD_INPUT};
    if (prepare(&federates, request->scenario, &request->role, &result.error) &&
        run_check_machine(request, &result.error)) {
        set_environment(request, settings);
        if (request->role.is_one_node)
            become(&federates, request->role.node, &result.error);
        else
            result = launch(&federates);
    }
    release(&federates);
    return result;
}

/* A command that is missing is no error here: its federate may live on another server. */
static json_t *describe_federate(const struct value *entry)
{
    struct error error = {0};
    char **command = federate_command(entry, &error);
    if (!command)
        console_warn(error.message);
    json_t *json = json_pack("{so so?}", "name", text_to_json(entry->key), "program",
                             command ? text_to_json(command[0]) : NULL);
    federate_command_free(command);
    return json;
}

static void print_plan(const struct federation *federation, json_t *federates)
{
    const struct fed *fed = &federation->fed;
    printf("%s would run %u federates\n", federation->scenario->path, federation->count);
    size_t i;
    json_t *federate;
    json_array_foreach(federates, i, federate)
        printf("  node %-8zu%s: %s\n", i, text_at(federate, "name"),
               json_string_value(json_object_get(federate, "program")) ?: "not here");
    for (lw_handle class = 0; class < fed->class_count; class ++) {
        const struct fed_class *it = &fed->classes[class];
        printf("  %-13s%s%s", it->is_interaction ? "interaction" : "object", it->name,
               it->is_interaction && !it->is_timestamp_ordered ? " (receive)" : "");
        for (uint32_t j = 0; j < it->member_count - it->inherited; j++)
            printf("%s %s%s", j == 0 ? ":" : ",", it->own[j].name,
                   it->is_interaction || it->own[j].is_timestamp_ordered ? "" : " (receive)");
        putchar('\n');
    }
}

bool federates_describe(const struct scenario *scenario, bool as_json, struct error *error)
{
    struct federates federates = {0};
    if (prepare(&federates, scenario, NULL, error)) {
        json_t *list = json_array();
        for (uint32_t i = 0; i < federates.federation.count; i++)
            json_array_append_new(list,
                                  describe_federate(federation_entry(&federates.federation, i)));
        json_t *json = json_pack("{si so s{so}}", "format", 1, "scenario",
                                 scenario_to_json(scenario), "plan", "federates", list);
        if (as_json)
            json_print(json, 0);
        else
            print_plan(&federates.federation, list);
        json_decref(json);
    }
    release(&federates);
    return !has_failed(error);
}
