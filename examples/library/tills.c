/* How many tills keep a shop's mean wait under a minute? The model is linked in, and main() runs it
 * once for each number.  cc -O2 tills.c $(pkg-config --cflags --libs liblinewarp) -o tills */
#include <linewarp/run.h>

#include <stdio.h>

#define MINUTE 60000.0 /* ticks */

static int64_t tills; /* a run starts with a copy of the program's variables */
static lw_stat wait;

/* A customer arrives every minute on average, takes the till that is free first, and needs five. */
static void arrive(lw_lp *lp, void *state, const lw_event *event)
{
    lw_time *free_at = state, *first = free_at;
    for (int64_t i = 1; i < tills; i++)
        first = free_at[i] < *first ? &free_at[i] : first;
    lw_time served = *first > event->time ? *first : event->time;
    lw_observe(lp, wait, (double)(served - event->time) / MINUTE);
    *first = served + (lw_time)lw_random_exponential(lp, 5 * MINUTE);
    lw_send(lp, lw_self(lp), (lw_time)lw_random_exponential(lp, MINUTE), NULL, 0);
}

static void open_shop(lw_lp *lp, void *state)
{
    (void)state;
    lw_send(lp, lw_self(lp), 0, NULL, 0);
}

static const lw_lp_type shop = {
    .state_size = 20 * sizeof(lw_time), .init = open_shop, .handle = arrive};

static void setup(lw_setup *model)
{
    wait = lw_add_mean(model, "wait");
    lw_add_lps(model, &shop, 1);
}

LW_MODEL(.name = "shop", .setup = setup);

int main(void)
{
    double minutes = 1;
    for (tills = 6; tills <= 20 && minutes >= 1; tills++) {
        lw_outcome *run =
            LW_RUN(.model = &lw_plugin_model, .text = "{model: shop, tick: 1ms, end: 5000h}");
        minutes = lw_outcome_number(run, "results.wait.mean"); /* NaN after an error */
        printf("%d tills: %.2f minutes\n", (int)tills, minutes);
        fputs(lw_outcome_error(run), stderr);
        lw_outcome_free(run);
    }
    return minutes < 1 ? 0 : 1;
}
