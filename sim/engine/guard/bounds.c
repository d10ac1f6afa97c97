#include "sim/engine/guard/bounds.h"

#include "sim/engine/guard/guard.h"
#include "sim/engine/guard/poison.h"

#include <sys/mman.h>

#define PAGE ((size_t)4096)
#define SCRATCH_SIZE ((ISOLATED_LIMIT / LP_ALIGNMENT + 1) * SCRATCH_STRIDE)

char *scratch_create(void)
{
    char *scratch = mmap(NULL, SCRATCH_SIZE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (scratch == MAP_FAILED)
        pool_run_out(SCRATCH_SIZE);
    for (char *end = scratch + SCRATCH_STRIDE; end < scratch + SCRATCH_SIZE;
         end += SCRATCH_STRIDE) {
        if (mprotect(end - PAGE, PAGE, PROT_READ | PROT_WRITE) != 0)
            pool_run_out(PAGE);
        memset(end - PAGE, RED_BYTE, PAGE);
        poison(end, PAGE); /* so that the tool reports the line before the fault ends the handler */
    }
    return scratch;
}

void scratch_destroy(char *scratch)
{
    for (char *end = scratch + SCRATCH_STRIDE; end < scratch + SCRATCH_SIZE; end += SCRATCH_STRIDE)
        unpoison(end, PAGE);
    munmap(scratch, SCRATCH_SIZE);
}

void bounds_init(struct engine *engine)
{
    for (uint32_t i = 0; i < engine->model->type_count; i++) {
        struct behaviour *behaviour = &engine->behaviours[i];
        size_t size = behaviour->is.state_size;
        behaviour->quick_room = behaviour->room =
            state_zone(&behaviour->is) ? 0 : (uint32_t)state_room(size);
        memset(&behaviour->last_bytes, 0xff, size + LP_ALIGNMENT - state_room(size));
    }
    engine->guard.poisons = poison_has_effect();
    if (engine->guard.poisons)
        bounds_make_thorough(engine);
}

void bounds_make_thorough(struct engine *engine)
{
    engine->guard.is_thorough = true;
    for (uint32_t i = 0; i < engine->model->type_count; i++)
        engine->behaviours[i].quick_room = 0;
}

/* Bytes, and the red on either side of them. */
struct loan {
    char *bytes;
    size_t size;
    uint32_t before, after;
    lw_ref ref;
    enum {
        LOAN_BLOCK,
        LOAN_STATE,
        LOAN_ISOLATED,
        LOAN_PAYLOAD
    } kind;
};

static struct loan between_zones(void *bytes, size_t size)
{
    return (struct loan){bytes, size, RED_ZONE, (uint32_t)(state_room(size) - size + RED_ZONE),
                         .kind = LOAN_BLOCK};
}

static struct loan state_loan(const struct engine *engine, const struct lp *lp, size_t most_before)
{
    const struct behaviour *behaviour = &engine->behaviours[lp->type];
    size_t size = behaviour->is.state_size, room = behaviour->room;
    if (room)
        return (struct loan){scratch_for(engine, room), size,
                             (uint32_t)min_u64(most_before, PAGE - room), (uint32_t)(room - size),
                             .kind = LOAN_ISOLATED};
    struct loan loan = between_zones(lp->state, size);
    loan.kind = LOAN_STATE;
    return loan;
}

static void lend(struct engine *engine, struct loan loan)
{
    struct guard *guard = &engine->guard;
    /* Not in the pool, where an overrun could reach it. */
    if (UNLIKELY(guard->loan_count == guard->loan_capacity)) {
        guard->loan_capacity = 2 * guard->loan_capacity + 64;
        guard->loans = must_resize(guard->loans, guard->loan_capacity, sizeof loan);
    }
    guard->loans[guard->loan_count++] = loan;
    guard->has_loans = true;
    if (UNLIKELY(guard->poisons)) {
        poison(loan.bytes - loan.before, loan.before);
        poison(loan.bytes + loan.size, loan.after);
    }
}

static bool is_red(const char *zone, size_t size)
{
    const __m128i red = _mm_set1_epi8((char)RED_BYTE);
    if (size < sizeof red)
        return memcmp(zone, &red, size) == 0;
    __m128i damage = _mm_loadu_si128((const __m128i *)(zone + size - sizeof red)) ^ red;
    for (size_t i = 0; i + sizeof red < size; i += sizeof red)
        damage |= _mm_loadu_si128((const __m128i *)(zone + i)) ^ red;
    return (damage[0] | damage[1]) == 0;
}

/* How far from the edge the damage reaches. `step` points away from the bytes. */
static size_t reach(const char *edge, ptrdiff_t step, size_t size)
{
    while (size > 0 && edge[(ptrdiff_t)(size - 1) * step] == (char)RED_BYTE)
        size--;
    return size;
}

static void describe(struct error *cause, const char *verb, const struct loan *loan,
                     size_t distance, bool is_after)
{
    static const char *const names[] = {"block", "state", "state", "payload"};
    fail(cause, "it %s %zu byte%s %s of its %zu-byte %s", verb, distance, distance == 1 ? "" : "s",
         is_after ? "past the end" : "before the start", loan->size, names[loan->kind]);
}

/* Damage in the outer half of a red zone is taken to go on beyond it. */
static NOINLINE void repair(struct engine *engine, const struct loan *loan, struct error *cause)
{
    size_t before = reach(loan->bytes - 1, -1, loan->before);
    size_t after = reach(loan->bytes + loan->size, 1, loan->after);
    bool is_far_after = after + RED_ZONE / 2 > loan->after;
    if (loan->kind != LOAN_ISOLATED && (is_far_after || before > RED_ZONE / 2)) {
        struct error far = {0};
        describe(&far, "wrote at least", loan, is_far_after ? after : before, is_far_after);
        watchdog_give_up(engine, far.message);
    }
    describe(cause, "wrote up to", loan, after ? after : before, after > 0);
    memset(loan->bytes - loan->before, RED_BYTE, loan->before);
    memset(loan->bytes + loan->size, RED_BYTE, loan->after);
}

/* Keeps the first overrun in `engine->overrun`. */
static void settle(struct engine *engine, const struct loan *loan)
{
    if (UNLIKELY(engine->guard.poisons)) {
        unpoison(loan->bytes - loan->before, loan->before);
        unpoison(loan->bytes + loan->size, loan->after);
    }
    if (UNLIKELY(!is_red(loan->bytes - loan->before, loan->before) ||
                 !is_red(loan->bytes + loan->size, loan->after)))
        repair(engine, loan, &engine->overrun);
    if (UNLIKELY(loan->kind == LOAN_PAYLOAD))
        block_free(engine, (struct block *)(loan->bytes - RED_ZONE) - 1);
}

static void settle_all(struct engine *engine)
{
    struct guard *guard = &engine->guard;
    for (uint32_t i = 0; i < guard->loan_count; i++)
        settle(engine, &guard->loans[i]);
    guard->loan_count = guard->has_loans = 0;
}

/* bounds_recover() makes the overrun the cause. */
static void fail_if_overrun(struct engine *engine)
{
    if (UNLIKELY(has_failed(&engine->overrun)))
        lw_fail(&engine->call.running, "overrun");
}

static struct slot *slot_of(const struct engine *engine, lw_ref ref)
{
    return &engine->call.event->lp->cold->memory.slots[ref - 1];
}

/* A slot's `loan` is left from some earlier handler, unless the loan agrees. */
static bool is_lent(const struct engine *engine, lw_ref ref)
{
    uint32_t place = slot_of(engine, ref)->loan;
    return place < engine->guard.loan_count && engine->guard.loans[place].ref == ref;
}

void bounds_lend(struct engine *engine, lw_ref ref)
{
    struct slot *slot = slot_of(engine, ref);
    if (!slot->block->zone || is_lent(engine, ref))
        return;
    struct loan loan = between_zones(block_data(slot->block), slot->block->size);
    loan.ref = ref;
    slot->loan = engine->guard.loan_count;
    lend(engine, loan);
}

void bounds_take_back(struct engine *engine, lw_ref ref)
{
    if (!is_lent(engine, ref))
        return;
    struct guard *guard = &engine->guard;
    uint32_t place = slot_of(engine, ref)->loan;
    settle(engine, &guard->loans[place]);
    guard->loans[place] = guard->loans[--guard->loan_count];
    slot_of(engine, guard->loans[place].ref)->loan = place;
    fail_if_overrun(engine);
}

void *bounds_enter_generally(struct engine *engine, const struct lp *lp, lw_event *event)
{
    struct loan loan = state_loan(engine, lp, engine->guard.poisons ? RED_ZONE : PAGE);
    if (loan.kind == LOAN_ISOLATED)
        copy_room(loan.bytes, lp->state, loan.size + loan.after);
    lend(engine, loan);
    if (UNLIKELY(engine->guard.poisons) && event) {
        void *copy = block_data(block_create(engine, event->size, RED_ZONE));
        event->data = memcpy(copy, event->data, event->size);
        struct loan payload = between_zones(copy, event->size);
        payload.kind = LOAN_PAYLOAD;
        lend(engine, payload);
    }
    return loan.bytes;
}

void bounds_leave_generally(struct engine *engine, const struct lp *lp)
{
    settle_all(engine); /* first: an overrun may have reached `lp` */
    const struct behaviour *behaviour = &engine->behaviours[lp->type];
    const char *copy = scratch_for(engine, behaviour->room);
    if (behaviour->room && !is_intact(behaviour, copy, behaviour->room))
        lw_fail(&engine->call.running, "overrun");
    fail_if_overrun(engine);
    copy_room(lp->state, copy, behaviour->room);
}

void bounds_recover(struct engine *engine, bool was_in_handler)
{
    settle_all(engine);
    const struct lp *lp = engine->call.event->lp;
    const struct behaviour *behaviour = &engine->behaviours[lp->type];
    if (was_in_handler && behaviour->room &&
        !is_intact(behaviour, scratch_for(engine, behaviour->room), behaviour->room)) {
        struct loan loan = state_loan(engine, lp, PAGE);
        repair(engine, &loan, &engine->overrun);
    }
    if (has_failed(&engine->overrun))
        engine->failure = engine->overrun;
    engine->overrun.message[0] = '\0';
}

void bounds_explain_fault(const struct engine *engine, const void *address, struct error *cause)
{
    if ((uintptr_t)address - (uintptr_t)engine->guard.scratch >= SCRATCH_SIZE)
        return;
    struct loan loan = state_loan(engine, engine->call.event->lp, 0);
    const char *byte = address, *end = loan.bytes + loan.size;
    describe(cause, "reached", &loan, (size_t)(byte >= end ? byte + 1 - end : loan.bytes - byte),
             byte >= end);
}
