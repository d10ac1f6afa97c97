#include "proto/endpoint.h"

#include "proto/links.h"
#include "proto/view_change.h"

#include <stdlib.h>

/* News of the start goes down the tree, and DATA from workers that have it may be quicker. */
#define EARLY_FRAMES 1024

struct early_frame {
    struct early_frame *next;
    size_t size;
    uint8_t bytes[];
};

struct endpoint {
    enum endpoint_state state; /* as last told to the caller */
    struct links links;
    struct frame_auth auth;
    struct session session;
    struct view_change view_change;
    struct early_frame *early, **early_end;
    uint32_t early_count;
};

struct endpoint *endpoint_create(const struct endpoint_options *options)
{
    CHECK(options->self < options->worker_count && options->worker_count <= MAX_WORKERS);
    struct endpoint *endpoint = must_allocate(1, sizeof *endpoint);
    session_init(&endpoint->session, options, &endpoint->auth);
    struct wire wire = view_change_init(&endpoint->view_change, options, &endpoint->session);
    frame_auth_init(&endpoint->auth, options->scenario, options->self,
                    session_run(&endpoint->session), wire, options->pool);
    links_init(&endpoint->links, options, &endpoint->auth);
    endpoint->early_end = &endpoint->early;
    return endpoint;
}

/* While the links are closed, this only counts the frame as stale. */
static void pass_on_early_frame(struct endpoint *endpoint)
{
    struct early_frame *frame = endpoint->early;
    endpoint->early = frame->next;
    if (--endpoint->early_count == 0)
        endpoint->early_end = &endpoint->early;
    links_receive(&endpoint->links, frame->bytes, frame->size);
    pool_free(endpoint->links.pool, frame, sizeof *frame + frame->size);
}

static NOINLINE void keep_early_frame(struct endpoint *endpoint, const uint8_t *bytes, size_t size)
{
    if (endpoint->early_count == EARLY_FRAMES)
        pass_on_early_frame(endpoint);
    struct early_frame *frame = pool_allocate(endpoint->links.pool, sizeof *frame + size);
    *frame = (struct early_frame){.size = size};
    memcpy(frame->bytes, bytes, size);
    *endpoint->early_end = frame;
    endpoint->early_end = &frame->next;
    endpoint->early_count++;
}

void endpoint_destroy(struct endpoint *endpoint)
{
    if (!endpoint)
        return;
    endpoint->links.open = false;
    while (endpoint->early)
        pass_on_early_frame(endpoint);
    links_destroy(&endpoint->links);
    frame_auth_destroy(&endpoint->auth);
    view_change_destroy(&endpoint->view_change);
    session_destroy(&endpoint->session);
    free(endpoint);
}

static void follow_session(struct endpoint *endpoint)
{
    struct links *links = &endpoint->links;
    links->open &= endpoint->session.state == ENDPOINT_RUNNING;
    links->due = min_u64(links->due, min_u64(endpoint->session.due, endpoint->auth.faults.due));
}

void endpoint_receive(struct endpoint *endpoint, const void *frame, size_t size, uint64_t now)
{
    struct frame_auth *auth = &endpoint->auth;
    struct links *links = &endpoint->links;
    links->now = now;
    size = frame_auth_admit(auth, frame, size);
    if (UNLIKELY(!size))
        return;

    struct frame_head head;
    memcpy(&head, frame, sizeof head);
    if (UNLIKELY(head.kind == FRAME_GREETING)) {
        session_receive(&endpoint->session, frame, size, now);
        follow_session(endpoint);
    } else if (UNLIKELY(head.kind == FRAME_VIEW_CHANGE)) {
        view_change_receive(&endpoint->view_change, frame, size, now);
        follow_session(endpoint);
    } else if (UNLIKELY(head.version != FRAME_VERSION || head.run != auth->head.run ||
                        head.to != auth->head.from || head.from >= links->worker_count)) {
        auth->counters.foreign++;
    } else if (UNLIKELY(head.kind != FRAME_LINK || size < sizeof(struct link_head))) {
        auth->counters.malformed++;
    } else if (UNLIKELY(endpoint->state == ENDPOINT_JOINING)) {
        keep_early_frame(endpoint, frame, size);
    } else {
        while (UNLIKELY(endpoint->early))
            pass_on_early_frame(endpoint);
        /* What is still under way when the run ends is given up, and is nobody's fault. */
        if (LIKELY(links->open))
            links_receive(links, frame, size);
    }
}

