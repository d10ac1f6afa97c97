/* A scenario's value as a model sees it: copied, checked against its row, and with defaults. */
#pragma once

#include "sim/setup/setup.h"

struct lw_value {
    struct value written; /* without its items */
    lw_param param;       /* zeroed, and so LW_ANY, where nothing was declared */
    lw_value *items;
    size_t count;
    bool given;
};

/* Refuses the run unless a scalar has the form and the range that its row declares. */
void values_check_scalar(lw_setup *setup, const lw_value *value);
