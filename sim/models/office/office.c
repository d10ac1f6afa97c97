/* The office model's set-up and results. */
#include "office.h"

#include "../common/array.h"
#include "../common/names.h"
#include "../common/rounding.h"

#include <stdlib.h>
#include <string.h>

#define AMBIGUOUS UINT32_MAX

// clang-format off
#define COMPONENT(usual_overhead, usual_rate, usual_delay)                                     \
    &(const lw_param)LW_PARAM(LW_MAP, "component", NULL, "", .fields = (const lw_param[]){     \
        LW_PARAM(LW_DURATION, "overhead", usual_overhead, "the time that any item takes"),     \
        LW_PARAM(LW_BIT_RATE, "rate", usual_rate, "at which it works through an item's bytes", \
                 .least = 1, .may_be_unlimited = true),                                        \
        LW_PARAM(LW_DURATION, "delay", usual_delay, "from leaving it to reaching the next"),   \
        LW_END_PARAMS})

#define SUBSYSTEM_PARAMS                                                                        \
    LW_PARAM(LW_MAP, "workstations", NULL, "by name", .each = COMPONENT("1ms", NULL, "0s")),    \
    LW_PARAM(LW_MAP, "lans", NULL, "by name", .each = COMPONENT("0s", "100Mbps", "10us")),      \
    LW_PARAM(LW_MAP, "file_servers", NULL, "by name", .each = COMPONENT("5ms", "1Gbps", "0s")), \
    LW_PARAM(LW_MAP, "subsystems", NULL, "by name; each has these four keys", .each = &subsystem)
// clang-format on

/* In the order of enum component_kind. */
static const char *const kind_keys[COMPONENT_KINDS] = {"workstations", "lans", "file_servers"};

static const lw_param subsystem;
static const lw_param subsystem_fields[] = {SUBSYSTEM_PARAMS, LW_END_PARAMS};
static const lw_param subsystem =
    LW_PARAM(LW_MAP, "subsystem", NULL, "a part of the office", .fields = subsystem_fields);

static const lw_param step_fields[] = {
    LW_PARAM(LW_TEXT, "at", NULL, "a component", .required = true),
    LW_PARAM(LW_SIZE, "size", NULL, "the item's size from this step on"),
    LW_PARAM(LW_DURATION, "work", "0s", "extra time that this step takes"),
    LW_END_PARAMS,
};
static const lw_param long_step = LW_PARAM(LW_MAP, "step", NULL, "", .fields = step_fields);

static const lw_param path_fields[] = {
    LW_PARAM(LW_LIST, "route", NULL, "its steps: each a component's name, or {at, size, work}",
             .required = true),
    LW_PARAM(LW_SIZE, "size", "1KiB", "of an item"),
    ARRIVAL_PARAMS("1s", "poisson"),
    LW_END_PARAMS,
};
static const lw_param path_param = LW_PARAM(LW_MAP, "path", NULL, "", .fields = path_fields);

static const lw_param params[] = {
    SUBSYSTEM_PARAMS,
    LW_PARAM(LW_MAP, "paths", NULL, "information paths, by name", .each = &path_param,
             .required = true),
    LW_PARAM(LW_BOOLEAN, "trace", "false", "print a line for each item that finishes"),
    LW_END_PARAMS,
};

struct builder {
    lw_setup *model;
    struct office *office;
    struct names full_names;  /* numbered like the components */
    struct names short_names; /* their endings: "east/lan" and "lan" of "sales/east/lan" */
    uint32_t *component_of;   /* per short name, or AMBIGUOUS */
    uint32_t short_count;
    struct rounding rounding;
};

/* A subsystem that has yet to be added. */
struct branch {
    const lw_value *value;
    const char *prefix;
    lw_group parent;
};

