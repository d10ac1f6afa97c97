#include "proto/session.h"

#include "proto/digest.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#define FIRST_REPEAT (200 * MICROSECOND)
#define LONGEST_JOIN_REPEAT (20 * MILLISECOND)
#define LONGEST_FAREWELL_REPEAT (2 * MILLISECOND)
#define LONGEST_HEARTBEAT (100 * MILLISECOND)
#define HEARTBEATS_PER_TIMEOUT 32
/* For a neighbour that does not answer a farewell, or is not there yet to hear it. */
#define LONGEST_LINGER SECOND
/* To a neighbour that is leaving too, but may not know that this worker knows. */
#define LAST_FAREWELLS 8

static void find_edges(struct session *session, const uint32_t *parents)
{
    uint32_t self = session->self, count = 1;
    for (uint32_t worker = 0; worker < session->layout.worker_count; worker++)
        count += parents[worker] == self;
    session->edges = must_allocate(count, sizeof *session->edges);
    for (uint32_t worker = 0; worker < session->layout.worker_count; worker++) {
        if (parents[worker] != self && worker != parents[self])
            continue;
        struct session_edge *edge = &session->edges[session->edge_count++];
        *edge = (struct session_edge){.peer = worker, .farewells_left = LAST_FAREWELLS};
        if (worker == parents[self])
            session->parent = edge;
    }
}

void session_init(struct session *session, const struct endpoint_options *options,
                  struct frame_auth *auth)
{
    const struct cluster_settings *cluster = &options->scenario->cluster;
    CHECK(options->offer_size <= OFFER_LIMIT && cluster->timeout_ns && cluster->join_timeout_ns);
    *session = (struct session){
        .auth = auth,
        .listener = options->listener,
        .identity = options->identity,
        .layout = {.worker_count = options->worker_count,
                   .workers_per_node = cluster->workers ? cluster->workers : 1,
                   .tree = wire_digest(options->parents,
                                       options->worker_count * sizeof *options->parents, 0)},
        .self = options->self,
        .incarnation = wire_digest(&options->nonce, sizeof options->nonce, options->self) | 1,
        .timeout_ns = cluster->timeout_ns,
        .join_timeout_ns =
            options->join_timeout_ns ? options->join_timeout_ns : cluster->join_timeout_ns,
        .heartbeat_ns =
            min_u64(cluster->timeout_ns / HEARTBEATS_PER_TIMEOUT + 1, LONGEST_HEARTBEAT),
        .now = NEVER,
        .changed = true,
    };
    if (options->offer_size)
        memcpy(session->own_offer.bytes, options->offer, options->offer_size);
    find_edges(session, options->parents);
}

void session_destroy(struct session *session)
{
    free(session->edges);
}

uint32_t session_run(const struct session *session)
{
    uint64_t layout = wire_digest(&session->layout, sizeof session->layout, 0);
    return (uint32_t)wire_digest(&session->identity, sizeof session->identity, layout);
}

void session_set_clock(struct session *session, uint64_t now)
{
    if (now > session->now)
        session->awake += min_u64(now - session->now, 4 * session->heartbeat_ns);
    session->now = now;
}

void session_hurry(struct session *session, struct session_edge *edge)
{
    edge->greet_at = edge->interval = session->due = 0;
}

static void enter(struct session *session, enum endpoint_state state)
{
    session->state = state;
    session->due = 0;
    for (uint32_t i = 0; i < session->edge_count; i++)
        session_hurry(session, &session->edges[i]);
}

void session_start(struct session *session, uint64_t epoch)
{
    session->epoch = epoch;
    enter(session, ENDPOINT_RUNNING);
}

void session_leave(struct session *session, enum farewell_cause cause, uint8_t code,
                   const char *format, ...)
{
    if (session->state >= ENDPOINT_LEAVING)
        return;
    struct farewell *farewell = &session->farewell;
    farewell->cause = cause;
    farewell->code = code;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(farewell->reason.message, sizeof farewell->reason.message, format, arguments);
    va_end(arguments);
    session->left_at = session->awake;
    enter(session, ENDPOINT_LEAVING);
}

