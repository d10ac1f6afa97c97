/* The sending half of a link. Records are written straight into the frame that will carry them.
 *
 * Every transmission has its own stamp, and an ACK echoes the highest that arrived. So a round
 * trip is never ambiguous, and a frame counts as lost only once a later one has arrived. A time-out
 * proves nothing, as the peer may just be off its core: it repeats one frame, to draw an ACK. */
#include "proto/digest.h"
#include "proto/links.h"

#define MOST_REORDERING 16
#define MOST_DOUBLINGS 16
#define MOST_DOUBLINGS_UNDER_LOSS 4
#define SILENCE_PER_TIMEOUT 4
#define CONGESTION_MEMORY SECOND

static struct channel *channel_of(struct link *link)
{
    return (struct channel *)link;
}

static size_t data_limit(const struct channel *channel)
{
    return channel->frame_limit - sizeof(struct link_head) - LINK_TAIL;
}

static void free_segment(struct channel *channel, struct segment *segment)
{
    pool_free(channel->links->pool, segment, sizeof *segment + channel->frame_limit);
}

void outbox_init(struct outbox *outbox, uint32_t window)
{
    *outbox = (struct outbox){.end = &outbox->first,
                              .next_sequence = FIRST_NUMBER,
                              .sent = FIRST_NUMBER,
                              .acked = FIRST_NUMBER,
                              .next_stamp = FIRST_NUMBER,
                              .asked_at = FIRST_NUMBER - 1,
                              .credit = (uint32_t)min_u64(window, LEAST_CREDIT),
                              .timeout_at = NEVER,
                              .pace = pace_start()};
}

void outbox_destroy(struct channel *channel)
{
    struct outbox *outbox = &channel->outbox;
    *outbox->end = outbox->filling;
    for (struct segment *segment = outbox->first, *next; segment; segment = next) {
        next = segment->next;
        free_segment(channel, segment);
    }
}

uint64_t outbox_patience(const struct channel *channel)
{
    return pace_patience(&channel->outbox.pace) + channel->links->ack_delay;
}

/* Doubling without end would lock a sender out of a full queue after a few unlucky tries. So on a
 * link that loses frames, a time-out soon grows only with how long the peer has been silent. */
static uint64_t timeout_span(const struct channel *channel)
{
    const struct outbox *outbox = &channel->outbox;
    uint64_t doublings = outbox->pace.has_lost || !outbox->pace.measured
                             ? min_u64(outbox->timeouts, MOST_DOUBLINGS_UNDER_LOSS)
                             : outbox->timeouts;
    uint64_t span =
        max_u64(outbox_patience(channel) << doublings, outbox->unanswered_ns / SILENCE_PER_TIMEOUT);
    return min_u64(span, PACE_LONGEST_WAIT);
}

static void start_timer(struct channel *channel)
{
    channel->outbox.timeout_at = channel->links->now + timeout_span(channel);
    channel_wake_by(channel, channel->outbox.timeout_at);
}

static void transmit(struct channel *channel, struct segment *segment)
{
    struct outbox *outbox = &channel->outbox;
    segment->stamp = outbox->next_stamp++;
    segment->sent_at = channel->links->now;
    if (outbox->timeout_at == NEVER)
        start_timer(channel);

    /* ACKs are delayed unless asked for: four to a window keep it moving. */
    uint32_t quarter = (uint32_t)min_u64(outbox->pace.window, outbox->credit) / 4;
    bool ask = segment->repeated ||
               (outbox->in_flight >= quarter && segment->stamp - outbox->asked_at >= quarter);
    if (ask)
        outbox->asked_at = segment->stamp;
    channel_transmit(channel, segment, ask);
}

static void retransmit(struct channel *channel, struct segment *segment)
{
    if (!segment->repeated) {
        segment->first_stamp = segment->stamp;
        segment->first_sent_at = segment->sent_at;
    }
    channel->outbox.lost -= segment->lost;
    channel->outbox.in_flight += segment->lost;
    segment->lost = false;
    segment->repeated = true;
    channel->links->auth->counters.retransmitted++;
    transmit(channel, segment);
}

