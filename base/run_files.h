/* The files that a run writes as it goes, and that a recovery cuts back. The simulator fills them
 * and the runtime keeps them, so their list stands below both. */
#pragma once

#include "base/scenario.h"

/* Stored in snapshots. */
enum run_file {
    FILE_OUTPUT,
    FILE_TRACE,
    FILE_SERIES,
    RUN_FILE_COUNT,
};

static inline const char *run_file_name(enum run_file file)
{
    return file == FILE_OUTPUT ? "output.txt" : file == FILE_TRACE ? "trace.csv" : "series.csv";
}

static inline bool run_writes(const struct scenario *scenario, enum run_file file)
{
    return file == FILE_OUTPUT ||
           (file == FILE_TRACE ? scenario->trace.enabled : scenario->series.every > 0);
}
