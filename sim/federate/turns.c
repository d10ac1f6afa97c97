#include "sim/federate/turns.h"

static void free_turn(struct manager *manager, struct turn *turn)
{
    struct pool *pool = pool_of(manager);
    for (struct rti_message *message; (message = rti_messages_take(&turn->received));)
        rti_message_free(pool, message);
    for (struct rti_message *message; (message = rti_messages_take(&turn->sent));)
        rti_message_free(pool, message);
    objects_keep(manager->objects, &turn->journal);
    if (turn->state)
        pool_free(pool, turn->state, turn->capacity);
    pool_free(pool, turn, sizeof *turn);
}

/* Frees the turns before `first`, or all. */
static void free_history(struct manager *manager, struct turn *first)
{
    for (struct turn *turn; (turn = manager->oldest) != first; free_turn(manager, turn))
        manager->oldest = turn->later;
    if (first) {
        first->earlier = NULL;
    } else {
        manager->newest = NULL;
        manager->objects->journal = NULL;
    }
}

/* The heads stay, in case the turn is coasted through. */
static void release_held(struct manager *manager, struct turn *turn)
{
    struct rti_messages all = turn->sent;
    turn->sent = (struct rti_messages){0};
    for (struct rti_message *message; (message = rti_messages_take(&all));) {
        bool was_held = must_wait(message);
        rti_messages_append(&turn->sent,
                            was_held ? rti_message_copy_head(pool_of(manager), message) : message);
        manager->held_retractions -= message->kind == RTI_RETRACT;
        if (message->kind == RTI_OUTPUT)
            rti_messages_append(&manager->finals, message);
        else if (was_held)
            rti_send(manager->rti, message);
    }
}

void turns_commit(struct manager *manager)
{
    struct rti *rti = manager->rti;
    moment first = rti_first_waiting(rti);
    for (struct turn *turn;
         (turn = manager->unsettled) && turn->at < first && rti_rely_through(rti, turn->at);) {
        release_held(manager, turn);
        manager->unsettled = turn->later;
        manager->unsettled_count--;
        manager->window += manager->window < LARGEST_WINDOW;
        if (turn->later && turn->later->state)
            free_history(manager, turn->later);
    }
    if (!manager->unsettled) {
        free_history(manager, NULL);
        if (rti->timeline.request)
            rti_rely_through(rti, timeline_target(&rti->timeline, first));
    }
    if (moment_time(rti->relied) > manager->told_final) {
        manager->told_final = moment_time(rti->relied);
        rti_messages_append(&manager->finals,
                            rti_message_create(&rti->pool, RTI_FINAL, rti->relied));
    }
}

static bool annul(struct manager *manager, const struct rti_message *retraction)
{
    for (struct turn *turn = manager->newest; turn && turn->at >= retraction->at;
         turn = turn->earlier)
        for (struct rti_message *message = turn->received.first; message; message = message->next)
            if (message->is_ordered && rti_message_matches(message, retraction))
                return message->is_annulled = true;
    return false;
}

/* The earliest message that was delivered and has been retracted since. */
static moment take_retractions(struct manager *manager)
{
    moment first = MOMENT_NEVER;
    for (struct rti_message *retraction;
         (retraction = rti_messages_take(&manager->rti->retractions));) {
        if (annul(manager, retraction))
            first = moment_min(first, retraction->at);
        rti_message_free(pool_of(manager), retraction);
    }
    return first;
}

static void retract_sent(struct manager *manager, struct turn *turn)
{
    for (struct rti_message *message; (message = rti_messages_take(&turn->sent));) {
        manager->held_retractions -= message->kind == RTI_RETRACT;
        if (must_wait(message)) {
            rti_message_free(pool_of(manager), message);
        } else {
            message->kind = RTI_RETRACT;
            rti_send(manager->rti, message);
        }
    }
}

static void requeue_received(struct manager *manager, struct turn *turn)
{
    struct rti_messages unordered = {0};
    for (struct rti_message *message; (message = rti_messages_take(&turn->received));) {
        message->is_kept = false;
        if (message->is_annulled)
            rti_message_free(pool_of(manager), message);
        else if (message->is_ordered)
            rti_message_tree_insert(&manager->rti->ordered, message);
        else
            rti_messages_append(&unordered, message);
    }
    rti_messages_prepend(&manager->rti->notices, unordered);
}

/* Undoes every turn at or after `wrong`. */
static void roll_back(struct manager *manager, moment wrong)
{
    struct rti *rti = manager->rti;
    struct turn *first = manager->newest;
    while (first->earlier && first->earlier->at >= wrong)
        first = first->earlier;
    struct turn *checkpoint = manager->newest;
    for (bool is_before = false;; checkpoint = checkpoint->earlier) {
        objects_undo(manager->objects, &checkpoint->journal);
        is_before |= checkpoint == first;
        if (is_before && checkpoint->state)
            break;
    }
    manager->resumes_at = moment_min(manager->resumes_at, wrong);
    rti->timeline = checkpoint->before;
    manager->coasting = NULL;
    manager->to_coast = checkpoint == first ? NULL : checkpoint;

    /* Retractions go out first, since setting the state may take long. */
    struct turn *undone = manager->newest;
    manager->newest = first->earlier;
    *(first->earlier ? &first->earlier->later : &manager->oldest) = NULL;
    if (manager->unsettled == first)
        manager->unsettled = NULL;
    for (struct turn *turn = undone; turn != manager->newest; turn = turn->earlier) {
        retract_sent(manager, turn);
        requeue_received(manager, turn);
        manager->unsettled_count--;
        rti->counters.grants_undone++;
    }
    manager->state.set_state(manager->state.context, checkpoint->state, checkpoint->state_size);
    for (struct turn *turn; (turn = undone) != manager->newest; free_turn(manager, turn))
        undone = turn->earlier;
    manager->objects->journal = manager->newest ? &manager->newest->journal : NULL;

    rti->counters.rollbacks++;
    manager->window = (uint32_t)max_u64(manager->window * 3 / 4, LEAST_WINDOW);
    manager->since_rollback = 0;
    manager->since_checkpoint = UINT32_MAX;
}

bool turns_repair(struct manager *manager)
{
    struct federate_counters *counters = &manager->rti->counters;
    moment retracted = take_retractions(manager);
    moment wrong = moment_min(retracted, rti_message_tree_first(&manager->rti->ordered));
    if (!manager->unsettled || wrong > manager->newest->at)
        return false;
    uint64_t before = counters->retractions_sent;
    roll_back(manager, wrong);
    if (wrong == retracted)
        counters->chained_retractions += counters->retractions_sent - before;
    return true;
}

moment turns_first_held_retraction(const struct manager *manager)
{
    moment first = MOMENT_NEVER;
    uint32_t left = manager->held_retractions;
    for (const struct turn *turn = manager->unsettled; left > 0; turn = turn->later)
        for (const struct rti_message *message = turn->sent.first; message; message = message->next)
            if (message->kind == RTI_RETRACT) {
                first = moment_min(first, message->at);
                left--;
            }
    return first;
}