static void close_segment(struct channel *channel)
{
    struct outbox *outbox = &channel->outbox;
    struct segment *segment = outbox->filling;
    segment->data_size =
        (uint16_t)(channel->link.cursor - segment->frame - sizeof(struct link_head));
    channel->links->backlog += segment->data_size;
    *outbox->end = segment;
    outbox->end = &segment->next;
    if (!outbox->unsent)
        outbox->unsent = segment;
    outbox->filling = NULL;
    outbox->flush_wanted = false;
    channel->link = (struct link){0};
}

void outbox_send(struct channel *channel)
{
    struct outbox *outbox = &channel->outbox;
    if (UNLIKELY(!channel->links->open)) {
        channel_wake_by(channel, 0);
        return;
    }
    for (struct segment *segment = outbox->first;
         UNLIKELY(outbox->lost) && outbox->in_flight < outbox->pace.window; segment = segment->next)
        if (segment->lost)
            retransmit(channel, segment);

    while (outbox->in_flight < outbox->pace.window &&
           outbox->sent - outbox->acked < outbox->credit) {
        /* A part-filled frame stays open for as long as it could not leave anyway. */
        if (!outbox->unsent && outbox->flush_wanted)
            close_segment(channel);
        struct segment *segment = outbox->unsent;
        if (!segment)
            break;
        outbox->unsent = segment->next;
        outbox->sent++;
        outbox->in_flight++;
        channel->links->backlog -= segment->data_size;
        transmit(channel, segment);
    }
}

void outbox_time_out(struct channel *channel)
{
    struct outbox *outbox = &channel->outbox;
    struct links *links = channel->links;
    /* A sum of spans, so that time for which this worker was stalled does not count. */
    outbox->unanswered_ns += timeout_span(channel);
    if (outbox->unanswered_ns > links->give_up_ns)
        links->unreachable = channel->peer;
    outbox->timeouts += outbox->timeouts < MOST_DOUBLINGS;
    outbox->reordering /= 2;

    /* Senders that lost their frames in one full queue must not come back all at once. */
    uint64_t span = timeout_span(channel);
    uint64_t chance = wire_digest(&links->now, sizeof links->now, links->auth->head.from);
    outbox->timeout_at = links->now + span + chance % (span / 2);
    retransmit(channel, outbox->first);
}

static bool has_arrived(const struct segment *segment, const struct link_head *head,
                        const uint8_t *sack)
{
    uint32_t bit = segment->sequence - head->ack;
    return number_before(segment->sequence, head->ack) ||
           (bit < head->sack_words * 64U && sack[bit / 8] >> bit % 8 & 1);
}

static void retire(struct channel *channel, struct segment **place, uint32_t echo,
                   bool window_in_use)
{
    struct outbox *outbox = &channel->outbox;
    struct segment *segment = *place;
    if (segment->stamp == echo)
        pace_measure(&outbox->pace, channel->links->now - segment->sent_at);
    else if (segment->repeated && segment->first_stamp == echo) /* so the time-out is too short */
        pace_measure(&outbox->pace, channel->links->now - segment->first_sent_at);
    if (UNLIKELY(pace_meets_queue(&outbox->pace)))
        channel->links->queueing_until =
            channel->links->now + 2 * (uint64_t)outbox->pace.round_trip;
    bool was_only_late = segment->lost || number_before(echo, segment->stamp);
    if (UNLIKELY(was_only_late) && !outbox->timeouts && outbox->reordering < MOST_REORDERING)
        outbox->reordering++;
    pace_arrived(&outbox->pace, window_in_use);
    outbox->lost -= segment->lost;
    outbox->in_flight -= !segment->lost;

    *place = segment->next;
    if (!segment->next)
        outbox->end = place;
    free_segment(channel, segment);
}

static void presume_lost(struct channel *channel, struct segment *segment)
{
    struct outbox *outbox = &channel->outbox;
    segment->lost = true;
    outbox->lost++;
    outbox->in_flight--;
    pace_lost(&outbox->pace, segment->stamp, outbox->next_stamp);
    if (outbox->pace.loss > LOSS_OF_CONGESTION)
        channel->links->congested_until = channel->links->now + CONGESTION_MEMORY;
}

