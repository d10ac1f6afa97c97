#include "band.h"

#define HOP 10  /* ticks to a neighbour */
#define PAUSE 8 /* the most between a busy cell's calls */

struct torus {
    uint64_t side, cells, width, period, work;
};

/* Ticks until the band covers the cell: 0 if it does, and UINT64_MAX if it never will. */
static uint64_t wait_for_band(const struct torus *torus, lw_id cell, lw_time now)
{
    uint64_t tail = torus->period ? now % torus->period * torus->cells / torus->period : 0;
    uint64_t ahead = (cell + torus->cells - tail) % torus->cells;
    if (ahead < torus->width)
        return 0;
    return torus->period ? (ahead - torus->width) * torus->period / torus->cells + 1 : UINT64_MAX;
}

static lw_id neighbour(const struct torus *torus, lw_id cell, uint64_t direction)
{
    const uint64_t steps[] = {1, torus->side, torus->cells - 1, torus->cells - torus->side};
    return (cell + steps[direction]) % torus->cells;
}

static void call_again(lw_lp *lp, __attribute__((unused)) void *state)
{
    uint64_t wait = wait_for_band(lw_shared(lp), lw_self(lp), lw_now(lp));
    if (wait != UINT64_MAX)
        lw_send(lp, lw_self(lp), wait + 1 + lw_random(lp) % PAUSE, NULL, 0);
}

static void handle(lw_lp *lp, void *state, const lw_event *event)
{
    const struct torus *torus = lw_shared(lp);
    uint64_t *mixed = state;
    for (uint64_t i = 0; i <= torus->work; i++)
        *mixed = (*mixed ^ *mixed >> 29) * 0xbf58476d1ce4e5b9 + event->sender;
    if (event->sender != lw_self(lp))
        return;
    if (*mixed >> 63)
        lw_send(lp, neighbour(torus, lw_self(lp), lw_random(lp) % 4), HOP, NULL, 0);
    call_again(lp, state);
}

static void set_up(lw_setup *setup)
{
    static const lw_lp_type cell = {
        .name = "cell", .state_size = sizeof(uint64_t), .init = call_again, .handle = handle};
    struct torus *torus = lw_setup_alloc(setup, 1, sizeof *torus);
    uint64_t side = (uint64_t)lw_param_int(setup, "side");
    *torus =
        (struct torus){side, side * side, (uint64_t)lw_param_int(setup, "width"),
                       lw_param_duration(setup, "period"), (uint64_t)lw_param_int(setup, "work")};
    lw_share(setup, torus, NULL);
    lw_require_end(setup);
    lw_add_lps(setup, &cell, torus->cells);
    for (lw_id id = 0; id < torus->cells; id++)
        for (uint64_t direction = 0; direction < 4; direction++)
            lw_connect(setup, id, neighbour(torus, id, direction), HOP);
}

static const lw_param params[] = {
    LW_PARAM(LW_INTEGER, "side", "64", "cells along each side"),
    LW_PARAM(LW_INTEGER, "width", "256", "cells that are busy"),
    LW_PARAM(LW_DURATION, "period", "8us", "for the band to pass over all cells; 0: it stays"),
    LW_PARAM(LW_INTEGER, "work", "0", "rounds of arithmetic in each event"), LW_END_PARAMS};

const lw_model band_model = LW_MODEL_FIELDS(.name = "band", .params = params, .setup = set_up);
