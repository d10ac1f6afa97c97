#include "tools/linewarp/linktest/tester.h"

#include "proto/frame.h"

#include <stdlib.h>
#include <sys/random.h>

#define MOST_REPEATS 5
#define POOL_SIZE ((size_t)1 << 30)
#define PROGRAM_IDENTITY 0x6c696e6b /* so that a simulation refuses a link test */

/* On the keyed path, which is the one that the scenario's key protects. */
enum control_record {
    RECORD_FIGURES = TRIAL_RECORDS, /* to node 0 */
    RECORD_YOUR_TURN,               /* from node 0 */
};

enum leave_code {
    LEAVE_DONE,
    LEAVE_STOPPED,
    LEAVE_FAILED,
};

struct path_end {
    struct tester *tester;
    enum path path;
    struct scenario scenario; /* with or without a key */
    uint32_t *round_trips;
    size_t round_trip_count;
    double rates[MOST_REPEATS];
};

struct tester {
    struct trials trials;
    struct tester_options options;
    struct path_end ends[PATH_COUNT];
    struct pool pool;
    uint32_t *parents;
    uint64_t now;
    uint32_t repeats;
    bool has_turn, is_in_trial;
    uint32_t far, trial; /* how far its turn has come */
    struct pair_figures *pairs;
    size_t pair_count;
};

static size_t pairs_among(uint32_t nodes)
{
    return (size_t)nodes * (nodes - 1) / 2;
}

static void leave(struct tester *tester, enum leave_code code, const char *reason)
{
    for (enum path path = PATH_LINK; path < PATH_COUNT; path++)
        endpoint_leave(tester->trials.endpoints[path], code, reason);
}

static void send_control(struct tester *tester, uint32_t to, enum control_record kind,
                         const struct pair_figures *figures)
{
    struct link *link = endpoint_link(tester->trials.endpoints[PATH_KEYED], to);
    link_write(link, kind, figures, sizeof *figures, "", 0);
    link_flush(link);
}

/* On node 0. */
static void collect(struct tester *tester, const struct pair_figures *figures)
{
    uint32_t nodes = tester->trials.node_count;
    if (tester->pair_count == pairs_among(nodes))
        return;
    tester->pairs[tester->pair_count++] = *figures;
    if (tester->pair_count == pairs_among(nodes))
        leave(tester, LEAVE_DONE, NULL);
    else if (figures->to == nodes - 1 && figures->from < nodes - 2)
        send_control(tester, figures->from + 1, RECORD_YOUR_TURN, figures);
}

static void receive_control(struct tester *tester, struct record record)
{
    struct pair_figures figures;
    if (record.size != sizeof figures)
        return;
    memcpy(&figures, record.body, sizeof figures);
    if (record.kind == RECORD_YOUR_TURN)
        tester->has_turn = tester->far < tester->trials.node_count;
    else if (tester->trials.self == 0)
        collect(tester, &figures);
}

static void receive_records(void *context, uint32_t from, const uint8_t *records, size_t size)
{
    const struct path_end *end = context;
    struct tester *tester = end->tester;
    uint64_t event_bytes = 0;
    for (const uint8_t *cursor = records; cursor < records + size;) {
        struct record record = record_next(&cursor);
        /* Checking the size spares the processor a wait for it before the next record. */
        if (LIKELY(record.kind == RECORD_EVENT && record.size == TRIAL_EVENT_SIZE - RECORD_HEAD)) {
            event_bytes += TRIAL_EVENT_SIZE;
            continue;
        }
        tester->trials.counted_bytes += event_bytes;
        event_bytes = 0;
        if (record.kind < TRIAL_RECORDS)
            trial_receive_record(&tester->trials, end->path, from, record, tester->now);
        else if (end->path == PATH_KEYED)
            receive_control(tester, record);
    }
    tester->trials.counted_bytes += event_bytes;
}

static void receive_no_time(UNUSED void *context, UNUSED uint32_t from, UNUSED unsigned topic,
                            UNUSED const void *value, UNUSED size_t size)
{
}

