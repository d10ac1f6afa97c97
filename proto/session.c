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

static struct lease *lease_of(const struct session *session, const struct session_edge *edge)
{
    struct edge_leases *leases = session->membership->leases;
    return edge == session->parent ? &leases[session->self].of_parent
                                   : &leases[edge->peer].of_child;
}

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
        struct lease lease =
            session->membership->leases ? *lease_of(session, edge) : (struct lease){0};
        edge->claim = (struct claim){.site = lease.site, .awaited_node = NO_NODE};
        edge->is_leased = lease.site != 0;
        edge->heard_at = session->awake - lease.silent_ns; /* may wrap, as its uses do */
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
        .membership = options->membership ? options->membership : &session->own_membership,
        .snapshot = options->snapshot,
    };
    session->own_membership.site = session->incarnation;
    session->is_member = session->membership->is_member;
    if (options->offer_size)
        memcpy(session->own_offer.bytes, options->offer, options->offer_size);
    find_edges(session, options->parents);
}

void session_destroy(struct session *session)
{
    for (uint32_t i = 0; i < session->edge_count && session->membership->leases; i++) {
        const struct session_edge *edge = &session->edges[i];
        *lease_of(session, edge) = (struct lease){.site = edge->is_leased ? edge->claim.site : 0,
                                                  .silent_ns = session->awake - edge->heard_at};
    }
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
    session->membership->joined_after_ns = session->awake;
    enter(session, ENDPOINT_RUNNING);
    if (session->listener.is_viable && !session->listener.is_viable(session->offer.bytes))
        return;
    session->membership->is_member = session->is_member = true;
    for (uint32_t i = 0; i < session->edge_count; i++)
        session->edges[i].is_leased = true;
}

void session_vacate(struct session *session, struct session_edge *edge)
{
    *edge = (struct session_edge){.peer = edge->peer,
                                  .round = edge->round + 1,
                                  .echoed_round = edge->round,
                                  .farewells_left = LAST_FAREWELLS};
    session->changed |= edge != session->parent;
    session->due = 0;
}

struct claim session_claim(const struct session *session)
{
    const struct session_edge *parent = session->parent;
    bool is_rooted = !parent || (parent->incarnation && parent->claim.flags & CLAIM_ROOTED);
    return (struct claim){.site = session->membership->site,
                          .started_at = session->membership->started_at,
                          .snapshot = session->snapshot,
                          .view = session->membership->view ? session->membership->view->digest : 0,
                          .flags = (session->is_member ? CLAIM_MEMBER : 0) |
                                   (is_rooted ? CLAIM_ROOTED : 0)};
}

uint32_t session_awaited_node(const struct session *session, uint32_t asker)
{
    uint32_t node = NO_NODE;
    for (uint32_t i = 0; i < session->edge_count && session->state == ENDPOINT_JOINING; i++) {
        const struct session_edge *edge = &session->edges[i];
        if (edge->peer != asker)
            node = (uint32_t)min_u64(node, edge->stage == STAGE_STRANGER
                                               ? session_node_of(session, edge->peer)
                                               : edge->claim.awaited_node);
    }
    return node;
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

void session_abandon(struct session *session, const char *reason)
{
    if (session->state != ENDPOINT_JOINING)
        return;
    session_leave(session, FAREWELL_SILENCE, 0, "%s", reason);
    for (uint32_t i = 0; i < session->edge_count; i++)
        session->edges[i].parted = true;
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

/* If node 0 has met none but nodes that differ from it, it may well be the wrong one itself. */
static bool doubts_itself(const struct session *session)
{
    if (session->parent || session->is_member || !has_failed(&session->refusal) ||
        session->awake - session->refused_at < session->timeout_ns)
        return false;
    for (uint32_t i = 0; i < session->edge_count; i++)
        if (session->edges[i].stage != STAGE_STRANGER &&
            session_node_of(session, session->edges[i].peer) != 0)
            return false;
    return true;
}

static void give_up_waiting(struct session *session, const struct session_edge *edge)
{
    if (has_failed(&session->refusal) && !session->is_member) {
        session_leave(session, FAREWELL_REFUSED, 0, "%s", session->refusal.message);
        return;
    }
    session_leave(session, FAREWELL_SILENCE, 0,
                  "node %u (worker %u) did not join within %g s (cluster.join_timeout)%s",
                  session_node_of(session, edge->peer), edge->peer,
                  (double)session->join_timeout_ns / SECOND,
                  session->auth->counters.unauthentic
                      ? "; frames came that failed the key check, so see that all nodes have "
                        "the same cluster.key_file"
                      : "");
}

static void watch(struct session *session, struct session_edge *edge)
{
    bool is_silent = session->awake - edge->heard_at >= session->timeout_ns;
    if (session->state == ENDPOINT_JOINING) {
        if (is_silent && edge->claim.site)
            session_vacate(session, edge);
        if (edge->stage != STAGE_STRANGER ||
            (session->awake < session->join_timeout_ns && !doubts_itself(session)))
            return;
        give_up_waiting(session, edge);
    } else if (is_silent) {
        session_leave(session, FAREWELL_SILENCE, 0,
                      "node %u (worker %u) has been silent for %g s (cluster.timeout)",
                      session_node_of(session, edge->peer), edge->peer,
                      (double)session->timeout_ns / SECOND);
    } else {
        return;
    }
    session_greet(session, edge); /* it may still hear */
    edge->parted = true;
}

bool session_awaits(const struct session *session, const struct session_edge *edge)
{
    if (session->state == ENDPOINT_JOINING ||
        (session->state == ENDPOINT_RUNNING && admission_awaits_holder(edge)))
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
    if (edge->stage == STAGE_STRANGER && session->farewell.cause >= FAREWELL_SILENCE)
        return false;
    return session->awake - session->left_at < min_u64(session->timeout_ns, LONGEST_LINGER);
}

void session_poll(struct session *session, uint64_t now)
{
    session_set_clock(session, now);
    if (session->membership->is_turned_away)
        session_leave(session, FAREWELL_TURNED_AWAY, 0, "node %u was turned away",
                      session_node_of(session, session->self));
    for (uint32_t i = 0; i < session->edge_count && session->state < ENDPOINT_LEAVING; i++)
        watch(session, &session->edges[i]);
    if (session->state == ENDPOINT_JOINING && session->changed)
        gather_offers(session);
    if (session->self % session->layout.workers_per_node == 0)
        session->membership->awaited_node = session_awaited_node(session, NO_WORKER);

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
