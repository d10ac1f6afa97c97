/* Events whose keys differ by one step must still draw independent numbers. */
#include "fit.h"
#include "sim/engine/types/hash.h"
#include "support/harness.h"

#include <linewarp/random.h>

enum part {
    SEED,
    RECEIVER,
    TIME,
    SENT,
    DEPTH,
    SENDER,
    INDEX,
    DRAW,
    PARTS
};

#define SAMPLES 65536

static uint64_t draw_at(const uint64_t at[PARTS])
{
    struct key key = {.time = at[TIME], .sent = at[SENT], .sender = at[SENDER]};
    key.depth = (uint32_t)at[DEPTH];
    key.index = (uint32_t)at[INDEX];
    lw_lp lp = {.draw = hash_event(hash_seed(at[SEED]), at[RECEIVER], &key)};
    for (uint64_t i = 0; i < at[DRAW]; i++)
        lw_random(&lp);
    return lw_random(&lp);
}

/* Steps the parts in `moving` together, and tests pairs of neighbours: their top bits, their bottom
 * bits, and how many bits differ. */
static double worst_misfit(unsigned moving, uint64_t step, uint64_t draw)
{
    uint32_t top[256] = {0}, bottom[256] = {0}, flips[65] = {0};
    uint64_t at[PARTS] = {[SEED] = 1, [DRAW] = draw}, pair[2];
    for (int sample = 0; sample < SAMPLES; sample++) {
        for (int side = 0; side < 2; side++) {
            for (int part = 0; part < DRAW; part++)
                at[part] += moving >> part & 1 ? step : 0;
            pair[side] = draw_at(at);
        }
        top[pair[0] >> 60 << 4 | pair[1] >> 60]++;
        bottom[pair[0] % 16 << 4 | pair[1] % 16]++;
        flips[__builtin_popcountll(pair[0] ^ pair[1])]++;
    }
    double binomial[65] = {0x1p-64};
    for (int i = 1; i <= 64; i++)
        binomial[i] = binomial[i - 1] * (65 - i) / i;
    return fmax(misfit(flips, binomial, 65),
                fmax(misfit(top, NULL, 256), misfit(bottom, NULL, 256)));
}

/* Every subset: an LP that ticks moves TIME and SENT, LPs in lockstep RECEIVER and SENDER, ... */
static void neighbouring_keys_are_independent(void)
{
    for (unsigned moving = 1; moving < 1U << DRAW; moving++)
        CU_ASSERT(worst_misfit(moving, 1, moving % 3) < MISFIT_LIMIT);
}

static void round_times_are_independent(void)
{
    static const uint64_t steps[] = {1000, 1000000000, UINT64_C(1) << 32, UINT64_C(1) << 46};
    for (size_t i = 0; i < sizeof steps / sizeof *steps; i++) {
        CU_ASSERT(worst_misfit(1 << TIME, steps[i], 0) < MISFIT_LIMIT);
        CU_ASSERT(worst_misfit(1 << TIME | 1 << SENT, steps[i], 0) < MISFIT_LIMIT);
    }
}

static void one_events_draws_are_independent(void)
{
    uint32_t triples[4096] = {0};
    for (uint64_t time = 0; time < 400000; time++) {
        uint64_t bin = 0;
        for (uint64_t i = 0; i < 3; i++)
            bin = bin << 4 | draw_at((uint64_t[PARTS]){[TIME] = time, [DRAW] = i}) >> 60;
        triples[bin]++;
    }
    CU_ASSERT(misfit(triples, NULL, 4096) < MISFIT_LIMIT);
}

TEST_MAIN(TEST(neighbouring_keys_are_independent), TEST(round_times_are_independent),
          TEST(one_events_draws_are_independent))
