/* A profile as JSON. docs/measuring.md describes the fields. */
#include "sim/profile/profile.h"

#include <inttypes.h>
#include <stdlib.h>

#define PROFILE_FORMAT 1
#define LPS_NAMED 10

static const char *const activity_names[] = {
#define X(constant, name) #name,
    ACTIVITIES(X)
#undef X
};

static void append_count(json_t *list, uint64_t count)
{
    json_array_append_new(list, json_integer((json_int_t)min_u64(count, INT64_MAX)));
}

static json_t *list_counts(const uint64_t *counts, size_t size)
{
    json_t *list = json_array();
    for (size_t i = 0; i < size; i++)
        append_count(list, counts[i]);
    return list;
}

static json_t *list_bins(const struct histogram *histogram)
{
    size_t size = HISTOGRAM_BINS;
    while (size > 0 && histogram->bins[size - 1] == 0)
        size--;
    return list_counts(histogram->bins, size);
}

/* An undone event is taken to cost what others did, and to have run as late as it can have. */
static void cut_out_undone(const struct profile *profile, uint64_t *useful, uint64_t *undone)
{
    uint64_t owed = 0;
    for (const struct totals *mark = profile->marks + profile->slice_count; mark > profile->marks;
         mark--) {
        size_t slice = (size_t)(mark - profile->marks) - 1;
        uint64_t processed = mark->processed - mark[-1].processed;
        owed += mark->rolled_back - mark[-1].rolled_back;
        uint64_t wasted = min_u64(owed, processed);
        owed -= wasted;
        if (wasted > 0)
            undone[slice] = (uint64_t)((unsigned __int128)useful[slice] * wasted / processed);
        useful[slice] -= undone[slice];
    }
}

static json_t *list_spending(const struct profile *profile, json_t *time)
{
    size_t count = profile->slice_count;
    uint64_t *spent = must_allocate(ACTIVITY_COUNT * count, sizeof *spent);
    for (size_t activity = 0; activity < ACTIVITY_COUNT; activity++)
        for (size_t i = 0; i < count; i++)
            spent[activity * count + i] =
                profile->marks[i + 1].spent_ns[activity] - profile->marks[i].spent_ns[activity];
    cut_out_undone(profile, spent + ACTIVITY_EVENTS * count, spent + ACTIVITY_UNDONE * count);
    json_t *lists = json_object();
    for (size_t activity = 0; activity < ACTIVITY_COUNT; activity++) {
        const uint64_t *slices = spent + activity * count;
        uint64_t sum = 0;
        for (size_t i = 0; i < count; i++)
            sum += slices[i];
        json_object_set_new(time, activity_names[activity], json_real((double)sum / SECOND));
        json_object_set_new(lists, activity_names[activity], list_counts(slices, count));
    }
    free(spent);
    return lists;
}

