#include "sim/stats/tally.h"

#include <math.h>
#include <stdlib.h>

#define PIECE_VERSION 1

/* A piece is a version, as a record for statistic 0, and then one record for each sum. */
struct record {
    uint32_t stat;
    uint32_t field : 8, index : 24;
    uint64_t low, high;
};

enum field { /* below these, a series */
    FIELD_COUNT = SERIES_KINDS,
    FIELD_TOTAL,
    FIELD_MOMENT,
    FIELD_EXTREMES,
};

static const uint32_t series_limit[SERIES_KINDS] = {256, 520, (1 << 17), (1 << 17)};

static uint32_t series_count(enum stat_kind kind)
{
    return kind == STAT_HISTOGRAM ? SERIES_KINDS : kind == STAT_MEAN ? SERIES_POSITIVE : 0;
}

static size_t sums_size(enum stat_kind kind)
{
    return sizeof(struct sums) + series_count(kind) * sizeof(struct series);
}

struct tally *tally_create(const struct stat_table *table, struct pool *pool)
{
    struct tally *tally = must_allocate(1, sizeof *tally);
    *tally = (struct tally){table, pool, must_allocate(table->count, sizeof(struct sums *))};
    return tally;
}

static void series_free(struct tally *tally, const struct series *series)
{
    if (series->count > 0)
        pool_free(tally->pool, series->cells, series->count * sizeof(cell));
}

void tally_restart(struct tally *tally, bool keeps_levels)
{
    const struct stat_table *table = tally->table;
    for (uint32_t i = 0; i < table->count; i++) {
        struct sums *sums = tally->sums[i];
        if (!sums)
            continue;
        if (keeps_levels && table->entries[i].kind == STAT_LEVEL) {
            sums->moment = sums->count = 0;
            continue;
        }
        for (uint32_t kind = 0; kind < series_count(table->entries[i].kind); kind++)
            series_free(tally, &sums->series[kind]);
        pool_free(tally->pool, sums, sums_size(table->entries[i].kind));
        tally->sums[i] = NULL;
    }
}

void tally_destroy(struct tally *tally)
{
    if (!tally)
        return;
    tally_restart(tally, false);
    free(tally->sums);
    free(tally);
}

static ALWAYS_INLINE struct sums *sums_of(struct tally *tally, lw_stat stat, enum stat_kind kind)
{
    struct sums **sums = &tally->sums[stat - 1];
    if (UNLIKELY(!*sums)) {
        *sums = memset(pool_allocate(tally->pool, sums_size(kind)), 0, sums_size(kind));
        if (is_of_reals(kind)) {
            (*sums)->min = INFINITY;
            (*sums)->max = -INFINITY;
        }
    }
    return *sums;
}

static NOINLINE void series_reach(struct tally *tally, struct series *series, uint32_t index)
{
    uint32_t first = index, end = index + 1, spare = series->count / 4;
    if (series->count > 0 && index < series->first) {
        first -= (uint32_t)min_u64(spare, index);
        end = series->first + series->count;
    } else if (series->count > 0) {
        first = series->first;
        end += spare;
    }
    size_t size = (end - first) * sizeof(cell);
    cell *cells = memset(pool_allocate(tally->pool, size), 0, size);
    for (uint32_t i = 0; i < series->count; i++)
        cells[series->first - first + i] = series->cells[i];
    series_free(tally, series);
    *series = (struct series){cells, first, end - first};
}

static inline void series_add(struct tally *tally, struct series *series, uint32_t index, cell term)
{
    if (UNLIKELY(index - series->first >= series->count))
        series_reach(tally, series, index);
    series->cells[index - series->first] += term;
}

static void widen_extremes(struct sums *sums, double min, double max)
{
    sums->min = min < sums->min ? min : sums->min;
    sums->max = max > sums->max ? max : sums->max;
}

static void add_real(struct tally *tally, struct sums *sums, enum stat_kind kind, double value)
{
    if (value == 0) {
        widen_extremes(sums, 0, 0); /* -0 too, or the first to come would win */
        return;
    }
    widen_extremes(sums, value, value);
    uint64_t bits = bits_of(fabs(value)), mantissa = bits & FRACTION_MASK;
    uint32_t exponent = (uint32_t)(bits >> FRACTION_BITS);
    if (exponent > 0)
        mantissa += FRACTION_MASK + 1;
    else
        exponent = 1;

    cell term = mantissa << exponent % CELL_BITS;
    series_add(tally, &sums->series[SERIES_SUM], exponent / CELL_BITS, value < 0 ? -term : term);

    /* A square is too long for one cell: its upper part goes seven cells up. */
    cell square = (cell)mantissa * mantissa << 2 * exponent % CELL_BITS;
    cell upper = square >> 7 * CELL_BITS;
    struct series *squares = &sums->series[SERIES_SQUARES];
    series_add(tally, squares, 2 * exponent / CELL_BITS, square - (upper << 7 * CELL_BITS));
    series_add(tally, squares, 2 * exponent / CELL_BITS + 7, upper);

    if (kind == STAT_HISTOGRAM)
        series_add(tally, &sums->series[value < 0 ? SERIES_NEGATIVE : SERIES_POSITIVE],
                   (uint32_t)(((bits >> (BUCKET_SHIFT - 1)) + 1) / 2), 1);
}

