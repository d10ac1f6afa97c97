#include "sim/federate/objects.h"

/* Of a slot if `value_place` is NULL. */
struct object_change {
    struct object_change *older;
    lw_object handle;
    uint32_t last;
    struct stored_value **value_place;
    void *old;
};

static struct object removed;

static struct object *slot_of(const struct objects *objects, lw_object handle)
{
    if (object_owner(handle) >= FEDERATE_LIMIT)
        return NULL;
    const struct owned_objects *owned = &objects->of_owner[object_owner(handle)];
    return (uint32_t)handle < owned->capacity ? owned->slots[(uint32_t)handle] : NULL;
}

struct object *objects_find(const struct objects *objects, lw_object handle)
{
    struct object *object = slot_of(objects, handle);
    return object == &removed ? NULL : object;
}

bool objects_is_removed(const struct objects *objects, lw_object handle)
{
    return slot_of(objects, handle) == &removed;
}

static void free_value(struct pool *pool, struct stored_value *value)
{
    if (value)
        pool_free(pool, value, sizeof *value + value->size);
}

static void free_object(struct pool *pool, struct object *object)
{
    if (!object || object == &removed)
        return;
    for (uint32_t i = 0; i < object->value_count; i++)
        free_value(pool, object->values[i]);
    pool_free(pool, object, object->size);
}

static void free_old(struct pool *pool, const struct object_change *change)
{
    if (change->value_place)
        free_value(pool, change->old);
    else
        free_object(pool, change->old);
}

static void record(struct objects *objects, struct object_change change)
{
    if (!objects->journal) {
        free_old(objects->pool, &change);
        return;
    }
    change.older = *objects->journal;
    *objects->journal = memcpy(pool_allocate(objects->pool, sizeof change), &change, sizeof change);
}

static void put(struct objects *objects, lw_object handle, struct object *object)
{
    struct owned_objects *owned = &objects->of_owner[object_owner(handle)];
    uint32_t number = (uint32_t)handle;
    if (number >= owned->capacity) {
        size_t old = owned->capacity * sizeof *owned->slots;
        owned->capacity = 2 * number + 16;
        size_t size = owned->capacity * sizeof *owned->slots;
        owned->slots = pool_resize(objects->pool, owned->slots, old, size);
        memset((char *)owned->slots + old, 0, size - old);
    }
    record(objects, (struct object_change){
                        .handle = handle, .last = owned->last, .old = owned->slots[number]});
    owned->slots[number] = object;
    owned->last = (uint32_t)max_u64(owned->last, number);
}

struct object *objects_add(struct objects *objects, lw_object handle, lw_handle class,
                           lw_handle known_class, uint32_t value_count, const char *name)
{
    size_t front = sizeof(struct object) + value_count * sizeof(void *), length = strlen(name) + 1;
    struct object *object = memset(pool_allocate(objects->pool, front + length), 0, front);
    *object = (struct object){class, known_class, value_count, (uint32_t)(front + length),
                              .name = memcpy((char *)object + front, name, length)};
    put(objects, handle, object);
    return object;
}

void objects_remove(struct objects *objects, lw_object handle)
{
    put(objects, handle, &removed);
}

void objects_store(struct objects *objects, struct object *object, const lw_handle_value *value)
{
    struct stored_value **place = &object->values[value->handle];
    record(objects, (struct object_change){.value_place = place, .old = *place});
    *place = pool_allocate(objects->pool, sizeof **place + value->size);
    (*place)->size = value->size;
    memcpy((*place)->data, value->data, value->size);
}

void objects_undo(struct objects *objects, struct object_change **journal)
{
    for (struct object_change *change; (change = *journal);) {
        if (change->value_place) {
            free_value(objects->pool, *change->value_place);
            *change->value_place = change->old;
        } else {
            struct owned_objects *owned = &objects->of_owner[object_owner(change->handle)];
            free_object(objects->pool, owned->slots[(uint32_t)change->handle]);
            owned->slots[(uint32_t)change->handle] = change->old;
            owned->last = change->last;
        }
        *journal = change->older;
        pool_free(objects->pool, change, sizeof *change);
    }
}

void objects_keep(struct objects *objects, struct object_change **journal)
{
    for (struct object_change *change; (change = *journal);) {
        free_old(objects->pool, change);
        *journal = change->older;
        pool_free(objects->pool, change, sizeof *change);
    }
}
