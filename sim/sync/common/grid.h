/* Routes for large runs, in which a link between every two workers would take too much memory and
 * carry nearly empty frames. Workers stand in rows of about the square root of their number. Any
 * two are joined by a step along a row and a step along a column, so all can talk to all over few
 * links. */
#pragma once

#include "base/common.h"

struct grid {
    uint32_t width, count;
};

/* Rows are whole nodes where they can be, so that only one step crosses the network. */
static inline struct grid grid_of(uint32_t count, uint32_t workers_per_node)
{
    uint32_t width = 1;
    while (width * width < count)
        width++;
    if (workers_per_node <= 2 * width)
        width += (workers_per_node - width % workers_per_node) % workers_per_node;
    return (struct grid){width, count};
}

/* The first step from one worker to another, which is `to` itself within a row or a column. */
static inline uint32_t grid_step(struct grid grid, uint32_t from, uint32_t to)
{
    uint32_t corner = from - from % grid.width + to % grid.width;
    if (corner >= grid.count) /* the last row is short */
        return to - to % grid.width + from % grid.width;
    return corner == from ? to : corner;
}
