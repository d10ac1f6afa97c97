"""Replications over seeds: ranges in --vary, results.csv, and its confidence intervals."""

import csv
import json
import statistics

from support import SystemTest

MM1 = """\
model:
  name: queueing
  stations:
    "=desk, \\"front\\"": {arrival_every: 2ms, service: 1ms}
end: 1s
sync: {protocol: sequential}
"""
DESK = 'stations.=desk, "front".'
# Student's t at 97.5%, by degrees of freedom, as any table gives it.
STUDENT = {1: 12.7062, 2: 4.3027, 5: 2.5706, 10: 2.2281}


class Intervals(SystemTest):
    def sweep(self, *words, scenario=MM1):
        self.out = self.folder / "out"
        self.done = self.linewarp("sweep", self.write("s.yaml", scenario), "--out", self.out,
                                  "--quiet", *words)
        self.json = json.loads((self.out / "sweep.json").read_text())
        with open(self.out / "results.csv", newline="") as file:
            return list(csv.DictReader(file, strict=True))

    def results_of(self, point):
        summary = self.out / point["runs"][0]["folder"] / "summary.json"
        return json.loads(summary.read_text())["results"]

    def test_intervals_are_students(self):
        for freedom, quantile in STUDENT.items():
            rows = self.sweep("--vary", f"seed=1..{freedom + 1}", "--repeat", 2)
            samples = [self.results_of(point)["response_time"]["mean"]
                       for point in self.json["points"]]
            row = next(row for row in rows if row["result"] == "response_time.mean")
            mean, deviation = statistics.mean(samples), statistics.stdev(samples)
            half = quantile * deviation / len(samples) ** 0.5
            self.assertEqual(int(row["replications"]), freedom + 1)
            for column, expected in {"mean": mean, "deviation": deviation, "ci95_low": mean - half,
                                     "ci95_high": mean + half}.items():
                self.assertAlmostEqual(float(row[column]), expected, delta=half * 2e-5)
        self.assertIn(DESK + "utilisation", [row["result"] for row in rows])
        self.assertRegex(self.done.stdout, r"\nresponse_time.mean +0.00\d+ +\S+ +11\n")
        self.linewarp("report", self.out)
        self.assertIn("results over the seeds", (self.out / "report.html").read_text())

    def test_each_combination_of_the_other_keys_has_its_own_rows(self):
        rows = self.sweep("--vary", "seed=-0..2, 7", "--vary", "end=100ms,400ms", "--repeat", 1)
        self.assertEqual(self.json["vary"][0]["values"], ["0", "1", "2", "7"])
        arrived = {row["end"]: row for row in rows if row["result"] == "arrived"}
        for end, expected in ("100ms", 50), ("400ms", 200):
            samples = [self.results_of(point)["arrived"] for point in self.json["points"]
                       if point["values"]["end"] == end]
            self.assertEqual(float(arrived[end]["mean"]), statistics.mean(samples))
            self.assertAlmostEqual(float(arrived[end]["mean"]), expected, delta=expected / 4)
            self.assertEqual(arrived[end]["replications"], "4")
        self.linewarp("report", self.out)
        self.assertIn("results by end", (self.out / "report.html").read_text())

    def test_one_seed_gives_no_interval_however_often_it_runs(self):
        row = self.sweep("--repeat", 2)[0]
        self.assertEqual((row["replications"], row["ci95_low"], row["ci95_high"]), ("1", "", ""))
        self.assertGreater(float(row["mean"]), 0)

    def test_a_scenario_may_hold_a_range(self):
        self.sweep(scenario=MM1 + "sweep: {repeat: 2, vary: {seed: 4..5}}")
        self.assertEqual([(point["values"]["seed"], len(point["runs"]))
                          for point in self.json["points"]], [("4", 2), ("5", 2)])

    def test_bad_ranges_are_refused(self):
        for values, words in (("9..1", "runs backwards"), ("1..99999999999", "10000"),
                              ("1..3,2", "twice"), ("1..x", "1..x"), ("'1..3'", "1..3")):
            self.assert_refused(["sweep", self.write("s.yaml", MM1), "--vary", f"seed={values}"],
                                words)
