/* Drops, delays, duplicates, reorders and damages frames on purpose, as the scenario's `faults`
 * ask. It sits between a worker's links and its driver, so the same faults work on every port and
 * on the virtual cluster. */
#pragma once

#include "base/pool.h"
#include "base/scenario.h"
#include "proto/link.h"
#include "proto/machine.h"

struct faults {
    struct fault_settings rates;
    uint64_t seed, draws;
    struct wire wire;
    struct pool *pool;
    struct link_counters *counters;
    struct delayed_frame *delayed; /* the first due first */
    uint64_t due;
    uint32_t burst_left;
    bool is_stalled;
    uint64_t spell_end; /* of stalling, or of not stalling */
};

/* False if the rates ask for no fault. */
bool faults_init(struct faults *faults, const struct fault_settings *rates, uint64_t seed,
                 struct wire wire, struct pool *pool, struct link_counters *counters);
void faults_destroy(struct faults *faults);

/* The frame is as it was on return. */
void faults_send(struct faults *faults, uint32_t to, uint8_t *frame, size_t size, uint64_t now);
/* Lets go of the frames whose delay is over, or that have waited in vain to be overtaken. */
void faults_poll(struct faults *faults, uint64_t now);
bool faults_stall(struct faults *faults, uint64_t now);
