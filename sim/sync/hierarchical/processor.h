/* Hierarchical rollback, after Gimarc, "Distributed Simulation Using Hierarchical Rollback". A
 * worker is the paper's processor: it talks only to its parent and its children.
 *
 * DATA goes down at once. It goes up only when the sender's subtree can no longer undo its cause,
 * so the one thing that can make it wrong is DATA from above. Both ends see that DATA, and both
 * withdraw what it may affect: no cancellation ever travels up. docs/hierarchical.md has the rules,
 * and where they depart from the paper. */
#pragma once

#include "base/directory.h"
#include "sim/sync/common/throttle.h"
#include "sim/sync/hierarchical/buffer.h"

#define TIME_TOPIC 0

enum hierarchical_record {
    RECORD_DATA = FIRST_PROTOCOL_RECORD, /* an encoded event */
    RECORD_FINAL_DATA = RECORD_DATA + 2, /* one that is never withdrawn */
    RECORD_NULL_DATA = RECORD_DATA + 4,  /* down: struct null_data */
    RECORD_STAMP,                        /* up: the stamp of the DATA that follows */
};

struct null_data {
    struct range range;
    uint64_t cascade_depth;
};

/* TIME on its way up. A stamp counts the DATA from the parent that the child had applied. */
struct time_report {
    struct key subtree_time;
    uint64_t stamp;
};

/* Of the DATA that a child has not confirmed, each that is below all sent after it. So the least
 * key beyond a stamp is that of the first one beyond it. */
struct unconfirmed {
    struct sent_data {
        struct key key;
        uint64_t number;
    } * items;
    uint32_t count, capacity;
};

struct neighbour {
    struct link *link;
    struct buffer input, output;
    uint64_t data_down; /* sent to this child, or applied from this parent */
    uint64_t stamp;     /* the latest that came from this child, or went to this parent */

    /* A child only. */
    struct key reported_time;
    struct unconfirmed unconfirmed;
    /* What must be withdrawn from it, and voided of its own, at the next secondary rollback. */
    struct null_data to_withdraw, to_void;
    bool is_listed;
    struct neighbour *next_listed;
};

#define HIERARCHICAL_COUNTERS(X)                                \
    X(relayed)                                                  \
    X(held_back)  /* waited for subtree time before going up */ \
    X(taken_back) /* had gone up, and were held again */        \
    X(voided)     /* had come up, and were discarded */         \
    X(crossed)    /* were void on arrival */                    \
    X(null_data)  /* sent */                                    \
    X(sent_again) /* still stood in the range of a NULL */      \
    X(checkpoint_waits)                                         \
    X(max_global_time_updates)

struct processor {
    struct sync_context sync;
    uint64_t lookahead;
    struct family family;
    struct neighbour *parent; /* NULL at the root */
    struct neighbour *children;
    uint64_t last_safe, stride; /* the safe time, and its recent steps */
    struct directory routes;    /* the neighbour toward the parent and each worker below */
    struct neighbour *listed;   /* children that await a secondary rollback */

    struct key local_time, subtree_time, global_time;
    struct time_report reported;
    struct range open;     /* all messages outside it stand for good */
    struct range voidable; /* DATA that is still to come voids none outside it */

    struct entries held; /* a heap of the copies that wait to go up */
    uint32_t sweep_held_at;
    uint64_t oldest_checkpoint; /* counted in intervals */

    struct throttle throttle;
    struct {
#define X(name) uint64_t name;
        HIERARCHICAL_COUNTERS(X)
#undef X
    } counters;
};

/* tree.c */
bool hierarchical_plan_tree(struct plan *plan, struct error *error);

/* time.c */
void processor_set_global_time(struct processor *processor, const struct key *time);
/* True if there was anything to tell. */
bool processor_update_subtree_time(struct processor *processor);
bool processor_receive_time(void *self, uint32_t from, unsigned topic, const void *value,
                            size_t size);
void child_note_data(struct neighbour *child, struct pool *pool, const struct key *key);
/* The least key of the DATA that the child had not applied at `stamp`, or NULL. */
const struct key *child_least_beyond(const struct neighbour *child, uint64_t stamp);

/* send.c */
struct outlet processor_outlet(struct processor *processor);
/* Returns the copy by which the message can be cancelled, unless it is final. */
struct kept_message *processor_route(struct processor *processor, struct neighbour *via,
                                     const struct message *message, const void *data, bool final);
void processor_hold(struct processor *processor, struct kept_message *copy);
void processor_send_kept(struct processor *processor, struct kept_message *copy);
void processor_send_messages(struct processor *processor);

/* receive.c */
bool processor_receive_data_message(void *self, uint32_t from, struct record record);

/* rollback.c. The first two only take note, so the engine may be calling; a secondary rollback
 * must follow before anything is received or reported. */
void processor_void_from(struct processor *processor, struct neighbour *child,
                         const struct key *key, uint64_t depth);
void processor_cancel(struct processor *processor, struct kept_message *copy, uint64_t depth);
void processor_take_back(struct processor *processor, const struct key *key);
/* Undoes the messages of a range that came from `initiator`, and returns how many. */
uint32_t processor_local_rollback(struct processor *processor, struct neighbour *initiator,
                                  const struct null_data *withdrawn);
void processor_secondary_rollback(struct processor *processor);

/* The next on the way to another worker. What is not under a child lies beyond the parent. */
static inline struct neighbour *processor_toward(const struct processor *processor, uint32_t worker)
{
    struct neighbour *neighbour = directory_find(&processor->routes, worker);
    return neighbour ? neighbour : processor->parent;
}

/* NULL if the worker is neither parent nor child. */
static inline struct neighbour *processor_neighbour(struct processor *processor, uint32_t worker)
{
    uint32_t self = processor->sync.self;
    bool is_adjacent =
        worker == processor->family.parent || processor->sync.plan->parents[worker] == self;
    return is_adjacent ? processor_toward(processor, worker) : NULL;
}
