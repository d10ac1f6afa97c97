/* What the checks of a server's readiness share, behind dataplane/readiness.h. A check suggests a
 * fix, then states its finding. The fix is shown only if the finding is not FINDING_OK, so a check
 * needs no branch for the case that all is well. */
#pragma once

#include "dataplane/interfaces.h"
#include "dataplane/readiness.h"

#define SURVEY_MIB 1024 /* of hugepages and locked memory, to suggest without a scenario */

struct exam {
    struct examiner examiner;
    enum finding_level if_missing;
    char fix[512]; /* for the next finding */
};

void exam_suggest(struct exam *exam, const char *format, ...) PRINTF_LIKE(2, 3);
void exam_find(struct exam *exam, enum finding_level level, const char *topic, const char *format,
               ...) PRINTF_LIKE(4, 5);

static inline enum finding_level exam_unless(const struct exam *exam, bool is_there)
{
    return is_there ? FINDING_OK : exam->if_missing;
}

/* `names` are as in "CAP_NET_RAW CAP_NET_ADMIN". */
void examine_capabilities(struct exam *exam, const char *user, const char *names);
void examine_memlock(struct exam *exam, size_t needed_mib);
void examine_link(struct exam *exam, const char *name, const struct interface *interface);
void examine_mtu(struct exam *exam, const struct cluster_settings *cluster, const char *name,
                 uint32_t mtu);

/* A node's pci port, and every NIC of the server: see readiness_pci.c. */
void examine_pci_port(struct exam *exam, const struct dataplane_options *options);
void examine_pci_devices(struct exam *exam);
