/* The shape of a fat tree of two or three tiers, from one of htsim's .topo files or from a number
 * of hosts. Tier 0 is the switches at the top of the racks. The tree is regular, so what a port
 * leads to is computed, and nothing here grows with the network. */
#pragma once

#include "../common/parse.h"

#define MOST_TIERS 3
#define MOST_HOSTS (1 << 20)
#define MOST_RADIX 1024      /* in each direction */
#define MOST_PORTS (1 << 24) /* of all switches */
#define MOST_QUEUE (1 << 30) /* bytes */
#define MOST_LATENCY 1e-2    /* seconds */
#define LEAST_LINK_RATE 1e8  /* bits per second */
#define MOST_LINK_RATE 1e14

enum direction {
    DOWN,
    UP,
    DIRECTIONS
};

struct tier {
    uint32_t switches;
    uint32_t radix[DIRECTIONS]; /* ports of each switch */
    uint32_t queue[DIRECTIONS]; /* bytes at each port, or 0 if not given */
    uint32_t hosts_below;       /* each switch */
    double switch_latency;      /* in seconds */
    /* The links from this tier down, which are alike in both directions. */
    uint32_t bundle; /* how many join two switches */
    double rate, latency;
};

struct fat_tree {
    uint32_t hosts, pods, tier_count;
    struct tier tiers[MOST_TIERS];
};

bool fat_tree_parse(struct span text, struct fat_tree *tree, struct parse_error *error);
/* The smallest three-tier tree of equal switches that has room for `hosts`: Al-Fares, Loukissas and
 * Vahdat, "A Scalable, Commodity Data Center Network Architecture". */
struct fat_tree fat_tree_for(uint32_t hosts, double rate, double latency);

/* The first of the `hosts_below` a switch. */
uint32_t fat_tree_first_host(const struct fat_tree *tree, uint32_t tier, uint32_t index);
/* The index, within its own tier, of the host or switch that a port leads to. */
uint32_t fat_tree_peer(const struct fat_tree *tree, uint32_t tier, uint32_t index,
                       enum direction direction, uint32_t port);
