/* What a thread is busy with before and after a run, such as "routing flows". Another thread shows
 * it as progress and may ask for it to stop, and running out of memory names it. It is per thread,
 * not an argument, because every allocation needs it. */
#pragma once

#include "base/common.h"

struct stage_state {
    char doing[120];      /* empty: nothing in particular */
    uint64_t done, total; /* both 0 if they are unknown */
};

/* This thread's. Others may use it as long as the thread lives. */
struct stage *stage_current(void);
void stage_set(const char *doing, uint64_t done, uint64_t total);
struct stage_state stage_read(struct stage *stage);

void stage_set_cancelled(struct stage *stage, bool is_cancelled);
bool stage_is_cancelled(void);
