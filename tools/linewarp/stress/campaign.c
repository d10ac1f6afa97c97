/* The trials in order, a few at a time, up to the first that fails; and the verdict. */
#include "tools/linewarp/stress/stress.h"

#include "base/clock.h"
#include "base/units.h"
#include "runtime/interrupt.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

#define MOST_REFUSALS_IN_A_ROW 100
#define NEWS_EVERY (10 * SECOND)
#define REPLAYS_ON_REAL_PORTS 20

static const struct {
    const char *path, *label;
} hardships[] = {
    {"events.rollbacks", "rollbacks"},
    {"events.memory_stalls", "waits for memory"},
    {"link.injected_loss", "frames lost"},
    {"link.injected_partition", "frames cut off one way"},
    {"link.injected_delay", "frames delayed"},
    {"link.injected_duplicate", "frames duplicated"},
    {"link.injected_reorder", "frames reordered"},
    {"link.injected_corrupt", "frames corrupted"},
    {"link.retransmitted", "retransmissions"},
    {"link.injected_stall", "stalls of workers"},
    {"faults.crashes", "crashes of nodes"},
    {"faults.losses", "times that servers were lost or cut off"},
    {"faults.takeovers", "nodes replaced from another server"},
    {"faults.strays", "stray processes started"},
    {"faults.strays_refused", "strays told why, before the run ended"},
};

struct campaign {
    const struct stress *stress;
    struct trial reference, running[TRIALS_PER_SERIES];
    uint64_t drawn, survived, refused, refused_in_a_row, news_at;
    struct error first_refusal;
    json_t *by_protocol;
    uint64_t committed, most_workers, replans, hardships[COUNT_OF(hardships)];
};

static void count_survivor(struct campaign *campaign, const json_t *summary)
{
    const char *protocol = text_at(summary, "scenario.sync.protocol");
    json_int_t count = json_integer_value(json_object_get(campaign->by_protocol, protocol));
    json_object_set_new(campaign->by_protocol, protocol, json_integer(count + 1));
    campaign->survived++;
    campaign->refused_in_a_row = 0;
    campaign->committed += count_at(summary, "events.committed");
    campaign->replans += json_array_size(json_object_get(summary, "replans"));
    campaign->most_workers =
        max_u64(campaign->most_workers, json_array_size(json_object_get(summary, "workers")));
    for (size_t i = 0; i < COUNT_OF(hardships); i++)
        campaign->hardships[i] += count_at(summary, hardships[i].path);
}

static void show_progress(struct campaign *campaign)
{
    uint64_t now = clock_monotonic();
    if (now < campaign->news_at)
        return;
    campaign->news_at = now + NEWS_EVERY;
    console_say("%s of %s trials survived so far", format_count(campaign->survived).text,
                format_count(campaign->stress->runs).text);
}

/* False if the campaign ends with this trial. */
static bool take_note(struct campaign *campaign, const struct trial *trial)
{
    if (trial->finding == FOUND_REFUSAL) {
        campaign->refused++;
        fail(&campaign->first_refusal, "%s", trial->evidence.message);
        return !campaign->stress->is_replay &&
               ++campaign->refused_in_a_row < MOST_REFUSALS_IN_A_ROW;
    }
    if (trial->finding == FOUND_NOTHING) {
        count_survivor(campaign, trial->summary);
        show_progress(campaign);
    }
    return trial->finding == FOUND_NOTHING;
}

/* Trials are judged in order, so that the verdict does not depend on how many run at once. Returns
 * the one that ends the campaign, or NULL. */
static struct trial *run_series(struct campaign *campaign)
{
    const struct stress *stress = campaign->stress;
    trial_free(&campaign->reference);
    json_t *model = draw_model(stress, campaign->drawn / TRIALS_PER_SERIES);
    trial_run_reference(&campaign->reference, stress, model);
    json_decref(model);
    if (campaign->reference.finding != FOUND_NOTHING)
        return &campaign->reference;

    for (size_t judged = 0, started = 0;
         judged < TRIALS_PER_SERIES && campaign->survived < stress->runs; judged++) {
        uint64_t wanted = min_u64(stress->jobs, stress->runs - campaign->survived);
        for (; started < min_u64(judged + wanted, TRIALS_PER_SERIES); started++)
            trial_start(&campaign->running[started], stress,
                        draw_trial(stress, campaign->drawn++, &campaign->reference));
        struct trial *trial = &campaign->running[judged];
        trial_finish(trial, stress, &campaign->reference);
        if (!take_note(campaign, trial))
            return trial;
        trial_free(trial);
    }
    return NULL;
}

