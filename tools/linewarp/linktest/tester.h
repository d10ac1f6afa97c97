/* The state machine behind `linewarp linktest`, one on each node. The nodes take turns: each
 * measures its way to every higher node while the others are quiet, and sends the figures to node
 * 0. Trials of the bare port, the link and the keyed link alternate, so that changes in the
 * machine's speed affect all three alike. */
#pragma once

#include "tools/linewarp/linktest/trial.h"

#include <stdatomic.h>

struct path_figures {
    uint64_t round_trips;
    uint64_t median_ns, p99_ns, p999_ns;
    double bits_per_second; /* of events: the median of the floods */
};

struct pair_figures {
    uint32_t from, to;
    uint32_t mtu, megabits; /* of the port of `from` */
    struct path_figures paths[PATH_COUNT];
};

struct tester_options {
    const struct scenario *scenario; /* of one worker a node */
    uint32_t mtu, megabits;
    const atomic_bool *stop;
};

struct tester_outcome {
    const struct pair_figures *pairs; /* on node 0; in order */
    size_t pair_count;
    bool was_stopped, was_refused;
    struct error error;
};

struct tester *tester_create(const struct tester_options *options);
struct machine_factory tester_factory(struct tester *tester);
/* Once the machine is done. Valid until the tester is destroyed. */
struct tester_outcome tester_outcome(const struct tester *tester);
void tester_destroy(struct tester *tester);
