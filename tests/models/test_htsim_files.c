#include "damage.h"
#include "sim/models/datacenter/fat_tree.h"
#include "sim/models/datacenter/workload.h"
#include "support/harness.h"

#define WHOLE "Nodes 12\nTiers 3\nPodsize 4\n"
#define LINKS "Downlink_speed_Gbps 100\nDownlink_Latency_ns 1000\n"
#define TIER_0 "Tier 0\n" LINKS "Radix_Down 2\nRadix_Up 2\n"
#define TIER_1 "Tier 1\n" LINKS "Radix_Down 2\nRadix_Up 4\n"
#define TIER_2 "Tier 2\n" LINKS "Radix_Down 6\nBundle 2\n"

static const char tree_text[] = "# a tree\n" WHOLE TIER_0 "QUEUE_down\t64KiB # each\n\n" TIER_1
                                "Switch_Latency_ns 0.25us\n" TIER_2;
static const char matrix_text[] = "Nodes 4\nConnections 3\nTriggers 9\n"
                                  "trigger barrier count 2 id 40\n"
                                  "0->3 start 2.5 size 5e9 send_done_trigger 40\n"
                                  "1 -> 2  SIZE 2KiB id 7 start 3ms recv_done_trigger 40 prio 1\n"
                                  "3->0 trigger 40 size 1 send_done_trigger 5\n"
                                  "trigger id 5 multishot";

static bool read_tree(struct span text, struct parse_error *error)
{
    return fat_tree_parse(text, &(struct fat_tree){0}, error);
}

static bool read_matrix(struct span text, struct parse_error *error)
{
    struct workload workload;
    bool is_read = matrix_parse(text, 1e-6, &workload, error);
    workload_free(&workload);
    return is_read;
}

static void a_tree_is_read(void)
{
    struct fat_tree tree;
    CU_ASSERT_FATAL(fat_tree_parse(span_of(tree_text), &tree, &(struct parse_error){0}));
    const struct tier *tiers = tree.tiers;
    CU_ASSERT(tree.hosts == 12 && tree.pods == 3 && tree.tier_count == 3);
    CU_ASSERT(tiers[0].switches == 6 && tiers[1].switches == 6 && tiers[2].switches == 4);
    CU_ASSERT(tiers[0].queue[DOWN] == 65536 && tiers[0].queue[UP] == 0 && tiers[2].rate == 1e11);
    CU_ASSERT_DOUBLE_EQUAL(tiers[1].switch_latency, 250e-9, 1e-18);
    /* The second switch of the last pod reaches the odd switches of the top tier, twice each. */
    for (uint32_t port = 0; port < 4; port++)
        CU_ASSERT_EQUAL(fat_tree_peer(&tree, 1, 5, UP, port), port < 2 ? 1 : 3);
}

static void the_default_tree_is_the_smallest_that_fits(void)
{
    CU_ASSERT_EQUAL(fat_tree_for(1, 1e9, 0).hosts, 2);
    CU_ASSERT_EQUAL(fat_tree_for(129, 1e9, 0).hosts, 250);
    struct fat_tree tree = fat_tree_for(1024, 1e9, 0);
    CU_ASSERT(tree.hosts == 1024 && tree.pods == 16 && tree.tiers[2].switches == 64);
}

static void a_matrix_is_read(void)
{
    struct workload workload;
    CU_ASSERT_FATAL(matrix_parse(span_of(matrix_text), 1e-6, &workload, &(struct parse_error){0}));
    CU_ASSERT_FATAL(workload.hosts == 4 && workload.flow_count == 3 && workload.trigger_count == 2);
    const struct flow *flows = workload.flows;
    CU_ASSERT(flows[0].id == 1 && flows[0].to == 3 && flows[0].bytes == 5000000000);
    CU_ASSERT(flows[0].started_by == NONE && flows[0].on_sent == 0 && flows[0].on_received == NONE);
    CU_ASSERT(flows[1].id == 7 && flows[1].from == 1 && flows[1].to == 2 && flows[1].bytes == 2048);
    CU_ASSERT(flows[1].on_received == 0 && flows[2].started_by == 0 && flows[2].on_sent == 1);
    CU_ASSERT_DOUBLE_EQUAL(flows[0].start, 2.5e-6, 1e-18);
    CU_ASSERT_DOUBLE_EQUAL(flows[1].start, 3e-3, 1e-15);
    CU_ASSERT(workload.triggers[0].count == 2 && workload.triggers[1].count == 0);
    CU_ASSERT(workload.bare_start_line == 5 && workload.priority_line == 6);
    workload_free(&workload);
}

