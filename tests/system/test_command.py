"""The command line, bad input, the --out folder and what a finished run reports."""

import json
import os
import resource

from support import ROOT, SEQUENTIAL, Run, SystemTest, set_options

PHOLD = "model:\n  name: phold\n  lps: 64\nend: 10s\n"
CIRCUIT = "model:\n  name: circuit\n  netlist: n.bench\n  vectors: v.txt\ncluster: {nodes: 2}\n"
INVERTER = "INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n"


class Usage(SystemTest):
    def test_help_and_version(self):
        overview = self.linewarp("--help").stdout
        self.assertRegex(self.linewarp("--version").stdout, r"^linewarp \d+\.\d+\.\d+ \(DPDK ")
        page = (ROOT / "docs/command.md").read_text()
        for name in "run", "check", "verify", "models":
            self.assertIn(f"\n  {name} ", overview)
            text = self.linewarp(name, "--help").stdout
            self.assertIn(f"Usage: linewarp {name}", text)
            for line in text.splitlines():
                if line.startswith("  --"):
                    self.assertIn(f"`{line.split()[0]}", page)

    def test_bad_usage(self):
        scenario = self.write("s.yaml", PHOLD)
        self.assert_refused([], "--help")
        self.assert_refused(["rnu"], "'run'")
        self.assert_refused(["s.yaml"], "linewarp run s.yaml")
        self.assert_refused(["run"], "SCENARIO")
        self.assert_refused(["run", scenario, "extra"], "'extra'")
        self.assert_refused(["run", scenario, "--output", "x"], "nearest is --out")
        self.assert_refused(["run", scenario, "--out"], "--out DIR")
        self.assert_refused(["run", scenario, "--node=x"], "--node", "'x'")
        self.assert_refused(["run", scenario, "--node", 1], "no node 1")
        self.assertEqual(os.listdir(self.folder), ["s.yaml"])

    def test_models(self):
        listing = self.linewarp("models").stdout
        self.assertRegex(listing, r"(?m)^phold: ")
        self.assertRegex(listing, r"lookahead +duration .*\(default: 100ms\)")
        self.assertRegex(listing, r"netlist +file .*\(required\)")
        plugin = self.plugin(ROOT / "examples/plugin/relay.c")
        self.assertIn("runners", self.linewarp("models", plugin).stdout)
        self.assert_refused(["models", "fold"], "phold")

    def test_check_says_what_would_run_and_writes_nothing(self):
        scenario = self.write("s.yaml", PHOLD + "cluster: {nodes: 2, workers: 2}\n")
        text = self.linewarp("check", scenario).stdout
        self.assertIn("timewarp on 2 nodes of 2 workers, over memif", text)
        self.assertRegex(text, r"worker 3 +16 LPs on node 1")
        self.assertEqual(os.listdir(self.folder), ["s.yaml"])

    def test_check_says_which_protocol_to_try_first(self):
        examples, two = ROOT / "config/examples", "cluster.workers=2"
        many = self.write("many.yaml", "model: {name: phold, lps: 512, lookahead: 1ms}\nend: 1s")
        pairs = {name: {"service": "1ms", "customers": 1, "routing": {other: 1}}
                 for name, other in ("ab", "ba", "cd", "dc")}
        apart = self.write("apart.yaml",
                           {"model": {"name": "queueing", "stations": pairs}, "end": "1s"})
        for scenario, settings, protocol, words in (
                (many, [], "sequential", "only one worker"),
                (many, [two], "phased", "there is lookahead"),
                (many, [two, SEQUENTIAL], "phased", "there is lookahead"),
                (many, [two, "model.lps=511"], "timewarp", "so few LPs"),
                (many, [two, "model.lookahead=0s"], "timewarp", "no lookahead"),
                (apart, [two], "phased", "no event passes"),
                (examples / "sites.yaml", [], "hierarchical", "groups"),
                (examples / "sites.yaml", ["cluster.nodes=1"], "timewarp", "so few LPs")):
            with self.subTest(scenario.name, settings=settings):
                check = ["check", scenario, *set_options(["cluster.port=virtual", *settings])]
                advice = json.loads(self.linewarp(*check, "--json").stdout)["plan"]["advice"]
                self.assertEqual(advice["protocol"], protocol)
                self.assertIn(words, advice["reason"])
                self.assertIn(f"try first    {protocol}: {advice['reason']}\n",
                              self.linewarp(*check).stdout)

    def test_verify_counts_the_events_of_a_run(self):
        scenario = self.write("s.yaml", PHOLD)
        committed = self.simulate(scenario, SEQUENTIAL).summary["events"]["committed"]
        self.assertIn(f"{committed:,} events", self.linewarp("verify", scenario).stdout)

    def test_every_example_is_valid(self):
        examples = sorted((ROOT / "config/examples").glob("*.yaml"))
        self.assertGreaterEqual(len(examples), 5)
        for example in examples:
            self.linewarp("check", example)


