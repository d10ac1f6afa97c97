/* PHOLD with 64 KiB of state per LP, of which an event changes 8 bytes. With no lookahead, nearly
 * every event is speculative and so has to be saved. */
#include <linewarp/model.h>

#define CELLS 8192

struct table {
    uint64_t cells[CELLS];
};

static void pass_on(lw_lp *lp)
{
    lw_id to = lw_random_chance(lp, 0.1) ? lw_random_below(lp, lw_lp_count(lp)) : lw_self(lp);
    lw_send(lp, to, lw_ticks(lw_random_exponential(lp, 1e9)), NULL, 0);
}

static void start(lw_lp *lp, void *state)
{
    (void)state;
    for (int i = 0; i < 16; i++)
        pass_on(lp);
}

static void handle(lw_lp *lp, void *state, const lw_event *event)
{
    uint64_t *cell = &((struct table *)state)->cells[lw_random_below(lp, CELLS)];
    LW_SET(lp, *cell, *cell + event->sender);
    pass_on(lp);
}

static const lw_lp_type table_type = {
    .name = "table",
    .state_size = sizeof(struct table),
    .init = start,
    .handle = handle,
    .saving = LW_SAVE_UNDO_LOG,
};

static void setup(lw_setup *model)
{
    lw_require_end(model);
    lw_add_lps(model, &table_type, 256);
}

LW_MODEL(.name = "wide_state", .help = "large states with small changes", .setup = setup);
