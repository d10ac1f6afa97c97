/* Receive_DATA_Message (figure 2). The engine itself rolls an LP back when a tardy event comes to
 * run, and restores its checkpoint. */
#include "sim/sync/common/event_codec.h"
#include "sim/sync/hierarchical/processor.h"

static bool accept_data_message(struct processor *processor, struct neighbour *sender,
                                const struct message *message, const void *data, bool final)
{
    const struct sync_context *sync = &processor->sync;
    uint32_t worker = event_destination(&sync->plan->layout, message);
    struct event *event = NULL;
    struct kept_message *copy = NULL;
    if (LIKELY(worker == sync->self)) {
        if (UNLIKELY(!engine_can_accept(sync->engine, message)))
            return false;
        event = engine_accept(sync->engine, message, data);
    } else {
        if (worker == NO_WORKER || processor_toward(processor, worker) == sender)
            return false;
        processor->counters.relayed++;
        copy =
            processor_route(processor, processor_toward(processor, worker), message, data, final);
    }
    if (!final)
        buffer_add(&sender->input, sync->pool, &processor->open,
                   (struct copy){message->key, event, copy});
    if (!event)
        processor_secondary_rollback(processor);
    return true;
}

/* Any DATA from the parent pulls subtree time back, and voids what it may affect. */
static void apply_data_from_parent(struct processor *processor, const struct key *key)
{
    processor->parent->data_down++;
    key_lower(&processor->subtree_time, key);
    if (buffer_reaches(&processor->parent->output, key))
        processor_take_back(processor, key);
}

/* The crossing rule, which is the paper's `react` state for any window: the child will take this
 * message back when it applies the DATA that passed it on the link. */
static bool has_crossed(const struct processor *processor, const struct neighbour *child,
                        const struct key *key)
{
    const struct key *passed = child_least_beyond(child, child->stamp);
    if (!passed)
        return false;
    struct range voided = range_caused_from(passed, processor->lookahead);
    return range_holds(&voided, key);
}

static bool receive_null_data(struct processor *processor, struct record record)
{
    struct null_data null;
    if (record.size != sizeof null)
        return false;
    memcpy(&null, record.body, sizeof null);
    if (key_less(&null.range.least, &processor->open.least) ||
        null.range.sent < processor->open.sent)
        return false;
    apply_data_from_parent(processor, &null.range.least);
    processor_local_rollback(processor, processor->parent, &null);
    processor_secondary_rollback(processor);
    return true;
}

static bool receive_stamp(struct neighbour *child, struct record record)
{
    if (record.size != sizeof child->stamp)
        return false;
    memcpy(&child->stamp, record.body, sizeof child->stamp);
    return child->stamp <= child->data_down;
}

bool processor_receive_data_message(void *self, uint32_t from, struct record record)
{
    struct processor *processor = self;
    struct neighbour *sender = processor_neighbour(processor, from);
    if (UNLIKELY(!sender))
        return false;
    bool is_from_parent = sender == processor->parent;
    if (UNLIKELY(record.kind >= RECORD_NULL_DATA)) {
        if (is_from_parent)
            return record.kind == RECORD_NULL_DATA && receive_null_data(processor, record);
        return record.kind == RECORD_STAMP && receive_stamp(sender, record);
    }
    struct message message;
    const void *data = event_decode(record, &message);
    if (UNLIKELY(!data))
        return false;
    bool final = record.kind >= RECORD_FINAL_DATA;
    if (is_from_parent) {
        apply_data_from_parent(processor, &message.key);
    } else if (!final) {
        if (has_crossed(processor, sender, &message.key)) {
            processor->counters.crossed++;
            return true;
        }
        final = !range_holds(&processor->voidable, &message.key);
    }
    return accept_data_message(processor, sender, &message, data, final);
}
