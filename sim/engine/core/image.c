#include "sim/engine/core/image.h"

#include "base/bytes.h"

#define FREE_SLOT UINT32_MAX

struct slot_head {
    uint32_t size;  /* or FREE_SLOT */
    uint32_t other; /* a block's timer, or the next free slot */
};

static char *put(char *cursor, const void *bytes, size_t size)
{
    return (char *)memcpy(cursor, bytes, size) + size;
}

static size_t memory_image_size(const struct lp_memory *memory)
{
    size_t size = sizeof memory->marks + memory->marks.count * sizeof(struct slot_head);
    for (uint32_t i = 0; i < memory->marks.count; i++)
        size += memory->slots[i].block ? memory->slots[i].block->size : 0;
    return size;
}

static void put_memory(char *cursor, const struct lp_memory *memory)
{
    cursor = put(cursor, &memory->marks, sizeof memory->marks);
    for (uint32_t i = 0; i < memory->marks.count; i++) {
        const struct block *block = memory->slots[i].block;
        struct slot_head head = {FREE_SLOT, memory->slots[i].next_free};
        if (block)
            head = (struct slot_head){block->size, block->timer};
        cursor = put(cursor, &head, sizeof head);
        if (block)
            cursor = put(cursor, block_data(block), block->size);
    }
}

struct image *image_take(struct engine *engine, const struct lp *lp)
{
    const lw_lp_type *type = &engine->behaviours[lp->type].is;
    bool by_callbacks = type->saving == LW_SAVE_CALLBACKS;
    const struct lp_memory *memory =
        lp->cold && lp->cold->memory.marks.count ? &lp->cold->memory : NULL;
    char nowhere;
    size_t wanted = by_callbacks ? type->get_state(lp->state, &nowhere, 0) : type->state_size;
    CHECK(wanted <= UINT32_MAX);
    uint32_t state_size = (uint32_t)wanted;
    size_t size = sizeof state_size + state_size + (memory ? memory_image_size(memory) : 0);
    struct image *image = pool_allocate(&engine->pool, sizeof *image + size);
    *image = (struct image){.size = size, .now = lp->now, .sends = lp->sends};
    char *state = put(image->bytes, &state_size, sizeof state_size);
    if (by_callbacks)
        type->get_state(lp->state, state, state_size);
    else
        memcpy(state, lp->state, state_size);
    if (memory)
        put_memory(state + state_size, memory);
    return image;
}

static bool load_memory(struct engine *engine, struct lp_memory *memory, struct byte_reader *reader)
{
    struct memory_marks marks;
    if (!reader_get(reader, &marks, sizeof marks) || marks.first_free > marks.count ||
        marks.count > reader_left(reader) / sizeof(struct slot_head))
        return false;
    memory_reserve(engine, memory, marks.count);
    memory->marks = marks;
    for (uint32_t i = 0; i < marks.count; i++) {
        struct slot_head head;
        if (!reader_get(reader, &head, sizeof head))
            return false;
        if (head.size == FREE_SLOT) {
            if (head.other > marks.count)
                return false;
            memory->slots[i].next_free = head.other;
            continue;
        }
        const char *bytes = reader_take(reader, head.size);
        if (!bytes)
            return false;
        struct block *block = memory->slots[i].block =
            block_create(engine, head.size, head.other ? 0 : RED_ZONE);
        block->timer = head.other;
        memcpy(block_data(block), bytes, head.size);
    }
    return reader->cursor == reader->end;
}

bool image_load(struct engine *engine, struct lp *lp, const char *bytes, size_t size)
{
    const lw_lp_type *type = &engine->behaviours[lp->type].is;
    struct byte_reader reader = {bytes, bytes + size};
    uint32_t state_size;
    const char *state = reader_get(&reader, &state_size, sizeof state_size)
                            ? reader_take(&reader, state_size)
                            : NULL;
    if (!state)
        return false;
    if (type->saving == LW_SAVE_CALLBACKS)
        type->set_state(lp->state, state, state_size);
    else if (state_size == type->state_size)
        memcpy(lp->state, state, state_size);
    else
        return false;
    if (lp->cold)
        memory_clear(engine, &lp->cold->memory);
    return reader.cursor == reader.end ||
           load_memory(engine, &lp_cold(lp, &engine->pool)->memory, &reader);
}

void image_free(struct engine *engine, struct image *image)
{
    if (image)
        pool_free(&engine->pool, image, sizeof *image + image->size);
}
