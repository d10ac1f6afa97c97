/* The command that starts `linewarp --agent` on a host, by ssh, srun or whatever
 * cluster.remote_shell names, and what its failures mean. The text that the host's shell reads is
 * fixed but for one quoted folder: all that a user wrote travels later, as data. */
#pragma once

#include "base/scenario.h"
#include "runtime/child.h"

bool shell_start(const struct scenario *scenario, const char *host, struct child *child);
/* Why a shell ended before its agent had answered. `said` is what it wrote to stderr. */
struct error shell_explain_failure(const char *host, int status, const char *said);
/* Fails if the line is another version's answer to --version. */
bool shell_check_version(const char *host, const char *line, struct error *error);
