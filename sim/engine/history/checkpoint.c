/* Periodic saving. Only some steps carry an image of their LP. A rollback restores the newest image
 * that is early enough and coasts forward: it runs the events since again, with no effects but on
 * the state. The newest committed image, and the committed events after it, stay with the LP. */
#include "sim/engine/core/image.h"
#include "sim/engine/history/history.h"

#define LONGEST_INTERVAL 64

/* Saving every n events costs save/n per event, and coasting n/2 events per rollback. The sum is
 * least where n squared is 2 * save / rollbacks, with `save` counted in events. */
static bool is_best_interval(const struct engine *engine, const struct checkpoints *checkpoints)
{
    const double bytes_per_event = 512;
    double save = 0.5 + checkpoints->latest_size / bytes_per_event;
    double rollbacks =
        (double)(engine->counters.rollbacks + 1) / (double)(engine->counters.speculative + 16);
    double events = checkpoints->events_since;
    return events >= LONGEST_INTERVAL || events * events * rollbacks >= 2 * save;
}

static bool is_due(const struct engine *engine, const struct checkpoints *checkpoints)
{
    const struct sync_settings *settings = &engine->settings;
    uint64_t interval = settings->checkpoint_interval;
    if (checkpoints->events_since == 0 || settings->saving == SAVING_COPY)
        return true;
    if (interval)
        return engine->call.event->key.time / interval != checkpoints->latest_time / interval;
    if (settings->checkpoint_events)
        return checkpoints->events_since >= settings->checkpoint_events;
    return is_best_interval(engine, checkpoints);
}

void checkpoint_if_due(struct engine *engine, struct lp *lp)
{
    struct checkpoints *checkpoints = &lp_cold(lp, &engine->pool)->checkpoints;
    engine->history.step_flags |= STEP_IMAGE | STEP_NO_REDO;
    if (is_due(engine, checkpoints)) {
        enum activity outer = switch_to(engine, ACTIVITY_SAVING);
        struct image *image = image_take(engine, lp);
        switch_to(engine, outer);
        item_append(engine, ITEM_CHECKPOINT, 0, 0)->image = image;
        checkpoints->events_since = 0;
        checkpoints->latest_time = engine->call.event->key.time;
        checkpoints->latest_size = (uint32_t)min_u64(image->size, UINT32_MAX);
        engine->counters.checkpoints++;
        records_add_checkpoint(engine, checkpoints->latest_time);
    }
    checkpoints->events_since++;
}

static struct image *image_of(struct step *step)
{
    FOR_EACH_ITEM(item, step) {
        if (item->kind != ITEM_BIRTH)
            return item->kind == ITEM_CHECKPOINT ? item->image : NULL;
    }
    return NULL;
}

/* True if the step's event is now kept for coasting. */
bool checkpoint_commit(struct engine *engine, struct step *step)
{
    struct checkpoints *checkpoints = &step->event->lp->cold->checkpoints;
    struct image *image = image_of(step);
    if (image) {
        lp_drop_base_checkpoint(engine, step->event->lp);
        checkpoints->base = image;
        records_remove_checkpoint(engine, step->event->key.time);
    }
    FOR_EACH_ITEM(item, step) {
        if (item->kind == ITEM_END)
            return false;
    }
    entries_append(&checkpoints->since_base, &engine->pool, (struct entry){.event = step->event});
    return true;
}

static void load(struct engine *engine, struct lp *lp, const struct image *image)
{
    CHECK(image && image_load(engine, lp, image->bytes, image->size));
    lp->now = image->now;
    lp->sends = image->sends;
}

struct coasting {
    struct engine *engine;
    struct lp *lp;
};

static void coast_forward(void *context)
{
    struct engine *engine = ((struct coasting *)context)->engine;
    struct lp *lp = ((struct coasting *)context)->lp;
    struct checkpoints *checkpoints = &lp->cold->checkpoints;
    struct step *step = lp->last;
    while (step && !image_of(step) && step->previous)
        step = step->previous;
    const struct image *image = step ? image_of(step) : NULL;
    load(engine, lp, image ? image : checkpoints->base);
    checkpoints->events_since = image ? 0 : checkpoints->since_base.count;
    for (uint32_t i = 0; i < checkpoints->events_since; i++)
        engine->history.coast(engine, checkpoints->since_base.items[i].event);
    for (; step; step = step->next, checkpoints->events_since++)
        engine->history.coast(engine, step->event);
    checkpoints->latest_time = lp->now;
}

/* Takes over `image`, which may be NULL. */
void checkpoint_restore(struct engine *engine, struct lp *lp, struct image *image)
{
    if (image) {
        load(engine, lp, image);
        image_free(engine, image);
        lp->cold->checkpoints.events_since = 0;
        return;
    }
    enum activity interrupted = switch_to(engine, ACTIVITY_COASTING);
    if (!guard_run(engine, coast_forward, &(struct coasting){engine, lp})) {
        struct error cause = engine->failure;
        engine->failure = (struct error){0};
        fail(&engine->failure, "it did not run the same a second time (try `linewarp verify`): %s",
             cause.message);
        engine_halt_failed(engine, engine->call.event);
        engine->halt.key = engine->history.swept_below;
    }
    switch_to(engine, interrupted);
}
