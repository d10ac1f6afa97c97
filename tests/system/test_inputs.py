"""Users' files as their tools write them: one meaning, and a warning where there could be two."""

import json
import random
import signal

import dialects
from model_support import ModelTest
from support import ROOT, SEQUENTIAL

WRITTEN = ROOT / "tests/models/written"
BARE_UNITS = {"delay_unit": "1us", "rate_unit": "1Mbps"}


class Topologies(ModelTest):
    model = "network"

    def pair(self, edge='delay "2ms" rate "12Mbps"', first="", second="", **parameters):
        self.write("t.gml", f"graph [ node [ id 0 {first} ] node [ id 1 {second} ]\n"
                            f"edge [ source 0 target 1 {edge} ] ]")
        return {"topology": "t.gml", "count": 1, "flows": [{"from": 0, "to": 1}], **parameters}

    def run_of(self, parameters, **rest):
        return self.simulate(self.scenario(parameters, **rest), SEQUENTIAL)

    def test_every_dialect_gives_one_result(self):
        flows = [{"from": a, "to": b} for a in dialects.LABELS for b in dialects.LABELS[:3]]
        model = {"topology": "t", "count": 2, "flows": flows, **BARE_UNITS}
        for seed, all_directed in enumerate((None, True, False)):
            rng = random.Random(seed)
            links = dialects.random_links(rng, all_directed)
            plain = [("node", [("id", i), ("label", label)])
                     for i, label in enumerate(dialects.LABELS)]
            plain += [("edge", [("source", link.source), ("target", link.target),
                                ("delay", link.microseconds), ("rate", link.megabits or "inf"),
                                ("directed", int(link.directed))]) for link in links]
            self.write("t", dialects.gml_pairs([("graph", plain)]))
            digest = self.run_of(model).digest
            for write in (dialects.write_gml, dialects.write_graphml):
                for tool in dialects.GML_TOOLS:
                    with self.subTest(seed=seed, tool=tool, format=write.__name__):
                        self.write("t", write(rng, tool, links))
                        run = self.run_of(model)
                        self.assertEqual((run.digest, run.stderr), (digest, ""))

    def test_files_of_networkx_and_igraph(self):
        files = sorted(WRITTEN.glob("*.g*ml"))
        self.assertEqual(len(files), 4)
        for path in files:
            with self.subTest(path.name):
                results = self.results({"topology": str(path), "count": 1, "delay_unit": "1ms",
                                        "rate_unit": "1Mbps",
                                        "flows": [{"from": 'Köln & "Bonn"', "to": "Rome"}]})
                self.assert_close(results["latency"]["mean"], 0.010)

    def test_an_edge_has_its_own_direction(self):
        model = {"topology": "t.gml", "count": 1, "flows": [{"from": 1, "to": 0}]}
        for own, unroutable in ((0, 0), (1, 1)):
            self.write("t.gml", f"graph [ directed {1 - own} node [ id 0 ] node [ id 1 ] "
                                f"edge [ source 0 target 1 directed {own} ] ]")
            self.assertEqual(self.results(model)["unroutable_flows"], unroutable)

    def test_no_limit_loses_nothing(self):
        flood = {"count": 1000, "every": "1ns", "arrivals": "regular"}
        results = self.results(self.pair('delay "2ms" capacity +INF', **flood))
        self.assertEqual((results["dropped"], results["latency"]["max"]), (0, 0.002))
        self.assertGreater(self.results(self.pair(**flood))["dropped"], 0)
        self.assertEqual(self.results(self.pair(queue="unlimited", **flood))["dropped"], 0)

    def test_what_has_no_one_meaning_is_refused(self):
        for edge, cause in (('delay "1ms" delay "2ms"', "more than once"),
                            ('delay "slow"', "'slow'"),
                            ("delay inf", "a delay"), ("directed 7", "whether this is directed")):
            self.assert_model_refused(self.pair(edge), "t.gml:2:", cause)

    def test_an_id_wins_over_a_label_with_a_warning(self):
        model = self.pair(first='label "1"', second='label "2"')
        for start, router, warns in ((1, "1", True), ({"id": 1}, "1", False),
                                     ({"label": 1}, "0", False)):
            run = self.run_of({**model, "flows": [{"from": start, "to": 2}]})
            self.assertEqual(run.summary["results"]["flows"]["1"]["from"], router)
            self.assertEqual("{label: 1}" in run.stderr, warns)

    def test_a_warning_reaches_terminal_summary_and_report(self):
        scenario = self.scenario(self.pair('delay "2ms" rate "12 MBPS"', packet_size="12kb"))
        run = self.simulate(scenario, "cluster.memory=900mb")
        self.assert_close(run.summary["results"]["latency"]["mean"], 0.010)
        self.linewarp("report", run.folder)
        quiet = self.linewarp("run", scenario, "--quiet", "--out", "quiet")
        self.assertEqual(quiet.stderr, "")
        for words in ("12000 bytes, not as 12000 bits", "is read as 12000000 bits a second"):
            for text in (run.stderr, "".join(run.summary["warnings"]),
                         (run.folder / "report.html").read_text(),
                         (self.folder / "quiet/summary.json").read_text(),
                         self.linewarp("check", scenario).stderr):
                self.assertEqual(text.count(words), 1, text[:2000])
        self.assertIn("'900mb'", run.stderr)

    def test_rounding_names_a_tick_that_will_do(self):
        model = self.pair('delay "1us" rate "100Gbps"', packet_size="64B")
        self.assertRegex(self.run_of(model).stderr, "17% longer.*`tick: 1ps`")
        self.assertEqual(self.run_of(model, tick="1ps").stderr, "")
        model = self.pair('delay "1.4us" rate "inf"')
        self.assertRegex(self.run_of(model, tick="1us").stderr, "delay.*29% shorter.*`tick: 1ns`")

    def test_control_characters_stay_text(self):
        name = "a\x7f\x1b[2J\x1f\x9b\u2028z"
        model = self.pair(flows=[{"name": name, "from": 0, "to": 1}])
        run = self.run_of(model)
        self.assertEqual(run.summary["results"]["flows"][name]["delivered"], 1)
        # The scenario in the summary, cut out as text, runs again.
        text = (run.folder / "summary.json").read_text()
        start = text.index("{", text.index('"scenario":'))
        end = json.JSONDecoder().raw_decode(text, start)[1]
        again = self.simulate(self.write("again.yaml", text[start:end]))
        self.assertEqual(again.summary["results"], run.summary["results"])
        self.linewarp("report", run.folder)
        self.linewarp("sweep", "scenario.yaml", "--vary", "seed=1,2", "--set", "sweep.repeat=1",
                      "--out", "swept")
        shown = [run.folder / "report.html", *self.folder.glob("swept/*.csv")]
        for text in (run.stdout, *(path.read_text() for path in shown)):
            self.assertNotRegex(text, "[\x7f\x1b\x1f\x9b\u2028]")

    def test_rows_past_the_first_thousand_are_whole(self):
        flows = [{"name": f"é{i}", "from": 0, "to": 1, "start": f"{i}s"} for i in range(1100)]
        run = self.simulate(self.scenario(self.pair(flows=flows, arrivals="regular")))
        rows = list(run.summary["results"]["flows"].items())
        self.assertEqual([name for name, _ in rows], [flow["name"] for flow in flows])
        self.assertEqual({json.dumps(row) for _, row in rows}, {json.dumps(rows[0][1])})
        self.assertEqual(run.summary["scenario"]["model"]["flows"], flows)


