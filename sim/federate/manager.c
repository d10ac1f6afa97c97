#include "sim/federate/manager.h"

#include "sim/federate/turns.h"

/* A state of some size is saved less often, as long as rollbacks are rare. */
#define BYTES_PER_TURN 256
#define CALM_TURNS_PER_SKIP 16
#define MOST_SKIPPED 63

static void diverge(struct manager *manager)
{
    manager->has_diverged = true;
    rti_fail(manager->rti, "did not repeat itself after a rollback: get_state and set_state must "
                           "cover all that its main loop and its callbacks depend on");
}

static lw_retraction repeat_send(struct manager *manager, struct rti_message *message)
{
    const struct rti_message *before = manager->to_repeat;
    lw_retraction handle = {0};
    if (before && before->kind == message->kind && before->at == message->at) {
        handle = rti_message_retraction(before);
        manager->to_repeat = before->next;
    } else {
        diverge(manager);
    }
    rti_message_free(pool_of(manager), message);
    return handle;
}

static lw_retraction send(void *self, struct rti_message *message)
{
    struct manager *manager = self;
    if (manager->coasting)
        return repeat_send(manager, message);
    if (!manager->unsettled)
        return rti_send(manager->rti, message);
    if (must_wait(message)) {
        manager->held_retractions += message->kind == RTI_RETRACT;
        rti_messages_append(&manager->newest->sent, message);
        return rti_message_retraction(message);
    }
    uint8_t kind = message->kind;
    lw_retraction handle = rti_send(manager->rti, message);
    struct rti_message *head = rti_message_from_retraction(pool_of(manager), &handle);
    head->kind = kind;
    head->sender = (uint8_t)handle.federate;
    rti_messages_append(&manager->newest->sent, head);
    return handle;
}

static bool is_checkpoint_due(const struct manager *manager)
{
    uint64_t interval = manager->rti->federation->scenario->sync.checkpoint_events;
    if (!interval)
        interval = 1 + min_u64(min_u64(manager->state_size / BYTES_PER_TURN, MOST_SKIPPED),
                               manager->since_rollback / CALM_TURNS_PER_SKIP);
    return !manager->oldest || manager->since_checkpoint >= interval;
}

static void save_checkpoint(struct manager *manager, struct turn *turn)
{
    do {
        if (turn->state)
            pool_free(pool_of(manager), turn->state, turn->capacity);
        turn->capacity = pool_block_size(manager->state_size);
        turn->state = pool_allocate(pool_of(manager), turn->capacity);
        turn->state_size = manager->state_size =
            manager->state.get_state(manager->state.context, turn->state, turn->capacity);
    } while (turn->state_size > turn->capacity);
    manager->since_checkpoint = 0;
    manager->rti->counters.checkpoints++;
}

static bool may_speculate(const struct manager *manager, moment at)
{
    const struct rti *rti = manager->rti;
    const struct scenario *scenario = rti->federation->scenario;
    uint64_t optimism = scenario->sync.optimism;
    return moment_time(at) < manager->horizon && manager->unsettled_count < manager->window &&
           rti->pool.used < scenario->cluster.memory / 2 &&
           (!optimism || moment_time(at) <= add_saturating(moment_time(rti->bound), optimism));
}

static void start_handing(struct manager *manager, struct turn *turn)
{
    manager->rti->timeline.wanted = turn->at;
    manager->handing = turn;
    manager->to_hand = turn->received.first;
    manager->objects->journal = &turn->journal;
}

static struct rti_message *hand_over(struct manager *manager)
{
    struct rti_message *message = manager->to_hand;
    if (message) {
        manager->to_hand = message->next;
        return message;
    }
    manager->handing = NULL;
    return rti_grant(manager->rti);
}

static struct rti_message *speculate(struct manager *manager, moment at)
{
    struct rti *rti = manager->rti;
    struct turn *turn = pool_allocate(&rti->pool, sizeof *turn);
    *turn = (struct turn){.at = at, .before = rti->timeline, .earlier = manager->newest};
    for (struct rti_message *message; (message = rti_next_unordered(rti)) ||
                                      (message = rti_message_tree_take_until(&rti->ordered, at));) {
        message->is_kept = true;
        rti_messages_append(&turn->received, message);
    }
    bool saves = is_checkpoint_due(manager);
    *(manager->newest ? &manager->newest->later : &manager->oldest) = turn;
    manager->newest = turn;
    if (!manager->unsettled)
        manager->unsettled = turn;
    manager->unsettled_count++;
    manager->is_settled = false;
    start_handing(manager, turn);
    if (saves)
        save_checkpoint(manager, turn);
    manager->since_checkpoint++;
    manager->since_rollback++;
    return hand_over(manager);
}

static struct rti_message *coast_forward(struct manager *manager)
{
    struct turn *turn = manager->coasting = manager->to_coast;
    if (manager->rti->timeline.wanted != turn->before.wanted) {
        diverge(manager);
        return NULL;
    }
    manager->to_coast = turn->later;
    manager->to_repeat = turn->sent.first;
    manager->rti->counters.grants_replayed++;
    start_handing(manager, turn);
    return hand_over(manager);
}

/* A safe turn is the RTI's own, and leaves no history. */
static struct rti_message *next_turn(struct manager *manager)
{
    struct rti *rti = manager->rti;
    moment at = timeline_target(&rti->timeline, rti_message_tree_first(&rti->ordered));
    if (!manager->unsettled && rti_rely_through(rti, at)) {
        struct rti_message *message = rti_next(rti);
        manager->is_settled = moment_time(at) >= manager->horizon;
        return message;
    }
    if (may_speculate(manager, at))
        return speculate(manager, at);
    return manager->unsettled ? NULL : rti_next_unordered(rti);
}

/* The state changes only while the federate waits for a grant, where its checkpoints were taken. */
static struct rti_message *next(void *self)
{
    struct manager *manager = self;
    struct rti *rti = manager->rti;
    if (manager->handing)
        return hand_over(manager);
    if (manager->finals.first)
        return rti_messages_take(&manager->finals);
    if (rti->timeline.request) {
        if (manager->coasting && manager->to_repeat) {
            diverge(manager);
            return NULL;
        }
        while (turns_repair(manager)) /* more may arrive while the state is set */
            continue;
        if (manager->to_coast)
            return coast_forward(manager);
        manager->coasting = NULL;
        manager->resumes_at = MOMENT_NEVER;
    }
    if (!manager->coasting)
        turns_commit(manager);
    if (manager->finals.first)
        return rti_messages_take(&manager->finals);
    if (rti->timeline.request)
        return next_turn(manager);
    return manager->newest ? NULL : rti_next_unordered(rti);
}

static moment promise(void *self)
{
    const struct manager *manager = self;
    moment first = rti_first_waiting(manager->rti), own;
    if (manager->resumes_at != MOMENT_NEVER)
        own = moment_min(first, manager->resumes_at);
    else if (manager->newest && first <= manager->newest->at)
        own = first;
    else
        own = timeline_promise(&manager->rti->timeline, first);
    return moment_min(own, turns_first_held_retraction(manager));
}

void manager_init(struct manager *manager, struct rti *rti, struct objects *objects,
                  struct state_callbacks state, lw_time horizon)
{
    *manager = (struct manager){.rti = rti,
                                .objects = objects,
                                .state = state,
                                .horizon = horizon,
                                .is_settled = true,
                                .window = FIRST_WINDOW,
                                .resumes_at = MOMENT_NEVER};
}

struct layer manager_layer(struct manager *manager)
{
    return (struct layer){manager, send, next, promise};
}
