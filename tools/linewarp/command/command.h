/* A command declares its options as data. Parsing, --help and the manual follow from that. */
#pragma once

#include "base/scenario.h"
#include "runtime/console.h"
#include "runtime/role.h"

#define MAX_OPTIONS 16

struct command_option {
    const char *name;        /* without the dashes */
    const char *placeholder; /* of its value, or NULL for a flag */
    const char *help;
};

// clang-format off
#define SET_OPTION {"set", "KEY=VALUE", "change one key of the scenario; may be repeated"}
#define NODE_OPTION {"node", "N", "be that one node, counted from 0 (default: from Slurm or mpirun)"}
#define RUN_NAME_OPTION {"run-name", "NAME", "with --node: meet only the nodes that were given this name"}
#define VERBOSE_OPTION {"verbose", NULL, "let DPDK talk"}
// clang-format on

struct arguments {
    const struct command *command;
    const char *operand; /* or NULL */
    const char **values[MAX_OPTIONS];
};

struct command {
    const char *name;
    const char *operand; /* "SCENARIO", "[SCENARIO]" if it may be left out, or NULL */
    const char *summary;
    const char *details;
    struct command_option options[MAX_OPTIONS];
    int (*run)(const struct arguments *arguments); /* returns the exit status */
};

extern const struct command *const commands[]; /* ends with NULL */

/* `words` follow the command's name, and end with NULL. Free the arguments even after a failure. */
bool arguments_parse(const struct command *command, char *const *words, struct arguments *arguments,
                     struct error *error);
void arguments_free(struct arguments *arguments);

/* Every value that was given for the option, ending with NULL. */
const char *const *arguments_all(const struct arguments *arguments, const char *option);
/* The last one, or NULL. A flag that was given has the value "". */
const char *arguments_last(const struct arguments *arguments, const char *option);
/* Leaves `integer` as it is if the option was not given. */
bool arguments_integer(const struct arguments *arguments, const char *option, int64_t least,
                       int64_t most, int64_t *integer, struct error *error);
/* The operand as a scenario, changed by each --set. */
struct scenario *arguments_scenario(const struct arguments *arguments, struct error *error);
/* From --node, and from --run-name if the command has it. */
bool arguments_role(const struct arguments *arguments, const struct scenario *scenario,
                    struct role *role, struct error *error);

void help_print_overview(void);
void help_print_command(const struct command *command);
/* linewarp(1), in roff. */
void help_print_manual(void);
