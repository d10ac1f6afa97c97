/* The launcher's side of nodes on other hosts. It logs in to each, where `linewarp --agent` takes
 * over (runtime/remote/agent.h), and the two talk over the login's stdin and stdout:
 *
 *     hello  ->            which node, and which folder to work in
 *            <-  ready     its address, and the UDP ports that are taken
 *     file   ->            the inputs, in pieces
 *     start  ->            the scenario with all addresses, once every host is ready
 *     order  ->  <-  the node's own reports, and the files of its results
 *
 * So there is no daemon, no port but the run's own, and nothing that outlives the login. */
#pragma once

#include "runtime/child.h"
#include "runtime/folder.h"
#include "runtime/run.h"

struct remote_options {
    const struct run_request *request;
    const char *task;            /* what each node does: a name that the agent knows */
    const struct folder *folder; /* for the results, or NULL */
    bool needs_all;              /* none starts unless all hosts are ready */
};

struct remote *remote_create(const struct remote_options *options, uint32_t node_count,
                             struct error *error);
/* Fails if the results could not be written here. */
bool remote_destroy(struct remote *remote, struct error *error);

/* The rest is for runtime/launcher.c. The child must stay where it is. Returns its id, or -1. */
pid_t remote_start(struct remote *remote, uint32_t node, struct child *child);
/* Sends what is due. False if the run cannot go on. */
bool remote_serve(struct remote *remote);
/* Takes a line of the shell's stdout. Returns it as JSON if it is one of the node's own reports. */
json_t *remote_hear(struct remote *remote, uint32_t node, const char *line);
void remote_hear_error(struct remote *remote, uint32_t node, const char *line);

/* The host could not be reached, and the others do not wait for it any longer. */
bool remote_is_away(const struct remote *remote, uint32_t node);
bool remote_has_started(const struct remote *remote);
/* For a shell that has ended. True while a host that is away is being tried again. */
bool remote_retries(struct remote *remote, uint32_t node);
struct error remote_explain_end(const struct remote *remote, uint32_t node, int status);
char *remote_name(const struct remote *remote, uint32_t node); /* "node 1 on beta" */
