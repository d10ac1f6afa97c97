/* Prints what `linewarp linktest` measured, as a table for people or as JSON for scripts. It is
 * apart from the tester, which runs on a pinned core and does no I/O. */
#pragma once

#include "tools/linewarp/linktest/tester.h"

#include <stdio.h>

void figures_print_table(FILE *out, const struct pair_figures *pairs, size_t count);
void figures_print_json(FILE *out, const struct pair_figures *pairs, size_t count);
