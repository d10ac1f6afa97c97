/* What a session says to its neighbours, and what it makes of their greetings. */
#include "proto/session.h"

/* For want of an echo, a worker with another layout counts as alive when it has kept greeting. */
#define MISFIT_GREETINGS 8
#define MISFIT_GAP (100 * MILLISECOND)

struct greeting_frame {
    struct greeting greeting;
    const uint8_t *body;
    size_t body_size;
};

static void post(struct session *session, uint32_t to, struct greeting_frame *parsed,
                 bool wants_answer)
{
    struct greeting *greeting = &parsed->greeting;
    uint8_t frame[sizeof *greeting + sizeof(struct error) + FRAME_TAG];
    size_t size = min_u64(sizeof *greeting + parsed->body_size,
                          frame_auth_frame_limit(session->auth, to) - FRAME_TAG);
    greeting->frame = frame_auth_head(session->auth, FRAME_GREETING, to, size, wants_answer);
    greeting->incarnation = session->incarnation;
    greeting->serial = ++session->serial;
    greeting->identity = session->identity;
    greeting->layout = session->layout;
    memcpy(frame, greeting, sizeof *greeting);
    if (parsed->body_size)
        memcpy(frame + sizeof *greeting, parsed->body, size - sizeof *greeting);
    frame_auth_send(session->auth, to, frame, size, session->now);
}

void session_greet(struct session *session, const struct session_edge *edge)
{
    struct greeting_frame parsed = {.greeting = {.round = edge->round,
                                                 .echo_incarnation = edge->incarnation,
                                                 .echo_round = edge->peer_round}};
    struct greeting *greeting = &parsed.greeting;
    bool awaits = session_awaits(session, edge), with_offer = false;
    if (!edge->incarnation) {
        greeting->stage = STAGE_STRANGER;
    } else if (session->state == ENDPOINT_JOINING) {
        with_offer = session->ready && edge == session->parent;
        greeting->stage = with_offer ? STAGE_READY : STAGE_WAITING;
        greeting->revision = session->revision;
    } else if (session->state == ENDPOINT_RUNNING) {
        with_offer = awaits && edge != session->parent;
        greeting->stage = STAGE_RUNNING;
        greeting->epoch = session->epoch;
        greeting->revision = edge->revision;
    } else {
        greeting->stage = STAGE_LEAVING;
        greeting->cause = (uint8_t)session->farewell.cause;
        greeting->code = session->farewell.code;
        parsed.body = (const uint8_t *)session->farewell.reason.message;
        parsed.body_size = strlen(session->farewell.reason.message);
    }
    if (with_offer) {
        parsed.body = session->offer.bytes;
        parsed.body_size = OFFER_LIMIT;
    }
    post(session, edge->peer, &parsed, awaits);
}

/* Gives a stranger what it needs to prove itself, and remembers nothing of it. */
static void challenge(struct session *session, const struct greeting *heard, uint32_t round)
{
    uint32_t to = heard->frame.from;
    struct greeting_frame parsed = {.greeting = {.round = round,
                                                 .echo_incarnation = heard->incarnation,
                                                 .echo_round = heard->round,
                                                 .stage = STAGE_STRANGER}};
    if (to < session->layout.worker_count && to != session->self)
        post(session, to, &parsed, false);
}

static bool wants_answer(const struct greeting *greeting)
{
    return greeting->frame.flags & FRAME_ANSWER;
}

static bool layout_differs(const struct session *session, const struct greeting *greeting)
{
    return memcmp(&greeting->layout, &session->layout, sizeof session->layout) != 0;
}