/* Always from scratch, so that a child which has restarted is counted once. */
static void gather_offers(struct session *session)
{
    bool was_ready = session->ready;
    session->changed = false;
    session->ready = true;
    for (uint32_t i = 0; i < session->edge_count; i++)
        if (&session->edges[i] != session->parent && session->edges[i].stage != STAGE_READY)
            session->ready = false;
    if (!session->ready && !was_ready)
        return;

    session->revision++;
    session->offer = session->own_offer;
    const struct listener *listener = &session->listener;
    for (uint32_t i = 0; session->ready && listener->combine_offers && i < session->edge_count; i++)
        if (&session->edges[i] != session->parent)
            listener->combine_offers(listener->context, session->offer.bytes,
                                     session->edges[i].offer.bytes);
    if (session->parent)
        session_hurry(session, session->parent);
    else if (session->ready)
        session_start(session, session->incarnation);
}

static void watch(struct session *session, struct session_edge *edge)
{
    uint32_t node = session_node_of(session, edge->peer);
    if (edge->stage == STAGE_STRANGER && session->state == ENDPOINT_JOINING) {
        if (session->awake < session->join_timeout_ns)
            return;
        session_leave(session, FAREWELL_SILENCE, 0,
                      "node %u (worker %u) did not join within %g s (cluster.join_timeout)%s", node,
                      edge->peer, (double)session->join_timeout_ns / SECOND,
                      session->auth->counters.unauthentic
                          ? "; frames came that failed the key check, so see that all nodes have "
                            "the same cluster.key_file"
                          : "");
    } else {
        if (session->awake - edge->heard_at < session->timeout_ns)
            return;
        session_leave(session, FAREWELL_SILENCE, 0,
                      "node %u (worker %u) has been silent for %g s (cluster.timeout)", node,
                      edge->peer, (double)session->timeout_ns / SECOND);
    }
    session_greet(session, edge); /* it may still hear */
    edge->parted = true;
}

bool session_awaits(const struct session *session, const struct session_edge *edge)
{
    if (session->state == ENDPOINT_JOINING)
        return true;
    return edge->stage != (session->state == ENDPOINT_RUNNING ? STAGE_RUNNING : STAGE_LEAVING);
}

static void greet_when_due(struct session *session, struct session_edge *edge)
{
    if (edge->greet_at <= session->now) {
        session_greet(session, edge);
        uint64_t longest = LONGEST_JOIN_REPEAT;
        if (session->state == ENDPOINT_LEAVING && edge->stage != STAGE_STRANGER)
            longest = LONGEST_FAREWELL_REPEAT;
        edge->interval = min_u64(max_u64(2 * edge->interval, FIRST_REPEAT), longest);
        if (session->state == ENDPOINT_RUNNING && !session_awaits(session, edge))
            edge->interval = session->heartbeat_ns;
        edge->greet_at = session->now + min_u64(edge->interval, session->heartbeat_ns);
        if (edge->stage == STAGE_LEAVING && --edge->farewells_left == 0)
            edge->parted = true;
    }
    session->due = min_u64(session->due, edge->greet_at);
}

static bool is_worth_waiting_for(const struct session *session, const struct session_edge *edge)
{
    if (edge->parted)
        return false;
    if (edge->stage == STAGE_STRANGER && session->farewell.cause == FAREWELL_SILENCE)
        return false;
    return session->awake - session->left_at < min_u64(session->timeout_ns, LONGEST_LINGER);
}

void session_poll(struct session *session, uint64_t now)
{
    session_set_clock(session, now);
    if (session->state == ENDPOINT_JOINING && session->changed)
        gather_offers(session);
    for (uint32_t i = 0; i < session->edge_count && session->state < ENDPOINT_LEAVING; i++)
        watch(session, &session->edges[i]);

    session->due = NEVER;
    bool staying = session->state < ENDPOINT_LEAVING;
    for (uint32_t i = 0; i < session->edge_count; i++) {
        struct session_edge *edge = &session->edges[i];
        if (session->state < ENDPOINT_LEAVING || is_worth_waiting_for(session, edge)) {
            greet_when_due(session, edge);
            staying |= !edge->parted;
        }
    }
    if (!staying)
        session->state = ENDPOINT_LEFT;
}
