#include "sim/stats/tally.h"
#include "trial.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    SERVED = 1,
    WAIT,
    LENGTH,
    LATENCY,
    SECONDS,
    SECRET,
    FIRST_OF_MANY
};
#define MANY 30000

static struct pool pool;
static struct trial trial;

static void declare(lw_setup *model)
{
    lw_add_counter(model, "desk/%s/served", "a/b");
    lw_add_mean(model, "wait");
    lw_add_level(model, "length");
    lw_add_histogram(model, "latency");
    lw_scale(model, lw_add_mean(model, "seconds"), 0.25);
    lw_hide(model, lw_add_counter(model, "secret"));
    add_one_lp(model);
}

static void declare_many(lw_setup *model)
{
    declare(model);
    for (int i = 0; i < MANY; i++)
        lw_add_histogram(model, "flows/%d", i);
}

static void derive(lw_report *report, UNUSED const void *shared)
{
    lw_result_int(report, lw_total(report, SECRET) * 2, "derived/twice");
    lw_result_number(report, lw_figure(report, WAIT, LW_TOTAL), "derived/%s", "total");
    lw_result_text(report, "fifo", "derived/order");
}

static struct tally *begin(void (*setup)(lw_setup *))
{
    pool_init(&pool, (size_t)1 << 28);
    trial = TRY(NO_PARAMETERS, .setup = setup, .report = derive);
    return tally_create(trial.model->stats, &pool);
}

static json_t *finish(struct tally *tally, uint64_t duration)
{
    json_t *results = tally_results(tally, trial.model->shared, duration);
    tally_destroy(tally);
    CU_ASSERT_EQUAL(pool.used, 0);
    pool_destroy(&pool);
    trial_end(trial);
    return results;
}

static void add_real(struct tally *tally, lw_stat stat, double value)
{
    tally_add(tally, &(struct observation){.stat = stat, .kind = STAT_MEAN, .real = value});
}

static void add_integer(struct tally *tally, lw_stat stat, uint64_t time, int64_t value)
{
    enum stat_kind kind = stat_table_find(tally->table, stat)->kind;
    tally_add(tally, &(struct observation){stat, kind, time, {.integer = value}});
}

static double figure(const json_t *results, const char *stat, const char *name)
{
    const json_t *number = json_object_get(json_object_get(results, stat), name);
    return json_is_number(number) ? json_number_value(number) : NAN;
}

static void results_have_their_documented_shape(void)
{
    struct tally *tally = begin(declare);
    add_integer(tally, SERVED, 0, 5);
    add_integer(tally, SERVED, 0, -2);
    add_integer(tally, SECRET, 0, 21);
    add_integer(tally, LENGTH, 10, 3);
    add_integer(tally, LENGTH, 60, -2);
    for (int i = 0; i < 3; i++)
        add_real(tally, SECONDS, 4 + 8 * i);
    json_t *results = finish(tally, 100);
    json_t *expected = json_pack(
        "{s{s{si}} s{si sn sn sn sn} s{sf si} s{si sn sn sn sn sn sn sn sn} s{si sf sf sf sf}"
        " s{si sf ss}}",
        "desk", "a/b", "served", 3, "wait", "count", 0, "mean", "deviation", "min", "max", "length",
        "mean", 1.9, "final", 1, "latency", "count", 0, "mean", "deviation", "min", "max", "p50",
        "p90", "p99", "p999", "seconds", "count", 3, "mean", 3.0, "deviation", 2.0, "min", 1.0,
        "max", 5.0, "derived", "twice", 42, "total", 0.0, "order", "fifo");
    CU_ASSERT(json_equal(results, expected));
    json_decref(results);
    json_decref(expected);
}

static void sums_lose_nothing(void)
{
    struct tally *tally = begin(declare);
    static const double terms[] = {1e300, 0.125, 5e-324, -1e300, 3};
    for (size_t i = 0; i < COUNT_OF(terms); i++)
        add_real(tally, WAIT, terms[i]);
    for (int i = -1; i <= 1; i++)
        add_real(tally, LATENCY, 1e15 + i);
    add_integer(tally, LENGTH, UINT64_C(1) << 62, INT64_C(1) << 40);
    json_t *results = finish(tally, UINT64_C(1) << 63);
    CU_ASSERT_EQUAL(figure(results, "derived", "total"), 3.125);
    CU_ASSERT_EQUAL(figure(results, "latency", "deviation"), 1);
    CU_ASSERT_EQUAL(figure(results, "length", "mean"), 0x1p39);
    json_decref(results);
}

