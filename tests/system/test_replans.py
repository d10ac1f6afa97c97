"""Runs that change their plan: on real cores, through kill -9, and in the report."""

import json
import shutil

from snapshot_support import SnapshotTest
from support import ROOT, SEQUENTIAL, Run, SystemTest

AUTO = "sync.protocol=auto"
FORCED = "faults.replan_interval=2ms"


class RealCores(SystemTest):
    def test_forced_replans_keep_the_result(self):
        scenario = ROOT / "config/examples/queueing.yaml"
        oracle = self.simulate(scenario, SEQUENTIAL)
        for layout in "cluster.workers=2", "cluster.nodes=2":
            run = self.simulate(scenario, layout, AUTO, FORCED, "sync.pace=5s", "faults.loss=0.01")
            self.assert_same_result(run, oracle)
            self.assertGreater(sum(replan["lps_moved"] for replan in run.summary["replans"]), 0)

    def test_a_snapshot_of_release_1_0_resumes_under_auto(self):
        release = ROOT / "tests/releases/1.0"
        run = Run(shutil.copytree(release / "queueing.out", self.folder / "out"))
        self.linewarp("run", release / "queueing.yaml", "--out", run.folder, "--resume", "--set",
                      "cluster={nodes: 2, port: virtual, placement: scatter}", "--set", AUTO,
                      "--set", "faults.replan_interval=20us")
        self.assert_same_result(run, self.simulate(release / "queueing.yaml", SEQUENTIAL))
        self.assertGreater(run.summary["snapshots"]["resumed_from"], 0)
        self.assertTrue(run.summary["replans"])


class OwnDisks(SnapshotTest):
    def test_a_node_that_dies_amid_replans_needs_only_its_own_parts(self):
        def start(node, resume=False):
            out = self.folder / "disk-1" if node else self.out
            return self.begin(AUTO, FORCED, out=out, node=node, resume=resume)

        nodes = [start(0), start(1)]
        for victim in 1, 0:
            self.await_snapshots(nodes[0], 4)
            nodes[victim].kill()
            nodes[victim].wait()
            nodes[victim] = start(victim, resume=True)
        self.await_snapshots(nodes[0], 4)
        self.interrupt(nodes[0])
        self.finish(nodes[1], 130)
        self.assertTrue(Run(self.out).summary["replans"])
        shutil.copytree(self.folder / "disk-1/snapshots", self.out / "snapshots",
                        dirs_exist_ok=True)
        self.assert_resumes()


class Report(SystemTest):
    def setUp(self):
        super().setUp()
        plugin = self.plugin(ROOT / "tests/sim/band.c", "-Dband_model=lw_plugin_model")
        self.scenario = self.write("band.yaml", {
            "model": {"name": str(plugin), "side": 32, "width": 96, "period": "4us"}, "end": "4us",
            "cluster": {"port": "virtual", "workers": 8, "placement": "blocks"},
            "virtual": {"jitter": 0, "event_cost": "4us"}})

    def test_a_moving_imbalance_is_named_and_the_advice_helps(self):
        run = self.simulate(self.scenario)
        title, _, advice = self.linewarp("report", run.folder).stdout.splitlines()[:3]
        self.assertIn("the imbalance moves", title)
        followed = self.simulate(self.scenario, advice.split(":")[0].strip())
        self.assertLess(followed.summary["run_seconds"], run.summary["run_seconds"] / 4)
        self.assertNotIn("imbalance", self.linewarp("report", followed.folder).stdout)

    def test_replans_are_on_the_page_and_the_timeline(self):
        run = self.simulate(self.scenario, AUTO)
        replans = run.summary["replans"]
        self.linewarp("report", run.folder, "--timeline")
        self.assertIn(replans[0]["reason"], (run.folder / "report.html").read_text())
        events = json.loads((run.folder / "timeline.json").read_text())["traceEvents"]
        self.assertEqual([each["args"] for each in events if each["name"] == "re-plan"], replans)

    def test_check_says_what_more_cores_can_give(self):
        def parallelism(*options):
            printed = self.linewarp("check", self.scenario, "--json", *options).stdout
            return json.loads(printed)["plan"]["parallelism"]

        blocks, scattered = parallelism(), parallelism("--set", "cluster.placement=scatter")
        self.assertEqual(blocks["events"],
                         self.simulate(self.scenario, SEQUENTIAL).summary["events"]["committed"])
        self.assertTrue(60 < blocks["most_speedup"] < 110, blocks)  # 96 cells are busy
        self.assertLess(blocks["most_speedup_as_placed"], 1.6)
        self.assertGreater(scattered["most_speedup_as_placed"], 7)