static NOINLINE enum endpoint_state do_what_is_due(struct endpoint *endpoint, uint64_t now)
{
    struct links *links = &endpoint->links;
    struct session *session = &endpoint->session;
    while (UNLIKELY(endpoint->early) && links->open)
        pass_on_early_frame(endpoint);
    if (UNLIKELY(links->unreachable != NO_WORKER))
        session_leave(
            session, FAREWELL_SILENCE, 0,
            "node %u (worker %u) acknowledges nothing from node %u (worker %u); check the "
            "route and the MTU between them",
            session_node_of(session, links->unreachable), links->unreachable,
            session_node_of(session, session->self), session->self);
    if (UNLIKELY(session->due <= now)) {
        session_poll(session, now);
        view_change_poll(&endpoint->view_change);
        endpoint->state = session->state;
        links->open = session->state == ENDPOINT_RUNNING;
        links->epoch = session->epoch + links->restarts;
    }
    uint64_t due = links->open ? links_poll(links) : NEVER;
    if (UNLIKELY(endpoint->auth.faulty))
        faults_poll(&endpoint->auth.faults, endpoint->state == ENDPOINT_LEFT ? NEVER : now);
    links->due = endpoint->early && links->open ? 0 : due;
    follow_session(endpoint);
    return endpoint->state;
}

enum endpoint_state endpoint_poll(struct endpoint *endpoint, uint64_t now)
{
    endpoint->links.now = now;
    return LIKELY(now < endpoint->links.due) ? endpoint->state : do_what_is_due(endpoint, now);
}

uint64_t endpoint_due(const struct endpoint *endpoint)
{
    return endpoint->links.due;
}

void endpoint_flush(struct endpoint *endpoint)
{
    struct links *links = &endpoint->links;
    while (links->filling) {
        struct channel *channel = links->filling;
        links->filling = channel->next_filling;
        channel->listed = false;
        link_flush(&channel->link);
    }
}

bool endpoint_is_stalled(struct endpoint *endpoint, uint64_t now)
{
    return faults_stall(&endpoint->auth.faults, now);
}

struct link *endpoint_link(struct endpoint *endpoint, uint32_t peer)
{
    assert(peer < endpoint->links.worker_count);
    return &links_channel(&endpoint->links, peer)->link;
}

size_t endpoint_backlog(const struct endpoint *endpoint)
{
    return endpoint->links.backlog;
}

bool endpoint_is_congested(const struct endpoint *endpoint)
{
    const struct links *links = &endpoint->links;
    return (links->backlog > 0 && links->now < links->congested_until) ||
           links->now < links->queueing_until;
}

bool endpoint_is_acknowledged(const struct endpoint *endpoint)
{
    return links_are_acknowledged(&endpoint->links);
}

void endpoint_next_epoch(struct endpoint *endpoint)
{
    links_restart(&endpoint->links);
}

const void *endpoint_agreement(const struct endpoint *endpoint)
{
    return endpoint->session.offer.bytes;
}

uint64_t endpoint_epoch(const struct endpoint *endpoint)
{
    return endpoint->session.epoch;
}

void endpoint_leave(struct endpoint *endpoint, uint8_t code, const char *reason)
{
    session_leave(&endpoint->session, FAREWELL_ENDED, code, "%s", reason ? reason : "");
    follow_session(endpoint);
}

void endpoint_withdraw(struct endpoint *endpoint, const char *reason)
{
    admission_withdraw(&endpoint->session, true, reason);
    follow_session(endpoint);
}

void endpoint_abandon(struct endpoint *endpoint, const char *reason)
{
    session_abandon(&endpoint->session, reason);
    follow_session(endpoint);
}

void endpoint_rejoin(struct endpoint *endpoint, uint8_t code, const char *reason)
{
    session_leave(&endpoint->session, FAREWELL_SILENCE, code, "%s", reason);
    follow_session(endpoint);
}

const struct farewell *endpoint_farewell(const struct endpoint *endpoint)
{
    return &endpoint->session.farewell;
}

const struct link_counters *endpoint_counters(const struct endpoint *endpoint)
{
    return &endpoint->auth.counters;
}
