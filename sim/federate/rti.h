/* One federate's share of the run-time infrastructure: a state machine on the run's links. There is
 * no server. Messages go straight to their subscribers, and GVT gives the bound below which no
 * timestamped message or retraction is still to come, which HLA calls LBTS. */
#pragma once

#include "sim/federate/federation.h"
#include "sim/federate/tree.h"
#include "sim/sync/common/gvt.h"

#define FEDERATE_COUNTERS(X) \
    X(grants)                \
    X(messages_sent)         \
    X(retractions_sent)      \
    X(checkpoints)           \
    X(rollbacks)             \
    X(grants_undone)         \
    X(grants_replayed)       \
    X(chained_retractions)

struct federate_counters {
#define X(name) uint64_t name;
    FEDERATE_COUNTERS(X)
#undef X
};

/* What a federate's ambassador stands on: the RTI, or the rollback manager that stands on the RTI.
 */
struct layer {
    void *self;
    /* Takes a message or a retraction, and returns its handle. */
    lw_retraction (*send)(void *self, struct rti_message *message);
    /* The next callback, or NULL. */
    struct rti_message *(*next)(void *self);
    /* Nothing is sent or retracted below this, but in answer to messages that have yet to arrive.
     */
    moment (*promise)(void *self);
};

enum policy {
    POLICY_OFF,
    POLICY_PENDING,
    POLICY_ON,
};

enum rti_farewell {
    RTI_ALL_RESIGNED,
    RTI_FAILED,
};

struct rti {
    struct timeline timeline;
    moment bound;
    moment relied;        /* no message below this can be taken any more, even if the bound falls */
    moment flushed_until; /* beyond all that flushes have delivered */
    enum policy regulation, constraint;
    bool is_asynchronous;
    bool is_flush_reported, is_flush_decided, has_put_off_report;
    uint32_t answers_awaited;
    uint64_t first_valid_epoch; /* earlier values of GVT may have missed a new regulator */

    struct rti_message_tree ordered;
    struct rti_messages unordered, retractions;
    struct rti_messages notices;       /* delivered whether or not the federate is advancing */
    struct rti_message_tree tentative; /* heads of what was delivered and can still be retracted */

    const struct federation *federation;
    uint32_t self;
    uint64_t others, resigned; /* sets of federates */
    uint64_t *subscribers;     /* of each class itself */
    uint64_t serial;
    struct point *points;

    struct layer top;
    enum endpoint_state state;
    bool has_run;
    struct endpoint *endpoint;
    struct gvt gvt;
    uint32_t children[FEDERATE_LIMIT];
    struct federate_counters counters;
    struct pool pool;
};

struct rti *rti_create(const struct federation *federation, uint32_t self, uint64_t nonce,
                       struct wire wire);
void rti_destroy(struct rti *rti);
struct machine rti_machine(struct rti *rti);
struct layer rti_layer(struct rti *rti);

lw_retraction rti_send(void *self, struct rti_message *message);
/* Sends the message to all others, and frees it. */
void rti_broadcast(struct rti *rti, struct rti_message *message);
void rti_resign(struct rti *rti);
/* Ends the federation for all. */
void rti_fail(struct rti *rti, const char *format, ...) PRINTF_LIKE(2, 3);

/* queues.c: where a message waits, and its retraction. */
bool rti_accept(struct rti *rti, struct rti_message *message);
void rti_accept_retraction(struct rti *rti, struct rti_message *retraction);
void rti_deliver_tentatively(struct rti *rti, struct rti_message *message);
void rti_settle_tentative(struct rti *rti);
/* The next message that no time holds back, or NULL. */
struct rti_message *rti_next_unordered(struct rti *rti);
/* Of all that waits in timestamp order, retractions included. */
moment rti_first_waiting(const struct rti *rti);

/* advance.c: time management. */
struct rti_message *rti_next(void *self);
moment rti_promise(void *self);
struct rti_message *rti_grant(struct rti *rti);
void rti_take_bound(struct rti *rti);
void rti_report(struct rti *rti);
void rti_enable_regulation(struct rti *rti, lw_time time, lw_time lookahead);
void rti_disable_constraint(struct rti *rti);
void rti_answer(struct rti *rti, struct rti_message *ask);
bool rti_take_answer(struct rti *rti, const struct rti_message *answer);

/* points.c: synchronization points. */
void points_register(struct rti *rti, const char *label, const char *tag);
bool points_achieve(struct rti *rti, const char *label);
void points_receive(struct rti *rti, struct rti_message *message);
void points_review(struct rti *rti);

/* Whether every message below `limit` has arrived. After a yes, that stays so. */
static inline bool rti_rely_below(struct rti *rti, moment limit)
{
    if (limit <= rti->bound)
        rti->relied = moment_max(rti->relied, limit);
    return limit <= rti->relied;
}

static inline bool rti_rely_through(struct rti *rti, moment at)
{
    return rti_rely_below(rti, moment_next(at));
}

static inline bool rti_is_managed(const struct rti *rti)
{
    return rti->top.self != rti;
}

static inline uint64_t federate_bit(uint32_t federate)
{
    return UINT64_C(1) << federate;
}

static inline struct key moment_key(moment at)
{
    return (struct key){.time = moment_time(at), .depth = (uint32_t)at};
}
