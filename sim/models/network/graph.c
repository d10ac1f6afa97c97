/* From the figures that a topology gives, or lacks, to a rate and a delay for each link. */
#include "network.h"

#include "../common/array.h"

#include <math.h>
#include <stdlib.h>

#define EARTH_RADIUS_KM 6371.0
#define FIBRE_KM_PER_SECOND 200000.0

/* By its series, for angles up to a full turn: servers' C libraries differ in the last bit. */
static double sine(double x)
{
    double term = x, sum = x;
    for (int n = 2; n < 44; n += 2) {
        term *= -x * x / (n * (n + 1));
        sum += term;
    }
    return sum;
}

static double haversine(double angle)
{
    double half = sine(angle / 2);
    return half * half;
}

static double great_circle_km(const struct router *a, const struct router *b)
{
    const double radians = M_PI / 180;
    double cosines = sine(M_PI_2 - a->latitude * radians) * sine(M_PI_2 - b->latitude * radians);
    double wanted = haversine((a->latitude - b->latitude) * radians) +
                    cosines * haversine((a->longitude - b->longitude) * radians);
    /* The haversine rises from 0 to pi, so the angle can be found a bit at a time. */
    double angle = 0, step = M_PI;
    for (int bit = 0; bit < 48; bit++) {
        step /= 2;
        if (haversine(angle + step) <= wanted)
            angle += step;
    }
    return angle * EARTH_RADIUS_KM;
}

struct builder {
    lw_setup *model;
    const struct topology *topology;
    struct graph *graph;
    struct parse_error *error;
    /* From the scenario. A unit of 0 was not given. */
    double delay_unit, rate_unit;
    lw_time usual_delay;
    uint64_t usual_rate;
};

static bool is_located(const struct builder *builder, const struct router *router)
{
    if (fabs(router->latitude) > 90 || fabs(router->longitude) > 360)
        return parse_fail(builder->error, router->line,
                          "latitude %g and longitude %g are not a place on Earth", router->latitude,
                          router->longitude);
    return !isnan(router->latitude) && !isnan(router->longitude);
}

static double link_seconds(const struct builder *builder, const struct topology_link *link)
{
    if (!isnan(link->delay.value)) {
        if (!link->delay.has_unit && builder->delay_unit == 0 && link->delay.value != 0)
            parse_fail(builder->error, link->line,
                       "this edge's delay, %g, has no unit: set model.delay_unit, say to 1ms",
                       link->delay.value);
        return link->delay.value * (link->delay.has_unit ? 1 : builder->delay_unit);
    }
    if (!isnan(link->length.value))
        return link->length.value / FIBRE_KM_PER_SECOND;
    const struct router *source = &builder->topology->routers[link->source];
    const struct router *target = &builder->topology->routers[link->target];
    if (is_located(builder, source) && is_located(builder, target))
        return great_circle_km(source, target) / FIBRE_KM_PER_SECOND;
    return NAN;
}

static void set_delay(const struct builder *builder, const struct topology_link *link,
                      struct arc *arc)
{
    double seconds = link_seconds(builder, link);
    if (isnan(seconds)) {
        builder->graph->assumed_delays++;
        arc->delay = builder->usual_delay;
        arc->exact_delay = (double)arc->delay;
        return;
    }
    arc->exact_delay = seconds / lw_tick_seconds(builder->model);
    arc->delay = lw_ticks(arc->exact_delay);
    if (arc->delay == LW_NEVER)
        parse_fail(builder->error, link->line,
                   "this edge's delay does not fit in 64 bits of ticks");
}

static uint64_t link_rate(const struct builder *builder, const struct topology_link *link)
{
    if (isinf(link->rate.value))
        return LW_UNLIMITED;
    if (isnan(link->rate.value)) {
        builder->graph->assumed_rates++;
        return builder->usual_rate;
    }
    double rate = link->rate.value * (link->rate.has_unit ? 1 : builder->rate_unit);
    if (!link->rate.has_unit && builder->rate_unit == 0)
        parse_fail(builder->error, link->line,
                   "this edge's rate, %g, has no unit: set model.rate_unit, say to 1Mbps",
                   link->rate.value);
    if (rate >= 1 && rate <= 1e18)
        return (uint64_t)(rate + 0.5);
    parse_fail(builder->error, link->line, "this edge's rate is not from 1 to 1e18 bits a second");
    return 1;
}

bool arcs_build(lw_setup *model, const struct topology *topology, struct graph *graph,
                struct parse_error *error)
{
    const struct builder builder = {
        .model = model,
        .topology = topology,
        .graph = graph,
        .error = error,
        .delay_unit = lw_param_seconds(model, "delay_unit"),
        .rate_unit = (double)lw_param_bit_rate(model, "rate_unit"),
        .usual_delay = lw_param_duration(model, "link_delay"),
        .usual_rate = lw_param_bit_rate(model, "link_rate"),
    };
    bool all_two_way = lw_param_bool(model, "two_way");
    uint32_t *first = array_new((size_t)topology->router_count + 1, sizeof *first);
    struct arc *arcs = array_new(2 * (size_t)topology->link_count, sizeof *arcs);
    *graph = (struct graph){arcs, first, .router_count = topology->router_count};

    for (uint32_t i = 0; i < topology->link_count; i++) {
        first[topology->links[i].source]++;
        first[topology->links[i].target] +=
            all_two_way || topology->links[i].direction == DIRECTION_BOTH;
    }
    for (uint32_t router = 0; router < topology->router_count; router++)
        first[router + 1] += first[router];
    for (uint32_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        struct arc arc = {.from = link->source, .to = link->target, .port = NOWHERE};
        set_delay(&builder, link, &arc);
        arc.rate = link_rate(&builder, link);
        arcs[--first[arc.from]] = arc;
        arc.from = link->target;
        arc.to = link->source;
        if (all_two_way || link->direction == DIRECTION_BOTH)
            arcs[--first[arc.from]] = arc;
        else
            graph->has_one_way_links = true;
    }
    return !error->message[0];
}

void arcs_free(struct graph *graph)
{
    free(graph->arcs);
    free(graph->first_arc);
}
