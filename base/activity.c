#include "base/activity.h"

#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

struct activity {
    pthread_mutex_t lock; /* of the state */
    struct activity_state state;
    atomic_bool is_cancelled;
};

static _Thread_local struct activity current = {.lock = PTHREAD_MUTEX_INITIALIZER};

struct activity *activity_current(void)
{
    return &current;
}

void activity_set(const char *doing, uint64_t done, uint64_t total)
{
    pthread_mutex_lock(&current.lock);
    current.state = (struct activity_state){.done = done, .total = total};
    memcpy(current.state.doing, doing, strnlen(doing, sizeof current.state.doing - 1));
    pthread_mutex_unlock(&current.lock);
}

struct activity_state activity_read(struct activity *activity)
{
    pthread_mutex_lock(&activity->lock);
    struct activity_state state = activity->state;
    pthread_mutex_unlock(&activity->lock);
    return state;
}

void activity_set_cancelled(struct activity *activity, bool is_cancelled)
{
    activity->is_cancelled = is_cancelled;
}

bool activity_is_cancelled(void)
{
    return current.is_cancelled;
}
