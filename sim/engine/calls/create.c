/* Creating LPs. An id must not depend on the layout, so it is made of the new LP's home and a hash
 * of the creating send. In a large model that leaves few bits for the hash, and two may be equal.
 *
 * An LP that creates beside itself runs on the home's worker, so it can see that an id is taken,
 * and tries the next. "Taken" means as the sequential run would find it, so only an event that runs
 * in order may decide that, and a later event that has speculated on the same id is undone. A
 * creator elsewhere cannot know, and its collision fails the run. */
#include "sim/engine/calls/calls.h"
#include "sim/engine/types/hash.h"

#define NEXT_TRY UINT64_C(0x9e3779b97f4a7c15)

static const struct event *claim_on(const struct lp *lp)
{
    const struct event *birth = lp->cold->claim.birth;
    return birth && !(birth->flags & EVENT_CANCELLED) ? birth : NULL;
}

static bool runs_in_order(const struct engine *engine)
{
    return engine->call.mode == RUN_FINAL || engine->layout->worker_count == 1;
}

static bool is_claimed_later(const struct engine *engine, const struct lp *lp)
{
    return claim_on(lp) && key_less(&engine->call.event->key, &lp->cold->claim.by);
}

static void undo_later_claim(struct engine *engine)
{
    if (!runs_in_order(engine))
        lw_fail(&engine->call.running, "an id is in doubt"); /* it runs again once it is safe */
    engine->call.has_deferred = engine->call.undoes_later_events = true;
}

static bool was_alive_at(const struct lp *lp, const struct key *key)
{
    bool is_alive = lp->life == LIFE_ALIVE;
    for (struct step *step = lp->last; step && key_less(key, &step->event->key);
         step = step->previous) {
        bool is_born = false;
        FOR_EACH_ITEM(item, step) {
            is_born |= item->kind == ITEM_BIRTH;
            is_alive |= item->kind == ITEM_END;
        }
        is_alive &= !is_born;
    }
    return is_alive;
}

static bool is_taken(struct engine *engine, const struct lp *lp, const struct key *birth)
{
    const struct key *now = &engine->call.event->key;
    const struct event *claim = claim_on(lp);
    /* Lazy cancellation may have kept this very birth from an earlier execution. */
    if (claim ? key_equal(&claim->key, birth) : lp->life == LIFE_UNBORN)
        return false;
    if (!runs_in_order(engine) || is_claimed_later(engine, lp)) {
        undo_later_claim(engine);
        return false;
    }
    return was_alive_at(lp, now) || (claim && key_less(now, &claim->key));
}

static struct lp *choose_id(struct engine *engine, uint32_t home, uint64_t hash,
                            const struct key *birth)
{
    for (;; hash += NEXT_TRY) {
        struct lp *lp = lp_find_created(engine, layout_created_id(engine->layout, home, hash));
        if (!is_taken(engine, lp, birth))
            return lp;
        /* Coasting knows only the first try, so the creator's next event takes a checkpoint. */
        lp_cold(engine->call.event->lp, &engine->pool)->checkpoints.events_since = 0;
    }
}

lw_id lw_create(lw_lp *lp, const lw_lp_type *type, lw_id beside, lw_time delay, const void *data,
                size_t size)
{
    struct engine *engine = begin_call(lp);
    const struct model *model = engine->model;
    struct message birth = {.size = (uint32_t)size, .kind = EVENT_BIRTH};
    while (birth.type < model->type_count && model->types[birth.type].source != type)
        birth.type++;
    if (birth.type == model->type_count)
        lw_fail(lp, "it creates an LP of a type that set-up did not declare");
    check_payload(engine, data, size);
    uint32_t worker = check_route(engine, beside, delay);
    uint32_t home = layout_home(engine->layout, beside);
    birth.key = send_key(engine, delay);
    uint64_t hash = hash_event(engine->seed, beside, &birth.key);
    bool can_see =
        home == layout_home(engine->layout, lp->self) && engine->call.mode != RUN_COASTING;
    struct lp *created = can_see ? choose_id(engine, home, hash, &birth.key) : NULL;
    birth.to = created ? created->id : layout_created_id(engine->layout, home, hash);
    send_message(engine, worker, &birth, data);
    if (created)
        created->cold->claim.by = engine->call.event->key;
    return birth.to;
}

/* The id of an LP that has ended may be used again. */
void begin_birth(struct engine *engine, const struct event *birth)
{
    struct lp *lp = birth->lp;
    if (lp->state)
        lw_fail(&engine->call.running,
                "two created LPs drew the same id; use another seed, or let each LP create only "
                "beside itself, which always finds a free one");
    if (is_claimed_later(engine, lp))
        undo_later_claim(engine);
    if (engine->call.mode == RUN_SPECULATIVE)
        item_append(engine, ITEM_BIRTH, 0, STEP_NO_REDO);
    lp_begin_life(engine, lp, birth->type);
}
