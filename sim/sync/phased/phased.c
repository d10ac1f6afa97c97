/* Conservative phases, after Grošelj, "Fault-Tolerant Distributed Simulation". In each phase a
 * worker runs what is safe, delivers one bundle on every output channel, and accepts one from every
 * input channel. Nothing is saved, and nothing is undone.
 *
 * The paper's processor stands still while it waits for bundles. Here it starts on the next phase's
 * safe events, unless this phase is to be recorded. */
#include "sim/sync/phased/phased.h"

static bool plan_channels(struct plan *plan, UNUSED struct error *error)
{
    plan->protocol_plan = channels_create(&plan->layout);
    return true;
}

static void *create(const struct sync_context *sync)
{
    struct phased *phased = pool_allocate(sync->pool, sizeof *phased);
    *phased = (struct phased){
        .sync = *sync,
        .channels = sync->plan->protocol_plan,
        .labels = sync->plan->layout.worker_count,
        .least_null = KEY_NEVER,
        .least_unprompted = KEY_NEVER,
        .least_sent = KEY_NEVER,
    };
    bundles_init(phased);
    tne_init(&phased->tne, &phased->sync);
    period_init(phased);
    global_init(phased);
    return phased;
}

/* It stays so until the host's estimate comes, when the state is recorded. */
static bool stands_at_cut(const struct phased *phased)
{
    return phased->is_delivered && phased->passes.is_recorded &&
           phased->passes.next_phase == phased->phase;
}

/* Begins the next phase, if this one's bundles have all left and all arrived. */
static bool accept_all_messages(struct phased *phased)
{
    if (!phased->is_delivered || phased->awaited > 0)
        return false;
    key_raise(&phased->arrival, &phased->least_null);
    if (phased->is_own_host)
        key_raise(&phased->arrival, &phased->least_unprompted);
    raise_safe_bound(phased);
    if (phased->phase == phased->passes.next_phase && phased->passes.due_phase == NEVER)
        send_local_state(phased);
    if (stands_at_cut(phased))
        return false;
    phased->phase++;
    phased->label = phased->label + 1 < phased->labels ? phased->label + 1 : 0;
    phased->is_delivered = false;
    accept_held_messages(phased);
    return true;
}

static bool may_deliver(const struct phased *phased)
{
    return !phased->is_delivered && phased->phase < phased->passes.due_phase;
}

static bool step(void *self, uint64_t now)
{
    struct phased *phased = self;
    accept_all_messages(phased);
    if (stands_at_cut(phased))
        return false;
    uint32_t count = 0;
    bool is_overdue = may_deliver(phased) && period_is_over(phased, now);
    if (!is_overdue)
        count = simulate_for_period(phased, now);
    if (!may_deliver(phased) ||
        (!is_overdue && phased->period.was_full && !period_is_over(phased, now)))
        return count > 0;
    deliver_mailboxes(phased);
    period_restart(phased, now);
    return count > 0 || is_overdue || (phased->input_count > 0 && phased->awaited == 0) ||
           phased->passes.count == 0;
}

static bool receive(void *self, uint32_t from, struct record record)
{
    return LIKELY(record.kind <= RECORD_NULL) ? bundle_receive(self, from, record)
                                              : global_receive(self, from, record);
}

static bool refuse_time(UNUSED void *self, UNUSED uint32_t from, UNUSED unsigned topic,
                        UNUSED const void *value, UNUSED size_t size)
{
    return false;
}

static void report(const void *self, json_t *figures)
{
    const struct phased *phased = self;
    report_count(figures, "channels", phased->output_count);
    report_count(figures, "null_messages", phased->null_messages);
    report_count(figures, "held_events", phased->held_events);
    report_count(figures, "helpful_estimates", phased->passes.helpful);
    report_count(figures, "max_phases", phased->phase);
    report_count(figures, "max_phase_events", phased->most_phase_events);
    report_count(figures, "max_phase_lag", phased->most_lag);
    report_count(figures, "max_global_passes", phased->passes.count);
}

const struct protocol phased_protocol = {
    .name = "phased",
    .takes_cuts = true,
    .flushes_itself = true,
    .plan = plan_channels,
    .destroy_plan = channels_destroy,
    .create = create,
    .step = step,
    .record = receive,
    .time = refuse_time,
    .report = report,
};
