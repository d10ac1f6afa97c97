"""Warm-up, series.csv and trace.csv, as a user meets them."""

import csv
import os
import signal

from model_support import EXAMPLES, SHORT_RUNS
from snapshot_support import SnapshotTest
from support import SEQUENTIAL, SystemTest, only_if_set, session_members

# Half loaded, so one customer is there on average and stays 2 ms. The queue is gone after 1 s.
CROWDED_MM1 = """\
model:
  name: queueing
  stations:
    desk: {arrival_every: 2ms, service: 1ms, customers: 500}
end: 60s
sync: {protocol: sequential}
"""
# What it counts depends on a global, which shows in no event or state.
GLOBAL_COUNT = """
#include <linewarp/model.h>
static int64_t calls;
static void start(lw_lp *lp, void *state) { lw_send(lp, lw_self(lp), 1, NULL, 0); }
static void handle(lw_lp *lp, void *state, const lw_event *event)
{
    lw_count(lp, 1, ++calls);
    start(lp, state);
}
static const lw_lp_type type = {.name = "it", .init = start, .handle = handle};
static void setup(lw_setup *model) { lw_add_lps(model, &type, 8); lw_add_counter(model, "calls"); }
LW_MODEL(.name = "counting", .setup = setup);
"""
RECORDING = ("warmup=20ms", "series.every=7ms", "trace.lps=1-3")


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file, strict=True))


class Statistics(SystemTest):
    def test_a_warm_up_gives_the_closed_form(self):
        scenario = self.write("mm1.yaml", CROWDED_MM1)
        cold = self.simulate(scenario).summary["results"]
        self.assertGreater(cold["response_time"]["mean"], 0.005)
        run = self.simulate(scenario, "warmup=3s", "series.every=100ms")
        results = run.summary["results"]
        self.assertAlmostEqual(results["response_time"]["mean"], 0.002, delta=0.0001)
        for name, value in {"utilisation": 0.5, "customers": 1, "throughput": 500}.items():
            self.assertAlmostEqual(results["stations"]["desk"][name], value, delta=value / 20)

        rows = rows_of(run.folder / "series.csv")
        customers = [float(row["stations.desk.customers"]) for row in rows]
        self.assertEqual([row["time"] for row in rows[:2] + rows[-1:]], ["0.1", "0.2", "60"])
        self.assertGreater(customers[0], 400)
        self.assertAlmostEqual(sum(customers[30:]) / 570, results["stations"]["desk"]["customers"])
        self.linewarp("report", run.folder)
        page = (run.folder / "report.html").read_text()
        self.assertIn("<h3>stations.desk.queue_length</h3>", page)
        self.assertIn("the mean of 2 rows", page)

    @only_if_set("LINEWARP_SOAK")
    def test_about_95_in_100_intervals_cover_the_true_mean(self):
        scenario, sets, covering = self.write("mm1.yaml", CROWDED_MM1), 200, 0
        for first in range(1, 10 * sets, 10):
            self.linewarp("sweep", scenario, "--set", "warmup=3s", "--set", "end=10s", "--quiet",
                          "--vary", f"seed={first}..{first + 9}", "--out", "out")
            row, = (row for row in rows_of(self.folder / "out/results.csv")
                    if row["result"] == "response_time.mean")
            covering += float(row["ci95_low"]) < 0.002 < float(row["ci95_high"])
        print(f"{covering} of {sets} intervals cover it")
        self.assertTrue(0.9 < covering / sets < 0.99)

    def test_work_that_the_warm_up_booked_counts_when_it_is_done(self):
        office = {"name": "office", "workstations": {"a": {"overhead": "2ms"}},
                  "paths": {"p": {"every": "100us", "route": ["a"]}}}
        scenario = self.write("s.yaml", {"model": office, "end": "1s", "warmup": "500ms"})
        results = self.simulate(scenario, SEQUENTIAL).summary["results"]
        self.assertEqual(results["components"]["a"]["utilisation"], 1)

    def test_every_bundled_model_gives_a_series_and_a_trace(self):
        sums = {"queueing": "departed", "network": "delivered"}
        for model, settings in SHORT_RUNS.items():
            with self.subTest(model):
                scenario = EXAMPLES / f"{model}.yaml"
                plain = self.simulate(scenario, SEQUENTIAL, *settings)
                every = f"series.every={plain.summary['simulated_ticks'] // 10} ticks"
                run = self.simulate(scenario, "cluster={nodes: 2, port: virtual}", *settings, every,
                                    "trace=true")
                self.assert_same_result(run, plain)
                rows = rows_of(run.folder / "series.csv")
                events = run.summary["events"]["committed"]
                self.assertEqual(sum(int(row["events"]) for row in rows), events)
                self.assertEqual((run.folder / "trace.csv").read_text().count("\n"), events + 1)
                if model in sums:
                    self.assertEqual(sum(int(row[sums[model]]) for row in rows),
                                     plain.summary["results"][sums[model]])
        self.linewarp("run", scenario, "--out", run.folder, "--set", SEQUENTIAL, "--set", "end=1ms")
        self.assertEqual(list(run.folder.glob("*.csv")), [])

    def test_stress_compares_the_series(self):
        self.plugin(self.write("counting.c", GLOBAL_COUNT))
        scenario = self.write("s.yaml", "{model: ./counting.so, end: 20ns, series: {every: 2ns}}")
        done = self.linewarp("stress", scenario, "--runs", 10, status=1)
        self.assertIn("of series.csv is", done.stdout + done.stderr)

    def test_a_damaged_series_costs_the_report_only_its_plots(self):
        run = self.simulate(self.write("mm1.yaml", CROWDED_MM1), "end=1s")
        (run.folder / "series.csv").write_text("time,a\n1,2\n2\n")
        self.assertIn("series.csv:3: expected 2 cells", self.linewarp("report", run.folder).stderr)


class Resuming(SnapshotTest):
    def test_the_files_survive_kills_and_changes_of_layout(self):
        for settings in ["sync.protocol=phased"], ["cluster.nodes=1", "cluster.workers=2"]:
            process = self.begin(*RECORDING, *settings, resume=True)
            self.await_snapshots(process, 4)
            os.killpg(process.pid, signal.SIGKILL)
            self.wait_until(lambda: not session_members(process.pid), "the nodes to end")
        self.assert_refused(self.words(*RECORDING, "series.every=1s", resume=True), "or series")
        end = self.later_end()
        self.linewarp(*self.words(*RECORDING, end, resume=True))
        oracle = self.simulate(self.scenario, *RECORDING, end, SEQUENTIAL, "snapshots.every=never")
        for name in "series.csv", "trace.csv":
            self.assertEqual((self.out / name).read_bytes(), (oracle.folder / name).read_bytes())

    def test_a_row_that_the_first_end_cut_short_is_made_whole(self):
        recording = ("series.every=100ms", "cluster.port=virtual", "snapshots.every=100us")
        self.linewarp(*self.words(*recording, "end=190ms"))
        self.linewarp(*self.words(*recording, "end=400ms", "trace=true", resume=True))
        oracle = self.simulate(self.scenario, *recording, "end=400ms", "trace=true")
        self.assertEqual(rows_of(self.out / "series.csv"), rows_of(oracle.folder / "series.csv"))
        late, whole = rows_of(self.out / "trace.csv"), rows_of(oracle.folder / "trace.csv")
        self.assertGreater(float(late[0]["time"]), 0.1)
        self.assertEqual(late, whole[-len(late):])

        (self.out / "series.csv").write_text("")
        self.assert_refused(self.words(*recording, "end=1s", resume=True), "series.csv has only 0")
