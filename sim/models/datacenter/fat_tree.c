#include "fat_tree.h"

#include "words.h"

#include <math.h>

enum key {
    NODES,
    TIERS,
    PODSIZE,
    /* Those of a tier. */
    SPEED,
    LATENCY,
    RADIX_DOWN,
    RADIX_UP,
    QUEUE_DOWN,
    QUEUE_UP,
    SWITCH_LATENCY,
    BUNDLE,
    OVERSUBSCRIBED,
    KEY_COUNT
};

static const struct {
    const char *name;
    struct value_range range;
} keys[KEY_COUNT] = {
    [NODES] = {"Nodes", {.least = 1, .most = MOST_HOSTS}},
    [TIERS] = {"Tiers", {.least = 2, .most = MOST_TIERS}},
    [PODSIZE] = {"Podsize", {.least = 1, .most = MOST_HOSTS}},
    [SPEED] = {"Downlink_speed_Gbps",
               {LEAST_LINK_RATE / 1e9, MOST_LINK_RATE / 1e9, LW_IN_BITS_PER_SECOND, 1e9}},
    [LATENCY] = {"Downlink_Latency_ns", {0, MOST_LATENCY * 1e9, LW_IN_SECONDS, 1e-9}},
    [RADIX_DOWN] = {"Radix_Down", {.least = 1, .most = MOST_RADIX}},
    [RADIX_UP] = {"Radix_Up", {.least = 1, .most = MOST_RADIX}},
    [QUEUE_DOWN] = {"Queue_Down", {1, MOST_QUEUE, LW_IN_BYTES, 1}},
    [QUEUE_UP] = {"Queue_Up", {1, MOST_QUEUE, LW_IN_BYTES, 1}},
    [SWITCH_LATENCY] = {"Switch_Latency_ns", {0, MOST_LATENCY * 1e9, LW_IN_SECONDS, 1e-9}},
    [BUNDLE] = {"Bundle", {.least = 1, .most = MOST_RADIX}},
    [OVERSUBSCRIBED] = {"Oversubscribed", {.least = 1, .most = MOST_RADIX}},
};

/* What the file says of the whole tree, or of one tier. A line of 0 marks what it does not say. */
struct section {
    uint32_t line;
    double values[KEY_COUNT];
    uint32_t lines[KEY_COUNT];
};

struct description {
    struct section whole, tiers[MOST_TIERS];
};

static void read_key(struct words *words, struct section *whole, struct section *tier)
{
    enum key key = 0;
    while (key < KEY_COUNT && !span_is(words->keyword, keys[key].name))
        key++;
    struct section *section = key < SPEED ? whole : tier;
    if (key == KEY_COUNT) {
        words_fail(words, "'%.*s' is not a keyword of a fat tree's .topo file",
                   SPAN_SHOWN(words->keyword));
    } else if (!section) {
        words_fail(words, "%s must follow a line such as 'Tier 0'", keys[key].name);
    } else if (section->lines[key]) {
        words_fail(words, "%s was already given on line %u", keys[key].name, section->lines[key]);
    } else {
        section->values[key] = words_value(words, keys[key].range);
        section->lines[key] = words->line_number;
    }
}

static bool describe(struct span text, struct description *description, struct parse_error *error)
{
    struct words words = {.text = text, .error = error};
    for (struct section *tier = NULL; words_next_line(&words); words_end_line(&words)) {
        if (span_is(words.keyword, "Tier")) {
            struct value_range range = {.most = MOST_TIERS - 1};
            tier = &description->tiers[(size_t)words_value(&words, range)];
            tier->line = words.line_number;
        } else {
            read_key(&words, &description->whole, tier);
        }
    }
    return !error->message[0];
}

static bool read_tier(const struct section *section, uint32_t number, struct fat_tree *tree,
                      struct parse_error *error)
{
    const double *values = section->values;
    const uint32_t *lines = section->lines;
    bool is_top = number + 1 == tree->tier_count;
    if (!section->line)
        return parse_fail(error, 0, "'Tier %u' is missing", number);
    for (enum key key = SPEED; key <= (is_top ? RADIX_DOWN : RADIX_UP); key++)
        if (!lines[key])
            return parse_fail(error, section->line, "tier %u has no %s", number, keys[key].name);
    enum key upward = lines[RADIX_UP] ? RADIX_UP : QUEUE_UP;
    if (is_top && lines[upward])
        return parse_fail(error, lines[upward], "the top tier cannot have %s", keys[upward].name);
    if (number == 0 && values[BUNDLE] > 1)
        return parse_fail(error, lines[BUNDLE],
                          "a Bundle in tier 0 is not supported: a host has one link");
    tree->tiers[number] = (struct tier){
        .radix = {(uint32_t)values[RADIX_DOWN], (uint32_t)values[RADIX_UP]},
        .queue = {(uint32_t)values[QUEUE_DOWN], (uint32_t)values[QUEUE_UP]},
        .switch_latency = values[SWITCH_LATENCY] * 1e-9,
        .bundle = lines[BUNDLE] ? (uint32_t)values[BUNDLE] : 1,
        .rate = values[SPEED] * 1e9,
        .latency = values[LATENCY] * 1e-9,
    };
    return true;
}

