/* Placement along the tree of groups. The LPs are lined up depth first, so that every group is one
 * stretch, and the line is cut as high in the tree as a fair balance allows. */
#include "sim/setup/placement.h"

#include <stdlib.h>

struct line {
    uint32_t *lps;
    uint32_t *groups_cut; /* at each position: how many groups a cut before it would split */
    uint32_t workers_per_node;
    uint32_t *worker_of;
};

struct stretch {
    uint32_t size;       /* with all subgroups */
    uint32_t next_own;   /* where the group's next own LP goes */
    uint32_t next_child; /* where its next subgroup starts */
};

static void line_up(const struct model *model, struct line *line)
{
    struct stretch *stretches = must_allocate(model->group_count, sizeof *stretches);
    for (uint32_t lp = 0; lp < model->lp_count; lp++) {
        stretches[model->group_of[lp]].size++;
        stretches[model->group_of[lp]].next_child++;
    }
    for (uint32_t group = model->group_count - 1; group > 0; group--)
        stretches[model->groups[group].parent].size += stretches[group].size;
    for (uint32_t group = 1; group < model->group_count; group++) {
        struct stretch *stretch = &stretches[group];
        uint32_t *start = &stretches[model->groups[group].parent].next_child;
        if (stretch->size > 1) { /* differences, summed below */
            line->groups_cut[*start + 1]++;
            line->groups_cut[*start + stretch->size]--;
        }
        stretch->next_own = *start;
        stretch->next_child += *start;
        *start += stretch->size;
    }
    for (uint32_t lp = 0; lp < model->lp_count; lp++) {
        line->lps[stretches[model->group_of[lp]].next_own++] = lp;
        line->groups_cut[lp + 1] += line->groups_cut[lp];
    }
    free(stretches);
}

/* The position within `slack` of the ideal that splits the fewest groups; of those, the nearest. */
static uint32_t best_cut(const struct line *line, uint32_t ideal, uint32_t slack)
{
    uint32_t best = ideal;
    for (uint32_t distance = 1; distance <= slack; distance++) {
        if (line->groups_cut[ideal - distance] < line->groups_cut[best])
            best = ideal - distance;
        if (line->groups_cut[ideal + distance] < line->groups_cut[best])
            best = ideal + distance;
    }
    return best;
}

static void divide(const struct line *line, uint32_t start, uint32_t end, uint32_t first_worker,
                   uint32_t workers)
{
    if (workers == 1) {
        for (uint32_t i = start; i < end; i++)
            line->worker_of[line->lps[i]] = first_worker;
        return;
    }
    uint32_t unit = workers > line->workers_per_node ? line->workers_per_node : 1;
    uint32_t left = workers / unit / 2 * unit;
    uint32_t ideal = start + (uint32_t)(((uint64_t)(end - start) * left + workers / 2) / workers);
    uint32_t cut = best_cut(line, ideal, (end - start) / workers / 3);
    divide(line, start, cut, first_worker, left);
    divide(line, cut, end, first_worker + left, workers - left);
}

void place_by_groups(const struct model *model, struct cluster_size size, uint32_t *worker_of)
{
    struct line line = {
        .lps = must_allocate(model->lp_count, sizeof *line.lps),
        .groups_cut = must_allocate((size_t)model->lp_count + 1, sizeof *line.groups_cut),
        .workers_per_node = size.workers,
    };
    line.worker_of = worker_of;
    line_up(model, &line);
    divide(&line, 0, model->lp_count, 0, size.nodes * size.workers);
    free(line.lps);
    free(line.groups_cut);
}