class BadInput(SystemTest):
    def assert_bad(self, *words, settings=()):
        for command in "run", "check", "verify":
            self.assert_refused([command, "s.yaml", *set_options(settings)], *words)
        self.assertFalse((self.folder / "linewarp-out").exists())

    def test_scenario(self):
        self.assert_bad("s.yaml", "No such file")
        for tail, *words in [
            ("sed: 1", "'seed'"),
            ("tick: 1 fortnight", "unit"),
            ("cluster: {nodes: -2}", "from 1 to"),
            ("sync: {protocol: timewrap}", "timewarp"),
            ("end: 1s", "twice"),
        ]:
            self.write("s.yaml", PHOLD + tail)
            self.assert_bad("s.yaml:5:", *words)
        self.write("s.yaml", PHOLD.replace("lps", "lsp"))
        self.assert_bad("s.yaml:3:", "'lps'")
        self.write("s.yaml", PHOLD)
        self.assert_bad("--set model.mean=3:", "unit", settings=["model.mean=3"])

    def test_circuit(self):
        self.write("s.yaml", CIRCUIT)
        self.write("v.txt", "0\n10\n")
        self.assert_bad("s.yaml:3:", "n.bench", "No such file")
        self.write("n.bench", INVERTER.replace("NOT(a)", "AND(a, y)"))
        self.assert_bad("n.bench:3:", "loop")
        self.write("n.bench", INVERTER.replace("NOT(a)", "NOT(ghost)"))
        self.assert_bad("n.bench:3:", "ghost")
        self.write("n.bench", INVERTER)
        self.assert_bad("v.txt:2:")

    def test_missing_interface(self):
        self.write("s.yaml", PHOLD + "cluster: {nodes: 2, port: 'af_packet:nosuch0'}")
        self.assert_refused(["run", "s.yaml", "--node", 0], "nosuch0", "ip link")
        self.assert_refused(["check", "s.yaml", "--node", 0], "nosuch0")
        self.assertIn("nosuch0", self.linewarp("check", "s.yaml").stderr)


class Results(SystemTest):
    def setUp(self):
        super().setUp()
        self.write("in/n.bench", INVERTER)
        self.write("in/v.txt", "0\n1\n1\n")
        self.scenario = self.write("in/s.yaml", CIRCUIT)

    def test_summary_and_report(self):
        done = self.linewarp("run", "in/s.yaml")
        run = Run(self.folder / "linewarp-out")
        summary = run.summary
        self.assertEqual(run.output, "1\n0\n0\n")
        self.assertEqual((summary["format"], summary["stop_reason"]), (1, "drained"))
        self.assertEqual(summary["scenario"]["sync"]["protocol"], "timewarp")
        self.assertEqual(summary["hardware"]["cores"], os.cpu_count())
        self.assertIn("DPDK", summary["versions"]["dpdk"])
        self.assertGreater(summary["link"]["frames_sent"], 0)
        self.assertGreater(summary["wall_seconds"], summary["run_seconds"])
        self.assertEqual([node["node"] for node in summary["nodes"]], [0, 1])
        self.assertEqual(len(summary["workers"]), 2)
        for words in run.digest, "no events were left", "2 nodes", "linewarp-out":
            self.assertIn(words, done.stdout)
        self.assertNotIn("EAL", done.stdout + done.stderr)
        page = (ROOT / "docs/command.md").read_text()
        self.assertEqual([field for field in summary if f"`{field}`" not in page], [])

        again = self.simulate(self.write("in/again.json", summary["scenario"]), SEQUENTIAL)
        self.assert_same_result(again, run)

    def test_dpdk_talks_only_when_asked(self):
        self.assertIn("EAL", self.linewarp("run", self.scenario, "--verbose").stderr)

    def test_a_scenario_saved_on_windows(self):
        self.write("in/s.yaml", CIRCUIT.replace("\n", "\r\n").encode("utf-16"))
        self.assertEqual(self.simulate(self.scenario, SEQUENTIAL).output, "1\n0\n0\n")

    def test_foreign_folders_are_left_alone(self):
        for name in "thesis.tex", "summary.json", "output.txt":
            precious = self.write(f"{name}.d/{name}", "precious")
            self.assert_refused(["run", self.scenario, "--out", precious.parent], name)
            self.assertEqual(os.listdir(precious.parent), [name])
            self.assertEqual(precious.read_text(), "precious")
        self.assert_refused(["run", self.scenario, "--out", precious], "Not a directory")

    def test_an_earlier_run_is_replaced_only_by_one_that_starts(self):
        arguments = ["run", self.scenario, "--set", SEQUENTIAL, "--out", "a/b"]
        run = Run(self.folder / "a/b")
        self.linewarp(*arguments)
        notes = self.write("a/b/notes.txt", "mine")
        self.write("in/v.txt", "2\n")
        self.assert_refused(arguments, "v.txt:1:")
        self.assertEqual(run.output, "1\n0\n0\n")
        self.write("in/v.txt", "1\n")
        self.linewarp(*arguments)
        self.assertEqual((run.output, notes.read_text()), ("0\n", "mine"))

    def test_no_room_for_the_output(self):
        def limit_files():
            resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

        plugin = self.plugin(ROOT / "examples/plugin/relay.c")
        endless = self.write("relay.yaml", {"model": str(plugin), "end": "1h"})
        run = self.simulate(endless, "cluster.workers=2", status=1, preexec_fn=limit_files)
        self.assertEqual(run.stderr.count("output.txt: File too large"), 1)
        self.assertEqual(run.summary["stop_reason"], "failed")