static void add_component(struct builder *builder, enum component_kind kind, const lw_value *value,
                          const char *prefix, lw_group group)
{
    lw_setup *model = builder->model;
    struct office *office = builder->office;
    const char *name = lw_setup_format(model, "%s%s", prefix, lw_key(value));
    uint32_t id = office->component_count;
    if (names_add(&builder->full_names, name, strlen(name)) != id)
        lw_refuse_value(model, value, "two components are named '%s'", name);
    for (const char *slash = strchr(name, '/'); slash; slash = strchr(slash + 1, '/')) {
        uint32_t short_name = names_add(&builder->short_names, slash + 1, strlen(slash + 1));
        if (short_name == builder->short_count)
            *ARRAY_PUSH(builder->component_of, builder->short_count) = id;
        else
            builder->component_of[short_name] = AMBIGUOUS;
    }

    *ARRAY_PUSH(office->components, office->component_count) = (struct component){
        .name = name,
        .overhead = lw_as_duration(model, lw_field(value, "overhead")),
        .delay = lw_as_duration(model, lw_field(value, "delay")),
        .rate = lw_as_bit_rate(model, lw_field(value, "rate")),
        .first_path = NO_PATH,
        .busy = lw_hide(model, lw_add_level(model, "components/%s/busy", name)),
    };
    lw_join_group(model, group, lw_add_lps(model, &component_types[kind], 1), 1);
}

/* Depth first, so that the LPs of a subtree are consecutive. */
static void add_tree(struct builder *builder)
{
    lw_setup *model = builder->model;
    struct branch *stack = NULL;
    size_t depth = 0;
    *ARRAY_PUSH(stack, depth) = (struct branch){lw_params(model), "", LW_ROOT_GROUP};
    while (depth) {
        struct branch branch = stack[--depth];
        lw_group group = LW_ROOT_GROUP;
        const char *prefix = "";
        if (branch.value != lw_params(model)) {
            group = lw_add_group(model, branch.parent, lw_key(branch.value));
            prefix = lw_setup_format(model, "%s%s/", branch.prefix, lw_key(branch.value));
        }
        for (enum component_kind kind = 0; kind < COMPONENT_KINDS; kind++) {
            const lw_value *components = lw_field(branch.value, kind_keys[kind]);
            for (size_t i = 0; i < lw_item_count(components); i++)
                add_component(builder, kind, lw_item(components, i), prefix, group);
        }
        const lw_value *children = lw_field(branch.value, "subsystems");
        for (size_t i = lw_item_count(children); i-- > 0;)
            *ARRAY_PUSH(stack, depth) = (struct branch){lw_item(children, i), prefix, group};
    }
    free(stack);
}

static bool find_component(const struct builder *builder, const lw_value *value, lw_id *id)
{
    const char *name = lw_as_text(builder->model, value);
    *id = names_find(&builder->full_names, name);
    if (*id != NO_NAME)
        return true;
    uint32_t short_name = names_find(&builder->short_names, name);
    if (short_name == NO_NAME)
        return lw_refuse_value(builder->model, value,
                               "there is no workstation, LAN or file server named '%s'", name);
    *id = builder->component_of[short_name];
    return *id != AMBIGUOUS ||
           lw_refuse_value(builder->model, value,
                           "several components are named '%s': write SUBSYSTEM/%s", name, name);
}

static bool read_route(struct builder *builder, const lw_value *route, uint64_t size,
                       struct path *path)
{
    lw_setup *model = builder->model;
    path->step_count = (uint32_t)lw_item_count(route);
    path->steps = lw_setup_alloc(model, path->step_count, sizeof *path->steps);
    for (uint32_t i = 0; i < path->step_count; i++) {
        const lw_value *item = lw_item(route, i);
        const lw_value *details = lw_is_map(item) ? lw_check(model, item, &long_step) : NULL;
        struct step *step = &path->steps[i];
        if (lw_failed(model) ||
            !find_component(builder, details ? lw_field(details, "at") : item, &step->component))
            return false;
        if (lw_field(details, "size"))
            size = lw_as_size(model, lw_field(details, "size"));
        const struct component *component = &builder->office->components[step->component];
        step->service =
            time_add(component->overhead, lw_as_duration(model, lw_field(details, "work")));
        if (!component->rate)
            continue;
        double exact = (double)step->service + exact_transfer_time(model, size, component->rate);
        step->service = time_add(step->service, transfer_time(model, size, component->rate));
        rounding_note(&builder->rounding, exact, (double)step->service,
                      "the time that '%.60s' takes for an item of '%.60s'", component->name,
                      path->name);
    }
    return path->step_count || lw_refuse_value(model, route, "a route needs at least one step");
}

