/* Handlers that write outside their state or their blocks. */
#include "sketch.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define LPS 6

static struct overrun {
    size_t size;            /* of the state, or of the block */
    size_t skipped, length; /* outside it */
    bool is_in_block, is_before, is_real;
    uint8_t value;
} overrun;

struct state {
    lw_ref block;
    uint8_t is_ready, sum;
};

__attribute__((no_sanitize("address", "undefined"))) static void write_outside(volatile char *bytes)
{
    for (size_t i = overrun.skipped; i < overrun.skipped + overrun.length; i++)
        bytes[overrun.is_before ? -1 - (ptrdiff_t)i : (ptrdiff_t)(overrun.size + i)] =
            (char)overrun.value;
}

static void start(lw_lp *lp, void *state)
{
    LW_SET(lp, ((struct state *)state)->block, lw_alloc(lp, overrun.size));
    lw_send(lp, lw_self(lp), lw_self(lp) ? 50 : 1, NULL, 0);
}

/* LP 0 plods along, and makes the others ready just before each of their events. One that runs
 * ahead is not ready, and overruns. */
static void handle(lw_lp *lp, void *state, const lw_event *event)
{
    struct state *self = state;
    char *block = lw_write(lp, self->block);
    LW_SET(lp, self->sum, (uint8_t)(self->sum * 3 + block[lw_now(lp) % overrun.size]++ + 1));
    if (lw_self(lp) == 0) {
        for (lw_id to = 1; to < LPS && lw_now(lp) % 50 == 48 && !overrun.is_real; to++)
            lw_send(lp, to, 1, NULL, 0);
        lw_send(lp, 0, 1, NULL, 0);
        return;
    }
    bool was_ready = self->is_ready;
    LW_SET(lp, self->is_ready, event->sender == 0);
    if (event->sender == 0)
        return;
    lw_send(lp, lw_self(lp), 50, NULL, 0);
    if (!was_ready)
        write_outside(overrun.is_in_block ? block : state);
}

static void use(struct overrun chosen, lw_saving saving)
{
    overrun = chosen;
    lw_lp_type type = {.state_size = chosen.is_in_block ? sizeof(struct state) : chosen.size,
                       .init = start,
                       .handle = handle,
                       .saving = saving};
    sketch_use((struct sketch){LPS, type, 1, .yaml = "end: 300ns"});
}

enum verdict {
    WRONG = 10,
    UNDONE,
    NAMED,
    NEVER_RAN
};

static void *watch(UNUSED void *unused)
{
    struct error message;
    while (watchdog_look(&message) != WATCHDOG_FATAL)
        usleep(500);
    unsigned lp = 0;
    bool is_named = sscanf(message.message, "LP %u (sketch) failed while speculating", &lp) == 1 &&
                    lp > 0 && strstr(message.message, "it wrote at least");
    _exit(is_named ? NAMED : WRONG);
}

/* In a process of its own, since an overrun that cannot be undone ends the process. */
static enum verdict try_overrun(const char *protocol, uint64_t seed)
{
    pid_t child = fork();
    if (child == 0) {
        pthread_t watchdog;
        pthread_create(&watchdog, NULL, watch, NULL);
        char *settings = must_format("sync.protocol=%s cluster.nodes=2 sync.optimism=1s "
                                     "cluster.seed=%lu sync.cancellation=%s",
                                     protocol, seed, seed % 2 ? "lazy" : "aggressive");
        struct trial oracle = sketch_run("sync.protocol=sequential"), trial = sketch_run(settings);
        if (oracle.outcome.reason != STOP_END || !trial_agrees(&trial, &oracle))
            _exit(WRONG);
        _exit(trial_count(&trial, "events", "speculative_failures") ? UNDONE : NEVER_RAN);
    }
    int status;
    waitpid(child, &status, 0);
    return WIFEXITED(status) && WEXITSTATUS(status) > WRONG ? WEXITSTATUS(status) : WRONG;
}

