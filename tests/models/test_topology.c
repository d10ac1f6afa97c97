#include "damage.h"
#include "sim/models/network/topology.h"
#include "support/harness.h"

#include <math.h>
#include <string.h>

/* The same graph twice. */
static const char gml[] =
    "Creator \"x\" # a comment with [ and \"\n"
    "graph[\n"
    "  node [ id 7 label \"K&#246;ln [#1] &amp; R&D\" Latitude 50.9 Longitude -6.5\n"
    "         graphics [ id 99 label \"no\" node [ id 98 ] ] ]\n"
    "  edge [ source 7 target 3 latency \"2.5 ms\" LinkSpeed \"2.5\" LinkSpeedUnits \"G\" ]\n"
    "  NODE [ ID 3 label \"\" ]\n"
    "  edge [ source 3 target 3 dist 12 bandwidth \"2 MB/s\" ]\n"
    "  directed 1\n"
    "]";
static const char graphml[] =
    "\n<?xml version='1.0' encoding='UTF-16'?>\n"
    "<graphml xmlns='http://graphml.graphdrawing.org/xmlns' xmlns:y='urn:y'>\n"
    "<key id='a' for='node' attr.name='label'/><key id='b' for='node' attr.name='lat'/>\n"
    "<key id='c' for='node' attr.name='lon'/><key id='d' for='node' attr.name='id'/>\n"
    "<key id='e' for='edge' attr.name='rate'><default>16 Mbit/s</default></key>\n"
    "<graph edgedefault='directed'><data key='a'>all</data>\n"
    "<node id='7'><data key='a'>K\xc3\xb6ln [#1] &amp; R&amp;D<y:Label>no</y:Label></data>\n"
    "  <data key='b'> 50.9 </data><data key='c'>-6.5</data><data key='d'>99</data></node>\n"
    "<edge source='7' target='3'><data key='delay'>2500us</data><data key='e'>2.5G</data></edge>\n"
    "<node id='3'/><edge source='3' target='3'><data key='dist'>12</data></edge>\n"
    "</graph></graphml>";

static bool read_topology(struct span text, struct parse_error *error)
{
    struct topology topology;
    bool ok = topology_parse(text, &topology, error);
    topology_free(&topology);
    return ok;
}

static void check_sample(const char *text)
{
    struct topology topology;
    CU_ASSERT_FATAL(topology_parse(span_of(text), &topology, &(struct parse_error){0}));
    CU_ASSERT_FATAL(topology.router_count == 2 && topology.link_count == 2);
    const struct router *routers = topology.routers;
    CU_ASSERT_STRING_EQUAL(topology.ids.text[0], "7");
    CU_ASSERT_STRING_EQUAL(routers[0].labels[ATTRIBUTE_LABEL], "K\xc3\xb6ln [#1] & R&D");
    CU_ASSERT(routers[0].latitude == 50.9 && routers[0].longitude == -6.5);
    CU_ASSERT(!routers[1].labels[ATTRIBUTE_LABEL] && isnan(routers[1].latitude));
    const struct topology_link *links = topology.links;
    CU_ASSERT(links[0].source == 0 && links[0].target == 1 &&
              links[0].direction == DIRECTION_FORWARD);
    CU_ASSERT_DOUBLE_EQUAL(links[0].delay.value, 2.5e-3, 1e-15);
    CU_ASSERT(links[0].rate.value == 2.5e9 && links[0].rate.has_unit);
    CU_ASSERT(links[1].source == 1 && links[1].target == 1 && isnan(links[1].delay.value));
    CU_ASSERT(links[1].length.value == 12 && links[1].rate.value == 16e6);
    topology_free(&topology);
}

static void both_formats_give_one_graph(void)
{
    check_sample(gml);
    check_sample(graphml);
}

static void errors_name_line_and_cause(void)
{
    check_refused(read_topology, "", 0, "no graph");
    check_refused(read_topology, "graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", 3, "used on line 2");
    check_refused(read_topology, "graph [\nnode [ label \"a\nb\" ] ]", 2, "has no id");
    check_refused(read_topology, "graph [ node [ id 1 ] edge [ source 1\ntarget 2 ] ]", 2,
                  "no node has the id '2'");
    check_refused(read_topology, "graph [ edge [ source 1 ] ]", 1, "a source and a target");
    check_refused(read_topology, "graph [\nnode [ id 1", 2, "'node [' is never closed");
    check_refused(read_topology, "graph [ ]\n]", 2, "closes nothing");
    check_refused(read_topology, "graph [ ]\nnode [ id 1 ]", 2, "outside the graph");
    check_refused(read_topology, "graph [ ] graph [ ]", 1, "a second graph");
    check_refused(read_topology, "graph [\rlabel \"x ]", 2, "no closing quote");
    check_refused(read_topology, "graph [ node [ id 1 lat 50,9 ] ]", 1, "degrees");
    check_refused(read_topology, "graph [ edge [ source 1 target 1 delay \"-1 ms\" ] ]", 1,
                  "a delay");
    check_refused(read_topology, "graph [ edge [ source 1 target 1 rate \"1 baud\" ] ]", 1,
                  "a rate");
    check_refused(read_topology, "<html/>", 1, "expected <graphml>");
    check_refused(read_topology, "\n<graphml>\n<graph></graphml>", 3, "mismatched tag");
    check_refused(read_topology, "<graphml><graph>\n<node/></graph></graphml>", 2, "has no id");
    check_refused(read_topology, "<graphml><graph><hyperedge/>", 1, "hyperedges");
}

static void nesting_has_a_limit(void)
{
    char text[16 + 3 * TOPOLOGY_NESTING_LIMIT] = "<graphml>";
    for (char *at = text + strlen(text); at + 3 < text + sizeof text;)
        at = stpcpy(at, "<a>");
    check_refused(read_topology, text, 1, "nested more than");
    for (char *at = text; at + 3 < text + sizeof text;)
        at = stpcpy(at, "a [");
    check_refused(read_topology, text, 1, "nested more than");
}

static void damage_does_no_harm(void)
{
    check_damaged_copies(gml, read_topology);
    check_damaged_copies(graphml, read_topology);
}

TEST_MAIN(TEST(both_formats_give_one_graph), TEST(errors_name_line_and_cause),
          TEST(nesting_has_a_limit), TEST(damage_does_no_harm))