/* The radices say some things twice. A file in which they disagree describes no tree. */
static bool check_links(const struct description *description, const struct fat_tree *tree,
                        uint32_t number, struct parse_error *error)
{
    const struct tier *lower = &tree->tiers[number - 1], *upper = lower + 1;
    const struct section *below = &description->tiers[number - 1], *above = below + 1;
    if (lower->radix[UP] % upper->bundle)
        return parse_fail(error, below->lines[RADIX_UP],
                          "Radix_Up must be a multiple of tier %u's Bundle, %u", number,
                          upper->bundle);
    uint32_t children = number == 1 ? tree->hosts / tree->pods / lower->radix[DOWN] : tree->pods;
    if (upper->radix[DOWN] != (uint64_t)children * upper->bundle)
        return parse_fail(error, above->lines[RADIX_DOWN],
                          "Radix_Down is %u, but must reach %u %s with a Bundle of %u to each",
                          upper->radix[DOWN], children, number == 1 ? "racks" : "pods",
                          upper->bundle);
    double ratio = lower->radix[DOWN] * lower->rate / (lower->radix[UP] * upper->rate);
    if (below->lines[OVERSUBSCRIBED] && fabs(ratio / below->values[OVERSUBSCRIBED] - 1) > 1e-9)
        return parse_fail(error, below->lines[OVERSUBSCRIBED],
                          "Oversubscribed is %g, but the radices and speeds make it %g",
                          below->values[OVERSUBSCRIBED], ratio);
    return true;
}

/* Returns how many ports they have. */
static uint64_t count_switches(struct fat_tree *tree)
{
    struct tier *tiers = tree->tiers;
    uint64_t ports = 0, links = tree->hosts;
    for (uint32_t i = 0; i < tree->tier_count && ports <= MOST_PORTS; i++) {
        tiers[i].switches = (uint32_t)(links / tiers[i].radix[DOWN]);
        tiers[i].hosts_below =
            (i ? tiers[i - 1].hosts_below : 1) * (tiers[i].radix[DOWN] / tiers[i].bundle);
        ports += links;
        links = (uint64_t)tiers[i].switches * tiers[i].radix[UP];
        ports += links;
    }
    return ports;
}

bool fat_tree_parse(struct span text, struct fat_tree *tree, struct parse_error *error)
{
    struct description description = {0};
    if (!parse_check_text(text, error) || !describe(text, &description, error))
        return false;
    const struct section *whole = &description.whole;
    for (enum key key = NODES; key <= PODSIZE; key++)
        if (!whole->lines[key])
            return parse_fail(error, 0, "'%s' is missing", keys[key].name);
    uint32_t pod_size = (uint32_t)whole->values[PODSIZE];
    *tree = (struct fat_tree){.hosts = (uint32_t)whole->values[NODES],
                              .pods = (uint32_t)whole->values[NODES] / pod_size,
                              .tier_count = (uint32_t)whole->values[TIERS]};
    if (tree->tier_count == 2 && description.tiers[2].line)
        return parse_fail(error, description.tiers[2].line, "there is no tier 2 with 'Tiers 2'");
    for (uint32_t i = 0; i < tree->tier_count; i++)
        if (!read_tier(&description.tiers[i], i, tree, error))
            return false;
    if (tree->hosts % pod_size || pod_size % tree->tiers[0].radix[DOWN])
        return parse_fail(error, whole->lines[PODSIZE],
                          "Podsize must divide Nodes, and be a multiple of tier 0's Radix_Down");
    if (tree->tier_count == 2 && tree->pods > 1)
        return parse_fail(error, whole->lines[PODSIZE],
                          "with two tiers nothing joins pods, so Podsize must equal Nodes");
    for (uint32_t i = 1; i < tree->tier_count; i++)
        if (!check_links(&description, tree, i, error))
            return false;
    if (count_switches(tree) > MOST_PORTS)
        return parse_fail(error, 0, "the switches have more than the limit of %d ports",
                          MOST_PORTS);
    return true;
}

struct fat_tree fat_tree_for(uint32_t hosts, double rate, double latency)
{
    uint32_t half = 1; /* of a switch's ports */
    while (2 * half * half * half < hosts)
        half++;
    struct tier lower = {.radix = {half, half}, .bundle = 1, .rate = rate, .latency = latency};
    struct tier top = {.radix = {2 * half}, .bundle = 1, .rate = rate, .latency = latency};
    struct fat_tree tree = {2 * half * half * half, 2 * half, 3, {lower, lower, top}};
    count_switches(&tree);
    return tree;
}

/* A pod's switches of tier 1. Each is the way to its own share of tier 2. */
static uint32_t planes(const struct fat_tree *tree)
{
    return tree->tiers[1].switches / tree->pods;
}

uint32_t fat_tree_first_host(const struct fat_tree *tree, uint32_t tier, uint32_t index)
{
    uint32_t part = tier == 0 ? index : tier == 1 ? index / planes(tree) : 0;
    return part * tree->tiers[tier].hosts_below;
}

uint32_t fat_tree_peer(const struct fat_tree *tree, uint32_t tier, uint32_t index,
                       enum direction direction, uint32_t port)
{
    uint32_t bundle = port / tree->tiers[direction == UP ? tier + 1 : tier].bundle;
    uint32_t first_host = fat_tree_first_host(tree, tier, index);
    if (tier == 0 && direction == DOWN)
        return first_host + bundle;
    if (tier == 0)
        return first_host / tree->tiers[1].hosts_below * planes(tree) + bundle;
    if (tier == 1 && direction == DOWN)
        return first_host / tree->tiers[0].hosts_below + bundle;
    return bundle * planes(tree) + index % planes(tree);
}