class Circuits(ModelTest):
    model = "circuit"

    def test_every_dialect_gives_the_right_output(self):
        scenario = self.scenario({"netlist": "c.bench", "vectors": "v.csv"})
        for seed in range(30):
            rng = random.Random(seed)
            gates = dialects.random_gates(rng)
            vectors = [[rng.random() < 0.5 for _ in dialects.INPUTS] for _ in range(12)]
            self.write("c.bench", dialects.write_bench(rng, gates, as_abc=seed % 2))
            self.write("v.csv", dialects.write_vectors(rng, vectors))
            with self.subTest(seed=seed):
                self.assertEqual(self.simulate(scenario, SEQUENTIAL).output,
                                 dialects.simulate_gates(gates, vectors))

    def test_files_of_abc(self):
        self.write("v.txt", "1\n1\n0\n1\n1\n1\n")
        for name in ("abc-luts.bench", "abc-gates.bench"):
            scenario = self.scenario({"netlist": str(WRITTEN / name), "vectors": "v.txt"})
            self.assertEqual(self.simulate(scenario, SEQUENTIAL).output.split(),
                             ["000", "100", "010", "010", "110", "000"])

    def test_what_is_ignored_is_told(self):
        self.write("c.bench", "INPUT(a)\nINPUT(b)\nOUTPUT(a)")
        scenario = self.scenario({"netlist": "c.bench", "vectors": "v.txt"})
        for text, words in (("# b a\n10", "v.txt:1: this comment"),
                            ("b,y,a\n0,0,1", "such as 'y'")):
            self.write("v.txt", text)
            run = self.simulate(scenario, SEQUENTIAL)
            self.assertEqual(run.output, "1\n")
            self.assertIn(words, run.stderr)