static void receive(void *self, const void *frame, size_t size, uint64_t now)
{
    struct tester *tester = self;
    struct frame_head head;
    tester->now = now;
    if (trial_receive_frame(&tester->trials, frame, size, now) || size < sizeof head)
        return;
    memcpy(&head, frame, sizeof head);
    endpoint_receive(tester->trials.endpoints[head.flags & FRAME_KEYED ? PATH_KEYED : PATH_LINK],
                     frame, size, now);
}

static int compare_times(const void *a, const void *b)
{
    return (*(const uint32_t *)a > *(const uint32_t *)b) -
           (*(const uint32_t *)a < *(const uint32_t *)b);
}

static int compare_rates(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static struct path_figures sum_up(struct path_end *end, uint32_t repeats)
{
    size_t count = end->round_trip_count;
    end->round_trip_count = 0;
    qsort(end->round_trips, count, sizeof *end->round_trips, compare_times);
    qsort(end->rates, repeats, sizeof *end->rates, compare_rates);
    return (struct path_figures){.round_trips = count,
                                 .median_ns = end->round_trips[count / 2],
                                 .p99_ns = end->round_trips[count * 99 / 100],
                                 .p999_ns = end->round_trips[count * 999 / 1000],
                                 .bits_per_second = end->rates[repeats / 2]};
}

static void finish_pair(struct tester *tester)
{
    struct pair_figures figures = {.from = tester->trials.self,
                                   .to = tester->far,
                                   .mtu = tester->options.mtu,
                                   .megabits = tester->options.megabits};
    for (enum path path = 0; path < PATH_COUNT; path++)
        figures.paths[path] = sum_up(&tester->ends[path], tester->repeats);
    tester->trial = 0;
    tester->has_turn = ++tester->far < tester->trials.node_count;
    if (tester->trials.self == 0)
        collect(tester, &figures);
    else
        send_control(tester, 0, RECORD_FIGURES, &figures);
}

/* The path changes fastest, then the kind of trial, then the repeat. */
static void take_turn(struct tester *tester, uint64_t now)
{
    struct trials *trials = &tester->trials;
    struct path_end *end = &tester->ends[tester->trial % PATH_COUNT];
    uint32_t round = tester->trial / PATH_COUNT;
    if (!tester->is_in_trial) {
        trials->round_trips = end->round_trips;
        trials->round_trip_count = end->round_trip_count;
        trial_begin(trials, end->path, round % TRIAL_KINDS, tester->far, now);
    }
    tester->is_in_trial = !trial_step(trials, now);
    if (tester->is_in_trial)
        return;
    end->round_trip_count = trials->round_trip_count;
    if (trials->kind == TRIAL_FLOOD)
        end->rates[round / TRIAL_KINDS] = trial_bits_per_second(trials);
    if (++tester->trial == PATH_COUNT * TRIAL_KINDS * tester->repeats)
        finish_pair(tester);
}

static enum step_result step(void *self, uint64_t now)
{
    struct tester *tester = self;
    struct trials *trials = &tester->trials;
    uint64_t sent = trials->sent;
    tester->now = now;
    if (tester->is_in_trial)
        take_turn(tester, now); /* first, so that a ping leaves with the ACK of the last pong */
    enum endpoint_state plain = endpoint_poll(trials->endpoints[PATH_LINK], now);
    enum endpoint_state keyed = endpoint_poll(trials->endpoints[PATH_KEYED], now);
    if (plain == ENDPOINT_LEFT && keyed == ENDPOINT_LEFT)
        return STEP_DONE;
    if (plain >= ENDPOINT_LEAVING || keyed >= ENDPOINT_LEAVING) {
        enum path ended = keyed >= ENDPOINT_LEAVING ? PATH_KEYED : PATH_LINK;
        const struct farewell *farewell = endpoint_farewell(trials->endpoints[ended]);
        leave(tester, farewell->cause == FAREWELL_ENDED ? farewell->code : LEAVE_FAILED,
              farewell->reason.message);
        tester->is_in_trial = false;
    } else if (atomic_load_explicit(tester->options.stop, memory_order_relaxed)) {
        leave(tester, LEAVE_STOPPED, NULL);
    } else if (plain == ENDPOINT_RUNNING && keyed == ENDPOINT_RUNNING && tester->has_turn &&
               !tester->is_in_trial) {
        take_turn(tester, now);
    }
    return trials->sent != sent ? STEP_BUSY : STEP_IDLE;
}

static void fail_test(void *self, const char *reason)
{
    leave(self, LEAVE_FAILED, reason);
}

static struct endpoint *join(struct tester *tester, struct path_end *end)
{
    struct endpoint_options options = {
        .scenario = &end->scenario,
        .self = tester->trials.self,
        .worker_count = tester->trials.node_count,
        .parents = tester->parents,
        .identity = {.version = PROGRAM_IDENTITY, .scenario = end->scenario.fingerprint},
        .pool = &tester->pool,
        .wire = tester->trials.wire,
        .listener = {.context = end, .records = receive_records, .time = receive_no_time}};
    CHECK(getrandom(&options.nonce, sizeof options.nonce, 0) == sizeof options.nonce);
    return endpoint_create(&options);
}

static struct machine create_machine(void *context, uint32_t worker, struct wire wire)
{
    struct tester *tester = context;
    tester->trials.wire = wire;
    tester->trials.self = worker;
    tester->has_turn = worker == 0;
    tester->far = worker + 1;
    for (enum path path = PATH_LINK; path < PATH_COUNT; path++)
        tester->trials.endpoints[path] = join(tester, &tester->ends[path]);
    return (struct machine){.self = tester, .receive = receive, .step = step, .fail = fail_test};
}

struct machine_factory tester_factory(struct tester *tester)
{
    return (struct machine_factory){.context = tester, .create = create_machine};
}

struct tester *tester_create(const struct tester_options *options)
{
    uint32_t nodes = options->scenario->cluster.node_count;
    struct tester *tester = must_allocate(1, sizeof *tester);
    tester->options = *options;
    tester->repeats = nodes == 2 ? MOST_REPEATS : 1;
    tester->trials.node_count = nodes;
    tester->trials.filler = must_allocate(FRAME_LIMIT, 1);
    tester->pairs = must_allocate(pairs_among(nodes), sizeof *tester->pairs);
    tester->parents = must_allocate(nodes, sizeof *tester->parents);
    tester->parents[0] = NO_WORKER;
    pool_init(&tester->pool, POOL_SIZE);
    for (enum path path = 0; path < PATH_COUNT; path++)
        tester->ends[path] =
            (struct path_end){.tester = tester,
                              .path = path,
                              .scenario = *options->scenario,
                              .round_trips = must_allocate((size_t)MOST_REPEATS * TRIAL_PING_LIMIT,
                                                           sizeof(uint32_t))};
    tester->ends[PATH_LINK].scenario.cluster.key_file = NULL;
    /* A key of zeros costs as much as any other. */
    if (!options->scenario->cluster.key_file)
        tester->ends[PATH_KEYED].scenario.cluster.key_file = "";
    return tester;
}

struct tester_outcome tester_outcome(const struct tester *tester)
{
    struct tester_outcome outcome = {.pairs = tester->pairs, .pair_count = tester->pair_count};
    for (enum path path = PATH_LINK; path < PATH_COUNT; path++) {
        const struct farewell *farewell = endpoint_farewell(tester->trials.endpoints[path]);
        outcome.was_refused |= farewell_is_refusal(farewell);
        if (farewell->cause != FAREWELL_ENDED || farewell->code == LEAVE_FAILED)
            fail(&outcome.error, "%s", farewell->reason.message);
        else
            outcome.was_stopped |= farewell->code == LEAVE_STOPPED;
    }
    return outcome;
}

void tester_destroy(struct tester *tester)
{
    for (enum path path = 0; path < PATH_COUNT; path++) {
        endpoint_destroy(tester->trials.endpoints[path]);
        free(tester->ends[path].round_trips);
    }
    pool_destroy(&tester->pool);
    free(tester->trials.filler);
    free(tester->parents);
    free(tester->pairs);
    free(tester);
}