static void quantiles_are_within_one_percent(void)
{
    for (int shift = 0; shift <= 99000; shift += 4500) {
        struct tally *tally = begin(declare);
        for (int i = 1; i <= 100000; i++)
            add_real(tally, LATENCY, i - shift);
        json_t *results = finish(tally, 1);
        static const char *const names[] = {"p50", "p90", "p99", "p999"};
        static const double ranks[] = {50000, 90000, 99000, 99900};
        for (size_t i = 0; i < COUNT_OF(names); i++)
            CU_ASSERT(fabs(figure(results, "latency", names[i]) - (ranks[i] - shift)) <=
                      fabs(ranks[i] - shift) / 100);
        json_decref(results);
    }
}

static void merge_into(void *tally, const void *piece, size_t size)
{
    CU_ASSERT(size <= 65536);
    CU_ASSERT(tally_merge(tally, piece, size));
}

/* The same observations each time, in an order and over workers that depend on `workers`. */
static json_t *results_over(uint32_t workers)
{
    struct tally *whole = begin(declare_many), *parts[16];
    for (uint32_t i = 0; i < workers; i++)
        parts[i] = tally_create(trial.model->stats, &pool);
    for (uint64_t i = 0; i < 100003; i++) {
        lw_lp stream = {.draw = i * workers % 100003};
        struct tally *part = workers == 1 ? whole : parts[i % workers];
        double value = lw_random_normal(&stream, 0, 1);
        add_real(part, WAIT, value * lw_random_lognormal(&stream, 0, 10));
        add_real(part, LATENCY, value * lw_random_lognormal(&stream, 0, 3));
        add_real(part, SECONDS, value * 0); /* zeros of both signs */
        add_real(part, FIRST_OF_MANY + (lw_stat)lw_random_below(&stream, MANY), 9 + value);
        add_integer(part, LENGTH, lw_random(&stream) / 2, value < 0 ? -1 : 1);
    }
    for (uint32_t i = 0; i < workers; i++) {
        tally_encode(parts[i], merge_into, whole);
        tally_destroy(parts[i]);
    }
    CU_ASSERT(pool.used < (size_t)MANY * 1200);
    return finish(whole, UINT64_MAX);
}

static void layout_changes_no_bit(void)
{
    json_t *alone = results_over(1), *spread = results_over(7);
    CU_ASSERT_EQUAL(figure(alone, "wait", "count"), 100003);
    CU_ASSERT(json_equal(alone, spread));
    CU_ASSERT(!signbit(figure(spread, "seconds", "min")));
    json_decref(alone);
    json_decref(spread);
}

static void merge_damaged(void *tally, const void *piece, size_t size)
{
    CU_ASSERT_FALSE(tally_merge(tally, piece, size - 1));
    char *copy = must_allocate(1, size);
    size_t refused = 0;
    for (size_t i = 0; i < size; i++) {
        memcpy(copy, piece, size);
        copy[i] ^= 0x55;
        refused += !tally_merge(tally, copy, size);
    }
    CU_ASSERT(refused > size / 5);
    free(copy);
}

static void malformed_pieces_do_no_harm(void)
{
    struct tally *victim = begin(declare), *source = tally_create(trial.model->stats, &pool);
    add_real(source, LATENCY, 3);
    add_integer(source, LENGTH, 5, 1);
    tally_encode(source, merge_damaged, victim);
    tally_destroy(source);
    json_decref(finish(victim, 10));
}

static void declare_clash(lw_setup *model)
{
    declare(model);
    lw_add_counter(model, "wait/more");
}

static void clashing_names_are_refused(void)
{
    CU_ASSERT(trial_refused(TRY(NO_PARAMETERS, .setup = declare_clash), "'wait/more' clashes"));
}

TEST_MAIN(TEST(results_have_their_documented_shape), TEST(sums_lose_nothing),
          TEST(quantiles_are_within_one_percent), TEST(layout_changes_no_bit),
          TEST(malformed_pieces_do_no_harm), TEST(clashing_names_are_refused))
