"""`linewarp stress`: what it survives, what it catches, and the command that it leaves."""

import os
import re
import shlex
import signal
from pathlib import Path

from support import BUILD, ROOT, SystemTest, set_options

SCENARIOS = ROOT / "tests/stress"
PHOLD = SCENARIOS / "phold.yaml"
PROTOCOLS = ("timewarp", "hierarchical", "hctw", "phased", "auto")
REPLACED = "nodes replaced from another server"


def counts(verdict):
    lines = re.findall(r"^ +([\d,]+)  (.*)$", verdict, re.M)
    return {label: int(count.replace(",", "")) for count, label in lines}


def children(process):
    return Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()


class Survival(SystemTest):
    def test_every_model_survives_every_kind_of_fault(self):
        verdict = self.command(SCENARIOS / "soak", 1, 1, "--runs", 12,
                               env={"LINEWARP_BUILD": str(BUILD)}).stdout
        seen = counts(verdict)
        self.assertEqual(seen["trials survived"], 12 * len(list(SCENARIOS.glob("*.yaml"))))
        self.assertEqual(sum(seen[f"under {name}"] for name in PROTOCOLS), seen["trials survived"])
        self.assertLessEqual({label for label in seen if not seen[label]},
                             {"waits for memory", REPLACED})

    def test_a_stray_may_take_the_place_of_a_node_that_is_down(self):
        """That needs both kinds of fault at once, which few drawn trials have."""
        given = set_options(["cluster.port=virtual", "faults.strays=6", "faults.crashes=3",
                             "cluster.timeout=200ms"])
        seen = counts(self.linewarp("stress", PHOLD, "--runs", 15, *given).stdout)
        self.assertGreater(seen[REPLACED], 0)

    def test_the_shortest_run_has_a_peak_of_memory_to_draw_budgets_from(self):
        scenario = self.write("s.yaml", "model: {name: phold, lps: 8, start_events: 4}\nend: 1ns\n")
        for _ in range(20):  # the clock decides whether it ends after its first batch
            run = self.simulate(scenario, "sync.protocol=sequential")
            self.assertGreaterEqual(run.summary["workers"][0]["peak_memory"], 8 * 4 * 64)

    def test_the_seed_alone_decides(self):
        def verdict(seed, jobs):
            options = ["--runs", 6, "--seed", seed, "--jobs", jobs]
            return self.linewarp("stress", PHOLD, *options).stdout

        self.assertEqual(verdict(7, 1), verdict(7, 4))
        self.assertNotEqual(verdict(7, 1), verdict(8, 1))

    def test_given_keys_are_not_varied(self):
        given = ["SYNC.protocol=hctw", "faults={duplicate: 0.1}", "cluster.nodes=2",
                 "cluster.workers=1"]
        seen = counts(self.linewarp("stress", PHOLD, "--runs", 8, *set_options(given)).stdout)
        self.assertEqual((seen["under hctw"], seen["workers at most"]), (8, 2))
        self.assertEqual(seen["frames lost"] + seen["frames delayed"], 0)
        self.assertGreater(seen["frames duplicated"], 0)

    def test_a_rack_s_scenario_runs_as_it_is(self):
        rack = self.write("rack.yaml", PHOLD.read_text() + """
sync: {protocol: hierarchical, tree: {0: [1]}, clusters: [{nodes: 0}, {nodes: 1}]}
cluster: {cores: [40], nodes: [{port: "pci:0000:3b:00.0"}, {port: "pci:0000:af:00.1"}]}""")
        verdict = self.linewarp("stress", rack, "--runs", 16).stdout
        self.assertGreater(counts(verdict)["workers at most"], 2)
        self.assertNotIn("did not suit", verdict)

    def test_real_ports(self):
        seen = counts(self.linewarp("stress", PHOLD, "--runs", 5, "--real-ports",
                                    "--set", "cluster.nodes=2", "--set", "faults.loss=0.05").stdout)
        self.assertEqual([seen[f"under {name}"] for name in PROTOCOLS], [1] * len(PROTOCOLS))
        self.assertGreater(seen["frames lost"], 0)

    def test_an_interrupt_ends_the_trials_and_counts_them(self):
        process = self.start("stress", PHOLD, "--set", "end=1h")
        self.wait_until(lambda: children(process), "a trial")
        trial = int(children(process)[0])
        process.send_signal(signal.SIGINT)
        self.assertIn("Interrupted. Survived 0 trials", self.finish(process, 130).stdout)
        self.assertRaises(ProcessLookupError, os.kill, trial, 0)

    def test_bad_usage_is_refused(self):
        for options, words in ((["--runs", "0"], "--runs"), (["--patience", "3"], "--patience"),
                               (["--set", "model.lpz=3"], "lps"),
                               (["--set", "sync.protocol=sequential"], "another protocol"),
                               (["--real-ports", "--set", "cluster.port=virtual"], "other than"),
                               (["--real-ports", "--jobs", "2"], "--jobs must be 1"),
                               (["--set", "cluster.placement=metis"], "connections")):
            with self.subTest(options):
                self.assert_refused(["stress", PHOLD, *options], words)


class Findings(SystemTest):
    def find(self, flaw, *options):
        """The verdict on a flawed plug-in, in files whose names a shell would mangle."""
        folder = "-it's $(a) \"b\";*"
        scenario = self.write(f"{folder}/s.yaml", "model: {name: unset.so}\nend: 200ns\n")
        self.plugin(SCENARIOS / "tickets.c").rename(scenario.with_name("tickets.so"))
        settings = set_options([f"model.name={folder}/tickets.so", f"model.flaw={flaw}"])
        return self.linewarp("stress", *settings, *options, "--", f"{folder}/s.yaml",
                             status=0 if flaw == "none" else 1).stdout

    def replay(self, verdict):
        return self.command("sh", "-c", verdict.splitlines()[-1], status=1).stdout

    def test_a_sound_plugin_passes(self):
        self.assertIn("Survived 8 trials", self.find("none", "--runs", 8))

    def test_state_in_a_global_is_caught_shrunk_and_replayed(self):
        verdict = self.find("global")
        evidence = re.search(r"The smallest case (gave another result: line \d+ .*)", verdict)[1]
        self.assertIn(evidence, self.replay(verdict))
        words = shlex.split(verdict.splitlines()[-1])
        settings = dict(word.split("=", 1) for word in words if "=" in word)
        self.assertEqual(int(settings["cluster.nodes"]) * int(settings["cluster.workers"]), 2)
        self.assertLess(int(settings["end"].removesuffix("ns")), 20)
        self.assertEqual([key for key in settings if key.startswith("faults")], [])

    def test_a_trial_that_dies_is_a_finding(self):
        for flaw, cause in (("kills", "crashed: it died of signal 9"),
                            ("exits", "crashed: it ended early, with exit status 0")):
            verdict = self.find(flaw, "--set", "end=12ns")
            self.assertIn("The smallest case " + cause, verdict)
            self.assertIn(cause, self.replay(verdict))

    def test_a_trial_that_hangs_is_a_finding(self):
        verdict = self.find("sleeps", "--replay", "--patience", "200ms",
                            "--set", "cluster={nodes: 3, port: virtual, timeout: 1h}")
        self.assertIn("Trial 1 hung: nothing was committed", verdict)

    def test_a_sequential_run_that_fails_or_varies_is_a_finding(self):
        self.assertRegex(self.find("fails"), r"^The sequential run failed: LP .* out of  \[2J")
        verdict = self.find("process_id")
        self.assertIn("A second sequential run gave another result", verdict)
        self.assertIn("gave another result", self.replay(verdict))