class SharedKeys(ModelTest):
    model = "queueing"

    def station(self, **keys):
        return {"stations": {"a": {"arrivals": "regular", "distribution": "constant", **keys}}}

    def test_regular_arrivals_never_wait_for_unlimited_servers(self):
        model = self.station(arrival_every="1h", service="5h", servers="unlimited")
        results = self.results(model, end="1 day")
        self.assertEqual((results["arrived"], results["departed"]), (24, 19))
        self.assertEqual(results["response_time"]["max"], 5 * 3600)

    def test_fractions_of_a_tick_do_not_add_up(self):
        model = self.station(every="2.5ns", service="1ns")
        self.assertEqual(self.results(model, end="10us")["arrived"], 4000)

    def test_a_count_needs_no_end_if_all_can_leave(self):
        model = self.station(every="1s", start="5s", count=3, service="1ms")
        self.assertEqual(self.results(model)["departed"], 3)
        self.assertEqual(self.results(model, end="6500ms")["departed"], 2)
        model["stations"]["a"]["routing"] = {"a": 1}
        self.assert_refused(["check", self.scenario(model)], "needs an end")


SLOW_SETUP = """#include <linewarp/model.h>
#include <unistd.h>
static const lw_param params[] = {LW_PARAM(LW_TEXT, "how", NULL, ""), LW_END_PARAMS};
static void setup(lw_setup *model)
{
    char how = *lw_param_text(model, "how");
    while ((lw_progress(model, "digging", 3, 7) || how == 'd') && how != 'g')
        usleep(1000);
    if (how == 'g')
        lw_setup_alloc(model, (size_t)1 << 30, (size_t)1 << 40);
}
LW_MODEL(.name = "slow", .params = params, .setup = setup);
"""


class SetUp(ModelTest):
    def test_it_shows_progress_stops_when_asked_and_names_what_needed_memory(self):
        self.model = str(self.plugin(self.write("slow.c", SLOW_SETUP)))
        scenario = self.scenario({})
        runs = [self.start("run", scenario, "--set", f"model.how={how}", "--out", how)
                for how in ("polite", "deaf")]
        for process in runs:
            self.assertRegex(process.stderr.readline(), r"setting up for \d+ s: digging, 3 of 7")
            process.send_signal(signal.SIGINT)
        self.assertIn("interrupted during set-up", self.finish(runs[0], 130).stderr)
        self.finish(runs[1], -signal.SIGINT)
        self.assertFalse((self.folder / "polite").exists())
        greedy = self.linewarp("run", scenario, "--set", "model.how=greedy", status=1,
                               env={"ASAN_OPTIONS": "allocator_may_return_null=1"})
        self.assertIn("out of memory while digging", greedy.stderr)
