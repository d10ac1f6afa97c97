"""sync.protocol: hctw, on the bundled models, on real ports, and with clusters that come and go."""

import shutil

from model_support import EXAMPLES, SHORT_RUNS
from support import FAULTS, ROOT, SEQUENTIAL, SystemTest

HCTW = "sync.protocol=hctw"
PHOLD = {"model": {"name": "phold", "lps": 64, "random_share": 0.5, "lookahead": "20ms"},
         "end": "10s", "sync": {"protocol": "hctw", "optimism": "2s"}}


class Results(SystemTest):
    def test_every_bundled_model_on_two_levels_and_three(self):
        layouts = [("cluster.nodes=3", "cluster.workers=2", "sync.cancellation=lazy"),
                   ("cluster.nodes=4", "cluster.workers=2", "sync.clusters=2x2")]
        for name, end in SHORT_RUNS.items():
            scenario = EXAMPLES / f"{name}.yaml"
            oracle = self.simulate(scenario, SEQUENTIAL, *end)
            for layout in layouts:
                with self.subTest(name, layout=layout):
                    run = self.simulate(scenario, HCTW, "cluster.port=virtual", *end, *layout,
                                        *FAULTS)
                    self.assert_same_result(run, oracle)
                    self.assertGreater(run.summary["link"]["retransmitted"], 0)
                    self.assertGreater(run.summary["sync"]["released_messages"], 0)

    def assert_right_after_withdrawing(self, run, scenario):
        self.assert_same_result(run, self.simulate(scenario, SEQUENTIAL))
        self.assertEqual(run.summary["clock"], "real")
        for figure in ("withdrawn_messages", "released_messages", "rounds", "max_window_median",
                       "max_barrier_median_ns"):
            self.assertGreater(run.summary["sync"][figure], 0, figure)

    def test_processes_over_memif(self):
        scenario = self.write("s.yaml", PHOLD)
        for settings in (["cluster.nodes=2", *FAULTS], ["cluster.nodes=2", "cluster.workers=2"]):
            with self.subTest(settings):
                self.assert_right_after_withdrawing(self.simulate(scenario, *settings), scenario)

    def test_processes_over_af_packet(self):
        scenario = self.write("s.yaml", PHOLD)
        self.assert_right_after_withdrawing(self.simulate_over_cable(scenario), scenario)

    def test_each_level_has_rounds_of_its_own(self):
        run = self.simulate(self.write("s.yaml", PHOLD), "cluster.port=virtual", "cluster.nodes=4",
                            "sync.clusters=2x2")
        served = [worker["sync"]["gateway_of"] for worker in run.summary["workers"]]
        self.assertEqual([[level["cluster"] for level in levels] for levels in served],
                         [["0.0", "0"], ["0.1"], ["1.0", "1"], ["1.1"]])
        self.assertTrue(all(level["rounds"] > 10 for levels in served for level in levels))


class Failover(SystemTest):
    def setUp(self):
        super().setUp()
        self.plugin(ROOT / "examples/plugin/failover.c")
        self.scenario = shutil.copy(ROOT / "examples/plugin/failover.yaml", self.folder)

    def test_the_spare_takes_over(self):
        oracle = self.simulate(self.scenario, SEQUENTIAL)
        self.assertRegex(oracle.output,
                         r"\A100000000: primary fails\n10[2-7]\d{6}: spare is up\n\Z")
        results = oracle.summary["results"]
        answered = results["answered"]
        # A request and its answer take 2.5 ms on average, and each of 16 clients has one open.
        self.assertAlmostEqual(answered["primary"], 16 * 100 / 2.5, delta=20)
        self.assertAlmostEqual(answered["spare"], 16 * 93 / 2.5, delta=30)
        self.assertEqual(results["sent"], sum(answered.values()) + results["missed"] + 16)
        self.assertEqual(oracle.summary["events"]["discarded"], results["missed"])
        for settings in (FAULTS, ["cluster.port=memif"], ["sync.protocol=timewarp"],
                         ["sync.protocol=hierarchical"]):
            with self.subTest(settings):
                run = self.simulate(self.scenario, *settings)
                self.assert_same_result(run, oracle)
                self.assertEqual(run.summary["events"]["discarded"], results["missed"])
        self.linewarp("verify", self.scenario)

    def test_the_scenario_ends_a_cluster(self):
        change = "changes=[{at: 150ms, end: spare}]"
        run = self.simulate(self.scenario, change)
        self.assert_same_result(run, self.simulate(self.scenario, SEQUENTIAL, change))
        self.assertAlmostEqual(run.summary["results"]["answered"]["spare"], 16 * 43 / 2.5, delta=30)
