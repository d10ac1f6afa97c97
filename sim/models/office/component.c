#include "office.h"

#include <inttypes.h>

/* An item's service time is known when it arrives, so the queue needs no list. */
struct component_state {
    lw_time idle_from;
};

#define NOT_STARTED UINT32_MAX

struct item {
    union {
        lw_time started;
        uint64_t number; /* on its path, until it starts */
    };
    uint32_t path;
    uint32_t step;
};

static void await_item(lw_lp *lp, const struct office *office, uint32_t path, uint64_t number)
{
    const struct arrivals *arrivals = &office->paths[path].arrivals;
    struct item item = {.number = number, .path = path, .step = NOT_STARTED};
    if (number < arrivals->count)
        lw_send(lp, lw_self(lp), arrivals_gap(lp, arrivals, number), &item, sizeof item);
}

/* To the span that the results cover. */
static lw_time clamp(const struct office *office, lw_time time)
{
    return time < office->warmup ? office->warmup : time < office->end ? time : office->end;
}

static void work_on(lw_lp *lp, struct component_state *state, struct item item)
{
    const struct office *office = lw_shared(lp);
    const struct component *component = &office->components[lw_self(lp)];
    const struct path *path = &office->paths[item.path];
    lw_time begin = state->idle_from > lw_now(lp) ? state->idle_from : lw_now(lp);
    state->idle_from = time_add(begin, path->steps[item.step].service);
    lw_change_level(lp, component->busy,
                    (int64_t)(clamp(office, state->idle_from) - clamp(office, begin)));
    item.step++;
    lw_id next = item.step < path->step_count ? path->steps[item.step].component : lw_self(lp);
    lw_send(lp, next, time_add(state->idle_from - lw_now(lp), component->delay), &item,
            sizeof item);
}

static void handle(lw_lp *lp, void *state, const lw_event *event)
{
    const struct office *office = lw_shared(lp);
    struct item item = *(const struct item *)event->data;
    const struct path *path = &office->paths[item.path];
    if (item.step == NOT_STARTED) {
        await_item(lp, office, item.path, item.number + 1);
        lw_count(lp, path->started, 1);
        work_on(lp, state, (struct item){.started = event->time, .path = item.path});
    } else if (item.step < path->step_count) {
        work_on(lp, state, item);
    } else {
        lw_observe(lp, path->response_time, (double)(event->time - item.started));
        if (office->traces)
            lw_print(lp, "%" PRIu64 " path %s finished after %" PRIu64 "\n", event->time,
                     path->name, event->time - item.started);
    }
}

static void start(lw_lp *lp, void *state)
{
    (void)state;
    const struct office *office = lw_shared(lp);
    for (uint32_t path = office->components[lw_self(lp)].first_path; path != NO_PATH;
         path = office->paths[path].next_from_here)
        await_item(lp, office, path, 0);
}

// clang-format off
#define COMPONENT_TYPE(name_) \
    {.name = (name_), .state_size = sizeof(struct component_state), .init = start, .handle = handle}
// clang-format on

const lw_lp_type component_types[COMPONENT_KINDS] = {
    [WORKSTATION] = COMPONENT_TYPE("workstation"),
    [LAN] = COMPONENT_TYPE("LAN"),
    [FILE_SERVER] = COMPONENT_TYPE("file server"),
};
