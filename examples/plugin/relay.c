/* Runners in a ring pass a baton on, and each says so. Build it with
 *
 *     cc -O2 -shared -fPIC $(pkg-config --cflags linewarp) relay.c -o relay.so
 *
 * or with the CMakeLists.txt beside it, and run relay.yaml. */
#include <linewarp/model.h>

#include <inttypes.h>

struct runner {
    uint64_t laps;
};

static void pass_baton(lw_lp *lp)
{
    lw_send(lp, (lw_self(lp) + 1) % lw_lp_count(lp), 1 + lw_random_below(lp, 100), NULL, 0);
}

static void start(lw_lp *lp, void *state)
{
    (void)state;
    pass_baton(lp);
}

static void take_baton(lw_lp *lp, void *state, const lw_event *event)
{
    struct runner *runner = state;
    lw_print(lp, "%" PRIu64 ": runner %" PRIu64 " starts lap %" PRIu64 "\n", event->time,
             lw_self(lp), ++runner->laps);
    pass_baton(lp);
}

static const lw_lp_type runner_type = {
    .name = "runner", .state_size = sizeof(struct runner), .init = start, .handle = take_baton};

static const lw_param params[] = {
    LW_PARAM(LW_INTEGER, "runners", "8", "how many stand in the ring", .least = 1),
    LW_END_PARAMS,
};

static void setup(lw_setup *model)
{
    lw_declare_lookahead(model, 1);
    lw_require_end(model);
    lw_add_lps(model, &runner_type, (uint64_t)lw_param_int(model, "runners"));
}

LW_MODEL(.name = "relay", .help = "batons that go round a ring", .params = params, .setup = setup);