/* The first part that differs, from cause to effect, or NULL. */
static const char *difference(const struct session *session, const struct greeting *greeting)
{
    const struct identity *own = &session->identity, *other = &greeting->identity;
    if (greeting->frame.version != FRAME_VERSION || other->version != own->version)
        return "a different version of Linewarp";
    if (greeting->layout.worker_count != session->layout.worker_count ||
        greeting->layout.workers_per_node != session->layout.workers_per_node)
        return "a different scenario: the layout of nodes and workers differs";
    if (other->scenario != own->scenario)
        return "a different scenario";
    if (other->model != own->model)
        return "a different model";
    if (other->inputs != own->inputs)
        return "different input files, or a METIS that places the LPs differently";
    return layout_differs(session, greeting) ? "a different layout of the workers' tree" : NULL;
}

/* Anyone can replay greetings, so under a key nothing but an echo will do. */
static bool misfit_persists(struct session *session, const struct greeting *greeting)
{
    if (session->auth->keyed || !layout_differs(session, greeting))
        return false;
    if (session->misfit.greetings == 0 || session->awake - session->misfit.heard_at > MISFIT_GAP) {
        session->misfit.greetings = 0;
        session->misfit.since = session->awake;
    }
    session->misfit.heard_at = session->awake;
    return ++session->misfit.greetings >= MISFIT_GREETINGS &&
           session->awake - session->misfit.since >= MISFIT_GAP;
}

static void refuse(struct session *session, const struct greeting *greeting, const char *what)
{
    uint32_t node = greeting->frame.from / greeting->layout.workers_per_node;
    session_leave(session, FAREWELL_REFUSED, 0, "node %u refused node %u, which has %s",
                  session_node_of(session, session->self), node, what);
}

static void leave_for_restart(struct session *session, const struct session_edge *edge)
{
    session_leave(session, FAREWELL_SILENCE, 0, "node %u (worker %u) has restarted",
                  session_node_of(session, edge->peer), edge->peer);
}

static void take_farewell(struct session *session, struct session_edge *edge,
                          const struct greeting_frame *parsed)
{
    const struct greeting *greeting = &parsed->greeting;
    /* The reason will be printed, and a terminal obeys control characters. */
    struct error reason = {0};
    for (size_t i = 0; i < min_u64(parsed->body_size, sizeof reason.message - 1); i++) {
        uint8_t byte = parsed->body[i];
        reason.message[i] = (char)(byte >= ' ' || byte == '\n' || byte == '\t' ? byte : '?');
    }
    session_leave(session, greeting->cause, greeting->code, "%s", reason.message);
    if (edge->parted && !wants_answer(greeting))
        return;
    if (!wants_answer(greeting) || edge->parted) {
        session_greet(session, edge);
        edge->parted = true;
    }
    session_hurry(session, edge);
}

static void take_start(struct session *session, const struct greeting_frame *parsed)
{
    if (session->changed || !session->ready || parsed->greeting.revision != session->revision) {
        session_leave(session, FAREWELL_SILENCE, 0,
                      "a node below node %u (worker %u) restarted just as the run began",
                      session_node_of(session, session->self), session->self);
        return;
    }
    memcpy(session->offer.bytes, parsed->body, OFFER_LIMIT);
    session_start(session, parsed->greeting.epoch);
}

static void take_news(struct session *session, struct session_edge *edge,
                      const struct greeting_frame *parsed)
{
    const struct greeting *greeting = &parsed->greeting;
    bool differs = greeting->stage != edge->stage || greeting->revision != edge->revision;
    if (greeting->round != edge->peer_round && greeting->stage == STAGE_STRANGER)
        session_hurry(session, edge);
    edge->serial = greeting->serial;
    edge->peer_round = greeting->round;
    edge->heard_at = session->awake;
    if (edge->stage != STAGE_LEAVING)
        edge->stage = greeting->stage;

    if (greeting->stage == STAGE_LEAVING) {
        take_farewell(session, edge, parsed);
    } else if (session->state != ENDPOINT_JOINING) {
        if (wants_answer(greeting) && !session_awaits(session, edge))
            session_greet(session, edge);
    } else if (edge == session->parent) {
        if (greeting->stage == STAGE_RUNNING && parsed->body_size == OFFER_LIMIT)
            take_start(session, parsed);
    } else if (differs) {
        edge->revision = greeting->revision;
        if (greeting->stage == STAGE_READY)
            memcpy(edge->offer.bytes, parsed->body, OFFER_LIMIT);
        session->changed = true;
        session->due = 0;
    }
}

