#include "sim/sync/hctw/round.h"

struct bound {
    uint64_t pass;
    struct key key;
};

struct release {
    uint64_t pass, goes_again;
    struct key least_changed, outside;
};

static const struct arrival no_arrival = {.nomination = {{.time = NEVER}, {.time = NEVER}},
                                          .least_changed = {.time = NEVER}};

static void meet_sibling(struct round *round, const struct group_schedule *schedule,
                         uint32_t sibling, bool is_barrier_root)
{
    const struct sync_context *sync = round->sync;
    const struct clusters *clusters = sync->plan->protocol_plan;
    uint32_t gateway = clusters->all[sibling].gateway;
    /* A broadcast needs no link. */
    bool hears_all = sync->plan->model->stop_delay != NEVER;
    if (hears_all || clusters_delay(clusters, round->cluster, sibling) != NEVER) {
        struct successor *successor = &round->successors[round->successor_count++];
        successor->link = endpoint_link(sync->endpoint, gateway);
        routes_init(&successor->routes, sync, schedule, round->cluster, sibling);
    }
    if (hears_all || clusters_delay(clusters, sibling, round->cluster) != NEVER)
        round->predecessor_count++;
    if (round->is_barrier_root || is_barrier_root)
        round->peers[round->peer_count++] = endpoint_link(sync->endpoint, gateway);
}

void round_init(struct round *round, const struct sync_context *sync,
                const struct group_schedule *schedule, uint32_t cluster)
{
    const struct clusters *clusters = sync->plan->protocol_plan;
    uint32_t parent = clusters->all[cluster].parent, end = clusters->all[parent].end;
    *round = (struct round){
        .cluster = cluster,
        .entered = KEY_NEVER,
        .outside = parent == WHOLE_RUN ? KEY_NEVER : KEY_FIRST,
        .successors = pool_allocate(sync->pool, (end - parent) * sizeof *round->successors),
        .least_heard = KEY_NEVER,
        .left = KEY_NEVER,
        .peers = pool_allocate(sync->pool, (end - parent) * sizeof(void *)),
        .sum = no_arrival,
        .is_barrier_root = cluster == parent + 1,
        .sync = sync,
    };
    for (uint32_t sibling = parent + 1; sibling < end; sibling = clusters->all[sibling].end)
        if (sibling != cluster)
            meet_sibling(round, schedule, sibling, sibling == parent + 1);
    uint32_t second = clusters->all[parent + 1].end;
    round->is_pair = parent == WHOLE_RUN && !schedule && round->successor_count == 1 &&
                     round->predecessor_count == 1 && clusters->all[second].end == end;
    if (round->is_pair)
        round->answer_delay =
            min_u64(clusters_delay(clusters, round->is_barrier_root ? second : parent + 1, cluster),
                    sync->plan->model->stop_delay);
}

void round_follow(struct round *round, const struct group_schedule *schedule)
{
    for (uint32_t i = 0; i < round->successor_count; i++)
        routes_follow(&round->successors[i].routes, schedule);
}

/* The earliest event that the cluster may yet run. */
static struct key earliest_cause(const struct round *round)
{
    struct key cause = round->nominated.next;
    key_lower(&cause, &round->upper);
    return cause;
}

/* Sigma: nothing below it will be sent to the successor, if nothing arrives here below `upper`. */
static struct key output_bound(const struct round *round, const struct successor *successor)
{
    const struct plan *plan = round->sync->plan;
    uint64_t end = plan->scenario->end;
    struct key cause = earliest_cause(round);
    struct key bound = routes_bound(&successor->routes, &cause);
    struct key broadcast = key_after(&cause, plan->model->stop_delay);
    key_lower(&bound, &broadcast);
    if (plan->model->change_delay) { /* input that is still to come may open a route */
        struct key unheard_of = key_after(&round->upper, successor->routes.least_delay);
        key_lower(&bound, &unheard_of);
    }
    key_raise(&bound, &cause);
    if (cause.time < end)
        bound = key_within(&bound, end);
    key_lower(&bound, &round->nominated.held);
    return bound;
}

static void send_bounds(struct round *round, uint64_t now)
{
    round->pass++;
    round->pass_began_at = now;
    round->phase = ROUND_ADJUSTMENT;
    for (uint32_t i = 0; i < round->successor_count; i++) {
        struct successor *successor = &round->successors[i];
        successor->bound = output_bound(round, successor);
        struct bound bound = {round->pass, successor->bound};
        link_set_time(successor->link, TOPIC_BOUND, &bound, sizeof bound);
    }
}

void round_nominate(struct round *round, uint64_t now)
{
    const struct model *model = round->sync->plan->model;
    if (round->is_barrier_root) {
        struct key known[BACKOFF_KEYS] = {round->found.next, round->found.held, round->inside.next,
                                          round->outer ? round->outer->ivt : round->ivt};
        if (!backoff_allows(&round->backoff, known, now))
            return;
    }
    round->left_before = round->left;
    round->left = KEY_NEVER;
    if (round->rounds > 0)
        fine_histogram_add(&round->round_ns, now - round->round_began_at);
    round->round_began_at = now;
    round->nominated = round->inside;
    round->upper = round->outside;
    if (model->change_delay) {
        /* A change that this cluster asks for can open a route to it that no bound allows for. */
        struct key change = key_after(&round->nominated.next, model->stop_delay);
        key_lower(&change, &round->nominated.held);
        key_lower(&round->upper, &change);
    }
    send_bounds(round, now);
}

