/* What a session says to its neighbours, and what it makes of their greetings. */
#include "base/bytes.h"
#include "proto/session.h"

static void post(struct session *session, uint32_t to, struct parsed_greeting *parsed,
                 bool wants_answer)
{
    struct greeting *greeting = &parsed->greeting;
    struct claim claim = session_claim(session);
    claim.awaited_node = session_awaited_node(session, to);
    const size_t heads = sizeof *greeting + sizeof claim;
    uint8_t frame[sizeof *greeting + sizeof claim + sizeof(struct error) + FRAME_TAG];
    size_t size =
        min_u64(heads + parsed->body_size, frame_auth_frame_limit(session->auth, to) - FRAME_TAG);
    greeting->frame = frame_auth_head(session->auth, FRAME_GREETING, to, size, wants_answer);
    greeting->incarnation = session->incarnation;
    greeting->serial = ++session->serial;
    greeting->identity = session->identity;
    greeting->layout = session->layout;
    memcpy(frame, greeting, sizeof *greeting);
    memcpy(frame + sizeof *greeting, &claim, sizeof claim);
    if (parsed->body_size)
        memcpy(frame + heads, parsed->body, size - heads);
    frame_auth_send(session->auth, to, frame, size, session->now);
}

void session_greet(struct session *session, const struct session_edge *edge)
{
    struct parsed_greeting parsed = {.greeting = {.round = edge->round,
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

/* To a process that need not be the edge's. The port sends it where `heard` came from. */
static void answer(struct session *session, const struct greeting *heard,
                   struct parsed_greeting parsed)
{
    uint32_t to = heard->frame.from;
    parsed.greeting.echo_incarnation = heard->incarnation;
    parsed.greeting.echo_round = heard->round;
    if (to < session->layout.worker_count && to != session->self)
        post(session, to, &parsed, false);
}

void session_challenge(struct session *session, const struct greeting *heard, uint32_t round)
{
    answer(session, heard, (struct parsed_greeting){.greeting.round = round});
}

void session_dismiss(struct session *session, const struct greeting *heard, const char *reason)
{
    answer(session, heard,
           (struct parsed_greeting){.greeting.cause = FAREWELL_REFUSED,
                                    .body = (const uint8_t *)reason,
                                    .body_size = strlen(reason)});
}

/* So that one whose farewell is not passed on need not linger. */
static void see_off(struct session *session, const struct greeting *heard)
{
    if (greeting_wants_answer(heard))
        answer(session, heard, (struct parsed_greeting){.greeting.stage = STAGE_LEAVING});
}

/* It will be printed, and a terminal obeys control characters. */
struct error greeting_reason(const struct parsed_greeting *heard)
{
    struct error reason = {0};
    for (size_t i = 0; i < min_u64(heard->body_size, sizeof reason.message - 1); i++) {
        uint8_t byte = heard->body[i];
        reason.message[i] = (char)(byte >= ' ' || byte == '\n' || byte == '\t' ? byte : '?');
    }
    return reason;
}

static void leave_for_restart(struct session *session, const struct session_edge *edge)
{
    session_leave(session, FAREWELL_SILENCE, 0, "node %u (worker %u) has restarted",
                  session_node_of(session, edge->peer), edge->peer);
}

static void take_farewell(struct session *session, struct session_edge *edge,
                          const struct parsed_greeting *parsed)
{
    const struct greeting *greeting = &parsed->greeting;
    enum farewell_cause cause = greeting->cause;
    if (cause == FAREWELL_TURNED_AWAY &&
        session_node_of(session, edge->peer) != session_node_of(session, session->self)) {
        cause = FAREWELL_SILENCE;
        edge->is_leased = false;
    }
    session_leave(session, cause, greeting->code, "%s", greeting_reason(parsed).message);
    if (edge->parted && !greeting_wants_answer(greeting))
        return;
    if (!greeting_wants_answer(greeting) || edge->parted) {
        session_greet(session, edge);
        edge->parted = true;
    }
    session_hurry(session, edge);
}

static void take_start(struct session *session, const struct parsed_greeting *parsed)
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
                      const struct parsed_greeting *parsed)
{
    const struct greeting *greeting = &parsed->greeting;
    bool differs = greeting->stage != edge->stage || greeting->revision != edge->revision;
    if (greeting->round != edge->peer_round && greeting->stage == STAGE_STRANGER)
        session_hurry(session, edge);
    edge->serial = greeting->serial;
    edge->peer_round = greeting->round;
    edge->echoed_round = greeting->echo_round;
    edge->claim = parsed->claim;
    edge->heard_at = session->awake;
    if (edge->stage != STAGE_LEAVING)
        edge->stage = greeting->stage;

    if (greeting->stage == STAGE_LEAVING) {
        take_farewell(session, edge, parsed);
    } else if (session->state != ENDPOINT_JOINING) {
        if (greeting_wants_answer(greeting) && !session_awaits(session, edge))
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
                 const struct parsed_greeting *parsed)
{
    if (session->epoch || (session->state != ENDPOINT_JOINING && edge->stage != STAGE_STRANGER)) {
        leave_for_restart(session, edge);
        edge->parted = true;
        session->due = 0;
        return false;
    }
    session->changed |= edge != session->parent;
    if (edge->claim.site != parsed->claim.site)
        edge->displaced_site = edge->claim.site;
    edge->rival = (struct rival){0};
    edge->incarnation = parsed->greeting.incarnation;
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

static bool is_well_formed(const struct parsed_greeting *parsed)
{
    const struct greeting *greeting = &parsed->greeting;
    return greeting->incarnation && greeting->layout.workers_per_node &&
           greeting->stage <= STAGE_LEAVING && greeting->cause <= FAREWELL_TURNED_AWAY &&
           (greeting->stage != STAGE_READY || parsed->body_size == OFFER_LIMIT) &&
           (greeting->stage != STAGE_RUNNING || greeting->epoch);
}

static bool parse(struct parsed_greeting *parsed, const uint8_t *frame, size_t size)
{
    struct byte_reader rest = {(const char *)frame, (const char *)frame + size};
    if (!reader_get(&rest, &parsed->greeting, sizeof parsed->greeting))
        return false;
    bool is_own_format = parsed->greeting.frame.version == FRAME_VERSION;
    if (parsed->greeting.frame.version > 1 &&
        !reader_get(&rest, &parsed->claim, sizeof parsed->claim))
        return false;
    parsed->body = (const uint8_t *)rest.cursor;
    parsed->body_size = reader_left(&rest);
    return is_well_formed(parsed) && (parsed->claim.site || !is_own_format);
}

static void take_from_other_incarnation(struct session *session, struct session_edge *edge,
                                        const struct parsed_greeting *parsed)
{
    const struct greeting *greeting = &parsed->greeting;
    if (!admission_is_open_to(session, edge, &parsed->claim)) {
        if (greeting->stage == STAGE_LEAVING)
            see_off(session, greeting);
        else
            admission_take_rival(session, edge, parsed);
    } else if (greeting->echo_incarnation != session->incarnation ||
               greeting->echo_round != edge->round) {
        session->auth->counters.stale += greeting->stage != STAGE_STRANGER;
        if (greeting_wants_answer(greeting))
            session_challenge(session, greeting, edge->round);
    } else if (meet(session, edge, parsed)) {
        take_news(session, edge, parsed);
    }
}

void session_receive(struct session *session, const uint8_t *frame, size_t size, uint64_t now)
{
    struct parsed_greeting parsed = {0};
    const struct greeting *greeting = &parsed.greeting;
    if (!parse(&parsed, frame, size)) {
        session->auth->counters.malformed++;
        return;
    }
    /* The view change will bring the two to one view, or send one of them away. */
    if (parsed.claim.view != session_claim(session).view) {
        session->auth->counters.stale++;
        return;
    }
    session_set_clock(session, now);
    struct session_edge *edge = edge_of(session, &greeting->frame);
    const char *fault = admission_misfit(session, greeting);
    bool echoes = greeting->echo_incarnation == session->incarnation;
    if (edge && !fault && greeting->cause == FAREWELL_TURNED_AWAY && greeting->code &&
        session_node_of(session, edge->peer) != session_node_of(session, session->self))
        admission_note_stray(session, greeting, "cannot go on from the run's snapshot");
    if (greeting->stage == STAGE_STRANGER && greeting->cause == FAREWELL_REFUSED) {
        admission_take_dismissal(session, edge, &parsed, fault != NULL);
    } else if (fault) {
        admission_take_misfit(session, &parsed, fault);
    } else if (!edge) {
        session->auth->counters.foreign++;
    } else if (greeting->stage == STAGE_LEAVING &&
               admission_ignores_farewell(session, edge, &parsed)) {
        see_off(session, greeting);
        if (greeting->incarnation == edge->incarnation)
            session_vacate(session, edge);
    } else if (greeting->incarnation != edge->incarnation) {
        take_from_other_incarnation(session, edge, &parsed);
    } else if (echoes && greeting->serial > edge->serial) {
        take_news(session, edge, &parsed);
    } else if (!echoes && edge->stage == STAGE_STRANGER && greeting_wants_answer(greeting)) {
        session_greet(session, edge);
    }
}
