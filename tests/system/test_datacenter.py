"""The datacenter model, against times worked out here and against htsim's."""

import csv
import os
import random
import statistics

from model_support import ModelTest
from support import ROOT, SEQUENTIAL, SHARED, needs_shared, only_if_set

DATA = SHARED / "data/datacenter"
STRESS = ROOT / "tests/stress"
HEADER, PAYLOAD = 64, 4086
BYTE = 8 / 100e9  # seconds, on the default links
PACKET = (HEADER + PAYLOAD) * BYTE


def lone_flow_time(size, links, latency=1e-6):
    """The packets leave back to back. The last is short, so at each later link it waits for the
    full one ahead of it. Its acknowledgement is a header."""
    packets = -(-size // PAYLOAD)
    leaving = (size + packets * HEADER) * BYTE
    passing_on = (links - 1) * min(leaving, PACKET)
    return leaving + passing_on + links * HEADER * BYTE + 2 * links * latency


def flows_of(run):
    return {int(row["flow"]): {key: float(value) for key, value in row.items()}
            for row in csv.DictReader(run.output.splitlines())}


def random_tree(draw):
    """Its hosts and its text, with links and queues that suit each other badly."""
    tiers = draw.choice((2, 3))
    children, parents, bundles = ([draw.randint(1, 3) for _ in range(3)] for _ in range(3))
    bundles[0] = 1
    pod = children[0] * children[1]
    hosts = pod * (children[2] if tiers == 3 else 1)
    lines = [f"Nodes {hosts}", f"Tiers {tiers}", f"Podsize {pod}"]
    for i in range(tiers):
        lines += [f"Tier {i}", f"Radix_Down {children[i] * bundles[i]}", f"Bundle {bundles[i]}",
                  f"Downlink_speed_Gbps {draw.choice((3, 56, 100, 800))}",
                  f"Downlink_Latency_ns {draw.choice((0, 50, 1000))}",
                  f"Queue_Down {draw.choice((512, 1500, 200_000))}"]
        if i + 1 < tiers:
            lines += [f"Radix_Up {parents[i] * bundles[i + 1]}",
                      f"Queue_Up {draw.choice((512, 1500))}"]
    return hosts, "\n".join(lines)


class DatacenterTest(ModelTest):
    model = "datacenter"

    def matrix(self, *lines, hosts=16):
        return str(self.write("traffic.cm", "\n".join([f"Nodes {hosts}", *lines])))

    def run_model(self, *settings, **parameters):
        """Also checks that every byte arrived, once."""
        run = self.simulate(self.scenario(parameters, tick="1ps"), *settings or [SEQUENTIAL])
        results, flows = run.summary["results"], flows_of(run)
        self.assertEqual(results["flows_finished"], results["flows"])
        self.assertEqual(len(flows), results["flows"])
        self.assertEqual(results["bytes_delivered"], sum(flow["bytes"] for flow in flows.values()))
        return run

    def assert_agrees(self, mean_us, last_us, seeds, **parameters):
        times = [self.run_model(SEQUENTIAL, f"seed={seed}", **parameters)
                 .summary["results"]["finish_time"] for seed in seeds]
        self.assert_close(statistics.mean(time["mean"] for time in times), mean_us / 1e6, 0.03)
        self.assert_close(statistics.mean(time["max"] for time in times), last_us / 1e6, 0.05)


class Network(DatacenterTest):
    def test_a_lone_flow_takes_what_first_principles_say(self):
        self.assertEqual(round(lone_flow_time(2_000_000, 6) * 1e6, 1), 176.2)
        cases = [(13, 6, 2_000_000), (2, 4, 50_000), (1, 2, 4087), (13, 6, 1)]
        traffic = self.matrix(*(f"0->{to} start {i}ms size {size}"
                                for i, (to, _, size) in enumerate(cases)))
        # On one path, so that the short packet cannot overtake.
        flows = flows_of(self.run_model(traffic=traffic, routing="ecmp"))
        for i, (_, links, size) in enumerate(cases):
            self.assert_close(flows[i + 1]["start"], i / 1000)
            self.assert_close(flows[i + 1]["finish"] - i / 1000, lone_flow_time(size, links))
        sprayed = self.run_model(traffic=self.matrix("0->13 start 0 size 2000000"))
        self.assertEqual(round(flows_of(sprayed)[1]["finish"] * 1e6, 1), 176.2)

    def test_each_tier_has_its_own_speed_and_latency(self):
        run = self.run_model(traffic=self.matrix("0->15 start 0 size 500"), packet_size="600B",
                             topology=str(STRESS / "datacenter.topo"))
        sending = (500 + 2 * HEADER) * 8 * (4 / 100e9 + 2 / 2e9)
        self.assert_close(flows_of(run)[1]["finish"], sending + 4e-9 * (300 + 100 + 500 + 400))

    def test_an_incast_is_trimmed_and_keeps_its_link_busy(self):
        results = self.run_model(traffic={"pattern": "incast", "hosts": 16, "size": "500kB"}
                                 ).summary["results"]
        least = (15 * 500_000 + results["packets"] * HEADER) * BYTE
        self.assertTrue(least < results["finish_time"]["max"] < 1.15 * least)
        self.assertGreater(min(results["trimmed"], results["marked"]), 100)
        self.assertEqual(results["retransmitted"], results["trimmed"])
        self.assertEqual((results["timeouts"], results["duplicates"]), (0, 0))
        last_hop = results["links"]["tier0_down"]
        self.assertTrue(least < 16 * last_hop["busy_time"] < 1.1 * least)
        self.assertTrue(9 * 4150 < last_hop["queued_bytes"]["mean"] < 43 * 4150, last_hop)
        self.assertEqual(last_hop["queued_bytes"]["final"], 0)

    def test_the_series_and_the_report_show_the_links(self):
        run = self.run_model(SEQUENTIAL, "series.every=20us", traffic=self.matrix(
            "0->2 start 0 size 1000000", "1->2 start 0 size 1000000"))
        with open(run.folder / "series.csv") as series:
            rows = list(csv.DictReader(series))
        self.assert_close(float(rows[3]["links.tier0_down.use"]), 1 / 16, 0.03)  # one link is full
        self.assertEqual(float(rows[3]["links.tier2_down.use"]), 0)
        self.assertEqual(sum(int(row["marked"]) for row in rows), run.summary["results"]["marked"])
        self.linewarp("report", run.folder)
        page = (run.folder / "report.html").read_text()
        for title, lines in (("Completion times", 1), ("Link use", 6), ("Queue depth", 5),
                             ("Congestion", 4)):
            plot = page.partition(f"<h3>{title}")[2].partition("</svg>")[0]
            self.assertEqual(plot.count("class='line"), lines, title)

    def test_acknowledgements_pass_a_full_queue(self):
        incast = [f"{host}->0 start 0 size 300000" for host in (1, 2, 3)]
        flow = flows_of(self.run_model(traffic=self.matrix("0->13 start 10us size 9", *incast)))[1]
        wait = flow["finish"] - flow["start"] - lone_flow_time(9, 6)
        self.assertTrue(0 < wait < 2.1 * PACKET, wait)  # it shares two links with the incast

    def test_dropped_headers_are_repaired_by_time_outs(self):
        results = self.run_model(traffic={"pattern": "incast", "hosts": 54, "size": "20kB"},
                                 packet_size="512B", queue="512B").summary["results"]
        self.assertGreater(results["dropped"], 100)
        self.assertGreaterEqual(results["timeouts"], results["dropped"] / 2)

    def test_every_byte_arrives_once_in_random_networks(self):
        totals = dict.fromkeys(("trimmed", "dropped", "duplicates"), 0)
        for seed in range(200 if os.environ.get("LINEWARP_SOAK") else 12):
            draw = random.Random(seed)
            hosts, topology = random_tree(draw)
            flows = (f"{draw.randrange(hosts)}->{draw.randrange(min(hosts, 3))} "
                     f"start {draw.randrange(9)}us size {int(2 ** draw.uniform(0, 17))}"
                     for _ in range(20))
            with self.subTest(seed=seed):
                results = self.run_model(
                    topology=str(self.write("random.topo", topology)), packet_size="512B",
                    traffic=self.matrix(*flows, hosts=hosts),
                    routing=draw.choice(("spray", "ecmp"))).summary["results"]
                totals = {name: total + results[name] for name, total in totals.items()}
        self.assertGreater(min(totals.values()), 0, totals)

    def test_spraying_avoids_the_collisions_of_ecmp(self):
        traffic = {"pattern": "permutation", "hosts": 54, "size": "500kB"}
        spray, ecmp = (self.run_model(traffic=traffic, routing=routing).summary["results"]
                       ["finish_time"]["max"] for routing in ("spray", "ecmp"))
        self.assertLess(spray, 1.3 * lone_flow_time(500_000, 6))
        self.assertGreater(ecmp, 2 * 500_000 * BYTE)


class Traffic(DatacenterTest):
    def test_triggers_start_flows_at_once(self):
        traffic = self.matrix(
            "0->1 id 1 start 0 size 9 send_done_trigger 1 recv_done_trigger 2",
            "2->3 id 2 start 0 size 90000 send_done_trigger 1",
            "4->5 id 3 trigger 1 size 9 send_done_trigger 3",
            "6->7 id 4 trigger 1 size 90000 send_done_trigger 3",
            "1->0 id 5 trigger 2 size 9",
            "8->9 id 6 trigger 3 size 9",
            "8->9 id 7 trigger 3 size 9",
            "trigger id 1 barrier count 2", "trigger id 2 oneshot", "trigger id 3 multishot")
        flows = flows_of(self.run_model(traffic=traffic))
        for flow, cause in ((3, 2), (4, 2), (6, 3), (7, 4)):
            self.assertEqual(flows[flow]["start"], flows[cause]["finish"])
        self.assert_close(flows[5]["start"], 2 * ((9 + HEADER) * BYTE + 1e-6))
        flows = flows_of(self.run_model(traffic=traffic, trigger_delay="1us"))
        self.assert_close(flows[6]["start"], flows[3]["finish"] + 1e-6)

    def test_flows_that_never_start_are_not_finished(self):
        results = self.results({"traffic": self.matrix(
            "0->1 start 0 size 9 send_done_trigger 1", "1->2 trigger 1 size 9",
            "trigger id 1 barrier count 2")})
        self.assertEqual((results["flows"], results["flows_finished"]), (2, 1))

    def test_the_unit_of_a_start_time_is_never_picked_in_silence(self):
        traffic = self.matrix("0->1 start 40 size 9")
        usual = self.run_model(traffic=traffic)
        self.assertRegex(usual.stderr, "traffic.cm:2.*microseconds")
        self.assert_close(flows_of(usual)[1]["start"], 40e-6)
        chosen = self.run_model(traffic=traffic, start_unit="1ps")
        self.assertNotIn("microseconds", chosen.stderr)
        self.assert_close(flows_of(chosen)[1]["start"], 40e-12)

    def test_a_coarse_tick_is_named(self):
        done = self.linewarp("check", self.scenario({"traffic": {"pattern": "incast"}}))
        self.assertRegex(done.stderr, "header.*tick")
        self.assert_refused(["check", "scenario.yaml", "--set", "tick=1ms"], "tick: 1ps")

    def pattern(self, **fields):
        return list(flows_of(self.run_model(traffic={"size": "12kB", **fields})).values())

    def test_permutation_and_all_to_all(self):
        flows = self.pattern(pattern="permutation", hosts=21, group=7)
        for end in ("from", "to"):
            self.assertEqual(sorted(flow[end] for flow in flows), list(range(21)))
        for flow in flows:
            self.assertTrue(flow["from"] != flow["to"] and flow["from"] // 7 == flow["to"] // 7)
        flows = self.pattern(pattern="all_to_all", hosts=6, parallel=2)
        self.assertEqual(sorted((flow["from"], flow["to"]) for flow in flows),
                         [(a, b) for a in range(6) for b in range(6) if a != b])
        self.assertEqual(max(sum(other["start"] <= flow["start"] < other["finish"]
                                 for other in flows if other["from"] == flow["from"])
                             for flow in flows), 2)

    def test_a_ring_passes_each_chunk_on_when_it_has_arrived(self):
        flows = self.pattern(pattern="ring_allreduce", hosts=4)
        self.assertEqual(sorted((flow["from"], flow["to"], flow["bytes"]) for flow in flows),
                         [(host, (host + 1) % 4, 3000) for host in range(4) for _ in range(6)])
        hop = (3000 + HEADER) * BYTE + 1e-6
        last_start = max(flow["start"] for flow in flows)
        self.assert_close(last_start, (4 + 2 + 4 + 2 + 4) * hop, 0.01)

    def test_what_does_not_fit_is_refused(self):
        topology = str(STRESS / "datacenter.topo")
        for parameters, *words in (
                ({"traffic": self.matrix("0->1 start 0 size 1", hosts=17), "topology": topology},
                 "traffic.cm:1", "only 16"),
                ({"traffic": {"pattern": "incast"}, "topology": topology}, "3000", "4150"),
                ({"traffic": {"pattern": "incast"}, "topology": topology, "link_rate": "1Gbps"},
                 "link_rate"),
                ({"traffic": {"pattern": "incast", "group": 7}}, "groups of 7"),
                ({"traffic": {"pattern": "all_to_all", "hosts": 8192}}, "limit"),
                ({"traffic": {"pattern": "ring"}}, "ring_allreduce")):
            with self.subTest(words):
                self.assert_model_refused(parameters, *words)


class Layouts(DatacenterTest):
    def test_layouts_agree_through_trims_drops_and_triggers(self):
        results = self.assert_layouts_agree(STRESS / "datacenter.yaml").summary["results"]
        self.assertEqual(results["flows_finished"], 14)
        self.assertGreater(min(results["trimmed"], results["marked"], results["timeouts"]), 0)

    def test_every_protocol_agrees_and_a_pod_stays_on_one_worker(self):
        four = ("cluster.port=virtual", "cluster.nodes=2", "cluster.workers=2")
        traffic = {"pattern": "ring_allreduce", "hosts": 16, "size": "100kB"}
        oracle = self.run_model(traffic=traffic)
        for protocol in ("timewarp", "hierarchical", "hctw", "phased"):
            run = self.run_model(*four, f"sync.protocol={protocol}", traffic=traffic)
            self.assert_same_result(run, oracle)
            self.assertGreater(run.summary["events"]["remote"], 0)
        within_pods = self.run_model(*four, traffic={**traffic, "group": 4})
        self.assertEqual(within_pods.summary["events"]["remote"], 0)

    def test_a_copy_with_another_transport_is_a_plug_in(self):
        folder = ROOT / "sim/models/datacenter"
        ours = (folder / "nscc.c").read_text()
        mine = self.write("mine.c", ours.replace("return 1.5 * window", "return 0.5 * window"))
        others = [path for path in folder.glob("*.c") if path.name != "nscc.c"]
        library = self.plugin(mine, "-O0", f"-I{folder}", *others,
                              *(folder.parent / "common").glob("*.c"), "-lm")
        run = self.run_model(name=str(library), traffic=self.matrix("0->13 start 0 size 2000000"))
        self.assertGreater(flows_of(run)[1]["finish"], 1.8 * lone_flow_time(2_000_000, 6))


class AgainstHtsim(DatacenterTest):
    """The figures are htsim_uec's at 40ccb05 with -sender_cc_only, as means over three seeds."""

    def test_a_staggered_incast(self):
        traffic = self.matrix(*(f"{i + 1}->0 start {3 * i}us size 1000000" for i in range(12)))
        self.assert_agrees(820.2, 1002.2, (1, 2, 3), traffic=traffic)

    def check_table(self, most_flows, seeds):
        with open(DATA / "htsim.tsv") as table:
            rows = list(csv.DictReader(table, delimiter="\t"))
        for row in (row for row in rows if int(row["flows"]) <= most_flows):
            files = {key: str(DATA / row[key]) for key in ("traffic", "topology")
                     if row[key] != "-"}
            with self.subTest(**files):
                self.assert_agrees(float(row["mean_finish_us"]), float(row["last_finish_us"]),
                                   seeds, **files)

    @needs_shared
    def test_its_small_files(self):
        self.check_table(32, (1, 2, 3))

    @needs_shared
    @only_if_set("LINEWARP_SOAK")
    def test_all_its_files(self):
        self.check_table(1024, (1, 2, 3))
