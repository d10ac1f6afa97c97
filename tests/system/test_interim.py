"""One view of a run, however its nodes were started, and while it goes on."""

from hosts_support import HostsTest
from support import ROOT, SEQUENTIAL, Run, set_options

SCENARIO = ROOT / "config/examples/queueing.yaml"


class OneView(HostsTest):
    def test_report_reads_a_run_that_is_going(self):
        endless = ["run", SCENARIO, *set_options(["end=1000h", "sync.pace=200ms"]), "--out"]
        two = ["--set", "cluster.nodes=2"]
        for name, workers, starts in [("alone", 1, [["--set", SEQUENTIAL]]), ("here", 2, [two]),
                                      ("each", 2, [[*two, "--node", n] for n in (0, 1)]),
                                      ("hosts", 3, [self.on_hosts])]:
            with self.subTest(name):
                processes = [self.start(*endless, name, *options) for options in starts]
                output = self.folder / name / "output.txt"
                self.wait_until(lambda: output.exists() and output.stat().st_size, "output")
                self.assertIn("still going", self.linewarp("report", name, "--timeline").stdout)
                timeline = (self.folder / name / "timeline.json").read_text()
                self.assertIn(f"worker {workers - 1}", timeline)
                self.assertFalse((self.folder / name / "summary.json").exists())
                processes[0].terminate()
                for process in processes:
                    self.finish(process, 130)
                self.assertNotIn("still going", self.linewarp("report", name).stdout)

    def test_the_summary_holds_nodes_that_were_started_one_by_one(self):
        layout = set_options(["cluster.nodes=3", "cluster.workers=2", "end=20ms"])
        nodes = [self.start("run", SCENARIO, *layout, "--node", n, "--out", n) for n in range(3)]
        for node in nodes:
            self.finish(node)
        summary = Run(self.folder / "0").summary
        self.assertEqual([(node["node"], len(node["workers"])) for node in summary["nodes"]],
                         [(0, 2), (1, 2), (2, 2)])
        self.assertGreater(summary["nodes"][2]["workers"][0]["packets_sent"], 0)
        self.assertGreaterEqual(summary["rollback_overhead"], 0)
