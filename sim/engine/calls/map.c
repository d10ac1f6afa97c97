/* A treap whose priorities are a hash of the keys: Seidel and Aragon, "Randomized Search Trees".
 * An update rewrites about two links however large the map is, so it saves little for rollback. */
#include <linewarp/containers.h>
#include <linewarp/random.h>

enum side {
    LOWER,
    HIGHER,
};

struct node {
    uint64_t key;
    lw_ref child[2]; /* the value follows */
};

static uint64_t priority_of(uint64_t key)
{
    lw_lp stream = {.draw = key * UINT64_C(0x9e3779b97f4a7c15)};
    return lw_random(&stream);
}

/* Writable through relink() alone. */
static struct node *node_at(lw_lp *lp, lw_ref ref)
{
    return (struct node *)lw_read(lp, ref);
}

static void relink(lw_lp *lp, lw_ref *link, lw_ref ref)
{
    if (*link != ref)
        LW_SET(lp, *link, ref);
}

/* The link that leads to the key, or the empty one where the search for it ends. */
static lw_ref *find_link(lw_lp *lp, const lw_map *map, uint64_t key)
{
    lw_ref *link = (lw_ref *)&map->root;
    while (*link) {
        struct node *node = node_at(lp, *link);
        if (node->key == key)
            break;
        link = &node->child[key > node->key];
    }
    return link;
}

/* Deals a tree out to the two sides of `parent`. */
static void split(lw_lp *lp, lw_ref tree, struct node *parent)
{
    lw_ref *ends[] = {&parent->child[LOWER], &parent->child[HIGHER]};
    while (tree) {
        struct node *node = node_at(lp, tree);
        enum side side = node->key > parent->key;
        relink(lp, ends[side], tree);
        ends[side] = &node->child[!side];
        tree = *ends[side];
    }
    relink(lp, ends[LOWER], 0);
    relink(lp, ends[HIGHER], 0);
}

/* Zips two trees together at `link`. */
static void join(lw_lp *lp, lw_ref *link, lw_ref lower, lw_ref higher)
{
    lw_ref trees[] = {lower, higher};
    while (trees[LOWER] && trees[HIGHER]) {
        struct node *roots[] = {node_at(lp, trees[LOWER]), node_at(lp, trees[HIGHER])};
        enum side side = priority_of(roots[HIGHER]->key) > priority_of(roots[LOWER]->key);
        relink(lp, link, trees[side]);
        link = &roots[side]->child[!side];
        trees[side] = *link;
    }
    relink(lp, link, trees[LOWER] ? trees[LOWER] : trees[HIGHER]);
}

static void *insert(lw_lp *lp, lw_map *map, uint64_t key, size_t size)
{
    lw_ref ref = lw_alloc(lp, sizeof(struct node) + size), *link = &map->root;
    struct node *fresh = lw_write(lp, ref);
    fresh->key = key;
    for (uint64_t priority = priority_of(key); *link;) {
        struct node *node = node_at(lp, *link);
        if (priority_of(node->key) < priority)
            break;
        link = &node->child[key > node->key];
    }
    split(lp, *link, fresh);
    relink(lp, link, ref);
    LW_SET(lp, map->count, map->count + 1);
    return fresh + 1;
}

void *lw_map_put(lw_lp *lp, lw_map *map, uint64_t key, size_t size)
{
    if (size > UINT32_MAX)
        lw_fail(lp, "lw_map_put: a value of %zu bytes is too large", size);
    lw_ref ref = *find_link(lp, map, key);
    if (!ref)
        return insert(lp, map, key, size);
    size_t held = lw_size(lp, ref) - sizeof(struct node);
    if (size != held)
        lw_fail(lp, "lw_map_put asks for %zu bytes, but the key's value has %zu", size, held);
    return lw_write_range(lp, ref, sizeof(struct node), size);
}

const void *lw_map_get(lw_lp *lp, const lw_map *map, uint64_t key)
{
    lw_ref ref = *find_link(lp, map, key);
    return ref ? node_at(lp, ref) + 1 : NULL;
}

bool lw_map_remove(lw_lp *lp, lw_map *map, uint64_t key)
{
    lw_ref *link = find_link(lp, map, key), ref = *link;
    if (!ref)
        return false;
    const struct node *node = node_at(lp, ref);
    join(lp, link, node->child[LOWER], node->child[HIGHER]);
    lw_free(lp, ref);
    LW_SET(lp, map->count, map->count - 1);
    return true;
}

static const void *find_nearest(lw_lp *lp, const lw_map *map, uint64_t *key, enum side side)
{
    const struct node *nearest = NULL;
    for (lw_ref ref = map->root; ref;) {
        const struct node *node = node_at(lp, ref);
        if (node->key == *key)
            return node + 1;
        enum side node_side = node->key > *key;
        if (node_side == side)
            nearest = node;
        ref = node->child[!node_side];
    }
    if (!nearest)
        return NULL;
    *key = nearest->key;
    return nearest + 1;
}

const void *lw_map_ceiling(lw_lp *lp, const lw_map *map, uint64_t *key)
{
    return find_nearest(lp, map, key, HIGHER);
}

const void *lw_map_floor(lw_lp *lp, const lw_map *map, uint64_t *key)
{
    return find_nearest(lp, map, key, LOWER);
}

static void free_tree(lw_lp *lp, lw_ref ref)
{
    if (!ref)
        return;
    struct node node = *node_at(lp, ref);
    lw_free(lp, ref);
    free_tree(lp, node.child[LOWER]);
    free_tree(lp, node.child[HIGHER]);
}

void lw_map_clear(lw_lp *lp, lw_map *map)
{
    free_tree(lp, map->root);
    lw_touch(lp, map, sizeof *map);
    *map = (lw_map){0};
}
