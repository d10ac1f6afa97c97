/* The receiving half of a link. DATA that comes in order goes to the listener straight from the
 * port's buffer; only DATA beyond a gap, and records larger than a frame, are copied. */
#include "proto/links.h"

/* What a worker's receive queue is taken to hold. Its senders share that as their credit. */
#define QUEUE_FRAMES 1024

struct early_data {
    struct early_data *next;
    uint32_t sequence;
    uint16_t size, piece_size;
    uint8_t data[];
};

void inbox_init(struct inbox *inbox)
{
    *inbox = (struct inbox){.expected = FIRST_NUMBER, .echo = FIRST_NUMBER - 1, .ack_due = NEVER};
}

static void drop_large(struct channel *channel)
{
    pool_free(channel->links->pool, channel->inbox.large, channel->inbox.large_size);
    channel->inbox.large = NULL;
}

static void free_early(struct channel *channel, struct early_data *early)
{
    pool_free(channel->links->pool, early, sizeof *early + early->size);
}

void inbox_destroy(struct channel *channel)
{
    for (struct early_data *early = channel->inbox.early, *next; early; early = next) {
        next = early->next;
        free_early(channel, early);
    }
    if (channel->inbox.large)
        drop_large(channel);
}

static uint32_t head_at(const uint8_t *record)
{
    uint32_t head;
    memcpy(&head, record, RECORD_HEAD);
    return head;
}

bool inbox_records_fit(const uint8_t *records, size_t size)
{
    size_t offset = 0;
    while (offset + RECORD_HEAD <= size) {
        /* Along a run of equal heads, no load has to wait for the one before. */
        uint32_t head = head_at(records + offset);
        size_t stride = RECORD_HEAD + (head >> 8);
        do
            offset += stride;
        while (offset + RECORD_HEAD <= size && head_at(records + offset) == head);
    }
    return offset == size;
}

static void hand_over(struct channel *channel, const uint8_t *records, size_t size)
{
    struct links *links = channel->links;
    if (LIKELY(links->open)) /* the listener may have left the run meanwhile */
        links->listener.records(links->listener.context, channel->peer, records, size);
}

static NOINLINE void add_piece(struct channel *channel, const uint8_t *piece, uint32_t size)
{
    struct inbox *inbox = &channel->inbox;
    if (!inbox->large && size >= RECORD_HEAD) {
        inbox->large_size = RECORD_HEAD + (head_at(piece) >> 8);
        inbox->large_filled = 0;
        inbox->large = pool_allocate(channel->links->pool, inbox->large_size);
    }
    if (!inbox->large || size > inbox->large_size - inbox->large_filled) {
        channel->links->auth->counters.malformed++;
        if (inbox->large)
            drop_large(channel);
        return;
    }
    memcpy(inbox->large + inbox->large_filled, piece, size);
    inbox->large_filled += size;
    if (inbox->large_filled == inbox->large_size) {
        hand_over(channel, inbox->large, inbox->large_size);
        drop_large(channel);
    }
}

static void deliver(struct channel *channel, const uint8_t *data, uint32_t size,
                    uint32_t piece_size)
{
    if (UNLIKELY(piece_size))
        add_piece(channel, data, piece_size);
    if (size > piece_size)
        hand_over(channel, data + piece_size, size - piece_size);
}

/* False if it is there already. */
static bool keep_early(struct channel *channel, const struct link_head *head, const uint8_t *data)
{
    struct inbox *inbox = &channel->inbox;
    struct early_data **place = &inbox->early;
    if (inbox->early && number_before(inbox->last_early->sequence, head->sequence))
        place = &inbox->last_early->next;
    while (*place && number_before((*place)->sequence, head->sequence))
        place = &(*place)->next;
    if (*place && (*place)->sequence == head->sequence)
        return false;

    struct early_data *early = pool_allocate(channel->links->pool, sizeof *early + head->data_size);
    *early = (struct early_data){.next = *place,
                                 .sequence = head->sequence,
                                 .size = head->data_size,
                                 .piece_size = head->piece_size};
    memcpy(early->data, data, early->size);
    *place = early;
    if (!early->next)
        inbox->last_early = early;
    return true;
}

static void ack_by(struct channel *channel, uint64_t due)
{
    if (due < channel->inbox.ack_due) {
        channel->inbox.ack_due = due;
        channel_wake_by(channel, due);
    }
}

static void share_credit(struct links *links)
{
    links->senders++;
    uint64_t share = max_u64(QUEUE_FRAMES / links->senders, LEAST_CREDIT);
    links->credit = (uint32_t)min_u64(share, links->window);
}

static NOINLINE void take_out_of_order(struct channel *channel, const struct link_head *head,
                                       const uint8_t *data)
{
    struct inbox *inbox = &channel->inbox;
    struct links *links = channel->links;
    bool opens_gap = !inbox->early || head->sequence != inbox->last_early->sequence + 1;
    if (head->sequence - inbox->expected >= WINDOW_LIMIT || !keep_early(channel, head, data))
        links->auth->counters.duplicates++;
    if (opens_gap)
        ack_by(channel, 0);
}

static NOINLINE void deliver_early(struct channel *channel)
{
    struct inbox *inbox = &channel->inbox;
    while (inbox->early && inbox->early->sequence == inbox->expected) {
        struct early_data *early = inbox->early;
        inbox->early = early->next;
        inbox->expected++;
        deliver(channel, early->data, early->size, early->piece_size);
        free_early(channel, early);
    }
    ack_by(channel, 0);
}

void inbox_take_data(struct channel *channel, const struct link_head *head, const uint8_t *data)
{
    struct inbox *inbox = &channel->inbox;
    struct links *links = channel->links;
    if (UNLIKELY(!inbox->used)) {
        inbox->used = true;
        share_credit(links);
    }
    if (LIKELY(number_before(inbox->echo, head->stamp)))
        inbox->echo = head->stamp;
    /* Before the listener is called, so that its answer can carry the ACK. */
    ack_by(channel, head->frame.flags & FRAME_ANSWER ? 0 : links->now + links->ack_delay);

    if (UNLIKELY(head->sequence != inbox->expected)) {
        take_out_of_order(channel, head, data);
        return;
    }
    inbox->expected++;
    deliver(channel, data, head->data_size, head->piece_size);
    if (UNLIKELY(inbox->early))
        deliver_early(channel);
}

uint8_t inbox_write_sack(const struct inbox *inbox, uint8_t *sack)
{
    uint64_t words[SACK_WORDS] = {0};
    uint32_t bit = 0;
    for (const struct early_data *early = inbox->early; early; early = early->next) {
        bit = early->sequence - inbox->expected;
        words[bit / 64] |= UINT64_C(1) << bit % 64;
    }
    memcpy(sack, words, sizeof words);
    return (uint8_t)(bit / 64 + 1);
}
