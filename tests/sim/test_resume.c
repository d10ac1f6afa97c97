/* Runs that are interrupted again and again, and go on each time under another protocol and layout.
 */
#include "churn.h"
#include "medley.h"
#include "sim/snapshot/store.h"
#include "sim/virtual/virtual_disk.h"
#include "trial.h"

#include <stdio.h>

#define MOST_LEGS 6
#define PHASED_ON_SIX 30 /* workers, as a draw */

static struct {
    struct virtual_disk drive;
    struct store *store;
    uint64_t nonce;
    bool is_interrupted;
} site;

static size_t write_output(UNUSED void *context, enum run_file file, const char *text, size_t size)
{
    bytes_put(&site.drive.outputs[file].bytes, text, size);
    return size;
}

static void cut_output(UNUSED void *context, const uint64_t sizes[RUN_FILE_COUNT])
{
    virtual_disk_cut_output(&site.drive, sizes);
}

static int sync_output(UNUSED void *context)
{
    return 0;
}

static void say(UNUSED void *context, const char *message)
{
    printf("\n%s\n", message);
    CU_FAIL("a snapshot could not be used");
}

static bool is_interrupted(UNUSED void *context)
{
    return site.is_interrupted && store_status(site.store).completed > 0;
}

static void lend_store(const struct plan *plan, struct host *host)
{
    struct error error = {0};
    struct store_options options = {.plan = plan,
                                    .disk = virtual_disk_disk(&site.drive),
                                    .is_alone = true,
                                    .sync_output = sync_output,
                                    .say = say};
    virtual_disk_output_sizes(&site.drive, options.output_sizes);
    site.store = store_open(&options, &error);
    CU_ASSERT_PTR_NOT_NULL_FATAL(site.store);
    *host = (struct host){.nonce = ++site.nonce,
                          .write_output = write_output,
                          .is_interrupted = is_interrupted,
                          .store = site.store,
                          .cut_output = cut_output};
}

static struct trial run_leg(const lw_model *model, const char *yaml, unsigned draw)
{
    static const char *const protocols[] = {"phased", "timewarp", "hierarchical",
                                            "phased", "hctw",     "sequential"};
    trial_adapt_host = lend_store;
    struct trial trial =
        trial_run(model, yaml,
                  "snapshots.every=300us sync.protocol=%s cluster.nodes=%u cluster.workers=%u "
                  "cluster.seed=%u sync.cancellation=%s virtual.event_cost=10us",
                  protocols[draw % 6], 1 + draw / 6 % 3, 1 + draw / 18 % 2, draw,
                  draw / 36 % 2 ? "lazy" : "aggressive");
    trial_adapt_host = NULL;
    store_close(site.store, false);
    return trial;
}

/* Returns the number of legs that went on from committed events. A run that `stays` keeps its
 * layout, so that each worker has only its own part to go by. */
static unsigned travel(const lw_model *model, const char *yaml, struct fault_rng *rng, bool stays)
{
    struct trial oracle = trial_oracle(model, yaml);
    unsigned resumed = 0;
    site.drive = (struct virtual_disk){0};
    for (unsigned leg = 1, is_over = false; !is_over; leg++) {
        site.is_interrupted = leg < MOST_LEGS;
        unsigned draw = (unsigned)fault_rng_below(rng, 1 << 20);
        struct trial trial = run_leg(model, yaml, stays ? draw - draw % 36 + PHASED_ON_SIX : draw);
        resumed += trial_count(&trial, "events", "committed") +
                       trial_count(&trial, "events", "rolled_back") >
                   trial_count(&trial, "events", "processed");
        is_over = trial.outcome.reason != STOP_INTERRUPTED;
        const struct bytes *output = &site.drive.outputs[FILE_OUTPUT].bytes,
                           *trace = &site.drive.outputs[FILE_TRACE].bytes,
                           *series = &site.drive.outputs[FILE_SERIES].bytes;
        struct trial whole = {trial.outcome, output->data, output->size, trace->data,
                              series->data,  trace->size,  series->size};
        CU_ASSERT(!is_over || trial_agrees(&whole, &oracle));
        trial_free(&trial);
    }
    virtual_disk_destroy(&site.drive);
    trial_free(&oracle);
    return resumed;
}

static void travel_family(const lw_model *model, const char *(*scenario_of)(unsigned seed))
{
    unsigned count = 30 * soak_factor(), resumed = 0;
    for (unsigned seed = 1; seed <= count; seed++)
        resumed += travel(model, scenario_of(seed), &(struct fault_rng){.seed = hash_seed(seed)},
                          seed % 3 == 0);
    printf("%u runs resumed %u times ", count, resumed);
    CU_ASSERT(resumed >= count);
}

static void models_that_use_every_call_change_their_layout(void)
{
    travel_family(&medley_model, medley_scenario);
}

static void groups_that_start_end_and_link_change_their_layout(void)
{
    travel_family(&churn_model, churn_scenario);
}

TEST_MAIN(TEST(models_that_use_every_call_change_their_layout),
          TEST(groups_that_start_end_and_link_change_their_layout))
