/* Who may hold a place in the run, and how the rest are turned away. tests/spin/membership.pml
 * checks these rules.
 *
 * A stray is told so by a dismissal, which is only ever an answer to its own greeting. It changes
 * nothing at the sender, and a member obeys none but from the neighbour that it knows. */
#include "proto/session.h"

/* In which a new process may find its own node 0, before it believes one that differs. */
#define HEARTBEATS_TO_FIND_ROOT 8

static bool is_member(const struct claim *claim)
{
    return claim->flags & CLAIM_MEMBER;
}

static uint32_t node_claimed(const struct session *session, const struct greeting *greeting)
{
    uint32_t rank = greeting->frame.from / greeting->layout.workers_per_node;
    return rank < MAX_VIEW_NODES ? membership_node(session->membership, rank) : rank;
}

void admission_withdraw(struct session *session, bool is_unfit, const char *reason)
{
    struct membership *membership = session->membership;
    if (session->state < ENDPOINT_LEAVING && !atomic_exchange(&membership->is_turned_away, true))
        fail(&membership->why_turned_away, "%s", reason);
    session_leave(session, FAREWELL_TURNED_AWAY, is_unfit, "%s", reason);
}

void admission_note_stray(struct session *session, const struct greeting *greeting,
                          const char *fault)
{
    if (greeting->incarnation == session->last_stray)
        return;
    session->last_stray = greeting->incarnation;
    session->auth->counters.strays++;
    session->membership->stray_node = node_claimed(session, greeting);
    session->membership->stray_fault = fault;
    session->membership->strays++;
}

/* The first part that differs, from cause to effect. */
const char *admission_misfit(const struct session *session, const struct greeting *greeting)
{
    const struct identity *own = &session->identity, *other = &greeting->identity;
    if (greeting->frame.version != FRAME_VERSION || other->version != own->version)
        return "has a different version of Linewarp";
    if (greeting->layout.worker_count != session->layout.worker_count ||
        greeting->layout.workers_per_node != session->layout.workers_per_node)
        return "has a different scenario: the layout of nodes and workers differs";
    if (other->scenario != own->scenario)
        return "has a different scenario";
    if (other->model != own->model)
        return "has a different model";
    if (other->inputs != own->inputs)
        return "has different input files, or a METIS that places the LPs differently";
    return greeting->layout.tree != session->layout.tree
               ? "has a different layout of the workers' tree"
               : NULL;
}

/* Of two that differ, the one with more to show speaks for the run. */
static unsigned authority(const struct claim *claim)
{
    return is_member(claim) ? 4 : 2U * (claim->snapshot > 0) + !!(claim->flags & CLAIM_ROOTED);
}

void admission_take_misfit(struct session *session, const struct parsed_greeting *heard,
                           const char *fault)
{
    const struct greeting *greeting = &heard->greeting;
    session->auth->counters.foreign++;
    if (session->state >= ENDPOINT_LEAVING)
        return;
    struct error refusal = {0};
    fail(&refusal, "node %u refused node %u, which %s", session_node_of(session, session->self),
         node_claimed(session, greeting), fault);
    /* Only an echo tells a living process from a recording. */
    if (greeting->echo_incarnation == session->incarnation && !has_failed(&session->refusal)) {
        session->refusal = refusal;
        session->refused_at = session->awake;
    }
    struct claim own = session_claim(session);
    if (authority(&own) <= authority(&heard->claim)) {
        if (greeting_wants_answer(greeting))
            session_challenge(session, greeting, 0);
    } else if (greeting_wants_answer(greeting)) {
        admission_note_stray(session, greeting, fault);
        session_dismiss(session, greeting, refusal.message);
    }
}

/* One order for all judges, or two processes might each win some of a node's edges. */
static bool outranks(const struct claim *claim, const struct claim *other)
{
    if (is_member(claim) != is_member(other))
        return is_member(claim);
    if (claim->snapshot != other->snapshot)
        return claim->snapshot > other->snapshot;
    return claim->started_at < other->started_at;
}

bool admission_is_open_to(const struct session *session, const struct session_edge *edge,
                          const struct claim *claim)
{
    if (!edge->claim.site || edge->claim.site == claim->site)
        return true;
    return session->state == ENDPOINT_JOINING && !edge->is_leased && outranks(claim, &edge->claim);
}

