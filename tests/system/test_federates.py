"""HLA federates as real processes."""

import json
import os
import re
import signal
import time

from support import BUILD, LINEWARP, ROOT, SystemTest, needs_tool, session_members, set_options

EXAMPLE = ROOT / "examples/federation"
PROGRAM = BUILD / "tests/federate_program"
FED = ROOT / "tests/federate/test.fed"
FAULTS = "faults={loss: 0.02, duplicate: 0.02, reorder: 0.02, corrupt: 0.01}"
BRIDGE = """ip link add switch up type bridge
for n in 0 1 2 3; do
    ip link add port$n up master switch type veth peer name eth$n && ip link set eth$n up
done
exec "$@" """


class FederationTest(SystemTest):
    def scenario(self, commands, fed=FED, **rest):
        federates = {f"f{number}": command for number, command in enumerate(commands)}
        return self.write("federation.yaml",
                          {"federation": {"fed": str(fed), "federates": federates}, **rest})

    def federate(self, scenario, name, *arguments):
        """Started by hand, without the launcher."""
        return self.spawn(PROGRAM, *arguments, env={
            "LINEWARP_SCENARIO": str(scenario), "LINEWARP_FEDERATE": name,
            "LINEWARP_TALK": "quiet"})


class SameResult(FederationTest):
    def printed(self, scenario, *settings, af_packet_nodes=0):
        network = []
        if af_packet_nodes:
            network = [*self.loopback_only(), "sh", "-ec", BRIDGE, "sh"]
            ports = [{"port": f"af_packet:eth{n}"} for n in range(af_packet_nodes)]
            settings += (f"cluster.nodes={json.dumps(ports)}",)
        done = self.command(*network, LINEWARP, "run", scenario, *set_options(settings))
        return sorted(done.stdout.splitlines()), done.stderr

    def example(self, **network):
        scenario, end = EXAMPLE / "airports.yaml", "end=24h"
        plain, remarks = self.printed(scenario, end, *(
            f"federation.federates.{name}=linewarp-airports airport" for name in ("east", "west")))
        self.assertEqual(len(plain), 4)
        self.assertNotIn("rolled back", remarks)
        optimistic, remarks = self.printed(scenario, end, **network)
        self.assertEqual(optimistic, plain)
        self.assertRegex(remarks, r"was rolled back \d+ times, and retracted [1-9]")

    def random(self, seed, **network):
        def run(optimists, *settings, **network):
            scenario = self.scenario([f"{PROGRAM} random {optimists}"] * 3, seed=seed, end="400ns")
            return self.printed(scenario, *settings, **network)

        plain, _ = run(0)
        optimistic, remarks = run(7, FAULTS, **network)
        self.assertEqual(sum("ends with" in line for line in plain), 3)
        self.assertEqual(optimistic, plain)
        for counter in ("rollbacks", "chained", "retransmitted"):
            self.assertGreater(sum(map(int, re.findall(rf"{counter} (\d+)", remarks))), 0)

    def test_example_over_memif(self):
        self.example()

    def test_random_federation_over_memif(self):
        self.random(1)

    @needs_tool("ip", "unshare")
    def test_example_over_af_packet(self):
        self.example(af_packet_nodes=4)

    @needs_tool("ip", "unshare")
    def test_random_federation_over_af_packet(self):
        self.random(2, af_packet_nodes=3)

    def test_the_optimistic_federate_holds_no_rollback_code(self):
        code = re.sub(r"(?s)/\*.*?\*/", "", (EXAMPLE / "airport.c").read_text())
        self.assertEqual(re.findall(r"(?i)\w*(?:roll_?back|retract|undo|cancel)\w*", code),
                         ["lw_rti_enable_rollback_manager"])


