#include "tools/linewarp/report/report.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static int by_lp(const void *a, const void *b)
{
    const struct ranked_lp *first = a, *second = b;
    return strverscmp(text_at(first->lp, "lp"), text_at(second->lp, "lp"));
}

static int heaviest_first(const void *a, const void *b)
{
    const struct ranked_lp *first = a, *second = b;
    return first->weight == second->weight ? by_lp(a, b) : first->weight < second->weight ? 1 : -1;
}

/* An LP may be in the lists of many workers. */
static struct ranked_lps rank_lps(const json_t *profiles, const char *list, const char *weight,
                                  const char *count)
{
    size_t listed = 0, i, j;
    const json_t *profile, *lp;
    json_array_foreach(profiles, i, profile)
    {
        listed += json_array_size(json_at(profile, list));
    }
    struct ranked_lps lps = {must_allocate(listed + 1, sizeof *lps.items), 0};
    listed = 0;
    json_array_foreach(profiles, i, profile)
    {
        json_array_foreach(json_at(profile, list), j, lp)
        {
            lps.items[listed++] =
                (struct ranked_lp){lp, number_at(lp, weight), number_at(lp, count)};
        }
    }
    qsort(lps.items, listed, sizeof *lps.items, by_lp);
    for (i = 0; i < listed; i++) {
        if (lps.count > 0 && by_lp(&lps.items[lps.count - 1], &lps.items[i]) == 0) {
            lps.items[lps.count - 1].weight += lps.items[i].weight;
            lps.items[lps.count - 1].count += lps.items[i].count;
        } else {
            lps.items[lps.count++] = lps.items[i];
        }
    }
    qsort(lps.items, lps.count, sizeof *lps.items, heaviest_first);
    return lps;
}

/* Workers' slices differ by powers of two, so the longest holds a whole number of each other. */
static void choose_slices(struct run_data *run)
{
    size_t i;
    const json_t *profile;
    json_array_foreach(run->profiles, i, profile)
    {
        run->slice_seconds = fmax(run->slice_seconds, number_at(profile, "slice_ns") / SECOND);
    }
    run->profiled_seconds = spending_total(&run->spending);
    if (run->slice_seconds < 1e-9 || run->profiled_seconds == 0)
        return;
    while (run->profiled_seconds > MOST_SLICES * run->slice_seconds)
        run->slice_seconds *= 2;
    /* The last one is not whole, and would be a stray point on every plot. */
    run->slice_count = (size_t)(run->profiled_seconds / run->slice_seconds);
}

struct run_data run_data_read(json_t *summary, json_t *profile)
{
    double processed = number_at(summary, "events.processed");
    double stood = processed - number_at(summary, "events.rolled_back");
    /* After a resume, `committed` also counts what earlier invocations did. */
    double useful = fmax(fmin(number_at(summary, "events.committed"), stood), 0);
    struct run_data run = {.summary = summary,
                           .workers = json_at(summary, "workers"),
                           .profiles = json_at(profile, "workers"),
                           .seconds = number_at(summary, "run_seconds"),
                           .efficiency = ratio(useful, processed),
                           .spending = spending_read(json_at(summary, "time"))};
    run.worker_count = json_array_size(run.workers);
    run.rate = ratio(useful, run.seconds);
    choose_slices(&run);
    run.causes = rank_lps(run.profiles, "causes", "undone", "rollbacks");
    run.victims = rank_lps(run.profiles, "victims", "undone", "rollbacks");
    run.busiest = rank_lps(run.profiles, "busiest", "ns", "samples");
    return run;
}

void run_data_free(struct run_data *run)
{
    free(run->causes.items);
    free(run->victims.items);
    free(run->busiest.items);
}

struct spending run_worker_spending(const struct run_data *run, size_t worker)
{
    return spending_read(json_at(json_array_get(run->workers, worker), "time"));
}

void run_add_slices(const struct run_data *run, const json_t *profile, const json_t *list,
                    double *sums)
{
    double scale = ratio(number_at(profile, "slice_ns") / SECOND, run->slice_seconds);
    for (size_t i = 0; i < json_array_size(list); i++) {
        double slice = ((double)i + 0.5) * scale;
        if (slice < (double)run->slice_count)
            sums[(size_t)slice] += number_in(list, i);
    }
}

char *ranked_lp_name(const struct ranked_lp *lp)
{
    const char *id = text_at(lp->lp, "lp"), *type = text_at(lp->lp, "type");
    const char *group = text_at(lp->lp, "group");
    if (!*type && !*group)
        return must_format("LP %s", id);
    return must_format("LP %s (%s%s%s%s)", id, type, *type && *group ? " " : "",
                       *group ? "in " : "", group);
}
