#include "dataplane/eal.h"

#include "dataplane/host.h"
#include "dataplane/ports.h"

#include <pthread.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_log.h>
#include <stdlib.h>
#include <string.h>

#define RUNTIME_VARIABLE "RUNTIME_DIRECTORY"

/* DPDK's state belongs to the process, and so does this. */
static struct {
    char **arguments; /* DPDK keeps pointers into them */
    int argument_count;
    FILE *log; /* its lock guards `complaint` */
    bool verbose, skips_cleanup;
    char complaint[256];
} eal;

static ssize_t write_log(UNUSED void *cookie, const char *text, size_t size)
{
    if (eal.verbose)
        fwrite(text, 1, size, stderr);
    if (!eal.complaint[0] && rte_log_cur_msg_loglevel() <= (int)RTE_LOG_ERR &&
        !memmem(text, size, "/dev/null", strlen("/dev/null"))) {
        const char *end = memchr(text, '\n', size);
        snprintf(eal.complaint, sizeof eal.complaint, "%.*s", (int)(end ? end - text : (long)size),
                 text);
    }
    return (ssize_t)size;
}

void eal_forget_complaint(void)
{
    flockfile(eal.log);
    eal.complaint[0] = '\0';
    funlockfile(eal.log);
}

bool eal_fail(struct error *error, int status, const char *what)
{
    flockfile(eal.log);
    fail(error, "%s: %s%s", what, eal.complaint[0] ? eal.complaint : rte_strerror(-status),
         eal.verbose ? "" : " (--verbose shows DPDK's log)");
    funlockfile(eal.log);
    return false;
}

static void add(char *argument)
{
    eal.arguments = must_resize(eal.arguments, (size_t)eal.argument_count + 1, sizeof(char *));
    eal.arguments[eal.argument_count++] = argument;
}

static void add_words(const char *text)
{
    while (text && *(text += strspn(text, " \t\n"))) {
        int length = (int)strcspn(text, " \t\n");
        add(must_format("%.*s", length, text));
        text += length;
    }
}

/* DPDK takes its own hugepages from the NUMA node of its main lcore, and from no other. */
static uint32_t core_near_hugepages(struct core preferred)
{
    uint32_t count;
    struct core *allowed = cores_allowed(&count), core = preferred;
    for (uint32_t i = 0; i < count && !host_hugepages(core.numa_node).free_mib; i++)
        core = allowed[i];
    free(allowed);
    return core.cpu;
}

static void derive_arguments(const struct dataplane_options *options, const struct cores *cores)
{
    const struct cluster_settings *cluster = &options->scenario->cluster;
    const struct node_settings *node = &cluster->nodes[options->node];
    add_words("linewarp");
    add(must_format("--file-prefix=linewarp-%u", options->node));
    /* Workers are threads of our own, so DPDK needs only the lcore that calls it. */
    bool is_pci = node->port == PORT_PCI && cluster->node_count > 1;
    struct core first = cores->of_worker[0];
    add(must_format("--lcores=0@%u", is_pci ? core_near_hugepages(first) : first.cpu));
    if (is_pci) {
        add_words("--in-memory --allow");
        add(must_format("%s%s%s", host_pci_address(node->device).text, node->device_args ? "," : "",
                        node->device_args ? node->device_args : ""));
    } else {
        add_words("--no-huge --no-pci --no-shconf --iova-mode=va -m");
        add(must_format("%zu", ports_memory_mib(options)));
    }
    if (!cluster->telemetry)
        add_words("--no-telemetry");
    add_words(cluster->eal_args);
}

/* DPDK makes a runtime directory even when it has nothing to put there. With no shared
 * configuration it does without, if it is sent where none can be made. */
static int initialise(bool needs_directory)
{
    const char *setting = getenv(RUNTIME_VARIABLE);
    char *saved = setting ? must_format("%s", setting) : NULL;
    if (!needs_directory)
        setenv(RUNTIME_VARIABLE, "/dev/null", 1);
    char **shuffled = must_allocate((size_t)eal.argument_count + 1, sizeof *shuffled);
    memcpy(shuffled, eal.arguments, (size_t)eal.argument_count * sizeof *shuffled);
    int status = rte_eal_init(eal.argument_count, shuffled) < 0 ? -rte_errno : 0;
    free(shuffled);
    if (saved)
        setenv(RUNTIME_VARIABLE, saved, 1);
    else
        unsetenv(RUNTIME_VARIABLE);
    free(saved);
    return status;
}

bool eal_start(const struct dataplane_options *options, const struct cores *cores,
               struct error *error)
{
    CHECK(!eal.log);
    const struct cluster_settings *cluster = &options->scenario->cluster;
    eal.verbose = options->verbose;
    eal.skips_cleanup = cluster->nodes[options->node].port == PORT_MEMIF;
    eal.log = fopencookie(NULL, "w", (cookie_io_functions_t){.write = write_log});
    CHECK(eal.log);
    rte_openlog_stream(eal.log);
    derive_arguments(options, cores);
    for (int i = 0; eal.verbose && i < eal.argument_count; i++)
        fprintf(stderr, "%s%c",
                i ? eal.arguments[i] : "EAL arguments:", i + 1 < eal.argument_count ? ' ' : '\n');

    /* DPDK pins its caller, which is no worker. */
    cpu_set_t mask;
    pthread_getaffinity_np(pthread_self(), sizeof mask, &mask);
    int status = initialise(cluster->telemetry);
    pthread_setaffinity_np(pthread_self(), sizeof mask, &mask);
    return status == 0 || eal_fail(error, status, "DPDK did not start");
}

void eal_stop(void)
{
    /* The memif driver leaves its listening socket with DPDK's interrupt thread, which outlives the
     * clean-up and may then read that socket's handle from unmapped memory. Such a node has
     * nothing to clean up but memory: telemetry_close() removes its own sockets. */
    if (eal.skips_cleanup)
        return;
    rte_eal_cleanup();
    while (eal.argument_count > 0)
        free(eal.arguments[--eal.argument_count]);
    free(eal.arguments);
    eal.arguments = NULL;
}
