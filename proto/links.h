/* The inside of an endpoint's links. A link has three parts, each in its own file: the outbox
 * (DATA out, ACKs in), the inbox (DATA in, ACKs out) and the topics (TIME both ways). links.c puts
 * their parts into frames, takes frames apart, and wakes each link when something is due. */
#pragma once

#include "base/directory.h"
#include "proto/endpoint.h"
#include "proto/frame_auth.h"
#include "proto/pace.h"

/* DATA leaves this much of a frame free, so that an ACK always fits beside it. */
#define LINK_TAIL (SACK_WORDS * sizeof(uint64_t) + FRAME_TAG)
#define LEAST_CREDIT 16

/* DATA, from its first record until it is acknowledged. */
struct segment {
    struct segment *next;
    uint64_t sent_at, first_sent_at;
    uint32_t sequence, stamp, first_stamp;
    uint16_t data_size, piece_size;
    bool lost, repeated;
    _Alignas(16) uint8_t frame[];
};

struct outbox {
    struct segment *filling;
    struct segment *first, **end; /* closed and not acknowledged, in sequence */
    struct segment *unsent;       /* the first of them that has never left */
    uint32_t next_sequence;       /* for the next segment that is opened */
    uint32_t sent, acked;         /* all before these have left, and have arrived */
    uint32_t next_stamp, asked_at;
    uint32_t credit, in_flight, lost;
    uint8_t reordering; /* how many frames may overtake one that is not lost */
    uint8_t timeouts;   /* in a row */
    bool flush_wanted;
    uint64_t timeout_at, unanswered_ns;
    struct pace pace;
};

struct inbox {
    uint32_t expected, echo;
    uint64_t ack_due;
    struct early_data *early, *last_early; /* beyond a gap, in sequence */
    uint8_t *large;                        /* the record that is being put together */
    uint32_t large_size, large_filled;
    bool used;
};

struct topics {
    uint64_t due;
    uint32_t sent_then; /* the outbox's `sent` when TIME last left */
    uint32_t waiting_count;
    uint32_t newest[TIME_TOPICS]; /* serials received */
    struct topic *own[TIME_TOPICS];
    struct time_value *waiting[TIME_TOPICS][2]; /* for DATA: the oldest and the newest */
};

struct channel {
    struct link link;
    struct links *links;
    uint32_t peer, frame_limit;
    uint32_t place; /* in the timers */
    bool listed;
    uint64_t wake;                /* nothing is due before this; NEVER: not in the timers */
    struct channel *next_filling; /* if `listed` */
    struct outbox outbox;
    struct inbox inbox;
    struct topics topics;
};

struct links {
    uint64_t now;
    uint64_t due;             /* of the whole endpoint */
    struct channel *filling;  /* the links that were written to since the last flush */
    bool open;                /* frames may leave, and the listener may be called */
    uint64_t epoch, restarts; /* the session's epoch, plus the restarts since */
    size_t backlog;
    uint64_t congested_until; /* a while after a link last lost many frames */
    uint64_t queueing_until;  /* a while after its frames last waited long in a queue */
    struct frame_auth *auth;
    struct pool *pool;
    struct stopwatch *stopwatch; /* or NULL */
    struct listener listener;
    uint32_t worker_count, window;
    uint32_t senders, credit;
    uint64_t ack_delay, give_up_ns;
    uint32_t unreachable; /* a worker that has long acknowledged nothing, or NO_WORKER */
    uint32_t timer_count;
    struct channel **timers; /* a heap, by `wake`, as large as `by_peer` */
    struct directory by_peer;
};

void links_init(struct links *links, const struct endpoint_options *options,
                struct frame_auth *auth);
void links_destroy(struct links *links);
void links_restart(struct links *links);
bool links_are_acknowledged(const struct links *links);
struct channel *links_channel(struct links *links, uint32_t peer);
/* Takes an intact frame of this run. */
void links_receive(struct links *links, const uint8_t *frame, size_t size);
/* Returns when it should be called again. */
uint64_t links_poll(struct links *links);

/* Sends the segment if there is one, with the ACK and with what TIME is due and fits. */
void channel_transmit(struct channel *channel, struct segment *segment, bool wants_answer);

void link_timers_advance(struct channel *channel, uint64_t wake);
struct channel *link_timers_take_first(struct links *links);

/* A link is never put off: it wakes early, finds nothing due and takes a new place. So a deadline
 * that moves away with every frame costs nothing. */
static inline void channel_wake_by(struct channel *channel, uint64_t wake)
{
    if (wake < channel->wake)
        link_timers_advance(channel, wake);
}

void outbox_init(struct outbox *outbox, uint32_t window);
void outbox_destroy(struct channel *channel);
void outbox_take_ack(struct channel *channel, const struct link_head *head, const uint8_t *sack);
/* Sends what is lost and what waits, as far as the window allows. */
void outbox_send(struct channel *channel);
void outbox_time_out(struct channel *channel);
/* How long an answer may take. */
uint64_t outbox_patience(const struct channel *channel);

void inbox_init(struct inbox *inbox);
void inbox_destroy(struct channel *channel);
bool inbox_records_fit(const uint8_t *records, size_t size);
void inbox_take_data(struct channel *channel, const struct link_head *head, const uint8_t *data);
/* Returns the number of words. */
uint8_t inbox_write_sack(const struct inbox *inbox, uint8_t *sack);

void topics_init(struct topics *topics);
void topics_destroy(struct channel *channel);
bool topics_entries_fit(const uint8_t *entries, size_t size, unsigned count);
void topics_take(struct channel *channel, const uint8_t *entries, unsigned count);
/* Hands over the values whose DATA has arrived. */
void topics_release(struct channel *channel);
/* Adds the entries that are due and fit before `limit`, and returns their end. */
uint8_t *topics_write(struct channel *channel, uint8_t *cursor, const uint8_t *limit,
                      uint8_t *count);
/* When TIME is worth a frame of its own. */
uint64_t topics_due(const struct channel *channel);
