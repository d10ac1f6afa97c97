/* htsim's .topo files. A tree that is read must be wired both ways. */
#include "fuzz.h"

#include "sim/models/datacenter/fat_tree.h"

const unsigned fuzz_quick_runs = 5000;

/* For the last switch of a tier, whose ports reach the ends of the tiers beside it. */
static void check_wiring(const struct fat_tree *tree, uint32_t number)
{
    const struct tier *tier = &tree->tiers[number];
    uint32_t last = tier->switches - 1;
    CHECK(fat_tree_first_host(tree, number, last) + tier->hosts_below == tree->hosts);
    CHECK(fat_tree_peer(tree, number, last, DOWN, tier->radix[DOWN] - 1) + 1 ==
          (number ? tier[-1].switches : tree->hosts));
    for (uint32_t port = 0; port < tier->radix[UP]; port++) {
        uint32_t above = fat_tree_peer(tree, number, last, UP, port);
        CHECK(above < tier[1].switches);
        CHECK(fat_tree_peer(tree, number + 1, above, DOWN, tier[1].radix[DOWN] - 1) == last);
    }
}

bool fuzz_one(struct input input)
{
    struct parse_error error = {0};
    struct fat_tree tree;
    bool is_read = fat_tree_parse((struct span){(const char *)input.at, (const char *)input.end},
                                  &tree, &error);
    CHECK(is_read == !error.message[0]);
    for (uint32_t tier = 0; is_read && tier < tree.tier_count; tier++)
        check_wiring(&tree, tier);
    return is_read;
}
