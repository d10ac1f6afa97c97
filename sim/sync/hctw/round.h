/* One gateway's part in the rounds of the HCTW algorithm (the paper's figure 5), among the clusters
 * that have the same parent. The first of them keeps the barrier, and is the parent's gateway.
 *
 * Bounds and barrier travel as TIME, behind the events written before them. So an event on its way
 * between gateways has arrived, and lowered its receiver's nomination, before the first pass ends.
 *
 * Two clusters that send to each other need no barrier. Each can work out for itself how early the
 * other may answer it, so their round is one exchange of bounds.
 */
#pragma once

#include "sim/sync/hctw/backoff.h"
#include "sim/sync/hctw/histogram.h"
#include "sim/sync/hctw/routes.h"

enum hctw_topic {
    TOPIC_CVT,     /* inside a cluster */
    TOPIC_IVT,     /* from a gateway to its workers */
    TOPIC_BOUND,   /* from a gateway to its successors */
    TOPIC_BARRIER, /* between a gateway and the barrier's root */
};

/* All that a cluster can still send of its own accord. */
struct nomination {
    struct key next; /* the earliest unprocessed event inside it: the paper's tau */
    struct key held; /* the first message of its output queue */
};

struct successor {
    struct link *link;
    struct routes routes; /* with their delays: delta */
    struct key bound;     /* sigma, as last sent */
};

struct arrival {
    uint64_t pass;
    struct nomination nomination;
    struct key least_changed; /* of the bounds that fell in this pass */
    struct key latest_cause;  /* no bound falls again, unless an input window falls below this */
};

enum round_phase {
    ROUND_NOMINATION,
    ROUND_ADJUSTMENT, /* waits for its predecessors' bounds */
    ROUND_BARRIER,
};

struct round {
    uint32_t cluster;
    struct key ivt;
    struct nomination inside; /* the latest known, lowered by every input since */
    struct key entered;       /* the least input since the round inside this cluster began */

    enum round_phase phase;
    uint64_t pass;
    struct nomination nominated;
    struct key upper;   /* U: the next IVT */
    struct key outside; /* the parent's IVT when this round began */
    struct successor *successors;
    uint32_t successor_count, predecessor_count;
    uint32_t bounds_heard;
    struct key least_heard;

    struct link **peers; /* the root's to all others, or another's to the root */
    uint32_t peer_count, arrivals;
    struct arrival sum;
    bool is_barrier_root, goes_again, is_released;
    /* The root's: it holds a round back while those before have all found the same. */
    struct backoff backoff;
    struct nomination found;

    bool is_pair;
    uint64_t pass_heard, answer_delay; /* from the other of the pair */
    struct key left;                   /* the least output since this round's nomination */
    struct key left_before; /* and in the round before, which the other has not allowed for */

    struct round *outer; /* the parent's, if this gateway is the parent's too */

    const struct sync_context *sync;
    uint64_t rounds, round_began_at, pass_began_at;
    struct fine_histogram round_ns, barrier_ns, window;
};

void round_init(struct round *round, const struct sync_context *sync,
                const struct group_schedule *schedule, uint32_t cluster);
void round_follow(struct round *round, const struct group_schedule *schedule);
/* Takes every step for which the messages are there, but begins no new round. */
void round_advance(struct round *round, uint64_t now);
/* In ROUND_NOMINATION: begins a round, unless it is too soon. */
void round_nominate(struct round *round, uint64_t now);
/* Both return false for what no correct gateway sends. */
bool round_take_input(struct round *round, const struct key *key);
bool round_receive(struct round *round, unsigned topic, const void *value, size_t size);

/* A bound on a message that lies beyond the run's end stays just short of the end. So no cluster
 * finishes before it has all its input, and can tell whether events were left. */
static inline struct key key_within(const struct key *key, uint64_t end)
{
    if (LIKELY(key->time < end) || key->time == NEVER || end == 0)
        return *key;
    return (struct key){.time = end - 1, .sent = NEVER};
}
