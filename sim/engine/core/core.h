/* What every part of the engine builds on: making and freeing events, LPs and their memory.
 * Nothing here knows of undoing; history/ adds that. */
#pragma once

#include "sim/engine/core/internal.h"

/* The virtual cluster keeps all workers in one process, which may have only so many mappings. */
static inline bool can_afford_fences(const struct layout *layout)
{
    return layout->worker_count <= 1024;
}

/* lps.c */
void lps_create(struct engine *engine);
void lps_destroy(struct engine *engine);
void lps_visit(struct engine *engine, void (*visit)(struct engine *, struct lp *, void *), void *);
struct lp *lp_find_created(struct engine *engine, uint64_t id); /* unborn, if it was unknown */
void lp_unpin(struct engine *engine, struct lp *lp);
void lp_begin_life(struct engine *engine, struct lp *lp, uint16_t type);
void lp_release(struct engine *engine, struct lp *lp);
void lp_drop_base_checkpoint(struct engine *engine, struct lp *lp);
void lp_drop_checkpoints(struct engine *engine, struct lp *lp);

/* blocks.c */
void memory_grow(struct engine *engine, struct lp_memory *memory, uint32_t count);
void memory_clear(struct engine *engine, struct lp_memory *memory);

static inline size_t block_footprint(size_t size, size_t zone)
{
    return sizeof(struct block) + (zone ? state_room(size) + 2 * zone : size);
}

/* `zone` is RED_ZONE, or 0 for a block that no handler writes. */
static inline struct block *block_create(struct engine *engine, size_t size, uint8_t zone)
{
    struct block *block = pool_allocate(&engine->pool, block_footprint(size, zone));
    *block =
        (struct block){.size = (uint32_t)size, .zone = zone, .saved_in = engine->guard.executions};
    if (zone)
        paint_red(block_data(block), size, RED_ZONE);
    return block;
}

static inline void block_free(struct engine *engine, struct block *block)
{
    pool_free(&engine->pool, block, block_footprint(block->size, block->zone));
}

static inline struct block *memory_find(const struct lp *lp, lw_ref ref)
{
    if (UNLIKELY(!lp->cold || ref - 1 >= lp->cold->memory.marks.count))
        return NULL;
    return lp->cold->memory.slots[ref - 1].block;
}

static inline void memory_reserve(struct engine *engine, struct lp_memory *memory, uint32_t count)
{
    if (UNLIKELY(count > memory->capacity))
        memory_grow(engine, memory, count);
}

/* event.c */
struct event *event_create(struct engine *engine, const struct message *message, const void *data);
struct event *event_allocate_large(struct engine *engine, const struct message *message,
                                   const void *data);
void event_free_generally(struct engine *engine, struct event *event);

static ALWAYS_INLINE void event_free(struct engine *engine, struct event *event)
{
    if (UNLIKELY(event->size > INLINE_PAYLOAD || event->flags & EVENT_PINS_LP))
        event_free_generally(engine, event);
    else
        pool_free(&engine->pool, event, sizeof *event);
}

/* For one that has waited in the history. */
static ALWAYS_INLINE void event_free_cold(struct engine *engine, struct event *event)
{
    if (UNLIKELY(event->size > INLINE_PAYLOAD || event->flags & EVENT_PINS_LP))
        event_free_generally(engine, event);
    else
        pool_free_cold_line(&engine->pool, event);
}

/* Up to INLINE_PAYLOAD bytes, zero-extended, with no call and no read beyond them. */
static ALWAYS_INLINE void load_words(uint64_t words[2], const void *data, size_t size)
{
    const uint8_t *bytes = data;
    words[0] = words[1] = 0;
    if (size >= 8) {
        memcpy(&words[0], bytes, 8);
        if (size > 8) {
            memcpy(&words[1], bytes + size - 8, 8);
            words[1] >>= 8 * (16 - size);
        }
    } else if (size >= 4) {
        uint32_t low, high;
        memcpy(&low, bytes, 4);
        memcpy(&high, bytes + size - 4, 4);
        words[0] = low | (uint64_t)high << 8 * (size - 4);
    } else {
        for (size_t i = 0; i < size; i++)
            words[0] |= (uint64_t)bytes[i] << 8 * i;
    }
}

/* A plain event, which has no LP yet. */
static ALWAYS_INLINE struct event *event_allocate(struct engine *engine,
                                                  const struct message *message, const void *data)
{
    if (message->size > INLINE_PAYLOAD)
        return event_allocate_large(engine, message, data);
    struct event *event = pool_allocate(&engine->pool, sizeof *event);
    uint64_t words[2];
    load_words(words, data, message->size);
    *event =
        (struct event){.key = message->key, .size = message->size, .words = {words[0], words[1]}};
    return event;
}

static inline uint32_t group_of(const struct engine *engine, uint64_t id)
{
    return model_group_of(engine->model, layout_home(engine->layout, id));
}
