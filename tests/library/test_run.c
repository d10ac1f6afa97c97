/* <linewarp/run.h> through the shared library, as a user's program has it. */
#include "support/harness.h"

#include <dirent.h>
#include <fenv.h>
#include <linewarp/run.h>
#include <locale.h>
#include <malloc.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define MANY_LINES 5000
#define SEQUENTIAL "sync.protocol=sequential"
#define SETTINGS(...) ((const char *const[]){__VA_ARGS__, NULL})

static lw_stat hops;
static enum {
    SOUND,
    EXITS,
    CRASHES,
    REFUSES,
    RAMBLES,
    NEEDS_DEFAULTS
} behaviour;

static void start(lw_lp *lp, void *state)
{
    (void)state;
    lw_send(lp, (lw_self(lp) + 1) % 4, 10, NULL, 0);
}

static void hop(lw_lp *lp, void *state, const lw_event *event)
{
    (void)event;
    lw_count(lp, hops, -1);
    start(lp, state);
}

static void setup(lw_setup *model)
{
    static const lw_lp_type type = {.init = start, .handle = hop};
    if (behaviour == EXITS && fputs("giving up\n", stderr))
        _exit(3);
    if (behaviour == CRASHES)
        raise(SIGKILL);
    if (behaviour == REFUSES)
        lw_refuse(model, "not today");
    if (behaviour == RAMBLES) {
        static char lines[2 * MANY_LINES];
        for (size_t i = 0; i < sizeof lines; i++)
            lines[i] = i % 2 ? '\n' : '.';
        fwrite(lines, 1, sizeof lines, stderr);
        exit(3);
    }
    if (behaviour == NEEDS_DEFAULTS && (fegetround() != FE_TONEAREST || MB_CUR_MAX > 1))
        lw_refuse(model, "it has the caller's settings");
    lw_note(model, "four in a ring");
    hops = lw_add_counter(model, "hops");
    lw_declare_lookahead(model, 10);
    lw_add_lps(model, &type, 4);
}

static const lw_model ring = LW_MODEL_FIELDS(.name = "ring", .setup = setup);

#define RING .model = &ring, .text = "{model: ring, end: 1us}"

static void a_linked_model_gives_one_result_on_any_layout(void)
{
    lw_outcome *oracle = LW_RUN(RING, .settings = SETTINGS(SEQUENTIAL));
    CU_ASSERT_STRING_EQUAL(lw_outcome_error(oracle), "");
    CU_ASSERT_EQUAL(lw_outcome_number(oracle, "results.hops"), -4 * 99);
    CU_ASSERT(isnan(lw_outcome_number(oracle, "results.nothing")));
    CU_ASSERT_PTR_NULL(lw_outcome_text(oracle, "results.hops"));
    CU_ASSERT_PTR_NOT_NULL(strstr(lw_outcome_json(oracle), "\"stop_reason\": \"end\""));
    /* Twice, though DPDK starts only once in a process. */
    for (int i = 0; i < 2; i++) {
        lw_outcome *run = LW_RUN(RING, .settings = SETTINGS("cluster.nodes=2"));
        CU_ASSERT_EQUAL_FATAL(lw_outcome_status(run), LW_RUN_DONE);
        CU_ASSERT_STRING_EQUAL(lw_outcome_text(run, "digest"), lw_outcome_text(oracle, "digest"));
        CU_ASSERT(lw_outcome_number(run, "nodes.1.workers.0.packets_sent") > 0);
        lw_outcome_free(run);
    }
    lw_outcome_free(oracle);
}

static void expect(lw_outcome *outcome, lw_run_status status, const char *words)
{
    CU_ASSERT_EQUAL(lw_outcome_status(outcome), status);
    if (!strstr(lw_outcome_error(outcome), words))
        CU_FAIL(lw_outcome_error(outcome));
    lw_outcome_free(outcome);
}

static void errors_are_values_and_nothing_is_printed(void)
{
    int captured = memfd_create("stderr", 0), original = dup(STDERR_FILENO);
    dup2(captured, STDERR_FILENO);
    expect(lw_run(NULL, 0), LW_RUN_BAD_INPUT, ".file or .text");
    expect(LW_RUN(.file = "/nowhere.yaml"), LW_RUN_BAD_INPUT, "/nowhere.yaml");
    expect(LW_RUN(.text = "model: phold\nned: 1s"), LW_RUN_BAD_INPUT, "scenario:2");
    expect(LW_RUN(RING, .settings = SETTINGS("cluster.nodes=[{host: a}]")), LW_RUN_BAD_INPUT,
           "plug-in");
    expect(LW_RUN(.file = "examples/federation/airports.yaml"), LW_RUN_BAD_INPUT, "federation");
    behaviour = REFUSES;
    expect(LW_RUN(RING), LW_RUN_BAD_INPUT, "not today");
    behaviour = EXITS;
    expect(LW_RUN(RING), LW_RUN_FAILED, "exit status 3: giving up");
    behaviour = CRASHES;
    expect(LW_RUN(RING), LW_RUN_FAILED, "signal 9");
    behaviour = SOUND;
    expect(LW_RUN(RING), LW_RUN_DONE, "");
    dup2(original, STDERR_FILENO);
    CU_ASSERT_EQUAL(lseek(captured, 0, SEEK_END), 0);
    close(original);
    close(captured);
}

static void note_message(void *has_note, const char *line)
{
    *(int *)has_note += strcmp(line, "note: four in a ring") == 0;
}

/* Ten looks after set-up, so that there is something to stop. */
static bool is_cancelled(void *has_note)
{
    int *looks = has_note;
    return *looks > 0 && ++*looks > 10;
}

