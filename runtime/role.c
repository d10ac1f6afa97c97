#include "runtime/role.h"

#include "runtime/run.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

/* The environment variables by which a starter speaks to each of its processes. */
struct starter {
    const char *name, *rank;
    const char *size; /* or NULL */
    const char *job[2];
};

/* Innermost first: mpirun may itself run under Slurm. */
static const struct starter starters[] = {
    {"mpirun", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", {"PMIX_NAMESPACE", "SLURM_JOB_ID"}},
    {"mpirun", "PMI_RANK", "PMI_SIZE", {"PMI_JOBID", "SLURM_JOB_ID"}},
    {"PMIx", "PMIX_RANK", NULL, {"PMIX_NAMESPACE", "SLURM_JOB_ID"}},
    {"Slurm", "SLURM_PROCID", "SLURM_NTASKS", {"SLURM_JOB_ID", "SLURM_STEP_ID"}},
};

static const char *variable(const char *name)
{
    const char *text = getenv(name);
    return text ? text : "";
}

static bool is_at_work(const struct starter *starter)
{
    /* A batch script is task 0 of its job, but it is srun that starts the tasks. */
    if (strcmp(starter->name, "Slurm") == 0 && strcmp(variable("ENVIRONMENT"), "BATCH") == 0 &&
        !getenv("SLURM_STEP_ID"))
        return false;
    /* srun speaks PMIx too, and its own variables say more. */
    static const char by_srun[] = "slurm.pmix.";
    if (strcmp(starter->name, "PMIx") == 0 &&
        strncmp(variable("PMIX_NAMESPACE"), by_srun, strlen(by_srun)) == 0)
        return false;
    return *variable(starter->rank) != '\0';
}

static const struct starter *find_starter(void)
{
    for (size_t i = 0; i < COUNT_OF(starters); i++)
        if (is_at_work(&starters[i]))
            return &starters[i];
    return NULL;
}

static bool read_variable(const char *name, int64_t most, int64_t *number, struct error *error)
{
    struct value value = {.key = (char *)name, .text = getenv(name), .file = "environment"};
    return !value.text || value_integer(&value, 0, most, number, error);
}

static bool ask_starter(const struct starter *starter, const struct scenario *scenario,
                        int64_t *node, struct error *error)
{
    uint32_t nodes = scenario->cluster.node_count;
    int64_t size = nodes, rank = 0;
    if (!(starter->size ? read_variable(starter->size, INT32_MAX, &size, error)
                        : read_variable(starter->rank, INT32_MAX - 1, &rank, error)))
        return false;
    size = rank < size ? size : rank + 1;
    if (size == 1)
        return true; /* such as a shell under `srun --pty`: the whole run is this process's */
    if (size != nodes && run_uses_dataplane(scenario))
        return fail(error,
                    "%s started %s%" PRId64
                    " processes, but cluster.nodes is %u; start one per node, "
                    "or add --set cluster.nodes=%" PRId64,
                    starter->name, starter->size ? "" : "at least ", size, nodes, size);
    return read_variable(starter->rank, size - 1, node, error);
}

/* Never from what the scenario says: nodes that disagree on that must meet, to tell the user so. */
static char *default_run_name(const struct scenario *scenario, const struct starter *starter)
{
    if (starter && (*variable(starter->job[0]) || *variable(starter->job[1])))
        return must_format("%s.%s", variable(starter->job[0]), variable(starter->job[1]));
    /* On a network, paths and users differ between servers. */
    if (scenario->cluster.nodes[0].port != PORT_MEMIF)
        return must_format("network");
    char *path = realpath(scenario->path, NULL);
    char *name = must_format("%u:%s", getuid(), path ? path : "");
    free(path);
    return name;
}

bool role_find(const struct scenario *scenario, int64_t node, const char *run_name,
               struct role *role, struct error *error)
{
    *role = (struct role){0};
    if (node >= scenario->cluster.node_count)
        return fail(error,
                    "there is no node %" PRId64 ": cluster.nodes is %u, and nodes count from 0",
                    node, scenario->cluster.node_count);
    const struct starter *starter = node < 0 ? find_starter() : NULL;
    if (starter && !ask_starter(starter, scenario, &node, error))
        return false;
    if (node < 0)
        return true;

    *role = (struct role){.is_one_node = true, .node = (uint32_t)node};
    char *name = run_name ? must_format("%s", run_name) : default_run_name(scenario, starter);
    snprintf(role->rendezvous, sizeof role->rendezvous, "%016" PRIx64,
             (uint64_t)XXH3_64bits(name, strlen(name)));
    free(name);
    return true;
}

uint64_t role_site(int locked_file)
{
    struct {
        char boot[40];
        uint64_t device, inode;
    } site = {0};
    struct stat status;
    int boot_id = open("/proc/sys/kernel/random/boot_id", O_RDONLY | O_CLOEXEC);
    if (read(boot_id, site.boot, sizeof site.boot) > 0 && fstat(locked_file, &status) == 0) {
        site.device = status.st_dev;
        site.inode = status.st_ino;
    } else {
        CHECK(getrandom(&site, sizeof site, 0) == sizeof site);
    }
    close(boot_id);
    return XXH3_64bits(&site, sizeof site);
}
