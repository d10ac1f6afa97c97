/* The items that are too large or too rare to be written inline, and the swap that undoes one. */
#include "sim/engine/history/history.h"

void save_many_bytes(struct engine *engine, void *address, size_t size)
{
    enum activity outer = switch_to(engine, ACTIVITY_SAVING);
    struct item *item = item_append(engine, ITEM_BYTES, size, 0);
    item->address = address;
    memcpy(item_data(item), address, size);
    switch_to(engine, outer);
}

void item_append_remote_send(struct engine *engine, uint32_t worker, const struct message *message,
                             const void *data, uint64_t ticket)
{
    bool is_read_again = engine->outlet.commit || engine->settings.cancellation == CANCEL_LAZY;
    size_t size = is_read_again ? message->size : 0;
    struct item *item = item_append(engine, ITEM_SENT_REMOTE, sizeof(struct remote_send) + size,
                                    engine->outlet.commit ? STEP_COMMIT_WORK : 0);
    item->ticket = ticket;
    struct remote_send *remote = item_data(item);
    remote->message = *message;
    remote->worker = worker;
    if (size)
        memcpy(remote->data, data, size);
}

static ALWAYS_INLINE void swap_bytes(char *restrict a, char *restrict b, size_t size)
{
    char spare[64];
    size_t done = 0;
    for (; done + sizeof spare <= size; done += sizeof spare) {
        memcpy(spare, a + done, sizeof spare);
        memcpy(a + done, b + done, sizeof spare);
        memcpy(b + done, spare, sizeof spare);
    }
    memcpy(spare, a + done, size - done);
    memcpy(a + done, b + done, size - done);
    memcpy(b + done, spare, size - done);
}

void item_swap(struct lp *lp, struct item *item)
{
    if (item->kind == ITEM_BYTES && item->size == HISTORY_UNIT)
        swap_bytes(item->address, item_data(item), HISTORY_UNIT);
    else if (item->kind == ITEM_BYTES)
        swap_bytes(item->address, item_data(item), item->size);
    else if (item->kind == ITEM_SLOT)
        memory_swap_slot(&lp->cold->memory, item_data(item));
}
