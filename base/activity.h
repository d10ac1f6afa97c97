/* What a thread is busy with before and after a run, such as "routing flows". Another thread shows
 * it as progress and may ask for it to stop, and running out of memory names it. It is per thread,
 * not an argument, because every allocation needs it. */
#pragma once

#include "base/common.h"

struct activity_state {
    char doing[120];      /* empty: nothing in particular */
    uint64_t done, total; /* both 0 if they are unknown */
};

/* This thread's. Others may use it as long as the thread lives. */
struct activity *activity_current(void);
void activity_set(const char *doing, uint64_t done, uint64_t total);
struct activity_state activity_read(struct activity *activity);

void activity_set_cancelled(struct activity *activity, bool is_cancelled);
bool activity_is_cancelled(void);
