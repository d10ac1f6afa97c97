#include "proto/view_change.h"

#include <stdlib.h>

static uint32_t place_of(const struct view_change *change, uint32_t worker)
{
    return view_place(change->view, worker, change->session->layout.workers_per_node);
}

static void send_by_rank(void *self, uint32_t to, const void *frame, size_t size)
{
    const struct view_change *change = self;
    change->wire.send(change->wire.driver, place_of(change, to), frame, size);
}

static size_t limit_by_rank(void *self, uint32_t to)
{
    const struct view_change *change = self;
    return change->wire.frame_limit(change->wire.driver, place_of(change, to));
}

struct wire view_change_init(struct view_change *change, const struct endpoint_options *options,
                             struct session *session)
{
    struct node_view *view = options->membership ? options->membership->view : NULL;
    struct wire wire = options->wire;
    *change = (struct view_change){.view = view, .session = session, .wire = wire};
    if (!view)
        return wire;
    uint32_t workers = options->scenario->cluster.workers;
    if (options->self % workers == 0) {
        change->present_until = must_allocate(view->node_count, sizeof *change->present_until);
        frame_auth_init(&change->auth, options->scenario, view->node * workers, (uint32_t)view->run,
                        wire, options->pool);
    }
    wire.driver = change;
    wire.send = send_by_rank;
    wire.frame_limit = limit_by_rank;
    return wire;
}

void view_change_destroy(struct view_change *change)
{
    if (change->present_until)
        frame_auth_destroy(&change->auth);
    free(change->present_until);
}

static void post(struct view_change *change, uint32_t to, uint64_t caller, bool wants_answer)
{
    const struct session *session = change->session;
    struct view_change_frame head = {
        .frame = frame_auth_head(&change->auth, FRAME_VIEW_CHANGE, to, sizeof head, wants_answer),
        .caller = caller,
        .is_running = session->state == ENDPOINT_RUNNING,
        .view = change->view->next};
    uint8_t frame[sizeof head + FRAME_TAG];
    memcpy(frame, &head, sizeof head);
    frame_auth_send(&change->auth, to, frame, sizeof head, session->now);
}

static void change_view(struct view_change *change, const struct view *next)
{
    change->view->next = *next;
    session_abandon(change->session, "the run is going on with other nodes");
}

static void take_answer(struct view_change *change, uint32_t node,
                        const struct view_change_frame *answer)
{
    struct session *session = change->session;
    const struct node_view *view = change->view;
    change->present_until[node] = add_saturating(session->awake, session->timeout_ns);
    if (view_has(&answer->view, view->node)) {
        if (view_is_newer(&answer->view, &view->next))
            change_view(change, &answer->view);
    } else if (answer->is_running) {
        struct error reason = {0};
        fail(&reason,
             "node %u refused this process: the run has gone on without node %u "
             "(snapshots.on_loss)",
             node, view->node);
        change->view->is_left_out = true;
        admission_withdraw(session, false, reason.message);
    } else {
        /* So that a view which takes this node back is newer than the one that left it out. */
        change->generation = max_u64(change->generation, answer->view.generation);
    }
}

void view_change_receive(struct view_change *change, const uint8_t *frame, size_t size,
                         uint64_t now)
{
    struct session *session = change->session;
    struct view_change_frame heard = {0};
    memcpy(&heard, frame, min_u64(size, sizeof heard));
    uint32_t node = heard.frame.from / session->layout.workers_per_node;
    if (!change->present_until || size != sizeof heard || heard.frame.version != FRAME_VERSION ||
        heard.frame.run != change->auth.head.run || node >= change->view->node_count ||
        node == change->view->node || !view_is_quorum(&heard.view, change->view->node_count)) {
        session->auth->counters.foreign++;
        return;
    }
    session_set_clock(session, now);
    if (heard.frame.flags & FRAME_ANSWER)
        post(change, heard.frame.from, heard.caller, false);
    else if (heard.caller == session->incarnation && session->state == ENDPOINT_JOINING)
        take_answer(change, node, &heard);
}

/* A node is missed only once it has had cluster.timeout to answer in. */
static void propose_if_due(struct view_change *change)
{
    const struct session *session = change->session;
    const struct node_view *view = change->view;
    struct view present = {.generation = max_u64(change->generation, view->next.generation) + 1};
    for (uint32_t node = 0; node < view->node_count; node++)
        if (node == view->node || session->awake < change->present_until[node])
            view_add(&present, node);
    bool differs = memcmp(present.nodes, view->next.nodes, sizeof present.nodes) != 0 ||
                   change->generation >= max_u64(view->next.generation, 1);
    if (session->awake >= max_u64(view->patience_ns, session->timeout_ns) && differs &&
        view_is_quorum(&present, view->node_count))
        change_view(change, &present);
}

void view_change_poll(struct view_change *change)
{
    const struct session *session = change->session;
    if (!change->present_until)
        return;
    if (change->auth.faulty)
        faults_poll(&change->auth.faults, session->now);
    if (session->state != ENDPOINT_JOINING || session->now < change->call_at)
        return;
    change->call_at = session->now + session->heartbeat_ns;
    for (uint32_t node = 0; node < change->view->node_count; node++)
        if (node != change->view->node)
            post(change, node * session->layout.workers_per_node, session->incarnation, true);
    propose_if_due(change);
}
