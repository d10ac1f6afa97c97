/* One federate of a pair. It runs events of its own, and some send a note to the other, which
 * changes all that the other does from then on. Prints its figures as a line of JSON.
 *
 * Arguments: conservative|optimistic, stepped|events, the lookahead, a note's least delay, how many
 * events in 100 send one, and the nanoseconds of work in a usual event and in every tenth. */
#include <inttypes.h>
#include <linewarp/federate.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define MEAN_GAP 100 /* ticks between a federate's own events */
#define STATE_WORDS 128

static struct {
    uint64_t random, events;
    lw_time now, next_event;
    bool is_waiting;
    uint64_t words[STATE_WORDS];
} state;

static lw_rti *rti;

static void check(lw_status status)
{
    if (status == LW_OK)
        return;
    fprintf(stderr, "%s\n", lw_rti_error(rti));
    exit(1);
}

static uint64_t nanoseconds(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
}

static uint64_t draw_below(uint64_t limit)
{
    state.random = state.random * UINT64_C(6364136223846793005) + 1;
    return (state.random >> 33) % limit;
}

static size_t get_state(void *context, void *buffer, size_t capacity)
{
    if (capacity >= sizeof state)
        memcpy(buffer, context, sizeof state);
    return sizeof state;
}

static void set_state(void *context, const void *buffer, size_t size)
{
    memcpy(context, buffer, size);
}

static void receive(void *context, const lw_message *message)
{
    (void)context;
    state.random ^= *(const uint64_t *)message->values[0].data;
}

static void granted(void *context, lw_time time)
{
    (void)context;
    state.now = time;
    state.is_waiting = false;
}

static void synchronized(void *context, const char *label)
{
    (void)label;
    granted(context, state.now);
}

static void await(lw_status request)
{
    check(request);
    for (state.is_waiting = true; state.is_waiting;)
        check(lw_rti_tick(rti, LW_FOREVER));
}

static lw_handle join(lw_time lookahead)
{
    check(lw_rti_join_federation_execution(&rti, &(lw_federate){
                                                     .context = &state,
                                                     .federation_synchronized = synchronized,
                                                     .receive_interaction = receive,
                                                     .time_regulation_enabled = granted,
                                                     .time_constrained_enabled = granted,
                                                     .time_advance_grant = granted,
                                                     .get_state = get_state,
                                                     .set_state = set_state,
                                                 }));
    lw_handle note = lw_rti_get_interaction_class_handle(rti, "Note");
    check(lw_rti_publish_interaction_class(rti, note));
    check(lw_rti_subscribe_interaction_class(rti, note));
    await(lw_rti_enable_time_constrained(rti));
    await(lw_rti_enable_time_regulation(rti, 0, lookahead));
    check(lw_rti_register_federation_synchronization_point(rti, "start", NULL));
    await(lw_rti_synchronization_point_achieved(rti, "start"));
    return note;
}

static void work_for(uint64_t duration)
{
    for (uint64_t end = duration ? nanoseconds() + duration : 0; end && nanoseconds() < end;)
        continue;
}

int main(int argc, char **argv)
{
    if (argc != 8)
        return 2;
    bool is_stepped = strcmp(argv[2], "stepped") == 0;
    uint64_t numbers[5];
    for (int i = 0; i < 5; i++)
        numbers[i] = strtoull(argv[3 + i], NULL, 10);
    const uint64_t delay = numbers[1], share = numbers[2], *work = &numbers[3];
    lw_handle note = join(numbers[0]);
    lw_time end = lw_rti_get_end_time(rti);
    if (strcmp(argv[1], "optimistic") == 0)
        check(lw_rti_enable_rollback_manager(rti, end));

    state.random = lw_rti_get_federate_handle(rti) + 1;
    uint64_t started = nanoseconds();
    while (state.now < end) {
        if (state.now == state.next_event) {
            uint64_t *word = &state.words[state.events++ % STATE_WORDS];
            *word += draw_below(UINT32_MAX);
            work_for(work[draw_below(10) == 0]);
            if (draw_below(100) < share)
                check(lw_rti_send_interaction(
                    rti, note, &(lw_handle_value){0, word, sizeof *word}, 1,
                    state.now + delay + !is_stepped * draw_below(10 * MEAN_GAP), NULL, NULL));
            state.next_event += is_stepped ? MEAN_GAP : 1 + draw_below(2 * MEAN_GAP - 1);
        }
        lw_time next = state.next_event < end ? state.next_event : end;
        await(is_stepped ? lw_rti_time_advance_request(rti, next)
                         : lw_rti_next_event_request(rti, next));
    }
    printf("{\"events\": %" PRIu64 ", \"seconds\": %g, \"digest\": \"%016" PRIx64
           "\", \"rollbacks\": %" PRIu64 ", \"grants\": %" PRIu64 ", \"checkpoints\": %" PRIu64
           "}\n",
           state.events, (double)(nanoseconds() - started) / 1e9, state.random,
           lw_rti_get_counter(rti, "rollbacks"), lw_rti_get_counter(rti, "grants"),
           lw_rti_get_counter(rti, "checkpoints"));
    check(lw_rti_resign_federation_execution(rti, LW_NO_ACTION));
    return lw_rti_close(rti) != LW_OK;
}
