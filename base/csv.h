/* Cells of CSV files (RFC 4180) that pandas, R and spreadsheets load as they are. Every CSV file is
 * written through these, so all quote a user's text the same way. */
#pragma once

#include "base/units.h"

#include <stdio.h>

/* A user's text, followed by a `suffix` of ours. It stays text: an apostrophe keeps a spreadsheet
 * from taking it for a formula. */
void csv_put_text(FILE *csv, const char *text, const char *suffix);
/* Exactly, with no exponent and no trailing zeros: "0.0015". */
struct label csv_seconds(uint64_t ticks, uint64_t tick_fs);
