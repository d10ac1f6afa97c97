/* Makes a failure smaller: a shorter run, fewer settings, fewer workers. Any change moves the whole
 * schedule, so each is tried under a few seeds before it is given up. */
#include "tools/linewarp/stress/stress.h"

#include "base/clock.h"
#include "base/units.h"
#include "runtime/interrupt.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define SEEDS_PER_CHANGE 8
#define TIME_TO_SHRINK (120 * SECOND)
/* A hang is first judged with this much less patience, and only the smallest with all of it. */
#define HASTE 20

struct shrinking {
    struct stress stress;
    json_t *smallest; /* settings */
    enum finding finding;
    struct trial reference; /* for those settings */
    uint64_t deadline;
};

static bool is_out_of_time(const struct shrinking *shrinking)
{
    return interrupt_requested() || clock_monotonic() > shrinking->deadline;
}

/* Takes over the settings, and keeps them if they fail in the same way. */
static bool try_settings(struct shrinking *shrinking, json_t *settings,
                         const struct trial *reference)
{
    bool may_reseed = !settings_touch(shrinking->stress.given, "cluster.seed"), fails = false;
    for (unsigned seed = 0; seed < SEEDS_PER_CHANGE && !fails && !is_out_of_time(shrinking);
         seed++) {
        if (seed > 0 && may_reseed)
            settings_put(settings, "cluster.seed", "%u", seed);
        struct trial trial;
        trial_start(&trial, &shrinking->stress, json_incref(settings));
        trial_finish(&trial, &shrinking->stress, reference);
        fails = trial.finding == shrinking->finding;
        trial_free(&trial);
    }
    json_decref(fails ? shrinking->smallest : settings);
    if (fails)
        shrinking->smallest = settings;
    return fails;
}

static bool end_sooner(struct shrinking *shrinking)
{
    uint64_t end = count_at(shrinking->reference.summary, "simulated_ticks") / 2;
    if (end == 0 || is_out_of_time(shrinking))
        return false;
    json_t *settings = json_copy(shrinking->smallest);
    settings_put(settings, "end", "%s",
                 format_duration(end, shrinking->stress.scenario->tick_fs).text);
    struct trial reference;
    trial_run_reference(&reference, &shrinking->stress, settings);
    bool is_sooner = reference.finding == FOUND_NOTHING &&
                     try_settings(shrinking, json_incref(settings), &reference);
    trial_free(is_sooner ? &shrinking->reference : &reference);
    if (is_sooner)
        shrinking->reference = reference;
    json_decref(settings);
    return is_sooner;
}

static bool is_drawn(const struct shrinking *shrinking, const char *key)
{
    return settings_get(shrinking->smallest, key) && !settings_get(shrinking->stress.given, key);
}

static bool may_drop(const struct shrinking *shrinking, const char *key)
{
    static const char *const needed[] = {"seed",         "end",           "sync.protocol",
                                         "cluster.port", "cluster.nodes", "cluster.workers"};
    for (size_t i = 0; i < COUNT_OF(needed); i++)
        if (strcmp(key, needed[i]) == 0)
            return false;
    return is_drawn(shrinking, key) && strcmp(key, "cluster.seed") != 0;
}

static bool drop_settings(struct shrinking *shrinking)
{
    bool has_dropped = false;
    json_t *before = json_incref(shrinking->smallest), *value;
    const char *key;
    json_object_foreach(before, key, value)
    {
        if (!may_drop(shrinking, key))
            continue;
        json_t *settings = json_copy(shrinking->smallest);
        json_object_del(settings, key);
        has_dropped |= try_settings(shrinking, settings, &shrinking->reference);
    }
    json_decref(before);
    return has_dropped;
}

static bool lower_count(struct shrinking *shrinking, const char *key)
{
    if (!is_drawn(shrinking, key))
        return false;
    uint64_t count = strtoull(settings_get(shrinking->smallest, key), NULL, 10);
    for (uint64_t lower = 1; lower < count; lower += (lower + 1) / 2) {
        json_t *settings = json_copy(shrinking->smallest);
        json_object_set_new(settings, key, json_sprintf("%" PRIu64, lower));
        if (try_settings(shrinking, settings, &shrinking->reference))
            return true;
    }
    return false;
}

void shrink(struct trial *failed, const struct stress *stress)
{
    struct shrinking shrinking = {.stress = *stress,
                                  .smallest = json_incref(failed->settings),
                                  .finding = failed->finding,
                                  .deadline = clock_monotonic() + TIME_TO_SHRINK};
    trial_run_reference(&shrinking.reference, stress, failed->settings);
    if (failed->finding == FOUND_HANG && !stress->uses_real_ports)
        shrinking.stress.patience_ns /= HASTE;
    for (bool is_smaller = shrinking.reference.finding == FOUND_NOTHING; is_smaller;) {
        while (end_sooner(&shrinking))
            continue;
        is_smaller = drop_settings(&shrinking);
        is_smaller |= lower_count(&shrinking, "cluster.workers");
        is_smaller |= lower_count(&shrinking, "cluster.nodes");
        is_smaller |= lower_count(&shrinking, "faults.crashes");
        is_smaller |= lower_count(&shrinking, "faults.strays");
        is_smaller |= lower_count(&shrinking, "faults.losses");
    }

    /* Real ports do not repeat themselves, so there it may take a few tries. */
    bool is_confirmed = shrinking.smallest == failed->settings;
    for (unsigned i = 0; !is_confirmed && i < (stress->uses_real_ports ? SEEDS_PER_CHANGE : 1);
         i++) {
        struct trial smallest;
        trial_start(&smallest, stress, json_incref(shrinking.smallest));
        trial_finish(&smallest, stress, &shrinking.reference);
        is_confirmed = smallest.finding == failed->finding;
        trial_free(is_confirmed ? failed : &smallest);
        if (is_confirmed)
            *failed = smallest;
    }
    trial_free(&shrinking.reference);
    json_decref(shrinking.smallest);
}
