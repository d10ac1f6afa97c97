#include "base/stage.h"

#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

struct stage {
    pthread_mutex_t lock; /* of the state */
    struct stage_state state;
    atomic_bool is_cancelled;
};

static _Thread_local struct stage current = {.lock = PTHREAD_MUTEX_INITIALIZER};

struct stage *stage_current(void)
{
    return &current;
}

void stage_set(const char *doing, uint64_t done, uint64_t total)
{
    pthread_mutex_lock(&current.lock);
    current.state = (struct stage_state){.done = done, .total = total};
    memcpy(current.state.doing, doing, strnlen(doing, sizeof current.state.doing - 1));
    pthread_mutex_unlock(&current.lock);
}

struct stage_state stage_read(struct stage *stage)
{
    pthread_mutex_lock(&stage->lock);
    struct stage_state state = stage->state;
    pthread_mutex_unlock(&stage->lock);
    return state;
}

void stage_set_cancelled(struct stage *stage, bool is_cancelled)
{
    stage->is_cancelled = is_cancelled;
}

bool stage_is_cancelled(void)
{
    return current.is_cancelled;
}