static json_t *list_slices(const struct profile *profile)
{
    json_t *lists = json_object(), *list;
    const struct totals *last = profile->marks + profile->slice_count;
#define X(name, source)                                                        \
    json_object_set_new(lists, #name, list = json_array());                    \
    for (const struct totals *mark = profile->marks + 1; mark <= last; mark++) \
        append_count(list, mark->name - mark[-1].name);
    SLICE_COUNTERS(X)
#undef X
    json_object_set_new(lists, "clock", list = json_array());
    for (const struct totals *mark = profile->marks + 1; mark <= last; mark++)
        append_count(list, mark->clock);
    return lists;
}

/* An id is text, since that of a created LP is too large for many readers of JSON. */
static json_t *describe_lp(const struct layout *layout, uint64_t id)
{
    const struct model *model = layout->model;
    json_t *lp = json_pack("{so}", "lp", json_sprintf("%" PRIu64, id));
    report_count(lp, "worker", layout_worker(layout, id));
    if (id >= CREATED_LP)
        return lp;
    json_object_set_new(lp, "type", json_string(model->types[model->type_of[id]].is.name));
    if (model->group_of && model->group_of[id] != LW_ROOT_GROUP)
        json_object_set_new(lp, "group", json_string(model->groups[model->group_of[id]].name));
    return lp;
}

static int heaviest_first(const void *a, const void *b)
{
    const struct rank *first = a, *second = b;
    if (first->weight != second->weight)
        return first->weight < second->weight ? 1 : -1;
    return (first->lp > second->lp) - (first->lp < second->lp);
}

static json_t *list_ranks(const struct profile *profile, struct ranking ranking, const char *weight,
                          const char *count)
{
    const struct layout *layout = &profile->sync->plan->layout;
    qsort(ranking.slots, COUNT_OF(ranking.slots), sizeof *ranking.slots, heaviest_first);
    json_t *list = json_array();
    for (const struct rank *rank = ranking.slots; rank < ranking.slots + LPS_NAMED; rank++) {
        if (rank->weight == 0 || !layout_knows(layout, rank->lp))
            continue;
        json_t *lp = describe_lp(layout, rank->lp);
        report_count(lp, weight, rank->weight);
        report_count(lp, count, rank->count);
        json_array_append_new(list, lp);
    }
    return list;
}

/* One timed event that the kernel happened to interrupt would outweigh all others. */
static struct ranking without_outliers(struct ranking ranking)
{
    for (size_t i = 0; i < COUNT_OF(ranking.slots); i++)
        ranking.slots[i].weight -= ranking.slots[i].heaviest;
    return ranking;
}

void profile_report(const struct profile *profile, json_t *figures)
{
    if (profile->slice_count == 0)
        return;
    const struct meter *meter = profile->meter;
    uint32_t last_worker = profile->sync->plan->layout.worker_count - 1;
    json_t *time = json_object();
    json_t *details = json_pack(
        "{sI sI so so so so sI so so so so}", "worker", (json_int_t)profile->sync->self, "slice_ns",
        (json_int_t)profile->slice_ns, "time_ns", list_spending(profile, time), "slices",
        list_slices(profile), "rollback_length", list_bins(&meter->rollback_lengths),
        "commit_lag_ns", list_bins(&profile->lag.histogram), "workers_per_column",
        (json_int_t)1 << meter->traffic_shift, "traffic",
        list_counts(meter->traffic, (last_worker >> meter->traffic_shift) + 1), "causes",
        list_ranks(profile, meter->causes, "undone", "rollbacks"), "victims",
        list_ranks(profile, meter->victims, "undone", "rollbacks"), "busiest",
        list_ranks(profile, without_outliers(meter->busiest), "ns", "samples"));
    json_object_set_new(figures, "time", time);
    json_object_set_new(figures, "link_blocked_seconds",
                        json_real((double)profile->blocked_ns / SECOND));
    json_object_set_new(figures, "profile", details);
}

void profile_summarize(json_t *summary)
{
    json_t *profiles = json_array(), *worker;
    double seconds[ACTIVITY_COUNT] = {0};
    size_t index;
    json_array_foreach(json_object_get(summary, "workers"), index, worker)
    {
        const json_t *time = json_object_get(worker, "time");
        for (size_t i = 0; i < ACTIVITY_COUNT; i++)
            seconds[i] += json_number_value(json_object_get(time, activity_names[i]));
        json_array_append(profiles, json_object_get(worker, "profile"));
        json_object_del(worker, "profile");
    }
    double count = (double)json_array_size(profiles);
    if (count == 0) {
        json_decref(profiles);
        return;
    }
    json_t *time = json_object();
    for (size_t i = 0; i < ACTIVITY_COUNT; i++)
        json_object_set_new(time, activity_names[i], json_real(seconds[i] / count));
    json_object_set_new(summary, "time", time);
    json_object_set_new(summary, "profile",
                        json_pack("{si so}", "format", PROFILE_FORMAT, "workers", profiles));
}
