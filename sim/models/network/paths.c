#include "paths.h"

#include "../common/array.h"

#include <stdlib.h>

/* Searches from both ends may look at this share of the arcs, for each source. */
#define TWO_ENDED_SHARE 16

/* The arcs at each router, in one direction, with no more than a search reads. */
struct adjacency {
    const uint32_t *first;
    struct neighbour {
        lw_time delay;
        uint32_t router;
        uint32_t rate; /* in `rates` */
    } * neighbours;
};

struct reached {
    lw_time time;
    uint32_t router;
};

/* Dijkstra's algorithm, a router at a time. */
struct search {
    struct adjacency adjacency;
    struct label {
        lw_time time;
        uint32_t arc_into; /* but for the source */
        bool is_tied;      /* another router, reached just as early, leads here just as soon */
    } * labels;
    uint32_t *labelled; /* the routers that have a time, so that a restart need not visit all */
    uint32_t labelled_count;
    struct reached *heap; /* a router is pushed again when its time improves */
    size_t heap_size;
};

struct rate {
    uint64_t bits_per_second;
    uint64_t packet_size; /* for which `transmission` was last worked out */
    lw_time transmission;
};

struct path_finder {
    const lw_setup *model;
    const struct graph *graph;
    struct rate *rates; /* the distinct ones */
    uint32_t *first_into;
    struct search plain, forward, backward;
    uint64_t packet_size;
    uint32_t source;
    int64_t budget; /* of arcs, for searches from both ends */
    uint32_t *path;
};

static void heap_push(struct search *search, struct reached item)
{
    size_t i = search->heap_size++;
    for (; i > 0 && item.time < search->heap[(i - 1) / 2].time; i = (i - 1) / 2)
        search->heap[i] = search->heap[(i - 1) / 2];
    search->heap[i] = item;
}

/* The gap sinks to a leaf with no branch to mispredict, and the last item rises from there. */
static struct reached heap_pop(struct search *search)
{
    struct reached *heap = search->heap, first = heap[0], last = heap[--search->heap_size];
    size_t i = 0, size = search->heap_size, child;
    for (; (child = 2 * i + 1) + 1 < size; i = child) {
        child += heap[child + 1].time < heap[child].time;
        heap[i] = heap[child];
    }
    if (child < size) {
        heap[i] = heap[child];
        i = child;
    }
    for (; i > 0 && last.time <= heap[(i - 1) / 2].time; i = (i - 1) / 2)
        heap[i] = heap[(i - 1) / 2];
    heap[i] = last;
    return first;
}

/* Every router that is nearer than this has its final time. */
static lw_time frontier(const struct search *search)
{
    return search->heap_size ? search->heap[0].time : LW_NEVER;
}

static void search_restart(struct search *search, uint32_t source)
{
    while (search->labelled_count)
        search->labels[search->labelled[--search->labelled_count]].time = LW_NEVER;
    search->labels[source] = (struct label){0};
    search->labelled[search->labelled_count++] = source;
    search->heap_size = 0;
    heap_push(search, (struct reached){0, source});
}

static lw_time crossing_time(struct path_finder *finder, const struct neighbour *neighbour)
{
    struct rate *rate = &finder->rates[neighbour->rate];
    if (rate->packet_size != finder->packet_size) {
        rate->packet_size = finder->packet_size;
        rate->transmission = transfer_time(finder->model, rate->packet_size, rate->bits_per_second);
    }
    return time_add(neighbour->delay, rate->transmission);
}

/* What two searches from opposite ends know together. */
struct meeting {
    lw_time best;   /* the quickest whole path so far */
    bool is_proven; /* none is quicker, so the searches may keep to paths of that time */
};

/* Settles the nearest router. `other` and `meeting` are NULL for the plain search. */
__attribute__((always_inline)) static inline void search_step(struct path_finder *finder,
                                                              struct search *search,
                                                              const struct search *other,
                                                              struct meeting *meeting)
{
    struct reached here = heap_pop(search);
    if (here.time > search->labels[here.router].time)
        return;
    const uint32_t *first = &search->adjacency.first[here.router];
    finder->budget -= other ? first[1] - first[0] : 0;
    for (uint32_t arc = first[0]; arc < first[1]; arc++) {
        const struct neighbour *neighbour = &search->adjacency.neighbours[arc];
        struct reached next = {time_add(here.time, crossing_time(finder, neighbour)),
                               neighbour->router};
        struct label *label = &search->labels[next.router];
        if (other) {
            lw_time whole = time_add(next.time, other->labels[next.router].time);
            if (meeting->is_proven && whole > meeting->best)
                continue;
            meeting->best = whole < meeting->best ? whole : meeting->best;
        }
        if (next.time < label->time) {
            if (label->time == LW_NEVER)
                search->labelled[search->labelled_count++] = next.router;
            *label = (struct label){.time = next.time, .arc_into = arc};
            heap_push(search, next);
            __builtin_prefetch(&search->adjacency.neighbours[search->adjacency.first[next.router]]);
        } else if (next.time == label->time && next.time != LW_NEVER &&
                   search == &finder->forward) {
            uint32_t rival = finder->graph->arcs[label->arc_into].from;
            label->is_tied |= rival != here.router && search->labels[rival].time == here.time;
        }
    }
}

/* Gives the forward search a final label for every router on any quickest path, and the target none
 * if there is no path. False if that would take too long. */
