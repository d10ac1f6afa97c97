#include "dataplane/inline_poller.h"

#include "dataplane/lcore.h"

#include <stdlib.h>

/* The stand-in's sleep, while the owner polls and while it does not. */
#define WATCH_INTERVAL (2 * MILLISECOND)
#define STAND_IN_INTERVAL (250 * MICROSECOND)

struct inline_poller {
    struct lcore *lcore;
    pthread_mutex_t lock;
    pthread_t stand_in;
    _Atomic bool has_polled, is_stopping;
};

static void *stand_in(void *self)
{
    struct inline_poller *poller = self;
    while (!atomic_load(&poller->is_stopping)) {
        bool is_away = !atomic_exchange_explicit(&poller->has_polled, false, memory_order_relaxed);
        if (is_away && pthread_mutex_trylock(&poller->lock) == 0) {
            lcore_poll(poller->lcore);
            inline_poller_unlock(poller);
        }
        clock_sleep(is_away ? STAND_IN_INTERVAL : WATCH_INTERVAL);
    }
    return NULL;
}

/* The thread is its program's own, and so are all that it starts: pin it only if that is asked. */
static void pin_if_listed(const struct lcore *lcore)
{
    const struct dataplane_options *options = lcore->shared->options;
    if (!options->scenario->cluster.nodes[options->node].cores)
        return;
    cpu_set_t core;
    CPU_ZERO(&core);
    CPU_SET(lcore->core.cpu, &core);
    pthread_setaffinity_np(pthread_self(), sizeof core, &core);
}

struct inline_poller *inline_poller_start(struct lcore *lcore)
{
    struct inline_poller *poller = must_allocate(1, sizeof *poller);
    poller->lcore = lcore;
    pthread_mutex_init(&poller->lock, NULL);
    pin_if_listed(lcore);
    lcore_begin(lcore);
    CHECK(pthread_create(&poller->stand_in, NULL, stand_in, poller) == 0);
    pthread_setname_np(poller->stand_in, "stand-in");
    return poller;
}

void inline_poller_lock(struct inline_poller *poller)
{
    pthread_mutex_lock(&poller->lock);
}

void inline_poller_unlock(struct inline_poller *poller)
{
    pthread_mutex_unlock(&poller->lock);
}

uint64_t inline_poller_poll(struct inline_poller *poller, bool is_waiting)
{
    atomic_store_explicit(&poller->has_polled, true, memory_order_relaxed);
    lcore_pace(poller->lcore, is_waiting);
    lcore_poll(poller->lcore);
    return poller->lcore->now;
}

void inline_poller_stop(struct inline_poller *poller)
{
    atomic_store(&poller->is_stopping, true);
    pthread_join(poller->stand_in, NULL);
    lcore_end(poller->lcore);
    pthread_mutex_destroy(&poller->lock);
    free(poller);
}
