/* Which hosts a command is to use: those of --hosts, of --hostfile, or of the Slurm allocation that
 * it runs in. Each is short for a `host` in the entries of cluster.nodes, and is turned into just
 * that, so the rest of the runtime sees only the scenario. */
#pragma once

#include "runtime/remote/addresses.h"
#include "runtime/words.h"

#define HOSTFILE_SIZE_LIMIT ((size_t)1 << 20)

static inline bool scenario_has_hosts(const struct scenario *scenario)
{
    return scenario->cluster.nodes[0].host != NULL;
}

/* Each adds the KEY=VALUE settings that put the scenario's nodes on those hosts. */
bool hosts_from_list(const struct scenario *scenario, const char *list, char ***settings,
                     struct error *error);
bool hosts_from_file(const struct scenario *scenario, const char *path, char ***settings,
                     struct error *error);
/* Adds none outside an allocation of several servers, or if the scenario says where its nodes are.
 */
bool hosts_from_slurm(const struct scenario *scenario, char ***settings, struct error *error);
/* For a scenario that gives only a count of nodes: the first so many of `rack`'s. */
bool hosts_from_scenario(const struct scenario *scenario, const struct scenario *rack,
                         char ***settings, struct error *error);
/* A copy in which each of the first `count` udp nodes has an address. Given the UDP ports in use,
 * it also gets free ones, unless it names its own. `scenario` must outlive the copy. */
struct scenario *hosts_settle(const struct scenario *scenario, const struct ip_text *addresses,
                              uint32_t count, const json_t *ports_in_use, struct error *error);
/* The same for nodes that this machine starts, or for one that others have started: hosts are then
 * looked up here. */
struct scenario *hosts_settle_here(const struct scenario *scenario, bool starts_all,
                                   struct error *error);
