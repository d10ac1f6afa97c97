/* The commands of `linewarp`, such as `run` and `sweep`. Each declares its options as data.
 * Parsing, --help and the man page all follow from that, so they cannot disagree. */
#pragma once

#include "base/scenario.h"
#include "runtime/run.h"
#include "tools/linewarp/console.h"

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
#define HOSTS_OPTIONS {"hosts", "A,B,C", "start a node on each of these servers, through ssh"}, \
    {"hostfile", "FILE", "the same, with a server on each line of a file"}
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
/* The operand as a scenario, changed by each --set, and put on its hosts. */
struct scenario *arguments_scenario(const struct arguments *arguments, struct error *error);
/* Puts a scenario on the hosts of --hosts, --hostfile or a Slurm allocation, if the command has
 * those options, and adds the settings that say so. */
bool arguments_hosts(const struct arguments *arguments, struct scenario *scenario, char ***settings,
                     struct error *error);
/* From --node, and from --run-name if the command has it. */
bool arguments_role(const struct arguments *arguments, const struct scenario *scenario,
                    struct role *role, struct error *error);

/* What `linewarp --agent` does for those commands on another host. */
struct run_result linktest_as_node(const struct run_request *request);
struct run_result doctor_as_node(const struct run_request *request);

void help_print_overview(void);
void help_print_command(const struct command *command);
/* linewarp(1), in roff. */
void help_print_manual(void);
