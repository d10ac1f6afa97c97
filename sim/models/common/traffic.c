#include "traffic.h"

const char *const arrival_kinds[] = {"regular", "poisson", NULL};

const lw_value *field_or_usual(const lw_value *own, const lw_value *usual, const char *key)
{
    const lw_value *value = lw_field(own, key);
    return value ? value : lw_field(usual, key);
}

uint64_t arrivals_count(lw_setup *model, const lw_value *own, const lw_value *usual)
{
    const lw_value *value = field_or_usual(own, usual, "count");
    int64_t count = value ? lw_as_int(model, value) : LW_UNLIMITED;
    return count == LW_UNLIMITED ? LW_NEVER : (uint64_t)count;
}

struct arrivals arrivals_read(lw_setup *model, const lw_value *own, const lw_value *usual)
{
    uint64_t count = arrivals_count(model, own, usual);
    if (count == LW_NEVER)
        lw_require_end(model);
    return (struct arrivals){
        .start = lw_as_duration(model, field_or_usual(own, usual, "start")),
        .every = lw_as_duration(model, field_or_usual(own, usual, "every")),
        .count = count,
        .is_poisson = lw_as_choice(model, field_or_usual(own, usual, "arrivals")) == 1,
    };
}

void arrivals_note_rounding(const struct arrivals *arrivals, const char *name,
                            struct rounding *rounding)
{
    double mean = (double)arrivals->every;
    if (arrivals->is_poisson)
        rounding_note(rounding, mean, rounded_exponential_mean(mean),
                      "the mean time between the arrivals of '%.60s'", name);
}

uint32_t arrivals_traffic(const struct arrivals *arrivals, lw_time shortest_gap)
{
    return 1 + (uint32_t)(15 * (double)shortest_gap / (double)arrivals->every);
}

double exact_transfer_time(const lw_setup *model, uint64_t bytes, uint64_t bits_per_second)
{
    if (bits_per_second == LW_UNLIMITED)
        return 0;
    return 8 * (double)bytes / (double)bits_per_second / lw_tick_seconds(model);
}

lw_time transfer_time(const lw_setup *model, uint64_t bytes, uint64_t bits_per_second)
{
    if (bits_per_second == LW_UNLIMITED)
        return 0;
    const uint64_t femtoseconds_per_second = UINT64_C(1000000000000000);
    lw_uint128 work = (lw_uint128)bytes * 8 * femtoseconds_per_second;
    lw_uint128 per_tick = (lw_uint128)bits_per_second * lw_tick_femtoseconds(model);
    lw_uint128 ticks = work / per_tick + (work % per_tick != 0);
    return ticks < LW_NEVER ? (lw_time)ticks : LW_NEVER;
}
