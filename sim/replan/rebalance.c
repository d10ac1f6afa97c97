#include "sim/replan/rebalance.h"

#include "sim/replan/revision.h"

#include <math.h>
#include <stdlib.h>

/* Of the mean load. Less is not worth a move, and is within the error of the measurement. */
#define LEAST_SHARE 0.02
/* Of a worker's load. It is spread over all its LPs, for those that no sample has met. */
#define UNSEEN_SHARE 0.05
/* How much more a receiver counts that gets all of the donor's traffic. */
#define TRAFFIC_WEIGHT 4

struct balance {
    const struct layout *layout;
    const struct load *loads;
    uint32_t workers;
    uint32_t *worker_of;
    double *surplus; /* of each worker, over the mean */

    uint32_t donor;
    double lp_ns[LOAD_STRETCHES]; /* the load of one of its LPs */
    uint32_t *found, found_count; /* its LPs, nearest to the receiver first */
    uint32_t *found_for;          /* by LP: the receiver, plus 1 */
};

static void weigh_lps(struct balance *balance, uint32_t donor)
{
    const struct layout *layout = balance->layout;
    const struct load *load = &balance->loads[donor];
    uint32_t first = layout->first_member[donor], end = layout->first_member[donor + 1];
    double lps[LOAD_STRETCHES] = {0}, booked = 1, useful = load_useful_ns(load);
    for (uint32_t i = first; i < end; i++)
        lps[load_stretch_of(layout, layout->members[i])]++;
    for (size_t i = 0; i < LOAD_STRETCHES; i++)
        booked += load->stretch_ns[i];
    for (size_t i = 0; i < LOAD_STRETCHES; i++)
        balance->lp_ns[i] =
            useful * ((1 - UNSEEN_SHARE) * load->stretch_ns[i] / booked / fmax(lps[i], 1) +
                      UNSEEN_SHARE / fmax(end - first, 1));
    balance->donor = donor;
}

static uint32_t choose_receiver(const struct balance *balance, double least)
{
    const struct load *load = &balance->loads[balance->donor];
    double sent = 1, best_score = 0;
    for (size_t i = 0; i < TRAFFIC_COLUMNS; i++)
        sent += load->traffic[i];
    uint32_t best = NO_WORKER;
    for (uint32_t worker = 0; worker < balance->workers; worker++) {
        double share = load->traffic[(worker >> load->traffic_shift) % TRAFFIC_COLUMNS] / sent;
        double score = -balance->surplus[worker] * (1 + TRAFFIC_WEIGHT * share);
        if (-balance->surplus[worker] > least && score > best_score) {
            best_score = score;
            best = worker;
        }
    }
    return best;
}

static void find(struct balance *balance, uint32_t lp, uint32_t receiver)
{
    if (balance->layout->locations[lp].worker != balance->donor ||
        balance->worker_of[lp] != balance->donor || balance->found_for[lp] == receiver + 1)
        return;
    balance->found_for[lp] = receiver + 1;
    balance->found[balance->found_count++] = lp;
}

static void find_border(struct balance *balance, uint32_t receiver)
{
    const struct layout *layout = balance->layout;
    const struct model *model = layout->model;
    for (uint32_t i = layout->first_member[balance->donor];
         i < layout->first_member[balance->donor + 1]; i++) {
        uint32_t lp = layout->members[i];
        for (size_t edge = model->first_edge[lp]; edge < model->first_edge[lp + 1]; edge++)
            if (balance->worker_of[model->edges[edge].to] == receiver)
                find(balance, lp, receiver);
    }
}

/* Breadth first from the border with the receiver. Returns the load that has moved. */
static double give(struct balance *balance, uint32_t receiver, double amount)
{
    const struct layout *layout = balance->layout;
    const struct model *model = layout->model;
    const uint32_t *members = layout->members + layout->first_member[balance->donor];
    uint32_t count =
        layout->first_member[balance->donor + 1] - layout->first_member[balance->donor];
    balance->found_count = 0;
    if (model->edges)
        find_border(balance, receiver);
    double given = 0;
    for (uint32_t next = 0, seeds = 0; given < amount; next++) {
        for (; next == balance->found_count && seeds < count; seeds++)
            find(balance, members[receiver < balance->donor ? seeds : count - 1 - seeds], receiver);
        if (next == balance->found_count)
            break;
        uint32_t lp = balance->found[next];
        double load = balance->lp_ns[load_stretch_of(layout, lp)];
        if (load > 2 * (amount - given)) { /* it would overshoot by more than it helps */
            if (given > amount / 2)
                break;
            continue;
        }
        balance->worker_of[lp] = receiver;
        given += load;
        if (model->edges)
            for (size_t edge = model->first_edge[lp]; edge < model->first_edge[lp + 1]; edge++)
                find(balance, model->edges[edge].to, receiver);
    }
    return given;
}

/* Each round uses up the donor's surplus or the receiver's room, so there are few. */
static double shed_surplus(struct balance *balance, uint32_t donor, double least)
{
    double *surplus = balance->surplus, shed = 0;
    weigh_lps(balance, donor);
    for (uint32_t receiver;
         surplus[donor] > least && (receiver = choose_receiver(balance, least)) != NO_WORKER;) {
        double amount = fmin(surplus[donor], -surplus[receiver]);
        shed += give(balance, receiver, amount);
        surplus[donor] -= amount;
        surplus[receiver] += amount;
    }
    return shed;
}

uint32_t *rebalance(const struct layout *layout, const struct load *loads, uint32_t workers)
{
    struct balance balance = {
        .layout = layout,
        .loads = loads,
        .workers = workers,
        .worker_of = placement_of(layout, layout->worker_count),
        .surplus = must_allocate(workers, sizeof *balance.surplus),
        .found = must_allocate(layout->model->lp_count, sizeof *balance.found),
        .found_for = must_allocate(layout->model->lp_count, sizeof *balance.found_for),
    };
    double mean = 0, shed = 0;
    for (uint32_t worker = 0; worker < workers; worker++)
        mean += load_useful_ns(&loads[worker]) / workers;
    for (uint32_t worker = 0; worker < workers; worker++)
        balance.surplus[worker] = load_useful_ns(&loads[worker]) - mean;
    for (uint32_t worker = 0; worker < workers; worker++)
        if (balance.surplus[worker] > LEAST_SHARE * mean)
            shed += shed_surplus(&balance, worker, LEAST_SHARE * mean);
    free(balance.surplus);
    free(balance.found);
    free(balance.found_for);
    if (shed > LEAST_SHARE * mean)
        return balance.worker_of;
    free(balance.worker_of);
    return NULL;
}
