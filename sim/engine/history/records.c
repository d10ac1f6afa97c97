/* Counts checkpoint records, which `sync.max_checkpoints` limits. A record is all the uncommitted
 * checkpoints that a worker's LPs took in one `sync.checkpoint_interval`. The count follows the
 * checkpoints themselves, so it shows whether a protocol really keeps the limit. */
#include "sim/engine/history/history.h"

struct checkpoint_record {
    uint64_t interval, checkpoints;
};

/* The place of the first record that is not before `interval`. */
static uint32_t find_record(const struct checkpoint_records *records, uint64_t interval)
{
    uint32_t low = 0;
    for (uint32_t high = records->count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        if (records->items[middle].interval < interval)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool is_counting(const struct engine *engine)
{
    return engine->settings.max_checkpoints && engine->settings.checkpoint_interval;
}

void records_add_checkpoint(struct engine *engine, uint64_t time)
{
    if (!is_counting(engine))
        return;
    struct checkpoint_records *records = &engine->history.records;
    uint64_t interval = time / engine->settings.checkpoint_interval;
    uint32_t place = find_record(records, interval);
    if (place == records->count || records->items[place].interval != interval) {
        records->items = pool_grow(&engine->pool, records->items, records->count,
                                   &records->capacity, sizeof *records->items);
        struct checkpoint_record *record = &records->items[place];
        memmove(record + 1, record, (records->count++ - place) * sizeof *record);
        *record = (struct checkpoint_record){.interval = interval};
        engine->counters.max_checkpoints_held =
            max_u64(engine->counters.max_checkpoints_held, records->count);
    }
    records->items[place].checkpoints++;
}

void records_remove_checkpoint(struct engine *engine, uint64_t time)
{
    if (!is_counting(engine))
        return;
    struct checkpoint_records *records = &engine->history.records;
    uint64_t interval = time / engine->settings.checkpoint_interval;
    uint32_t place = find_record(records, interval);
    CHECK(place < records->count && records->items[place].interval == interval);
    struct checkpoint_record *record = &records->items[place];
    if (--record->checkpoints == 0)
        memmove(record, record + 1, (--records->count - place) * sizeof *record);
}
