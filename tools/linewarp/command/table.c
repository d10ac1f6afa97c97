#include "tools/linewarp/command/command.h"

/* One row for each `const struct command NAME_command`, in the order of --help. */
#define COMMANDS(ROW) \
    ROW(run)          \
    ROW(check)        \
    ROW(verify)       \
    ROW(sweep)        \
    ROW(stress)       \
    ROW(report)       \
    ROW(calibrate)    \
    ROW(linktest)     \
    ROW(doctor)       \
    ROW(models)       \
    /* end of the table */

#define DECLARE(name) extern const struct command name##_command;
#define ADDRESS(name) &name##_command,

COMMANDS(DECLARE)
const struct command *const commands[] = {COMMANDS(ADDRESS) NULL};
