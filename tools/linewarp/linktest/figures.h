/* What `linewarp linktest` prints. */
#pragma once

#include "tools/linewarp/linktest/tester.h"

#include <stdio.h>

void figures_print_table(FILE *out, const struct pair_figures *pairs, size_t count);
void figures_print_json(FILE *out, const struct pair_figures *pairs, size_t count);
