/* `rollback_overhead`: the share of a run's wall time that it would save if rollback cost nothing.
 *
 * Adding up the workers' shares would not do. A run goes at the pace of its busiest worker, so what
 * that one spends on rollback makes all others wait, and what they spend may cost nothing. Except
 * that workers never overlap fully: while even the busiest waits, it waits for another's work. So
 * the run is taken to last as long as the busiest works, plus a part of what the next one does. */
#include "sim/profile/profile.h"

#include <math.h>

static double number_of(const json_t *object, const char *section, const char *name)
{
    return json_number_value(json_object_get(json_object_get(object, section), name));
}

/* An anti-message takes the link's time, and so did the event that it cancels. */
static double wasted_share_of_link(const json_t *summary)
{
    double anti_messages = number_of(summary, "events", "anti_messages");
    return fmin(2 * anti_messages / (number_of(summary, "events", "remote") + anti_messages + 1),
                1);
}

struct busiest {
    double first, second;
};

static void rank(struct busiest *busiest, double seconds)
{
    busiest->second = fmax(busiest->second, fmin(busiest->first, seconds));
    busiest->first = fmax(busiest->first, seconds);
}

json_t *profile_rollback_overhead(const json_t *summary, double paced_seconds)
{
    struct busiest with = {0}, without = {0};
    double wasted_share = wasted_share_of_link(summary);
    const json_t *worker;
    size_t index;
    json_array_foreach(json_object_get(summary, "workers"), index, worker)
    {
        double link = number_of(worker, "time", "link") -
                      json_number_value(json_object_get(worker, "link_blocked_seconds"));
        double rollback =
            number_of(worker, "time", "state_saving") + number_of(worker, "time", "undone") +
            number_of(worker, "time", "undoing") + number_of(worker, "time", "coast_forward") +
            number_of(worker, "time", "cancellation") + link * wasted_share;
        double rest = number_of(worker, "time", "useful") +
                      number_of(worker, "time", "synchronization") + link * (1 - wasted_share);
        rank(&with, rest + rollback);
        rank(&without, rest);
    }
    double seconds = json_number_value(json_object_get(summary, "run_seconds"));
    if (with.first == 0 || seconds == 0)
        return json_null();
    if (number_of(summary, "events", "speculative") == 0)
        return json_real(0);
    double part = with.second > 0 ? fmin(fmax(seconds - with.first, 0) / with.second, 1) : 0;
    double saved = with.first - without.first + part * (with.second - without.second);
    return json_real(fmax(fmin(saved, seconds - paced_seconds), 0) / fmax(seconds, with.first));
}