static void print_survival(const struct campaign *campaign)
{
    printf("Survived %s trial%s, each with the sequential run's digest, output and results.\n",
           format_count(campaign->survived).text, campaign->survived == 1 ? "" : "s");
    const char *protocol;
    json_t *count;
    json_object_foreach(campaign->by_protocol, protocol, count) printf(
        "%16s  under %s\n", format_count((uint64_t)json_integer_value(count)).text, protocol);
    printf("%16s  workers at most\n", format_count(campaign->most_workers).text);
    printf("%16s  events committed\n", format_count(campaign->committed).text);
    for (size_t i = 0; i < COUNT_OF(hardships); i++)
        printf("%16s  %s\n", format_count(campaign->hardships[i]).text, hardships[i].label);
    printf("%16s  changes of plan\n", format_count(campaign->replans).text);
    if (campaign->refused)
        printf("%s more did not suit the scenario and were not run. The first: %s\n",
               format_count(campaign->refused).text, campaign->first_refusal.message);
}

static void print_replay(const struct stress *stress, const struct trial *failed)
{
    const char *path = stress->scenario->path;
    printf("Replay it with:\n  ");
    print_shell_word(program_invocation_name, stdout);
    printf(" stress %s", path[0] == '-' ? "./" : "");
    print_shell_word(path, stdout);
    printf(" --replay");
    if (stress->uses_real_ports)
        printf(" --runs %d", REPLAYS_ON_REAL_PORTS);
    if (failed->finding == FOUND_HANG)
        printf(" --patience %s",
               format_duration(stress->patience_ns, FEMTOSECONDS_PER_NANOSECOND).text);
    settings_print(failed->settings, stdout);
    printf("\n");
}

static void print_failure(const char *subject, const struct trial *failed)
{
    static const char *const verbs[] = {[FOUND_CRASH] = "crashed",
                                        [FOUND_HANG] = "hung",
                                        [FOUND_ERROR] = "failed",
                                        [FOUND_DIFFERENCE] = "gave another result",
                                        [FOUND_BROKEN_INVARIANT] = "broke an invariant"};
    printf("%s %s: %s\n", subject, verbs[failed->finding], failed->evidence.message);
}

/* Then no protocol is to blame, and nothing can be shrunk. */
static bool is_sequential_run_unsteady(const struct campaign *campaign, struct trial *again)
{
    trial_start(again, campaign->stress, json_incref(campaign->reference.settings));
    trial_finish(again, campaign->stress, &campaign->reference);
    return is_failure(again->finding);
}

static void explain(struct campaign *campaign, struct trial *failed)
{
    const struct stress *stress = campaign->stress;
    struct trial again = {0};
    if (failed == &campaign->reference) {
        print_failure("The sequential run", failed);
    } else if (is_sequential_run_unsteady(campaign, &again)) {
        print_failure("A second sequential run", failed = &again);
        printf("So the model depends on more than its scenario: a clock, an address or a file.\n");
    } else {
        char subject[64];
        snprintf(subject, sizeof subject, "Trial %" PRIu64, campaign->survived + 1);
        print_failure(subject, failed);
        if (!stress->is_replay) {
            fflush(stdout);
            console_say("shrinking it; Ctrl-C stops that");
            shrink(failed, stress);
            print_failure("The smallest case", failed);
        }
        bool is_plugin = strpbrk(value_find(stress->scenario->model, "name")->text, "./");
        if (is_plugin && failed->finding == FOUND_DIFFERENCE)
            printf("If the model keeps state outside its LPs, `linewarp verify` can name the "
                   "event.\n");
    }
    if (!stress->is_replay)
        print_replay(stress, failed);
    trial_free(&again);
}

static enum exit_status conclude(struct campaign *campaign, struct trial *last, struct error *error)
{
    for (size_t i = 0; i < TRIALS_PER_SERIES; i++)
        if (&campaign->running[i] != last)
            trial_free(&campaign->running[i]);
    if (last && is_failure(last->finding)) {
        explain(campaign, last);
        return STATUS_FAILED;
    }
    if (last && last->finding == FOUND_REFUSAL) {
        *error = last->evidence;
        return STATUS_BAD_INPUT;
    }
    if (last)
        printf("Interrupted. ");
    print_survival(campaign);
    return last ? STATUS_INTERRUPTED : STATUS_DONE;
}

enum exit_status stress_run(const struct stress *stress, struct error *error)
{
    struct campaign campaign = {
        .stress = stress, .by_protocol = json_object(), .news_at = clock_monotonic() + NEWS_EVERY};
    struct trial *last = NULL;
    interrupt_catch();
    while (!last && campaign.survived < stress->runs)
        last = run_series(&campaign);
    enum exit_status status = conclude(&campaign, last, error);
    if (last)
        trial_free(last);
    trial_free(&campaign.reference);
    json_decref(campaign.by_protocol);
    return status;
}
