/* Where the nodes of a run on the udp port reach each other, when the scenario does not say. A
 * host's name is not always enough: it may be an alias of ssh or Slurm, and Debian maps a server's
 * own name to loopback. So each host says which of its addresses to use, and which UDP ports are
 * taken. */
#pragma once

#include "base/scenario.h"

#include <jansson.h>
#include <netinet/in.h>

struct ip_text {
    char text[INET_ADDRSTRLEN]; /* empty: none */
};

/* What [USER@]HOST resolves to on this machine. */
struct ip_text address_resolve(const char *host);
bool address_is_loopback(const char *address);
/* This machine's: the launcher's guess if it has that, or else the one that the login came in by,
 * or that of its name, or its first. */
struct ip_text address_choose(const char *guess);

/* The UDP ports that are bound on this machine, as a list. */
json_t *udp_ports_in_use(void);
/* The first of `count` ports in a row that are not in the list. It is drawn at random, so that two
 * jobs that start together do not pick the same. */
uint32_t udp_ports_choose(const json_t *in_use, uint32_t count);