class Failures(FederationTest):
    def test_a_long_computation_is_no_death(self):
        scenario = self.scenario([f"{PROGRAM} pause 2", f"{PROGRAM} pause 0"],
                                 cluster={"timeout": "1s"})
        self.linewarp("run", scenario)

    def test_a_killed_federate_is_reported_to_the_rest(self):
        scenario = self.scenario([""] * 3, cluster={"timeout": "1s"})
        federates = [self.federate(scenario, f"f{number}", "pause", seconds)
                     for number, seconds in enumerate((0, 99, 0))]
        for federate in federates:
            self.assertIn("joined", federate.stdout.readline())
        federates.pop(1).kill()
        killed_at = time.monotonic()
        for federate in federates:
            self.assertIn("LW_FEDERATE_LOST: federate f1", federate.stderr.readline())
        self.assertLess(time.monotonic() - killed_at, 9)  # well under the default time-out
        for federate in federates:
            self.finish(federate, 1)

    def start_sleepers(self):
        run = self.start("run", self.scenario([f"{PROGRAM} pause 99"] * 2,
                                              cluster={"timeout": "500ms"}))
        return run, [int(run.stdout.readline().split()[1]) for _ in range(2)]

    def test_the_launcher_names_the_dead_and_ends_the_rest(self):
        run, ids = self.start_sleepers()
        os.kill(ids[0], signal.SIGKILL)
        self.assertRegex(self.finish(run, 1).stderr, r"federate f\d died of signal 9")
        self.assertEqual(session_members(run.pid), [])

    def test_an_interrupt_ends_all(self):
        run, _ = self.start_sleepers()
        run.send_signal(signal.SIGINT)
        self.finish(run, 130)
        self.assertEqual(session_members(run.pid), [])


class Input(FederationTest):
    def test_a_bad_fed_file_is_named_and_the_others_wait_for_a_good_one(self):
        fed = self.write("classes.fed", FED.read_text())
        scenario = self.scenario([f"{PROGRAM} pause 0"] * 2, fed)
        waiting = self.start("run", scenario, "--node", 0, "--set", f"federation.fed={FED}")
        self.write("classes.fed", FED.read_text().replace("best_effort", "quick"))
        self.assert_refused(["run", scenario], "classes.fed:9:", "not 'quick'")
        self.assertRegex(self.finish(self.federate(scenario, "f1", "pause", 0), 1).stderr,
                         "LW_ERROR_READING_FED: .*classes.fed:9:")
        fed.unlink()
        self.assertIn("LW_COULD_NOT_OPEN_FED",
                      self.finish(self.federate(scenario, "f1", "pause", 0), 1).stderr)
        self.write("classes.fed", FED.read_text().upper().replace("\n", "\r\n").encode("utf-16"))
        self.linewarp("run", scenario, "--node", 1)
        self.finish(waiting)

    def test_bad_scenarios_are_refused(self):
        scenario = self.scenario([f"{PROGRAM} pause 0"] * 2)
        for setting, words in (("model=phold", "not both"), ("cluster.nodes=3", "2 federates"),
                               ("cluster.workers=2", "1 in a federation"),
                               ("cluster.port=virtual", "cannot be virtual"),
                               ("sync.protocol=phased", "no protocol"),
                               ("snapshots.every=1s", "no snapshots"),
                               ("federation.fed=null", "federation.fed is missing"),
                               ("federation.federates=[a]", "must map"),
                               ("federation.federates.f1=", "f1 has no command"),
                               ("federation.federates.f1=./absent", "no program")):
            with self.subTest(setting):
                self.assert_refused(["run", scenario, "--set", setting], words)
        self.assert_refused(["run", scenario, "--out", "out"], "no --out folder")
        self.assert_refused(["verify", scenario], "is a federation")
        self.assertIn("object       ObjectRoot.Thing: value, remark (receive)\n",
                      self.linewarp("check", scenario).stdout)


class Library(SystemTest):
    @needs_tool("nm")
    def test_it_exports_the_header_and_the_manual_names_all_of_it(self):
        header = (ROOT / "sim/include/linewarp/federate.h").read_text()
        declared = set(re.findall(r"(?m)^LW_RTI_API [^;]*?\b(lw_\w+)\(", header))
        symbols = self.command("nm", "-D", "--defined-only", BUILD / "liblinewarp-federate.so")
        self.assertEqual(set(re.findall(r"(?m) [TDB] ([a-z]\w+)$", symbols.stdout)), declared)
        manual = (ROOT / "docs/federates.md").read_text()
        names = {name.removeprefix("lw_rti_") for name in declared}
        names |= set(re.findall(r"X\((LW_\w+)\)", header))
        self.assertEqual({name for name in names if name not in manual}, set())
