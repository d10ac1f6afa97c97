/* What set-up says that it is doing. */
#include "base/stage.h"
#include "sim/setup/setup.h"

bool lw_progress(lw_setup *setup, const char *doing, uint64_t done, uint64_t total)
{
    stage_set(doing, done, total);
    return !lw_failed(setup);
}

void lw_out_of_memory(size_t size)
{
    out_of_memory(size);
}