static void a_bad_tree_is_refused_at_its_line(void)
{
    check_refused(read_tree, "", 0, "'Nodes' is missing");
    check_refused(read_tree, "Nodes 2000000", 1, "from 1 to 1048576");
    check_refused(read_tree, "Tiers 4", 1, "from 2 to 3");
    check_refused(read_tree, "Nodes 4 5", 1, "end of the line");
    check_refused(read_tree, "Hosts 4", 1, "'Hosts' is not a keyword");
    check_refused(read_tree, WHOLE "Radix_Up 2", 4, "must follow");
    check_refused(read_tree, WHOLE TIER_0 TIER_1, 0, "'Tier 2' is missing");
    check_refused(read_tree, WHOLE "Tier 0\n" LINKS, 4, "no Radix_Down");
    check_refused(read_tree, WHOLE TIER_0 "Radix_up 2", 9, "already given on line 8");
    check_refused(read_tree, WHOLE TIER_0 "Bundle 2", 9, "not supported");
    check_refused(read_tree, WHOLE TIER_0 "Queue_Up 12kb", 9, "ambiguous");
    check_refused(read_tree, WHOLE TIER_0 "Oversubscribed 2\n" TIER_1 TIER_2, 9, "make it 1");
    check_refused(read_tree, WHOLE TIER_0 TIER_1 "Bundle 2\n" TIER_2, 12, "must reach 2 racks");
    check_refused(read_tree, WHOLE TIER_0 TIER_1 "Bundle 3\n" TIER_2, 8, "a multiple");
    check_refused(read_tree, WHOLE TIER_0 TIER_1 TIER_2 "Radix_Up 1", 19, "top tier");
    check_refused(read_tree, "Nodes 12\nTiers 3\nPodsize 5\n" TIER_0 TIER_1 TIER_2, 3, "divide");
    check_refused(read_tree, "Nodes 12\nTiers 2\nPodsize 4\n" TIER_0 TIER_1 TIER_2, 14,
                  "no tier 2");
    check_refused(read_tree,
                  "Nodes 1048576\nTiers 3\nPodsize 1024\n"
                  "Tier 0\n" LINKS "Radix_Down 1\nRadix_Up 1024\n"
                  "Tier 1\n" LINKS "Radix_Down 1024\nRadix_Up 1024\n"
                  "Tier 2\n" LINKS "Radix_Down 1024\n",
                  0, "limit of 16777216 ports");
}

#define FLOW "Nodes 4\n0->1 "

static void a_bad_matrix_is_refused_at_its_line(void)
{
    check_refused(read_matrix, "Nodes 4", 0, "no flow");
    check_refused(read_matrix, "0->1 start 0 size 1", 1, "'Nodes 128' must come");
    check_refused(read_matrix, "Nodes 4\nNodes 8", 2, "already given");
    check_refused(read_matrix, "Nodes 4\n0->4 start 0 size 1", 2, "from 0 to 3, not '4'");
    check_refused(read_matrix, "Connections 2\n" FLOW "start 0 size 1", 1, "has 1 flows");
    check_refused(read_matrix, FLOW "start 0", 2, "no 'size'");
    check_refused(read_matrix, FLOW "start 0 size 0", 2, "'size' needs a whole number");
    check_refused(read_matrix, FLOW "start 0 size 1,000", 2, "not '1,000'");
    check_refused(read_matrix, FLOW "start -1 size 1", 2, "'start' needs a number");
    check_refused(read_matrix, FLOW "size 1", 2, "either a 'start' or a 'trigger'");
    check_refused(read_matrix, FLOW "size 1 start 0 trigger 1", 2, "either");
    check_refused(read_matrix, FLOW "size 1 size 2", 2, "twice");
    check_refused(read_matrix, FLOW "id 1 msg start 0 size 1", 2, "'msg' is not supported");
    check_refused(read_matrix, FLOW "weight 2", 2, "'weight' is not an attribute");
    check_refused(read_matrix, "failure switch_type AGG", 1, "'failure' is not supported");
    check_refused(read_matrix, FLOW "size 1 trigger 6", 2, "trigger 6 is never defined");
    check_refused(read_matrix, "trigger id 1", 1, "oneshot, multishot and barrier");
    check_refused(read_matrix, "trigger id 1 barrier", 1, "'count'");
    check_refused(read_matrix, "trigger id 1 oneshot\ntrigger id 1 oneshot", 2, "on line 1");
    check_refused(read_matrix,
                  FLOW "start 0 size 1 send_done_trigger 1 recv_done_trigger 1\n"
                       "trigger id 1 oneshot",
                  3, "make it a barrier");
}

static void damage_does_no_harm(void)
{
    check_damaged_copies(tree_text, read_tree);
    check_damaged_copies(matrix_text, read_matrix);
}

TEST_MAIN(TEST(a_tree_is_read), TEST(the_default_tree_is_the_smallest_that_fits),
          TEST(a_matrix_is_read), TEST(a_bad_tree_is_refused_at_its_line),
          TEST(a_bad_matrix_is_refused_at_its_line), TEST(damage_does_no_harm))
