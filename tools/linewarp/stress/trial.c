/* One run in a process of its own, watched from outside. */
#include "tools/linewarp/stress/stress.h"

#include "base/clock.h"
#include "base/units.h"
#include "config/config.h"
#include "runtime/uplink.h"

#include <ctype.h>
#include <signal.h>
#include <stdarg.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

/* A trial that sleeps uses no processor time, so wall time counts too, at a discount. */
#define WALL_TIME_DISCOUNT 20

struct trial_progress {
    _Atomic uint64_t committed;
    _Atomic uint32_t slowest_worker;
};

void trial_note(struct trial *trial, enum finding finding, const char *format, ...)
{
    if (trial->finding != FOUND_NOTHING)
        return;
    trial->finding = finding;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(trial->evidence.message, sizeof trial->evidence.message, format, arguments);
    va_end(arguments);
    console_defuse(trial->evidence.message); /* it quotes the model */
}

static int file_in_memory(void)
{
    int file = memfd_create("linewarp-trial", MFD_CLOEXEC);
    CHECK(file >= 0);
    return file;
}

static void share_progress(void *context, const struct progress *progress)
{
    struct trial_progress *shared = context;
    if (progress) {
        shared->committed = progress->committed;
        shared->slowest_worker = progress->slowest_worker;
    }
}

static _Noreturn void be_trial(const struct trial *trial, const struct stress *stress)
{
    setpgid(0, 0);
    if (!stress->is_replay)
        setrlimit(RLIMIT_CORE, &(struct rlimit){0});
    dup2(trial->messages, STDOUT_FILENO);
    dup2(trial->messages, STDERR_FILENO);

    struct run_result result = {.status = STATUS_BAD_INPUT};
    struct run_request request = {
        .scenario = scenario_load(stress->scenario->path, settings_to_words(trial->settings),
                                  &result.error),
        .quiet = true,
        .observer = {trial->progress, console_observer.say, share_progress},
        .output_files = trial->outputs};
    if (request.scenario)
        result = run_scenario(&request);
    json_object_del(result.summary, "profile"); /* large, and of no use here */
    uplink_open(trial->answer);
    uplink_answer(result);
}

void trial_start(struct trial *trial, const struct stress *stress, json_t *settings)
{
    *trial = (struct trial){.settings = settings,
                            .answer = file_in_memory(),
                            .messages = file_in_memory(),
                            .progress = child_share(sizeof *trial->progress)};
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++)
        trial->outputs[file] = file_in_memory();
    trial->process = child_fork(SIGKILL);
    CHECK(trial->process >= 0);
    if (trial->process == 0)
        be_trial(trial, stress);
    setpgid(trial->process, 0); /* whichever of the two comes first */
}

/* Together with its nodes. Returns how it ended. */
static int end_process(struct trial *trial)
{
    int status = 0;
    kill(-trial->process, SIGKILL);
    waitpid(trial->process, &status, 0);
    trial->process = 0;
    return status;
}

static bool has_ended(const struct trial *trial)
{
    siginfo_t news = {0};
    return waitid(P_PID, (id_t)trial->process, &news, WEXITED | WNOHANG | WNOWAIT) != 0 ||
           news.si_pid != 0;
}

/* Without real ports this is processor time, so that a busy machine does not look like a hang. */
static uint64_t time_spent(const struct trial *trial, const struct stress *stress)
{
    if (stress->uses_real_ports)
        return clock_monotonic();
    clockid_t clock;
    struct timespec used = {0};
    if (clock_getcpuclockid(trial->process, &clock) == 0)
        clock_gettime(clock, &used);
    return (uint64_t)used.tv_sec * SECOND + (uint64_t)used.tv_nsec +
           clock_monotonic() / WALL_TIME_DISCOUNT;
}

static void watch(struct trial *trial, const struct stress *stress)
{
    const struct trial_progress *progress = trial->progress;
    sigset_t before = children_watch();
    uint64_t committed = 0,
             deadline = add_saturating(time_spent(trial, stress), stress->patience_ns);
    while (trial->finding == FOUND_NOTHING && !has_ended(trial)) {
        uint64_t now = time_spent(trial, stress);
        if (progress->committed != committed) {
            committed = progress->committed;
            deadline = add_saturating(now, stress->patience_ns);
        } else if (now > deadline) {
            trial_note(trial, FOUND_HANG,
                       "nothing was committed for %s (--patience) after %s events; worker %u holds "
                       "time back",
                       format_seconds((double)stress->patience_ns / SECOND).text,
                       format_count(committed).text, progress->slowest_worker);
        }
        children_pause();
        if (interrupt_requested())
            trial_note(trial, FOUND_INTERRUPT, "interrupted");
    }
    children_stop_watching(&before);
}

/* Such as an invariant that the simulator found broken, or the top of a sanitizer's report. */
static void quote_messages(struct trial *trial, enum finding finding, const char *cause)
{
    char text[sizeof(struct error) / 2] = "";
    ssize_t size = pread(trial->messages, text, sizeof text - 1, 0);
    while (size > 0 && isspace((unsigned char)text[size - 1]))
        text[--size] = '\0';
    trial_note(trial, finding, "%s%s%s", cause, size > 0 ? ". It wrote:\n" : "", text);
}

static void read_answer(struct trial *trial, int status)
{
    lseek(trial->answer, 0, SEEK_SET);
    struct line_reader reader = line_reader_open(dup(trial->answer));
    json_t *report = json_loads(line_read(&reader) ?: "", JSON_ALLOW_NUL, NULL),
           *answer = json_at(report, "answer");
    const char *error = text_at(answer, "error");
    uint64_t exit_status = count_at(answer, "status");
    trial->summary = json_incref(json_object_get(answer, "summary"));
    if (WIFSIGNALED(status) || !answer)
        quote_messages(trial, FOUND_CRASH, child_explain_end("it", status).message);
    else if (exit_status == STATUS_BAD_INPUT && !trial->summary)
        trial_note(trial, FOUND_REFUSAL, "%s", error);
    else if (exit_status == STATUS_INTERRUPTED)
        trial_note(trial, FOUND_INTERRUPT, "interrupted");
    else if (exit_status != STATUS_DONE)
        quote_messages(trial, FOUND_ERROR, error);
    json_decref(report);
    line_reader_close(&reader);
}

void trial_finish(struct trial *trial, const struct stress *stress, const struct trial *reference)
{
    watch(trial, stress);
    read_answer(trial, end_process(trial));
    if (interrupt_requested())
        trial->finding = FOUND_INTERRUPT;
    if (reference && trial->finding == FOUND_NOTHING)
        judge(trial, reference);
}

void trial_run_reference(struct trial *reference, const struct stress *stress, json_t *settings)
{
    json_t *sequential = json_copy(settings);
    settings_put(sequential, "sync.protocol", "sequential");
    trial_start(reference, stress, sequential);
    trial_finish(reference, stress, NULL);
}

void trial_free(struct trial *trial)
{
    if (!trial->progress)
        return;
    if (trial->process)
        end_process(trial);
    for (enum run_file file = 0; file < RUN_FILE_COUNT; file++)
        close(trial->outputs[file]);
    close(trial->answer);
    close(trial->messages);
    munmap(trial->progress, sizeof *trial->progress);
    json_decref(trial->settings);
    json_decref(trial->summary);
    *trial = (struct trial){0};
}