static bool search_from_both_ends(struct path_finder *finder, uint32_t target)
{
    struct search *forward = &finder->forward, *backward = &finder->backward;
    struct meeting meeting = {.best = LW_NEVER};
    search_restart(forward, finder->source);
    search_restart(backward, target);
    /* Afterwards, one of the two has settled each router of each quickest path. */
    while (forward->heap_size && backward->heap_size &&
           time_add(frontier(forward), frontier(backward)) <= meeting.best) {
        if (finder->budget <= 0)
            return false;
        if (forward->labelled_count <= backward->labelled_count)
            search_step(finder, forward, backward, &meeting);
        else
            search_step(finder, backward, forward, &meeting);
    }
    meeting.is_proven = true;
    while (meeting.best != LW_NEVER && forward->heap_size && frontier(forward) <= meeting.best)
        search_step(finder, forward, backward, &meeting);
    return true;
}

/* Goes on until the router's label is final. `time` is its final time, if that is known. */
static void search_plainly(struct path_finder *finder, uint32_t router, lw_time time)
{
    struct search *plain = &finder->plain;
    const struct label *label = &plain->labels[router];
    while (label->time > time && label->time > frontier(plain))
        search_step(finder, plain, NULL, NULL);
}

bool path_finder_find(struct path_finder *finder, uint32_t from, uint32_t to, uint64_t packet_size,
                      struct path *path)
{
    const struct graph *graph = finder->graph;
    if (from != finder->source || packet_size != finder->packet_size) {
        finder->source = from;
        finder->packet_size = packet_size;
        finder->budget = graph->first_arc[graph->router_count] / TWO_ENDED_SHARE;
        search_restart(&finder->plain, from);
    }
    const struct search *search = &finder->forward;
    if (finder->plain.labels[to].time <= frontier(&finder->plain) ||
        !search_from_both_ends(finder, to)) {
        search = &finder->plain;
        search_plainly(finder, to, 0);
    }
    if (search->labels[to].time == LW_NEVER)
        return false;
    *path = (struct path){.arcs = finder->path};
    for (uint32_t at = to; at != from; at = graph->arcs[finder->path[path->length++]].from) {
        if (search->labels[at].is_tied) {
            search_plainly(finder, at, search->labels[at].time);
            search = &finder->plain;
        }
        finder->path[path->length] = search->labels[at].arc_into;
    }
    return true;
}

static int compare_rates(const void *left, const void *right)
{
    const struct rate *a = left, *b = right;
    return (a->bits_per_second > b->bits_per_second) - (a->bits_per_second < b->bits_per_second);
}

static size_t list_rates(struct path_finder *finder, uint32_t arc_count)
{
    struct rate *rates = array_new(arc_count, sizeof *rates);
    for (uint32_t i = 0; i < arc_count; i++)
        rates[i].bits_per_second = finder->graph->arcs[i].rate;
    qsort(rates, arc_count, sizeof *rates, compare_rates);
    size_t count = 0;
    for (uint32_t i = 0; i < arc_count; i++)
        if (count == 0 || compare_rates(&rates[count - 1], &rates[i]) != 0)
            rates[count++] = rates[i];
    finder->rates = rates;
    return count;
}

static struct search search_create(struct adjacency adjacency, uint32_t routers)
{
    struct search search = {
        .adjacency = adjacency,
        .labels = array_new(routers, sizeof *search.labels),
        .labelled = array_new(routers, sizeof *search.labelled),
        .heap = array_new((size_t)adjacency.first[routers] + 1, sizeof *search.heap),
    };
    for (uint32_t router = 0; router < routers; router++)
        search.labels[router].time = LW_NEVER;
    return search;
}

static void search_free(struct search *search)
{
    free(search->labels);
    free(search->labelled);
    free(search->heap);
}

struct path_finder *path_finder_create(const lw_setup *model, const struct graph *graph)
{
    uint32_t routers = graph->router_count, arcs = graph->first_arc[routers];
    struct path_finder *finder = array_new(1, sizeof *finder);
    *finder = (struct path_finder){
        .model = model,
        .graph = graph,
        .first_into = array_new((size_t)routers + 1, sizeof(uint32_t)),
        .source = NOWHERE,
        /* Links that take no time can bring the two parts of a path to the same router. */
        .path = array_new(2 * (size_t)routers, sizeof(uint32_t)),
    };
    size_t rate_count = list_rates(finder, arcs);
    struct adjacency out = {graph->first_arc, array_new(arcs, sizeof(struct neighbour))};
    struct adjacency in = {finder->first_into, array_new(arcs, sizeof(struct neighbour))};
    for (uint32_t i = 0; i < arcs; i++)
        finder->first_into[graph->arcs[i].to]++;
    for (uint32_t router = 0; router < routers; router++)
        finder->first_into[router + 1] += finder->first_into[router];
    for (uint32_t i = 0; i < arcs; i++) {
        const struct arc *arc = &graph->arcs[i];
        const struct rate *rate = bsearch(&(struct rate){.bits_per_second = arc->rate},
                                          finder->rates, rate_count, sizeof *rate, compare_rates);
        uint32_t number = (uint32_t)(rate - finder->rates);
        out.neighbours[i] = (struct neighbour){arc->delay, arc->to, number};
        in.neighbours[--finder->first_into[arc->to]] =
            (struct neighbour){arc->delay, arc->from, number};
    }
    finder->plain = search_create(out, routers);
    finder->forward = search_create(out, routers);
    finder->backward = search_create(in, routers);
    return finder;
}

void path_finder_destroy(struct path_finder *finder)
{
    free(finder->forward.adjacency.neighbours);
    free(finder->backward.adjacency.neighbours);
    search_free(&finder->plain);
    search_free(&finder->forward);
    search_free(&finder->backward);
    free(finder->first_into);
    free(finder->rates);
    free(finder->path);
    free(finder);
}