/* Lowers the input window to the predecessors' bounds, and says what follows for the successors. */
static struct arrival adjust(struct round *round)
{
    key_lower(&round->upper, &round->least_heard);
    round->least_heard = KEY_NEVER;
    round->bounds_heard = 0;
    struct arrival arrival = {round->pass, round->nominated, KEY_NEVER, earliest_cause(round)};
    for (uint32_t i = 0; i < round->successor_count; i++) {
        struct key bound = output_bound(round, &round->successors[i]);
        if (key_less(&bound, &round->successors[i].bound))
            key_lower(&arrival.least_changed, &bound);
    }
    return arrival;
}

static void count_arrival(struct round *round, const struct arrival *arrival)
{
    key_lower(&round->sum.least_changed, &arrival->least_changed);
    key_raise(&round->sum.latest_cause, &arrival->latest_cause);
    key_lower(&round->sum.nomination.next, &arrival->nomination.next);
    key_lower(&round->sum.nomination.held, &arrival->nomination.held);
    round->arrivals++;
}

static void enter_barrier(struct round *round, struct arrival arrival)
{
    round->phase = ROUND_BARRIER;
    if (round->is_barrier_root)
        count_arrival(round, &arrival);
    else
        link_set_time(round->peers[0], TOPIC_BARRIER, &arrival, sizeof arrival);
}

/* A finished round is to the parent what a CVT computation is to a cluster of workers. */
static void report_outward(struct round *round)
{
    struct round *outer = round->outer;
    outer->inside = round->sum.nomination;
    key_lower(&outer->inside.next, &outer->entered);
    outer->entered = KEY_NEVER;
    round->outside = outer->ivt;
}

static void take_release(struct round *round, const struct release *release)
{
    round->is_released = true;
    round->goes_again = release->goes_again;
    round->outside = release->outside;
    if (!release->goes_again)
        key_lower(&round->upper, &release->least_changed);
}

/* The paper's last pass changes no bound: it only delivers those that changed in the one before.
 * When that is certain, the release carries the least of them in its place. */
static void release_barrier(struct round *round)
{
    const struct arrival *sum = &round->sum;
    round->found = sum->nomination;
    bool goes_again = key_less(&sum->least_changed, &sum->latest_cause);
    if (round->outer && !goes_again)
        report_outward(round);
    struct release release = {round->pass, goes_again, sum->least_changed, round->outside};
    take_release(round, &release);
    for (uint32_t i = 0; i < round->peer_count; i++)
        link_set_time(round->peers[i], TOPIC_BARRIER, &release, sizeof release);
    round->sum = no_arrival;
    round->arrivals = 0;
}

/* Input is final, and so was delivered as it came. What is left is to say that it is complete. */
static void distribute(struct round *round)
{
    if (round->upper.time != NEVER && round->upper.time > round->ivt.time)
        fine_histogram_add(&round->window, round->upper.time - round->ivt.time);
    key_raise(&round->ivt, &round->upper);
    round->rounds++;
    round->phase = ROUND_NOMINATION;
}

/* The other's bound allows for all that it had received a round ago. What this cluster has sent
 * since, or may yet send, can be answered. */
static void close_pair_round(struct round *round, uint64_t now)
{
    uint64_t end = round->sync->plan->scenario->end;
    round->upper = round->least_heard;
    struct key cause = output_bound(round, round->successors);
    key_lower(&cause, &round->left_before);
    struct key answer = key_after(&cause, round->answer_delay);
    key_raise(&answer, &cause);
    if (cause.time < end)
        answer = key_within(&answer, end);
    key_lower(&round->upper, &answer);
    round->found = (struct nomination){round->least_heard, round->nominated.held};
    fine_histogram_add(&round->barrier_ns, now - round->pass_began_at);
    distribute(round);
}

void round_advance(struct round *round, uint64_t now)
{
    if (round->is_pair) {
        if (round->phase == ROUND_ADJUSTMENT && round->pass_heard >= round->pass)
            close_pair_round(round, now);
        return;
    }
    for (;;) {
        if (round->phase == ROUND_ADJUSTMENT && round->bounds_heard == round->predecessor_count)
            enter_barrier(round, adjust(round));
        if (round->arrivals > round->peer_count)
            release_barrier(round);
        if (!round->is_released)
            return;
        round->is_released = false;
        fine_histogram_add(&round->barrier_ns, now - round->pass_began_at);
        if (round->goes_again)
            send_bounds(round, now);
        else
            distribute(round);
    }
}

bool round_take_input(struct round *round, const struct key *key)
{
    key_lower(&round->inside.next, key);
    key_lower(&round->nominated.next, key);
    key_lower(&round->entered, key);
    return !key_less(key, &round->ivt);
}

/* Another gateway may have left the barrier first, and be a pass ahead. */
static uint64_t pass_to_hear(const struct round *round)
{
    return round->pass + (round->phase != ROUND_ADJUSTMENT);
}

bool round_receive(struct round *round, unsigned topic, const void *value, size_t size)
{
    if (topic == TOPIC_BOUND && size == sizeof(struct bound)) {
        const struct bound *bound = value;
        if (round->is_pair) { /* a bound that is a round ahead stands for one that was lost */
            round->least_heard = bound->key;
            round->pass_heard = bound->pass;
            return bound->pass <= round->pass + 1;
        }
        key_lower(&round->least_heard, &bound->key);
        return bound->pass == pass_to_hear(round) &&
               ++round->bounds_heard <= round->predecessor_count;
    }
    if (topic != TOPIC_BARRIER || round->is_pair)
        return false;
    if (round->is_barrier_root && size == sizeof(struct arrival)) {
        const struct arrival *arrival = value;
        count_arrival(round, arrival);
        return arrival->pass == round->pass + (round->phase == ROUND_NOMINATION);
    }
    if (round->is_barrier_root || size != sizeof(struct release))
        return false;
    const struct release *release = value;
    take_release(round, release);
    return round->phase == ROUND_BARRIER && release->pass == round->pass;
}
