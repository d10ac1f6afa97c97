/* Joining a federation: wires a scenario, a dataplane and an RTI to an ambassador. */
#include "config/config.h"
#include "dataplane/dataplane.h"
#include "dataplane/inline_poller.h"
#include "runtime/federate/environment.h"
#include "runtime/limits.h"
#include "runtime/role.h"
#include "sim/federate/ambassador.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>

struct member {
    struct scenario *scenario;
    struct federation federation;
    struct dataplane *dataplane;
    struct inline_poller *poller;
    struct rti *rti;
};

static void lock(void *self)
{
    inline_poller_lock(((struct member *)self)->poller);
}

static void unlock(void *self)
{
    inline_poller_unlock(((struct member *)self)->poller);
}

static uint64_t poll_member(void *self, bool is_waiting)
{
    return inline_poller_poll(((struct member *)self)->poller, is_waiting);
}

static void close_member(void *self)
{
    struct member *member = self;
    if (member->poller) {
        inline_poller_stop(member->poller);
        rti_destroy(member->rti);
    }
    dataplane_close(member->dataplane);
    federation_destroy(&member->federation);
    scenario_destroy(member->scenario);
    free(member);
}

static struct machine create_machine(void *context, uint32_t self, struct wire wire)
{
    struct member *member = context;
    uint64_t nonce;
    CHECK(getrandom(&nonce, sizeof nonce, 0) == sizeof nonce);
    member->rti = rti_create(&member->federation, self, nonce, wire);
    return rti_machine(member->rti);
}

static const char *given_setting(size_t index)
{
    char name[64];
    snprintf(name, sizeof name, SETTING_VARIABLE, index);
    return getenv(name);
}

/* Those of the command line have the last word. */
static const char **gather_settings(const char *const *own)
{
    size_t own_count = 0, given_count = 0;
    while (own && own[own_count])
        own_count++;
    while (given_setting(given_count))
        given_count++;
    const char **all = must_allocate(own_count + given_count + 1, sizeof *all);
    for (size_t i = 0; i < own_count + given_count; i++)
        all[i] = i < own_count ? own[i] : given_setting(i - own_count);
    return all;
}

static lw_status read_input(struct member *member, const lw_federate *federate, uint32_t *self,
                            struct error *error)
{
    const char *path = federate->scenario ?: getenv(SCENARIO_VARIABLE);
    const char *name = federate->name ?: getenv(FEDERATE_VARIABLE);
    if (!path || !name) {
        fail(error, "start this federate with `linewarp run SCENARIO`, or set " SCENARIO_VARIABLE
                    " and " FEDERATE_VARIABLE);
        return LW_INVALID_ARGUMENT;
    }
    const char **settings = gather_settings(federate->settings);
    member->scenario = scenario_load(path, settings, error);
    free(settings);
    if (!member->scenario)
        return LW_ERROR_READING_SCENARIO;
    lw_status status = federation_init(&member->federation, member->scenario, error);
    if (status)
        return status;
    const struct value *federates = member->scenario->federation.federates;
    const struct value *entry = value_find(federates, name);
    if (!entry)
        value_fail(federates, error, "no federate is called '%.80s'", name);
    else if (federation_check_port(&member->federation, error))
        *self = (uint32_t)(entry - federates->items);
    return has_failed(error) ? LW_ERROR_READING_SCENARIO : LW_OK;
}

/* The process is the user's own program, with no command around it to do this. */
static void warn(const char *message)
{
    fprintf(stderr, "linewarp: warning: %s\n", message);
}

static lw_status open_port(struct member *member, uint32_t self, struct error *error)
{
    static atomic_flag has_opened = ATOMIC_FLAG_INIT;
    const char *talk = getenv(TALK_VARIABLE) ?: "";
    struct role role;
    if (!role_find(member->scenario, self, getenv(RUN_NAME_VARIABLE), &role, error))
        return LW_COULD_NOT_JOIN;
    struct dataplane_options options = {.scenario = member->scenario,
                                        .node = self,
                                        .all_nodes_here =
                                            member->scenario->cluster.nodes[0].port == PORT_MEMIF ||
                                            getenv(ALL_HERE_VARIABLE),
                                        .rendezvous = role.rendezvous,
                                        .verbose = strcmp(talk, "verbose") == 0,
                                        .warn = strcmp(talk, "quiet") == 0 ? NULL : warn};
    if (!limits_allow_descriptors(0, error) || !dataplane_check(&options, error))
        return LW_COULD_NOT_JOIN;
    if (atomic_flag_test_and_set(&has_opened))
        fail(error, "a process can join only once, since DPDK starts only once");
    else
        member->dataplane = dataplane_open(&options, error);
    return member->dataplane ? LW_OK : LW_COULD_NOT_JOIN;
}

lw_status lw_rti_join(lw_rti **result, const lw_federate *federate, size_t federate_size)
{
    if (!result)
        return LW_INVALID_ARGUMENT;
    lw_rti *rti = *result = ambassador_create(federate, federate_size);
    struct member *member = must_allocate(1, sizeof *member);
    struct error error = {0};
    uint32_t self = 0;
    lw_status status =
        read_input(member, &rti->federate, &self, &error) ?: open_port(member, self, &error);
    if (status) {
        close_member(member);
        return ambassador_refuse(rti, status, "%s", error.message);
    }
    member->poller = dataplane_start_inline_poller(
        member->dataplane, (struct machine_factory){member, create_machine});
    return ambassador_join(rti, member->rti,
                           (struct rti_driver){member, lock, unlock, poll_member, close_member});
}