static ALWAYS_INLINE void add_integer(struct sums *sums, const struct observation *observation)
{
    sums->count++;
    sums->total += (cell)observation->integer;
    if (observation->kind == STAT_LEVEL)
        sums->moment += (cell)observation->integer * observation->time;
}

static NOINLINE void add_generally(struct tally *tally, const struct observation *observation)
{
    const struct stat_entry *entry = stat_table_find(tally->table, observation->stat);
    if (UNLIKELY(!entry))
        return;
    struct sums *sums = sums_of(tally, observation->stat, entry->kind);
    if (!is_of_reals(entry->kind)) {
        add_integer(sums, observation);
        return;
    }
    sums->count++;
    add_real(tally, sums, entry->kind, observation->real);
}

void tally_add(struct tally *tally, const struct observation *observation)
{
    size_t index = observation->stat - 1;
    if (!is_of_reals(observation->kind) &&
        LIKELY(index < tally->table->count && tally->sums[index]))
        add_integer(tally->sums[index], observation);
    else
        add_generally(tally, observation);
}

void tally_add_from(struct tally *tally, const struct observation *observation, uint64_t start)
{
    if (observation->time >= start) {
        struct observation shifted = *observation;
        shifted.time -= start;
        tally_add(tally, &shifted);
    } else if (observation->kind == STAT_LEVEL) {
        sums_of(tally, observation->stat, STAT_LEVEL)->total += (cell)observation->integer;
    }
}

struct encoder {
    void (*emit)(void *context, const void *piece, size_t size);
    void *context;
    size_t count;
    struct record records[512];
};

static void flush(struct encoder *encoder)
{
    if (encoder->count > 1)
        encoder->emit(encoder->context, encoder->records, encoder->count * sizeof(struct record));
    encoder->count = 1;
}

static void put(struct encoder *encoder, lw_stat stat, uint32_t field, uint32_t index, cell value)
{
    if (value == 0 && field != FIELD_EXTREMES)
        return;
    encoder->records[encoder->count++] =
        (struct record){stat, field, index, (uint64_t)value, (uint64_t)(value >> 64)};
    if (encoder->count == COUNT_OF(encoder->records))
        flush(encoder);
}

static void put_sums(struct encoder *encoder, lw_stat stat, enum stat_kind kind,
                     const struct sums *sums)
{
    put(encoder, stat, FIELD_COUNT, 0, sums->count);
    if (!is_of_reals(kind)) {
        put(encoder, stat, FIELD_TOTAL, 0, sums->total);
        put(encoder, stat, FIELD_MOMENT, 0, sums->moment);
        return;
    }
    put(encoder, stat, FIELD_EXTREMES, 0, (cell)bits_of(sums->max) << 64 | bits_of(sums->min));
    for (uint32_t field = 0; field < series_count(kind); field++) {
        const struct series *series = &sums->series[field];
        for (uint32_t i = 0; i < series->count; i++)
            put(encoder, stat, field, series->first + i, series->cells[i]);
    }
}

void tally_encode(const struct tally *tally, void (*emit)(void *context, const void *, size_t),
                  void *context)
{
    struct encoder encoder = {emit, context, 1, {{.low = PIECE_VERSION}}};
    const struct stat_table *table = tally->table;
    for (uint32_t i = 0; i < table->count; i++)
        if (tally->sums[i])
            put_sums(&encoder, i + 1, table->entries[i].kind, tally->sums[i]);
    flush(&encoder);
}

static bool merge_record(struct tally *tally, const struct record *record)
{
    const struct stat_entry *entry = stat_table_find(tally->table, record->stat);
    if (!entry)
        return false;
    struct sums *sums = sums_of(tally, record->stat, entry->kind);
    cell value = (cell)record->high << 64 | record->low;
    uint32_t field = record->field;
    if (field < series_count(entry->kind) && record->index < series_limit[field])
        series_add(tally, &sums->series[field], record->index, value);
    else if (field == FIELD_COUNT)
        sums->count += record->low;
    else if (field == FIELD_EXTREMES && is_of_reals(entry->kind))
        widen_extremes(sums, double_of(record->low), double_of(record->high));
    else if (field == FIELD_TOTAL && !is_of_reals(entry->kind))
        sums->total += value;
    else if (field == FIELD_MOMENT && entry->kind == STAT_LEVEL)
        sums->moment += value;
    else
        return false;
    return true;
}

bool tally_merge(struct tally *tally, const void *piece, size_t size)
{
    struct record record;
    if (size == 0 || size % sizeof record != 0)
        return false;
    memcpy(&record, piece, sizeof record);
    if (record.stat != 0 || record.low != PIECE_VERSION)
        return false;
    for (size_t offset = sizeof record; offset < size; offset += sizeof record) {
        memcpy(&record, (const char *)piece + offset, sizeof record);
        if (!merge_record(tally, &record))
            return false;
    }
    return true;
}
