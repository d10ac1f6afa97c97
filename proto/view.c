#include "proto/view.h"

#include "proto/digest.h"

#include <string.h>

static void take_next(struct node_view *view)
{
    view->current = view->next;
    view->digest =
        view->current.generation ? wire_digest(&view->current, sizeof view->current, 0) : 0;
    view->size = 0;
    for (uint32_t node = 0; node < view->node_count; node++) {
        if (node == view->node)
            view->rank = view->size;
        if (view_has(&view->current, node))
            view->node_of_rank[view->size++] = node;
    }
}

void node_view_init(struct node_view *view, uint32_t node, uint32_t node_count, uint64_t run)
{
    CHECK(node_count <= MAX_VIEW_NODES);
    *view = (struct node_view){
        .node = node, .node_count = node_count, .run = run, .patience_ns = NEVER};
    for (uint32_t each = 0; each < node_count; each++)
        view_add(&view->next, each);
    take_next(view);
}

bool node_view_advance(struct node_view *view)
{
    bool is_new = view_is_newer(&view->next, &view->current);
    take_next(view);
    return is_new;
}

bool view_is_quorum(const struct view *view, uint32_t node_count)
{
    uint32_t size = 0;
    for (uint32_t node = 0; node < MAX_VIEW_NODES; node++) {
        if (node >= node_count && view_has(view, node))
            return false;
        size += view_has(view, node);
    }
    return 2 * size > node_count;
}

bool view_is_newer(const struct view *view, const struct view *other)
{
    if (view->generation != other->generation)
        return view->generation > other->generation;
    return memcmp(view->nodes, other->nodes, sizeof view->nodes) > 0;
}
