/* What `linewarp linktest` prints. */
#pragma once

#include "tools/linewarp/linktest/tester.h"

void figures_print_table(const struct pair_figures *pairs, size_t count);
void figures_print_json(const struct pair_figures *pairs, size_t count);
