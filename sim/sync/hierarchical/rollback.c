/* Local_Rollback and Secondary_Rollback (figures 3 and 4): what becomes of the messages that a
 * rollback makes wrong. */
#include "sim/sync/hierarchical/processor.h"

static void add_to(struct processor *processor, struct neighbour *child, struct null_data *pending,
                   struct range range, uint64_t depth)
{
    range_widen(&pending->range, &range);
    pending->cascade_depth = max_u64(pending->cascade_depth, depth);
    if (child->is_listed)
        return;
    child->is_listed = true;
    child->next_listed = processor->listed;
    processor->listed = child;
}

static bool take_pending(struct null_data *pending, struct null_data *taken)
{
    *taken = *pending;
    *pending = (struct null_data){.range = RANGE_EMPTY};
    return taken->cascade_depth > 0;
}

/* The parent's half of implicit cancellation. */
void processor_void_from(struct processor *processor, struct neighbour *child,
                         const struct key *key, uint64_t depth)
{
    add_to(processor, child, &child->to_void, range_caused_from(key, processor->lookahead), depth);
}

/* The child's half. Those whose causes survive go up again. */
void processor_take_back(struct processor *processor, const struct key *key)
{
    struct buffer *output = &processor->parent->output;
    struct range voided = range_caused_from(key, processor->lookahead);
    enum activity outer = sync_switch(&processor->sync, ACTIVITY_CANCELLING);
    uint32_t count = buffer_purge(output, &voided);
    for (uint32_t i = 0; i < count; i++)
        processor_hold(processor, output->copies[output->count + i].copy);
    processor->counters.taken_back += count;
    sync_switch(&processor->sync, outer);
}

void processor_cancel(struct processor *processor, struct kept_message *copy, uint64_t depth)
{
    copy->is_cancelled = true;
    if (!copy->has_left)
        return;
    /* The claim of section 4.3, by which a rollback stays in its subtree. */
    CHECK(copy->via != processor->parent);
    const struct key *key = &copy->message.key;
    add_to(processor, copy->via, &copy->via->to_withdraw, (struct range){*key, key->sent}, depth);
}

uint32_t processor_local_rollback(struct processor *processor, struct neighbour *initiator,
                                  const struct null_data *withdrawn)
{
    struct buffer *input = &initiator->input;
    enum activity outer = sync_switch(&processor->sync, ACTIVITY_CANCELLING);
    uint32_t count = buffer_purge(input, &withdrawn->range);
    for (uint32_t i = 0; i < count; i++) {
        const struct copy *copy = &input->copies[input->count + i];
        if (copy->event)
            engine_cancel(processor->sync.engine, copy->event, (uint32_t)withdrawn->cascade_depth);
        else
            processor_cancel(processor, copy->copy, withdrawn->cascade_depth);
    }
    sync_switch(&processor->sync, outer);
    return count;
}

/* One NULL withdraws a whole range. What still stands in it is sent again. */
static void send_null_data(struct processor *processor, struct neighbour *child,
                           const struct null_data *null)
{
    enum activity outer = sync_switch(&processor->sync, ACTIVITY_CANCELLING);
    memcpy(link_reserve(child->link, RECORD_NULL_DATA, sizeof *null), null, sizeof *null);
    child_note_data(child, processor->sync.pool, &null->range.least);
    if (buffer_reaches(&child->input, &null->range.least))
        processor_void_from(processor, child, &null->range.least, null->cascade_depth);
    processor->counters.null_data++;

    uint32_t count = buffer_purge(&child->output, &null->range);
    for (uint32_t i = child->output.count, end = i + count; i < end; i++) {
        struct kept_message *copy = child->output.copies[i].copy;
        processor->counters.sent_again += !copy->is_cancelled;
        if (copy->is_cancelled)
            kept_message_free(copy, processor->sync.pool);
        else
            processor_send_kept(processor, copy);
    }
    sync_switch(&processor->sync, outer);
}

void processor_secondary_rollback(struct processor *processor)
{
    while (processor->listed) {
        struct neighbour *child = processor->listed;
        struct null_data pending;
        processor->listed = child->next_listed;
        child->is_listed = false;
        if (take_pending(&child->to_withdraw, &pending))
            send_null_data(processor, child, &pending);
        if (take_pending(&child->to_void, &pending))
            processor->counters.voided += processor_local_rollback(processor, child, &pending);
    }
}
