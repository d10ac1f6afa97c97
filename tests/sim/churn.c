#include "churn.h"

#include "trial.h"

#include "base/common.h"

#include <stdio.h>

#define SEALED 6 /* groups 1 to SEALED; group SEALED + g is an open subgroup of g */
#define LPS_EACH 4

struct churn {
    lw_time delays[SEALED + 1][SEALED + 1];
    bool asks;
};

struct state {
    uint64_t sum;
    lw_id guest;
};

static const lw_lp_type types[3];

static lw_group seal_of(lw_lp *lp, lw_id id)
{
    lw_group group = lw_group_of(lp, id);
    return group > SEALED ? group - SEALED : group;
}

/* Often with just the least delay that is allowed. */
static void pass_on(lw_lp *lp, struct state *state)
{
    const struct churn *churn = lw_shared(lp);
    lw_id to = lw_random_below(lp, lw_lp_count(lp));
    lw_group from = seal_of(lp, lw_self(lp)), sink = seal_of(lp, to);
    lw_time delay = lw_random_chance(lp, 0.5) ? 0 : lw_random_below(lp, 30);
    if (lw_link_is_open(lp, from, sink) && from != sink)
        delay += churn->delays[from][sink];
    else if (from != sink || !lw_group_is_running(lp, lw_group_of(lp, to)))
        to = lw_self(lp);
    if (state->sum % 40 == 0)
        LW_SET(lp, state->guest, lw_create(lp, &types[state->sum % 3], to, delay, NULL, 0));
    else
        lw_send(lp, to, delay, NULL, 0);
}

static void ask_for_change(lw_lp *lp, const struct state *state)
{
    const struct churn *churn = lw_shared(lp);
    lw_group own = seal_of(lp, lw_self(lp)), other = (lw_group)lw_random_below(lp, SEALED + 1),
             third = (lw_group)lw_random_below(lp, SEALED + 1);
    uint64_t choice = (lw_random(lp) + state->sum) % 600;
    if (choice < 6)
        lw_open_link(lp, own, other, churn->delays[own][other]);
    else if (choice < 12)
        lw_open_link(lp, other, own, churn->delays[other][own]);
    else if (choice < 15)
        lw_start_group(lp, other + (state->sum % 2 && other ? SEALED : 0));
    else if (choice < 17)
        lw_interpose_group(lp, other, own, third,
                           min_u64(churn->delays[own][other], churn->delays[other][third]));
    else if (choice == 17 && other != LW_ROOT_GROUP)
        lw_end_group(lp, state->sum % 2 ? other : other + SEALED);
}

static void handle(lw_lp *lp, void *own, const lw_event *event)
{
    struct state *state = own;
    LW_CHECK(lp, lw_group_is_running(lp, lw_group_of(lp, event->sender)));
    if (lw_random_chance(lp, 0.6))
        LW_SET(lp, state->sum, state->sum * 31 + event->sender % 1000 + event->time + 1);
    pass_on(lp, state);
    if (((const struct churn *)lw_shared(lp))->asks)
        ask_for_change(lp, state);
}

static void start(lw_lp *lp, void *own)
{
    struct state *state = own;
    LW_CHECK(lp, state->sum == 0);
    LW_SET(lp, state->sum, lw_self(lp) * 40 + 1);
    lw_print(lp, "%lu starts at %lu\n", lw_self(lp), lw_now(lp));
    pass_on(lp, state);
}

#define COMMON .state_size = sizeof(struct state), .init = start, .handle = handle
static const lw_lp_type types[3] = {
    {.name = "copied", COMMON},
    {.name = "periodic", COMMON, .saving = LW_SAVE_PERIODIC},
    {.name = "logged", COMMON, .saving = LW_SAVE_UNDO_LOG},
};

static void setup(lw_setup *model)
{
    lw_lp *random = lw_setup_random(model);
    struct churn *churn = lw_setup_alloc(model, 1, sizeof *churn);
    lw_share(model, churn, NULL);
    for (lw_group group = 1; group <= 2 * SEALED; group++) {
        lw_add_group(model, group > SEALED ? group - SEALED : LW_ROOT_GROUP,
                     lw_setup_format(model, "g%u", group));
        if (group <= SEALED)
            lw_seal_group(model, group);
        if (group > 2 && lw_random_chance(random, 0.4))
            lw_defer_group(model, group);
    }
    for (lw_group group = 0; group <= SEALED; group++) {
        for (int i = 0; i < LPS_EACH; i++)
            lw_join_group(model, group && i == 0 ? group + SEALED : group,
                          lw_add_lps(model, &types[(group + i) % 3], 1), 1);
        for (lw_group to = 0; to <= SEALED; to++) {
            churn->delays[group][to] = lw_random_below(random, 4) * 5;
            if (lw_random_chance(random, 0.2))
                lw_link_groups(model, group, to, churn->delays[group][to]);
        }
    }
    churn->asks = lw_seed(model) % 4 != 0;
    if (churn->asks)
        lw_declare_change_delay(model, 1 + lw_random_below(random, 3) * 40);
}

const lw_model churn_model = LW_MODEL_FIELDS(.name = "churn", .setup = setup);

const char *churn_scenario(unsigned seed)
{
    static char yaml[512];
    snprintf(yaml, sizeof yaml,
             "model: {name: churn}\nseed: %u\nend: 600ns\nchanges:\n"
             "  - {at: %uns, start: g%u, link: [{from: g1, to: g%u}, {from: g%u, to: /}]}\n"
             "  - {at: %uns, end: g%u}\n%s",
             seed, 100 + seed * 37 % 300, 3 + seed % 4, 3 + seed % 4, 3 + seed % 4,
             200 + seed * 53 % 300, 1 + seed % 3, seed % 4 == 2 ? RECORDING : "");
    return yaml;
}