/* Until the run has begun with the holder, another judge may still prefer the rival. */
static bool is_sure_of_holder(const struct session *session, const struct session_edge *edge,
                              const struct claim *rival)
{
    if (session->state >= ENDPOINT_LEAVING || edge->stage == STAGE_LEAVING)
        return false;
    return edge->is_leased || (session->state == ENDPOINT_JOINING && !is_member(rival) &&
                               rival->site != edge->displaced_site);
}

bool admission_awaits_holder(const struct session_edge *edge)
{
    return edge->rival.incarnation && number_before(edge->echoed_round, edge->rival.round);
}

/* The rival may have come because the holder is dead. So a new round begins, and only the holder's
 * echo of that shows that it lived after the rival came. Rivals take turns. */
void admission_take_rival(struct session *session, struct session_edge *edge,
                          const struct parsed_greeting *heard)
{
    const struct greeting *greeting = &heard->greeting;
    struct rival *rival = &edge->rival;
    session->auth->counters.stale++;
    if (session->state >= ENDPOINT_LEAVING ||
        !(greeting_wants_answer(greeting) || greeting->stage == STAGE_RUNNING))
        return;
    if (greeting->incarnation != rival->incarnation) {
        if (rival->incarnation && !rival->is_judged &&
            session->awake - rival->heard_at <= 2 * session->heartbeat_ns)
            return;
        *rival = (struct rival){.incarnation = greeting->incarnation, .round = ++edge->round};
        session_hurry(session, edge);
    }
    rival->heard_at = session->awake;
    rival->is_judged = !admission_awaits_holder(edge);
    if (!rival->is_judged || !is_sure_of_holder(session, edge, &heard->claim))
        return;

    struct error reason = {0};
    uint32_t self = session_node_of(session, session->self), node = node_claimed(session, greeting);
    if (is_member(&heard->claim))
        fail(&reason,
             "node %u refused this process: another has replaced it as node %u, and the run has "
             "gone on with that one",
             self, node);
    else
        fail(&reason,
             "node %u refused this process: another is node %u of the run already, and is alive; "
             "check --node, or give a second run its own --run-name",
             self, node);
    admission_note_stray(session, greeting,
                         is_member(&heard->claim) ? "has been replaced" : "is a duplicate");
    session_dismiss(session, greeting, reason.message);
}

/* The dismissal may come from a second node 0 that is itself the stray. */
static bool yields_to_misfit(const struct session *session, const struct claim *claim)
{
    bool has_found_root = session_node_of(session, session->self) != session_node_of(session, 0) &&
                          session_claim(session).flags & CLAIM_ROOTED;
    return !session->is_member && !has_found_root &&
           (is_member(claim) || session->awake >= HEARTBEATS_TO_FIND_ROOT * session->heartbeat_ns);
}

static bool yields_to_judge(const struct session *session, const struct session_edge *edge,
                            const struct parsed_greeting *heard)
{
    /* An older round is of a time before the two met, and so of a verdict that no longer holds. */
    return edge && heard->greeting.echo_round == edge->round &&
           (!session->is_member || !edge->claim.site || edge->claim.site == heard->claim.site);
}

void admission_take_dismissal(struct session *session, struct session_edge *edge,
                              const struct parsed_greeting *heard, bool is_misfit)
{
    const struct greeting *greeting = &heard->greeting;
    if (greeting->echo_incarnation != session->incarnation ||
        !(is_misfit ? yields_to_misfit(session, &heard->claim)
                    : yields_to_judge(session, edge, heard))) {
        session->auth->counters.stale++;
        return;
    }
    if (session->state >= ENDPOINT_LEAVING)
        return;
    if (is_misfit)
        session_challenge(session, greeting, 0); /* the echo, so that it can name the cause later */
    admission_withdraw(session, false, greeting_reason(heard).message);
    if (edge && edge->claim.site == heard->claim.site && greeting->incarnation != edge->incarnation)
        edge->parted = true;
}

/* A process that is not in the run cannot end it. It only gives up its own place. */
bool admission_ignores_farewell(const struct session *session, const struct session_edge *edge,
                                const struct parsed_greeting *heard)
{
    bool is_other_node =
        session_node_of(session, edge->peer) != session_node_of(session, session->self);
    return session->state == ENDPOINT_JOINING && is_other_node &&
           (heard->greeting.cause == FAREWELL_TURNED_AWAY ||
            (session->is_member && !is_member(&heard->claim)));
}
