/* The checks behind `linewarp doctor`: is this server ready to be a node, and what would fix it?
 * They change nothing, since most fixes need root and affect the server's other users. */
#pragma once

#include "dataplane/dataplane.h"

enum finding_level {
    FINDING_OK,
    FINDING_NOTE,    /* missing, but needed only by a port that nobody has asked for */
    FINDING_WARNING, /* the node would start, but may be slow or alone */
    FINDING_PROBLEM, /* the node would not start */
};

struct readiness_finding {
    enum finding_level level;
    const char *topic;
    const char *text;
    const char *fix; /* a command, or else what to change; NULL if all is well */
};

struct examiner {
    void *context;
    void (*found)(void *context,
                  const struct readiness_finding *finding); /* valid during the call */
};

/* What this node of this scenario needs. */
void readiness_of_node(const struct dataplane_options *options, struct examiner examiner);
/* What any kind of port would need, and each interface and NIC that there is. */
void readiness_of_server(struct examiner examiner);