static void a_cancelled_run_leaves_the_next_alone(void)
{
    int looks = 0;
    lw_outcome *run = LW_RUN(RING, .settings = SETTINGS("end=1000h", "cluster.workers=2"),
                             .context = &looks, .message = note_message, .cancelled = is_cancelled);
    CU_ASSERT_STRING_EQUAL(lw_outcome_text(run, "stop_reason") ?: "", "interrupted");
    expect(run, LW_RUN_CANCELLED, "");
    expect(LW_RUN(RING), LW_RUN_DONE, "");
}

static bool always(void *context)
{
    return context == NULL;
}

static void do_nothing(int number)
{
    (void)number;
}

static void a_run_is_cancelled_at_once_whatever_handlers_the_program_has(void)
{
    signal(SIGTERM, do_nothing);
    for (int i = 0; i < 20; i++)
        expect(LW_RUN(RING, .settings = SETTINGS(SEQUENTIAL, "end=20ms"), .cancelled = always),
               LW_RUN_CANCELLED, "");
    signal(SIGTERM, SIG_DFL);
}

static void count_dots(void *dots, const char *line)
{
    *(int *)dots += strcmp(line, ".") == 0;
}

static void tidy_up(void)
{
    if (behaviour == RAMBLES)
        _exit(4);
}

static void a_model_that_exits_is_heard_out_and_runs_no_exit_handler(void)
{
    int dots = 0;
    atexit(tidy_up);
    behaviour = RAMBLES;
    lw_outcome *run = LW_RUN(RING, .context = &dots, .message = count_dots);
    behaviour = SOUND;
    expect(run, LW_RUN_FAILED, "3");
    CU_ASSERT_EQUAL(dots, MANY_LINES);
}

static void a_run_has_neither_the_programs_locale_nor_its_rounding(void)
{
    behaviour = NEEDS_DEFAULTS;
    CU_ASSERT_PTR_NOT_NULL(setlocale(LC_ALL, "C.UTF-8"));
    fesetround(FE_UPWARD);
    expect(LW_RUN(RING, .settings = SETTINGS(SEQUENTIAL)), LW_RUN_DONE, "");
    fesetround(FE_TONEAREST);
    setlocale(LC_ALL, "C");
    behaviour = SOUND;
}

static void *run_five(void *total)
{
    for (int i = 0; i < 5; i++) {
        lw_outcome *run = LW_RUN(RING, .settings = SETTINGS(SEQUENTIAL));
        *(double *)total += lw_outcome_number(run, "results.hops");
        lw_outcome_free(run);
    }
    return NULL;
}

static void threads_run_at_once_in_a_program_that_ignores_its_children(void)
{
    signal(SIGCHLD, SIG_IGN);
    double totals[2] = {0};
#ifdef __SANITIZE_ADDRESS__ /* whose allocator may be locked in a child that another thread forks \
                             */
    run_five(&totals[0]);
    run_five(&totals[1]);
#else
    pthread_t other;
    pthread_create(&other, NULL, run_five, &totals[0]);
    run_five(&totals[1]);
    pthread_join(other, NULL);
#endif
    CU_ASSERT_EQUAL(totals[0] + totals[1], -10 * 4 * 99);
    CU_ASSERT(signal(SIGCHLD, SIG_DFL) == SIG_IGN);
    struct sigaction action;
    CU_ASSERT(sigaction(SIGTERM, NULL, &action) == 0 && action.sa_handler == SIG_DFL);
}

static int entries_in(const char *folder)
{
    DIR *listing = opendir(folder);
    int count = 0;
    while (readdir(listing))
        count++;
    closedir(listing);
    return count;
}

static void a_thousand_runs_leak_nothing(void)
{
#ifdef __SANITIZE_ADDRESS__ /* which is slow to fork, and finds a single leak by itself */
    const int runs = 40;
#else
    const int runs = 1000;
#endif
    int files = entries_in("/proc/self/fd"), threads = entries_in("/proc/self/task"), done = 0;
    size_t memory = 0;
    for (int i = 0; i < runs; i++) {
        lw_outcome *run =
            LW_RUN(RING, .settings = SETTINGS("profile.enabled=false",
                                              i % 250 ? SEQUENTIAL : "cluster.nodes=2"));
        done += lw_outcome_json(run) != NULL;
        lw_outcome_free(run);
        if (i == runs / 2) /* by then the allocator's caches are full */
            memory = mallinfo2().uordblks;
    }
    CU_ASSERT_EQUAL(done, runs);
    CU_ASSERT(mallinfo2().uordblks <
              memory + 8 * (size_t)runs); /* the least leak is 32 bytes a run */
    CU_ASSERT_EQUAL(entries_in("/proc/self/fd"), files);
    CU_ASSERT_EQUAL(entries_in("/proc/self/task"), threads);
    CU_ASSERT_EQUAL(waitpid(-1, NULL, WNOHANG), -1);
}

TEST_MAIN(TEST(a_linked_model_gives_one_result_on_any_layout),
          TEST(errors_are_values_and_nothing_is_printed),
          TEST(a_cancelled_run_leaves_the_next_alone),
          TEST(a_run_is_cancelled_at_once_whatever_handlers_the_program_has),
          TEST(a_model_that_exits_is_heard_out_and_runs_no_exit_handler),
          TEST(a_run_has_neither_the_programs_locale_nor_its_rounding),
          TEST(threads_run_at_once_in_a_program_that_ignores_its_children),
          TEST(a_thousand_runs_leak_nothing))