/* A neighbour has proved to be a new incarnation. False if this one has no business with it. */
static bool meet(struct session *session, struct session_edge *edge,
                 const struct greeting *greeting)
{
    if (session->epoch || (session->state != ENDPOINT_JOINING && edge->stage != STAGE_STRANGER)) {
        leave_for_restart(session, edge);
        edge->parted = true;
        session->due = 0;
        return false;
    }
    session->changed |= edge != session->parent;
    edge->incarnation = greeting->incarnation;
    edge->round++;
    edge->serial = 0;
    edge->stage = STAGE_STRANGER;
    session_hurry(session, edge);
    return true;
}

static struct session_edge *edge_of(struct session *session, const struct frame_head *head)
{
    for (uint32_t i = 0; i < session->edge_count && head->to == session->self; i++)
        if (session->edges[i].peer == head->from)
            return &session->edges[i];
    return NULL;
}

static bool is_well_formed(const struct greeting_frame *parsed)
{
    const struct greeting *greeting = &parsed->greeting;
    return greeting->incarnation && greeting->layout.workers_per_node &&
           greeting->stage <= STAGE_LEAVING && greeting->cause <= FAREWELL_SILENCE &&
           (greeting->stage != STAGE_READY || parsed->body_size == OFFER_LIMIT) &&
           (greeting->stage != STAGE_RUNNING || greeting->epoch);
}

/* Deals with a greeting from a worker that does not fit. True if the edge is to carry on with it,
 * so that the two part like any others. */
static bool take_misfit(struct session *session, const struct session_edge *edge,
                        const struct greeting *greeting, const char *what)
{
    bool was_joining = session->state == ENDPOINT_JOINING;
    if (!was_joining && session->farewell.cause != FAREWELL_REFUSED) {
        session->auth->counters.foreign++;
        return false;
    }
    bool proven = greeting->echo_incarnation == session->incarnation;
    if (proven || misfit_persists(session, greeting))
        refuse(session, greeting, what);
    if (proven && edge)
        return true;
    session->auth->counters.foreign++;
    if (wants_answer(greeting) || (proven && was_joining))
        challenge(session, greeting, edge ? edge->round : 0);
    return false;
}

void session_receive(struct session *session, const uint8_t *frame, size_t size, uint64_t now)
{
    struct link_counters *counters = &session->auth->counters;
    struct greeting_frame parsed = {0};
    const struct greeting *greeting = &parsed.greeting;
    if (size >= sizeof *greeting) {
        memcpy(&parsed.greeting, frame, sizeof *greeting);
        parsed.body = frame + sizeof *greeting;
        parsed.body_size = size - sizeof *greeting;
    }
    if (!is_well_formed(&parsed)) {
        counters->malformed++;
        return;
    }
    session_set_clock(session, now);
    struct session_edge *edge = edge_of(session, &greeting->frame);
    const char *what = difference(session, greeting);
    if (what && !take_misfit(session, edge, greeting, what))
        return;
    if (!edge) {
        counters->foreign++;
        return;
    }

    bool echoes = greeting->echo_incarnation == session->incarnation;
    if (greeting->incarnation != edge->incarnation) {
        if (!echoes || greeting->echo_round != edge->round) {
            counters->stale += greeting->stage != STAGE_STRANGER;
            if (wants_answer(greeting))
                challenge(session, greeting, edge->round);
            return;
        }
        if (!meet(session, edge, greeting))
            return;
    }
    if (echoes && greeting->serial > edge->serial)
        take_news(session, edge, &parsed);
    else if (!echoes && edge->stage == STAGE_STRANGER && wants_answer(greeting))
        session_greet(session, edge);
}
