/* Local, subtree and global time (section 4.1).
 *
 * A subtree time T promises that all DATA for the parent below T plus the lookahead has been sent.
 * Global time comes down behind all DATA that went down before it, so once a worker has it, nothing
 * below global time plus the lookahead is still on its way there. */
#include "sim/sync/hierarchical/processor.h"

void child_note_data(struct neighbour *child, struct pool *pool, const struct key *key)
{
    struct unconfirmed *sent = &child->unconfirmed;
    while (sent->count && !key_less(&sent->items[sent->count - 1].key, key))
        sent->count--;
    sent->items = pool_grow(pool, sent->items, sent->count, &sent->capacity, sizeof *sent->items);
    sent->items[sent->count++] = (struct sent_data){*key, ++child->data_down};
}

static uint32_t count_up_to(const struct unconfirmed *sent, uint64_t stamp)
{
    uint32_t low = 0;
    for (uint32_t high = sent->count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        if (sent->items[middle].number <= stamp)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const struct key *child_least_beyond(const struct neighbour *child, uint64_t stamp)
{
    uint32_t first = count_up_to(&child->unconfirmed, stamp);
    return first < child->unconfirmed.count ? &child->unconfirmed.items[first].key : NULL;
}

/* DATA that the child had not applied when it reported will pull it back. */
static const struct key *child_time(const struct neighbour *child)
{
    const struct unconfirmed *sent = &child->unconfirmed;
    bool is_pulled_back = sent->count && key_less(&sent->items[0].key, &child->reported_time);
    return is_pulled_back ? &sent->items[0].key : &child->reported_time;
}

static bool update_child_time(struct neighbour *child, const struct time_report *report)
{
    struct unconfirmed *sent = &child->unconfirmed;
    uint32_t confirmed = count_up_to(sent, report->stamp);
    sent->count -= confirmed;
    if (confirmed)
        memmove(sent->items, sent->items + confirmed, sent->count * sizeof *sent->items);
    child->reported_time = report->subtree_time;
    return report->stamp <= child->data_down;
}

void processor_set_global_time(struct processor *processor, const struct key *time)
{
    processor->global_time = *time;
    processor->open = range_caused_from(time, processor->lookahead);
    processor->voidable = range_caused_from(&processor->open.least, processor->lookahead);
    engine_set_safe(processor->sync.engine, &processor->open.least);
}

static void update_global_time(struct processor *processor, const struct key *time)
{
    processor_set_global_time(processor, time);
    processor->counters.max_global_time_updates++;
    for (uint32_t i = 0; i < processor->family.child_count; i++)
        link_set_time(processor->children[i].link, TIME_TOPIC, time, sizeof *time);
}

static void compute_subtree_time(struct processor *processor)
{
    struct engine *engine = processor->sync.engine;
    struct key time = processor->local_time = engine_next_key(engine);
    /* A worker that has failed may halt at an earlier key than it has reported. */
    if (UNLIKELY(engine_halt(engine)->cause != HALT_NONE))
        key_raise(&time, &processor->subtree_time);
    for (uint32_t i = 0; i < processor->family.child_count; i++)
        key_lower(&time, child_time(&processor->children[i]));
    /* Only DATA from the parent pulls it back, so global time never falls. */
    CHECK(!key_less(&time, &processor->subtree_time));
    processor->subtree_time = time;
}

bool processor_update_subtree_time(struct processor *processor)
{
    const struct key *time = &processor->subtree_time;
    struct neighbour *parent = processor->parent;
    compute_subtree_time(processor);
    if (!parent) {
        if (key_equal(time, &processor->global_time))
            return false;
        update_global_time(processor, time);
        return true;
    }
    processor_send_messages(processor);
    struct time_report *reported = &processor->reported;
    if (key_equal(time, &reported->subtree_time) && parent->data_down == reported->stamp)
        return false;
    *reported = (struct time_report){*time, parent->data_down};
    link_set_time(parent->link, TIME_TOPIC, reported, sizeof *reported);
    return true;
}

bool processor_receive_time(void *self, uint32_t from, unsigned topic, const void *value,
                            size_t size)
{
    struct processor *processor = self;
    struct neighbour *sender = processor_neighbour(processor, from);
    if (!sender || topic != TIME_TOPIC)
        return false;
    if (sender != processor->parent)
        return size == sizeof(struct time_report) && update_child_time(sender, value);
    if (size != sizeof(struct key) || key_less(value, &processor->global_time))
        return false;
    update_global_time(processor, value);
    /* The run may end before the next step, and must know whether any event was left. */
    if (engine_safe(processor->sync.engine)->time >= processor->sync.plan->scenario->end)
        processor_update_subtree_time(processor);
    return true;
}
