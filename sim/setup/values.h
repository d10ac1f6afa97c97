/* A scenario's value as a model sees it: checked against its row in the model's table of
 * parameters, and with defaults filled in. A scenario may list 100,000 flows, so a value holds no
 * text of its own, and only a part of its row. */
#pragma once

#include "sim/setup/setup.h"

struct lw_value {
    const struct value *written; /* its own items do not count */
    lw_value *items;
    uint32_t count;
    bool given;
    /* From its row. Zero, and so LW_ANY, where nothing was declared. */
    uint8_t kind;
    bool may_be_unlimited;
    double least, most;
    const char *const *choices;
};

/* Refuses the run unless a scalar has the form and the range that its row declares. */
void values_check_scalar(lw_setup *setup, const lw_value *value);
