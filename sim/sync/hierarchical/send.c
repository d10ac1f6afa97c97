/* Send_Messages (figure 5): down at once, and up when subtree time allows. The link does the
 * paper's acknowledging; with a window of 1 it is the paper's stop-and-wait. */
#include "sim/sync/common/event_codec.h"
#include "sim/sync/hierarchical/processor.h"

#define LEAST_SWEEP 256
#define VOIDING_DEPTH 1

static ALWAYS_INLINE void send_data(struct processor *processor, struct neighbour *via,
                                    enum hierarchical_record kind, const struct message *message,
                                    const void *data)
{
    event_encode(via->link, (uint8_t)kind, message, data);
    if (via == processor->parent)
        return;
    child_note_data(via, processor->sync.pool, &message->key);
    if (buffer_reaches(&via->input, &message->key))
        processor_void_from(processor, via, &message->key, VOIDING_DEPTH);
}

static void send_as_final(struct processor *processor, struct kept_message *copy)
{
    send_data(processor, copy->via, RECORD_FINAL_DATA, &copy->message, copy->data);
    kept_message_free(copy, processor->sync.pool);
}

void processor_send_kept(struct processor *processor, struct kept_message *copy)
{
    struct neighbour *via = copy->via;
    if (via == processor->parent && via->stamp != via->data_down) {
        via->stamp = via->data_down;
        memcpy(link_reserve(via->link, RECORD_STAMP, sizeof via->stamp), &via->stamp,
               sizeof via->stamp);
    }
    send_data(processor, via, RECORD_DATA, &copy->message, copy->data);
    copy->has_left = true;
    buffer_add(&via->output, processor->sync.pool, &processor->open,
               (struct copy){copy->message.key, .copy = copy});
}

void processor_hold(struct processor *processor, struct kept_message *copy)
{
    copy->has_left = false;
    entries_push(&processor->held, processor->sync.pool,
                 (struct entry){copy->message.key.time, &copy->in_heap});
}

struct kept_message *processor_route(struct processor *processor, struct neighbour *via,
                                     const struct message *message, const void *data, bool final)
{
    if (final) {
        send_data(processor, via, RECORD_FINAL_DATA, message, data);
        return NULL;
    }
    struct kept_message *copy = pool_allocate(processor->sync.pool, sizeof *copy + message->size);
    copy->message = *message;
    copy->via = via;
    copy->is_cancelled = false;
    if (message->size)
        memcpy(copy->data, data, message->size);
    if (via == processor->parent) {
        processor->counters.held_back++;
        processor_hold(processor, copy);
    } else {
        processor_send_kept(processor, copy);
    }
    return copy;
}

/* Messages for the far future would pile up, though their causes are long committed. */
static void sweep_held(struct processor *processor, const struct key *committed)
{
    struct range open = range_caused_from(committed, processor->lookahead);
    struct entries *held = &processor->held;
    uint32_t count = held->count;
    held->count = 0;
    for (uint32_t i = 0; i < count; i++) {
        struct kept_message *copy = (struct kept_message *)held->items[i].event;
        if (copy->is_cancelled)
            kept_message_free(copy, processor->sync.pool);
        else if (range_holds(&open, &copy->message.key))
            processor_hold(processor, copy);
        else
            send_as_final(processor, copy);
    }
    processor->sweep_held_at = 2 * held->count;
}

/* The cause of a message below subtree time plus the lookahead is below subtree time. */
void processor_send_messages(struct processor *processor)
{
    struct entries *held = &processor->held;
    struct key bound = key_after(&processor->subtree_time, processor->lookahead);
    while (held->count && key_less(&held->items[0].event->key, &bound)) {
        struct kept_message *copy = (struct kept_message *)held->items[0].event;
        entries_pop(held);
        if (copy->is_cancelled)
            kept_message_free(copy, processor->sync.pool);
        else if (range_holds(&processor->voidable, &copy->message.key))
            processor_send_kept(processor, copy);
        else
            send_as_final(processor, copy);
    }
    struct key committed = processor->local_time;
    key_lower(&committed, engine_safe(processor->sync.engine));
    if (held->count > processor->sweep_held_at + LEAST_SWEEP ||
        committed.time >= processor->sync.plan->scenario->end)
        sweep_held(processor, &committed);
}

static uint64_t send_event(void *self, uint32_t worker, const struct message *message,
                           const void *data, bool final)
{
    struct processor *processor = self;
    struct message stop;
    if (UNLIKELY(message->kind ==
                 EVENT_BROADCAST)) { /* it is for a worker, which relays must know */
        stop = *message;
        stop.to = worker;
        message = &stop;
    }
    return (uintptr_t)processor_route(processor, processor_toward(processor, worker), message, data,
                                      final);
}

static void cancel_event(void *self, UNUSED uint32_t worker, UNUSED const struct message *message,
                         uint64_t ticket)
{
    struct processor *processor = self;
    // NOLINTNEXTLINE(performance-no-int-to-ptr): the ticket is the copy's address
    processor_cancel(processor, (struct kept_message *)(uintptr_t)ticket,
                     engine_cancel_depth(processor->sync.engine));
}

struct outlet processor_outlet(struct processor *processor)
{
    return (struct outlet){.context = processor, .send = send_event, .cancel = cancel_event};
}
