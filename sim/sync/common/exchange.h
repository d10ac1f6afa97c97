/* Events and anti-messages among workers that may roll each other back, and their GVT. Both ends of
 * a link number the events that can be cancelled, so an anti-message is just that number, and the
 * receiver needs no search to find its event. A relay passes both on under the numbers of its own
 * link, and GVT counts them as in flight all the way. */
#pragma once

#include "base/directory.h"
#include "sim/sync/common/grid.h"
#include "sim/sync/common/gvt.h"

/* It uses the kinds of record from here to the next multiple of 16. */
#define EXCHANGE_RECORD FIRST_PROTOCOL_RECORD
#define EXCHANGE_RECORDS_END (EXCHANGE_RECORD + 16)

struct exchange {
    struct gvt gvt;
    struct sync_context sync;
    struct directory correspondents; /* made on first use */
    uint32_t direct_peers;           /* with that many, others are reached through the grid */
    struct grid grid;
    uint64_t relayed;
};

/* `family` is this worker's place in a tree of all who take part. */
void exchange_init(struct exchange *exchange, const struct sync_context *sync, struct family family,
                   unsigned topic);

/* For an exchange among all workers of the run: follow `sync.direct_peers`. */
void exchange_allow_relays(struct exchange *exchange);

/* The two callbacks of an outlet. */
uint64_t exchange_send(void *exchange, uint32_t worker, const struct message *message,
                       const void *data, bool final);
void exchange_cancel(void *exchange, uint32_t worker, const struct message *message,
                     uint64_t ticket);

bool exchange_receive(void *exchange, uint32_t from, struct record record);