static size_t draw_size(lw_lp *stream, unsigned most_bits)
{
    uint64_t limit = UINT64_C(1) << lw_random_below(stream, most_bits + 1);
    return lw_random_below(stream, limit);
}

static void a_speculative_overrun_is_undone_or_named(void)
{
    unsigned trials = 200 * soak_factor(), counts[NEVER_RAN + 1] = {0};
    for (unsigned seed = 1; seed <= trials; seed++) {
        lw_lp stream = {.draw = seed * UINT64_C(0x9e3779b97f4a7c15)};
        struct overrun drawn = {.size = sizeof(struct state) + draw_size(&stream, 12)};
        drawn.length = 1 + draw_size(&stream, 14);
        drawn.is_in_block = lw_random_chance(&stream, 0.5);
        drawn.is_before = lw_random_chance(&stream, 0.5);
        drawn.value = lw_random_chance(&stream, 0.3) ? 0 : (uint8_t)lw_random_below(&stream, 200);
        bool is_isolated = !drawn.is_in_block && drawn.size <= 256;
        if (lw_random_chance(&stream, 0.3))
            drawn.skipped = draw_size(&stream, is_isolated ? 16 : 6);
        use(drawn, (lw_saving)lw_random_below(&stream, LW_SAVE_CALLBACKS));
        enum verdict verdict = try_overrun(seed % 3 ? "timewarp" : "hierarchical", seed);
        bool can_be_undone = is_isolated || drawn.skipped + drawn.length <= 32;
        if (verdict == WRONG || verdict > NEVER_RAN || (verdict == NAMED && can_be_undone)) {
            printf("seed %u: verdict %d\n", seed, verdict);
            CU_FAIL("an overrun got out");
        } else {
            counts[verdict]++;
        }
    }
    printf("%u trials: %u undone, %u named, %u with no overrun seen\n", trials, counts[UNDONE],
           counts[NAMED], counts[NEVER_RAN]);
    CU_ASSERT(counts[UNDONE] > trials / 2 && counts[NAMED] > 0);
}

static void a_real_overrun_is_named_by_run_and_verify(void)
{
    static const struct {
        struct overrun overrun;
        const char *cause;
    } cases[] = {
        {{12, 0, .length = 4}, "wrote up to 4 bytes past the end of its 12-byte state"},
        {{32, 0, .length = 8}, "reached 1 byte past the end of its 32-byte state"},
        {{32, 999, .length = 1}, "reached 1000 bytes past the end of its 32-byte state"},
        {{16, 0, .length = 1, .is_before = true},
         "wrote up to 1 byte before the start of its 16-byte state"},
        {{1000, 0, .length = 8}, "wrote up to 8 bytes past the end of its 1000-byte state"},
        {{5, 0, .length = 1, .is_in_block = true},
         "wrote up to 1 byte past the end of its 5-byte block"},
        {{64, 4, .length = 4, .is_in_block = true, .is_before = true},
         "wrote up to 8 bytes before the start of its 64-byte block"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        use(cases[i].overrun, LW_SAVE_COPY);
        overrun.is_real = true;
        struct trial oracle = sketch_run_everywhere("", NULL, NULL);
        CU_ASSERT(trial_failed_with(&oracle, "LP 1 (sketch) failed at time 50: it "));
        CU_ASSERT(trial_failed_with(&oracle, cases[i].cause));
        CU_ASSERT(trial_failed_with(&oracle, "(event from LP 1, sent at time 0)"));
        CU_ASSERT_STRING_EQUAL(sketch_verify().message, oracle.outcome.error.message);
        trial_free(&oracle);
    }
}

/* The trials come first: a child of a process that has run handlers would not be watched. */
TEST_MAIN(TEST(a_speculative_overrun_is_undone_or_named),
          TEST(a_real_overrun_is_named_by_run_and_verify))