void outbox_take_ack(struct channel *channel, const struct link_head *head, const uint8_t *sack)
{
    struct outbox *outbox = &channel->outbox;
    if (UNLIKELY(head->ack - outbox->acked > outbox->sent - outbox->acked))
        return; /* overtaken by a newer one */
    outbox->acked = head->ack;
    outbox->credit = (uint32_t)min_u64(head->credit, channel->links->window);

    bool window_in_use = outbox->unsent || 2 * outbox->in_flight >= outbox->pace.window;
    bool progress = false;
    for (struct segment **place = &outbox->first; *place != outbox->unsent;) {
        struct segment *segment = *place;
        if (has_arrived(segment, head, sack)) {
            retire(channel, place, head->echo, window_in_use);
            progress = true;
            continue;
        }
        if (!segment->repeated && number_before(head->echo, segment->stamp))
            break; /* this one and all behind it left after the ACK's news */
        if (!segment->lost && number_before(segment->stamp + outbox->reordering, head->echo))
            presume_lost(channel, segment);
        place = &segment->next;
    }

    if (progress) {
        outbox->timeouts = 0;
        outbox->unanswered_ns = 0;
        outbox->timeout_at = NEVER;
        if (outbox->first != outbox->unsent)
            start_timer(channel);
    }
    if (outbox->lost || outbox->unsent || outbox->flush_wanted)
        channel_wake_by(channel, 0);
}

/* A frame that fills up leaves in the middle of whatever wrote to it. */
static void send_full_frame(struct channel *channel)
{
    struct stopwatch *stopwatch = channel->links->stopwatch;
    enum activity outer = stopwatch ? stopwatch_switch(stopwatch, ACTIVITY_LINK) : ACTIVITY_LINK;
    close_segment(channel);
    outbox_send(channel);
    if (stopwatch)
        stopwatch_switch(stopwatch, outer);
}

void link_open_frame(struct link *link)
{
    struct channel *channel = channel_of(link);
    struct links *links = channel->links;
    struct outbox *outbox = &channel->outbox;
    if (outbox->filling)
        send_full_frame(channel);
    struct segment *segment = pool_allocate(links->pool, sizeof *segment + channel->frame_limit);
    *segment = (struct segment){.sequence = outbox->next_sequence++};
    outbox->filling = segment;
    link->cursor = segment->frame + sizeof(struct link_head);
    link->limit = link->cursor + data_limit(channel);
    if (!channel->listed) {
        channel->listed = true;
        channel->next_filling = links->filling;
        links->filling = channel;
    }
}

/* Cuts a record that no frame can hold into pieces, each at the start of a frame. */
static void write_pieces(struct channel *channel, const uint8_t *bytes, size_t size)
{
    struct link *link = &channel->link;
    while (size) {
        if (link->cursor == link->limit)
            link_open_frame(link);
        size_t piece = min_u64(size, (size_t)(link->limit - link->cursor));
        memcpy(link->cursor, bytes, piece);
        link->cursor += piece;
        channel->outbox.filling->piece_size += (uint16_t)piece;
        bytes += piece;
        size -= piece;
    }
}

void link_write(struct link *link, uint8_t kind, const void *front, size_t front_size,
                const void *rest, size_t rest_size)
{
    size_t size = front_size + rest_size;
    CHECK(size <= RECORD_LIMIT);
    uint32_t head = kind | (uint32_t)size << 8;
    if ((size_t)(link->limit - link->cursor) < RECORD_HEAD + size) {
        link_open_frame(link);
        if (RECORD_HEAD + size > data_limit(channel_of(link))) {
            write_pieces(channel_of(link), (const uint8_t *)&head, RECORD_HEAD);
            write_pieces(channel_of(link), front, front_size);
            write_pieces(channel_of(link), rest, rest_size);
            return;
        }
    }
    uint8_t *record = link->cursor;
    link->cursor = record + RECORD_HEAD + size;
    memcpy(record, &head, RECORD_HEAD);
    if (front_size)
        memcpy(record + RECORD_HEAD, front, front_size);
    if (rest_size)
        memcpy(record + RECORD_HEAD + front_size, rest, rest_size);
}

void link_flush(struct link *link)
{
    struct channel *channel = channel_of(link);
    if (channel->outbox.filling) {
        channel->outbox.flush_wanted = true;
        outbox_send(channel);
    }
}