static bool add_path(struct builder *builder, const lw_value *value, uint32_t number)
{
    lw_setup *model = builder->model;
    struct path *path = &builder->office->paths[number];
    path->name = lw_key(value);
    if (!read_route(builder, lw_field(value, "route"), lw_as_size(model, lw_field(value, "size")),
                    path))
        return false;
    path->arrivals = arrivals_read(model, value, NULL);
    arrivals_note_rounding(&path->arrivals, path->name, &builder->rounding);
    path->started = lw_add_counter(model, "paths/%s/started", path->name);
    path->response_time = lw_add_histogram(model, "paths/%s/response_time", path->name);
    lw_scale(model, path->response_time, lw_tick_seconds(model));
    struct component *source = &builder->office->components[path->steps[0].component];
    path->next_from_here = source->first_path;
    source->first_path = number;
    return true;
}

static void connect_steps(lw_setup *model, const struct office *office)
{
    lw_time shortest_gap = LW_NEVER;
    for (uint32_t i = 0; i < office->path_count; i++)
        if (office->paths[i].arrivals.every < shortest_gap)
            shortest_gap = office->paths[i].arrivals.every;
    for (uint32_t i = 0; i < office->path_count; i++) {
        const struct path *path = &office->paths[i];
        for (const struct step *step = path->steps; step + 1 < path->steps + path->step_count;
             step++)
            if (step->component != step[1].component)
                lw_connect_weighted(
                    model, step->component, step[1].component,
                    time_add(step->service, office->components[step->component].delay),
                    arrivals_traffic(&path->arrivals, shortest_gap));
    }
}

static void destroy(void *data)
{
    struct office *office = data;
    free(office->components);
}

static void setup(lw_setup *model)
{
    const lw_value *paths = lw_param_value(model, "paths");
    struct office *office = lw_setup_alloc(model, 1, sizeof *office);
    lw_share(model, office, destroy);
    office->warmup = lw_warmup_time(model);
    office->end = lw_end_time(model);
    office->traces = lw_param_bool(model, "trace");
    office->path_count = (uint32_t)lw_item_count(paths);
    office->paths = lw_setup_alloc(model, office->path_count, sizeof *office->paths);

    struct builder builder = {.model = model, .office = office};
    add_tree(&builder);
    bool ok = office->path_count || lw_refuse_value(model, paths, "the office needs a path");
    for (uint32_t i = 0; ok && i < office->path_count; i++)
        ok = add_path(&builder, lw_item(paths, i), i);
    if (ok)
        connect_steps(model, office);
    rounding_warn(model, &builder.rounding);
    names_free(&builder.full_names);
    names_free(&builder.short_names);
    free(builder.component_of);
}

static void report(lw_report *results, const void *shared)
{
    const struct office *office = shared;
    for (uint32_t i = 0; i < office->component_count; i++) {
        const struct component *component = &office->components[i];
        double busy = lw_figure(results, component->busy, LW_TOTAL);
        lw_result_number(results, busy / (double)lw_report_duration(results),
                         "components/%s/utilisation", component->name);
    }
}

LW_MODEL(.name = "office", .help = "workstations, LANs and file servers, and the paths across them",
         .params = params, .setup = setup, .report = report);
