/* A worker's LPs: one block for those of set-up, and a hash table of those created since. */
#include "sim/engine/core/image.h"
#include "sim/engine/types/hash.h"

struct lp_cold *lp_add_cold(struct lp *lp, struct pool *pool)
{
    lp->cold = pool_allocate(pool, sizeof *lp->cold);
    *lp->cold = (struct lp_cold){0};
    return lp->cold;
}

static size_t block_size(const struct engine *engine)
{
    return engine->layout->block_sizes[engine->worker] + 1;
}

/* `place` is zeroed, and has the state's footprint. */
static void place_state(const struct engine *engine, struct lp *lp, char *place)
{
    const lw_lp_type *type = &engine->behaviours[lp->type].is;
    size_t size = type->state_size, last = state_room(size) - LP_ALIGNMENT;
    char *state = lp->state = place + state_zone(type);
    paint_red(state, size, state_zone(type));
    memset(state + last, 0, size - last);
}

void lps_create(struct engine *engine)
{
    const struct layout *layout = engine->layout;
    engine->lps.block = reserve_fenced(block_size(engine), can_afford_fences(layout));
    engine->loop.next_to_init = layout->first_member[engine->worker];
    engine->loop.end_to_init = layout->first_member[engine->worker + 1];
    for (uint32_t i = engine->loop.next_to_init; i < engine->loop.end_to_init; i++) {
        uint32_t id = layout->members[i];
        struct lp *lp = local_lp(engine, id);
        *lp = (struct lp){.id = id, .type = engine->model->type_of[id]};
        place_state(engine, lp, (char *)(lp + 1));
    }
}

void lps_visit(struct engine *engine, void (*visit)(struct engine *, struct lp *, void *),
               void *context)
{
    const struct layout *layout = engine->layout;
    for (uint32_t i = layout->first_member[engine->worker]; i < engine->loop.end_to_init; i++)
        visit(engine, local_lp(engine, layout->members[i]), context);
    for (size_t i = 0; i < engine->lps.created.capacity; i++)
        for (struct lp *lp = engine->lps.created.chains[i]; lp; lp = lp->cold->next_created)
            visit(engine, lp, context);
}

static void release_state(struct engine *engine, struct lp *lp, UNUSED void *context)
{
    const lw_lp_type *type = &engine->behaviours[lp->type].is;
    if (lp->state && type->release)
        type->release(lp->state);
}

void lps_destroy(struct engine *engine)
{
    lps_visit(engine, release_state, NULL);
    release_fenced(engine->lps.block, block_size(engine));
}

static struct lp **chain_of(const struct engine *engine, uint64_t id)
{
    return &engine->lps.created.chains[hash_mix(id, HASH_0) & (engine->lps.created.capacity - 1)];
}

static void chain(struct engine *engine, struct lp *lp)
{
    struct lp **first = chain_of(engine, lp->id);
    lp->cold->next_created = *first;
    *first = lp;
}

static void grow_table(struct engine *engine)
{
    struct lp **old = engine->lps.created.chains;
    size_t old_capacity = engine->lps.created.capacity;
    engine->lps.created.capacity = max_u64(2 * old_capacity, 16);
    size_t size = engine->lps.created.capacity * sizeof(void *);
    engine->lps.created.chains = memset(pool_allocate(&engine->pool, size), 0, size);
    for (size_t i = 0; i < old_capacity; i++) {
        for (struct lp *lp = old[i], *next; lp; lp = next) {
            next = lp->cold->next_created;
            chain(engine, lp);
        }
    }
    if (old)
        pool_free(&engine->pool, old, old_capacity * sizeof(void *));
}

struct lp *lp_find_created(struct engine *engine, uint64_t id)
{
    if (engine->lps.created.count == engine->lps.created.capacity)
        grow_table(engine);
    for (struct lp *lp = *chain_of(engine, id); lp; lp = lp->cold->next_created)
        if (lp->id == id)
            return lp;
    struct lp *lp = pool_allocate(&engine->pool, sizeof *lp);
    *lp = (struct lp){.id = id, .life = LIFE_UNBORN};
    lp_add_cold(lp, &engine->pool);
    chain(engine, lp);
    engine->lps.created.count++;
    return lp;
}

/* A created LP is forgotten once it is not alive and no event names it. */
void lp_unpin(struct engine *engine, struct lp *lp)
{
    if (--lp->cold->pins > 0 || lp->life == LIFE_ALIVE)
        return;
    struct lp **link = chain_of(engine, lp->id);
    while (*link != lp)
        link = &(*link)->cold->next_created;
    *link = lp->cold->next_created;
    engine->lps.created.count--;
    entries_free(&lp->cold->pending, &engine->pool);
    pool_free(&engine->pool, lp->cold, sizeof *lp->cold);
    pool_free(&engine->pool, lp, sizeof *lp);
}

void lp_begin_life(struct engine *engine, struct lp *lp, uint16_t type)
{
    lp->type = type;
    lp->life = LIFE_ALIVE;
    size_t size = state_footprint(&engine->behaviours[type].is);
    place_state(engine, lp, memset(pool_allocate(&engine->pool, size), 0, size));
}

void lp_drop_base_checkpoint(struct engine *engine, struct lp *lp)
{
    struct checkpoints *checkpoints = &lp->cold->checkpoints;
    image_free(engine, checkpoints->base);
    checkpoints->base = NULL;
    for (uint32_t i = 0; i < checkpoints->since_base.count; i++)
        event_free(engine, checkpoints->since_base.items[i].event);
    checkpoints->since_base.count = 0;
}

/* The caller holds an event of this LP, so that freeing these does not free the LP. */
void lp_drop_checkpoints(struct engine *engine, struct lp *lp)
{
    struct checkpoints *checkpoints = &lp->cold->checkpoints;
    lp_drop_base_checkpoint(engine, lp);
    entries_free(&checkpoints->since_base, &engine->pool);
    checkpoints->events_since = 0;
}

/* Frees all that the LP holds. */
void lp_release(struct engine *engine, struct lp *lp)
{
    release_state(engine, lp, NULL);
    const lw_lp_type *type = &engine->behaviours[lp->type].is;
    if (lp->id >= CREATED_LP)
        pool_free(&engine->pool, (char *)lp->state - state_zone(type), state_footprint(type));
    lp->state = NULL;
    if (lp->cold) {
        memory_clear(engine, &lp->cold->memory);
        lp_drop_checkpoints(engine, lp);
    }
}
