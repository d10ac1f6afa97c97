#include "proto/links.h"

#define DEFAULT_WINDOW 128
#define LEAST_ACK_DELAY (20 * MICROSECOND)

static size_t timer_capacity(const struct links *links)
{
    return links->by_peer.capacity * sizeof(struct channel *);
}

static void begin_without_channels(struct links *links)
{
    links->filling = NULL;
    links->backlog = links->timer_count = links->senders = 0;
    links->credit = links->window;
    directory_init(&links->by_peer, links->pool);
    links->timers = pool_allocate(links->pool, timer_capacity(links));
}

void links_init(struct links *links, const struct endpoint_options *options,
                struct frame_auth *auth)
{
    const struct cluster_settings *cluster = &options->scenario->cluster;
    uint32_t window = cluster->window ? min_u64(cluster->window, WINDOW_LIMIT) : DEFAULT_WINDOW;
    *links = (struct links){
        .auth = auth,
        .pool = options->pool,
        .stopwatch = options->stopwatch,
        .listener = options->listener,
        .worker_count = options->worker_count,
        .window = window,
        .ack_delay = LEAST_ACK_DELAY + 8 * (uint64_t)options->wire.frame_cost_ns,
        /* Later than the tree, which knows better who is silent. */
        .give_up_ns = add_saturating(cluster->timeout_ns, cluster->timeout_ns),
        .unreachable = NO_WORKER,
    };
    begin_without_channels(links);
}

void links_destroy(struct links *links)
{
    for (uint32_t i = 0; i < links->by_peer.capacity; i++) {
        struct channel *channel = links->by_peer.entries[i].item;
        if (!channel)
            continue;
        outbox_destroy(channel);
        inbox_destroy(channel);
        topics_destroy(channel);
        pool_free(links->pool, channel, sizeof *channel);
    }
    pool_free(links->pool, links->timers, timer_capacity(links));
    directory_destroy(&links->by_peer);
}

void links_restart(struct links *links)
{
    links_destroy(links);
    begin_without_channels(links);
    links->epoch++;
    links->restarts++;
}

bool links_are_acknowledged(const struct links *links)
{
    for (uint32_t i = 0; i < links->by_peer.capacity; i++) {
        const struct channel *channel = links->by_peer.entries[i].item;
        if (channel && (channel->outbox.first || channel->outbox.filling))
            return false;
    }
    return true;
}

static NOINLINE struct channel *create_channel(struct links *links, uint32_t peer)
{
    struct channel *channel = pool_allocate(links->pool, sizeof *channel);
    *channel = (struct channel){.links = links,
                                .peer = peer,
                                .frame_limit = (uint32_t)frame_auth_frame_limit(links->auth, peer),
                                .wake = NEVER};
    outbox_init(&channel->outbox, links->window);
    inbox_init(&channel->inbox);
    topics_init(&channel->topics);
    size_t room = timer_capacity(links);
    directory_add(&links->by_peer, peer, channel);
    if (timer_capacity(links) > room)
        links->timers = pool_resize(links->pool, links->timers, room, timer_capacity(links));
    return channel;
}

struct channel *links_channel(struct links *links, uint32_t peer)
{
    struct channel *channel = directory_find(&links->by_peer, peer);
    return LIKELY(channel) ? channel : create_channel(links, peer);
}

void channel_transmit(struct channel *channel, struct segment *segment, bool wants_answer)
{
    struct links *links = channel->links;
    struct inbox *inbox = &channel->inbox;
    struct link_head head = {.epoch = links->epoch,
                             .ack = inbox->expected,
                             .echo = inbox->echo,
                             .credit = (uint16_t)links->credit};
    uint8_t bare[sizeof head + TIME_TOPICS * (sizeof(struct time_head) + TIME_LIMIT) + LINK_TAIL];
    uint8_t *frame = bare;
    if (segment) {
        frame = segment->frame;
        head.sequence = segment->sequence;
        head.stamp = segment->stamp;
        head.data_size = segment->data_size;
        head.piece_size = segment->piece_size;
    }

    uint8_t *cursor = frame + sizeof head + head.data_size;
    if (UNLIKELY(inbox->early)) {
        head.sack_words = inbox_write_sack(inbox, cursor);
        cursor += head.sack_words * sizeof(uint64_t);
    }
    inbox->ack_due = NEVER;
    if (channel->topics.due <= links->now) {
        size_t room = segment ? channel->frame_limit : min_u64(channel->frame_limit, sizeof bare);
        uint8_t count = 0;
        cursor = topics_write(channel, cursor, frame + room - FRAME_TAG, &count);
        head.time_count = count;
    }

    size_t size = (size_t)(cursor - frame);
    head.frame = frame_auth_head(links->auth, FRAME_LINK, channel->peer, size, wants_answer);
    memcpy(frame, &head, sizeof head);
    frame_auth_send(links->auth, channel->peer, frame, size, links->now);
    links->due = min_u64(links->due, links->auth->faults.due);
}

/* Checks the whole frame first, so that a bad one changes nothing. */
static bool is_well_formed(const struct link_head *head, const uint8_t *body, size_t size)
{
    size_t entries = head->data_size + head->sack_words * sizeof(uint64_t);
    return entries <= size && head->piece_size <= head->data_size &&
           head->sack_words <= SACK_WORDS && head->credit > 0 &&
           inbox_records_fit(body + head->piece_size, head->data_size - head->piece_size) &&
           (head->time_count ? topics_entries_fit(body + entries, size - entries, head->time_count)
                             : entries == size);
}

void links_receive(struct links *links, const uint8_t *frame, size_t size)
{
    struct link_counters *counters = &links->auth->counters;
    struct link_head head;
    memcpy(&head, frame, sizeof head);
    const uint8_t *data = frame + sizeof head;
    if (UNLIKELY(head.epoch == links->epoch + 1) && links->open && links->listener.next_epoch)
        links->listener.next_epoch(links->listener.context);
    if (UNLIKELY(!links->open || head.epoch != links->epoch)) {
        counters->stale++;
        return;
    }
    if (UNLIKELY(!is_well_formed(&head, data, size - sizeof head))) {
        counters->malformed++;
        return;
    }

    struct channel *channel = links_channel(links, head.frame.from);
    const uint8_t *sack = data + head.data_size;
    if (head.ack != channel->outbox.acked || head.sack_words)
        outbox_take_ack(channel, &head, sack);
    if (head.data_size)
        inbox_take_data(channel, &head, data);
    if (UNLIKELY(channel->topics.waiting_count))
        topics_release(channel);
    if (head.time_count)
        topics_take(channel, sack + head.sack_words * sizeof(uint64_t), head.time_count);
}

static void serve(struct channel *channel)
{
    uint64_t now = channel->links->now;
    struct outbox *outbox = &channel->outbox;
    if (outbox->timeout_at <= now)
        outbox_time_out(channel);
    /* Whatever must leave now takes the part-filled frame along, which saves a frame. */
    if (outbox->filling && min_u64(channel->inbox.ack_due, channel->topics.due) <= now)
        outbox->flush_wanted = true;
    outbox_send(channel);

    uint64_t due;
    while ((due = min_u64(channel->inbox.ack_due, topics_due(channel))) <= now)
        channel_transmit(channel, NULL, false);
    channel_wake_by(channel, min_u64(due, outbox->timeout_at));
}

uint64_t links_poll(struct links *links)
{
    while (links->timer_count && links->timers[0]->wake <= links->now)
        serve(link_timers_take_first(links));
    return links->timer_count ? links->timers[0]->wake : NEVER;
}
