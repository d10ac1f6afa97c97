"""--hosts, through a stand-in for ssh. test_ssh.py and test_slurm.py have the real things."""

import json
import os
import shutil
import signal
import time

from hosts_support import HostsTest
from snapshot_support import PACE, SnapshotTest
from support import ROOT, SEQUENTIAL, Run, only_if_set, set_options

EXAMPLES = ROOT / "config/examples"


class Starting(HostsTest):
    def run_on_hosts(self, scenario, *settings, status=0):
        done = self.linewarp("run", scenario, *self.on_hosts, *set_options(settings),
                             "--out", "out", status=status)
        return Run(self.folder / "out", done.stdout, done.stderr)

    def test_inputs_get_there_and_results_come_back_whatever_their_names(self):
        odd = "it's $(touch gotcha) `x`; é"
        scenario = self.write(f"{odd}/s.yaml", (EXAMPLES / "circuit.yaml").read_text())
        netlist = shutil.copy(EXAMPLES / "accumulator.bench", self.folder / f"{odd}.bench")
        self.write("key", "0123456789abcdef" * 3).chmod(0o600)
        self.write(f"hosts/{self.HOSTS[0]}/banner", "Welcome!\n{not json\n")
        setting = f"model.netlist={netlist}"
        run = self.run_on_hosts(scenario, setting, "cluster.key_file=key")
        self.assert_same_result(run, self.simulate(scenario, setting, SEQUENTIAL))
        self.assertEqual([node["node"] for node in run.summary["nodes"]], [0, 1, 2])
        self.assertEqual(run.summary["scenario"]["cluster"]["nodes"][2]["port"], "udp")
        self.assertEqual(list(self.folder.rglob("gotcha")), [])
        self.assert_hosts_are_clean()

    def test_a_plug_in_and_a_long_output(self):
        plugin = self.plugin(ROOT / "examples/plugin/relay.c")
        scenario = self.write("s.yaml", "model: {name: relay.so, runners: 6000}\nend: 1us\n")
        self.assertEqual(plugin.name, "relay.so")
        oracle = self.simulate(scenario, SEQUENTIAL)
        self.assertGreater(len(oracle.output), 2_000_000)
        self.assert_same_result(self.run_on_hosts(scenario), oracle)

    def test_an_error_there_names_the_file_here_and_keeps_the_earlier_results(self):
        scenario = shutil.copy(EXAMPLES / "circuit.yaml", self.folder)
        netlist = self.write("in/c.bench", "INPUT(a)\nOUTPUT(b)\nb = NOT(a)\n")
        before = self.run_on_hosts(scenario, SEQUENTIAL, "model.netlist=in/c.bench").summary
        netlist.write_text("INPUT(a)\nOUTPUT(b)\nb = KNOT(a)\n")
        run = self.run_on_hosts(scenario, "model.netlist=in/c.bench", status=2)
        self.assertRegex(run.stderr, r"^linewarp: in/c.bench:3: [^\n]*\n$")
        self.assertEqual(run.summary, before)
        self.assert_hosts_are_clean()

    def test_a_missing_input_is_not_taken_from_the_login_s_folder(self):
        scenario = shutil.copy(EXAMPLES / "circuit.yaml", self.folder)
        self.write(f"hosts/{self.HOSTS[0]}/c.bench", "INPUT(a)\nOUTPUT(b)\nb = NOT(a)\n")
        run = self.run_on_hosts(scenario, SEQUENTIAL, "model.netlist=c.bench", status=2)
        self.assertIn(f"cannot read {self.folder.resolve()}/c.bench", run.stderr)

    def test_a_failure_on_one_host_names_it_and_holds_up_no_later_run(self):
        scenario = self.write("s.yaml", "model: phold\nend: 1us\nsnapshots: {every: 1h}\n")
        limit = self.write(f"hosts/{self.HOSTS[2]}/environment", "ulimit -n 16\n")
        stderr = self.run_on_hosts(scenario, status=2).stderr
        self.assertRegex(stderr, rf"ulimit -n.*node 2 on {self.HOSTS[2]}")
        limit.unlink()
        self.run_on_hosts(scenario)
        self.assert_hosts_are_clean()

    def test_ctrl_c_during_a_login(self):
        self.write(f"hosts/{self.HOSTS[1]}/stalls", "")
        for command in ["doctor"], ["run", EXAMPLES / "phold.yaml"]:
            process = self.start(*command, *self.on_hosts)
            self.wait_until((self.home(1) / "stalled").exists, "the login")
            os.killpg(process.pid, signal.SIGINT)
            self.finish(process, 130)
            (self.home(1) / "stalled").unlink()
        self.assert_hosts_are_clean()

    @only_if_set("LINEWARP_SOAK")
    def test_results_that_come_home_slowly_are_waited_for(self):
        self.plugin(ROOT / "examples/plugin/relay.c")
        scenario = self.write("s.yaml", "model: {name: relay.so, runners: 6000}\nend: 1us\n")
        self.write(f"hosts/{self.HOSTS[0]}/slow", "")
        run = self.run_on_hosts(scenario, "snapshots.every=1h", "cluster.timeout=2s")
        self.assertNotIn("stopped answering", run.stderr)
        self.assert_same_result(run, self.simulate(scenario, SEQUENTIAL))

    def test_a_host_that_is_down_is_named_and_nothing_starts(self):
        self.write(f"hosts/{self.HOSTS[1]}/down", "")
        stderr = self.run_on_hosts(EXAMPLES / "phold.yaml", status=1).stderr
        self.assertRegex(stderr, rf"^linewarp: cannot reach {self.HOSTS[1]} .*No route.*\n$")
        report = self.linewarp("doctor", *self.on_hosts, status=1).stdout
        self.assertEqual(report.count("PROBLEM"), 1, report)
        self.assertRegex(report, rf"Node 2 on {self.HOSTS[2]}:\n(ok|warning)")
        self.assert_hosts_are_clean()

    def test_lists_of_hosts(self):
        def hosts(*options):
            done = self.linewarp("run", EXAMPLES / "phold.yaml", *self.on_hosts[2:], *options,
                                 *set_options([SEQUENTIAL, "end=1ms"]), "--out", "out")
            nodes = Run(self.folder / "out", done.stdout).summary["scenario"]["cluster"]["nodes"]
            return [node["host"] for node in nodes]

        text = "# the rack\r\n\r\n alpha slots=8 # first\r\nme@beta:8\r\n"
        self.assertEqual(hosts("--hostfile", self.write("h", text.encode("utf-16"))),
                         ["alpha", "me@beta"])
        self.assertEqual(hosts("--hosts", "alpha, beta,"), ["alpha", "beta"])
        for options, words in [(["--hosts=-oProxyCommand=x"], "a name or an IPv4"),
                               (["--hosts", "a;b"], "'a;b'"),
                               (["--hostfile", self.write("two", "a\nb c\n")], "two:2"),
                               (["--hostfile", self.write("none", "# a\n")], "no host"),
                               (["--hosts", "a,b", "--set", "cluster.port=memif"], "udp"),
                               (["--set", "cluster.nodes=[{host: a}, {}]"], "every node"),
                               (["--hosts", "a", "--set", "cluster.nodes=[{}, {}]"], "lists 2")]:
            self.assert_refused(["run", EXAMPLES / "phold.yaml", *options], words)

    def test_a_sweep_over_the_number_of_nodes_takes_the_first_hosts(self):
        self.linewarp("sweep", EXAMPLES / "phold.yaml", *self.on_hosts, "--set", "end=100ms",
                      "--vary", "cluster.nodes=1,2", "--repeat", 1, "--out", "out")
        points = json.loads((self.folder / "out/sweep.json").read_text())["points"]
        self.assertEqual([len(point["runs"]) for point in points], [1, 1])
        self.assert_refused(["sweep", EXAMPLES / "phold.yaml", *self.on_hosts, "--vary",
                             "cluster.nodes=2,4"], "4 nodes need as many hosts")
        self.assertEqual([self.home(i).exists() for i in range(3)], [True, True, False])


class Going(HostsTest, SnapshotTest):
    def words(self, *settings, **where):
        return [*super().words("cluster.timeout=1s", *settings, **where), *self.on_hosts]

    def await_snapshots(self, process, count=2, out=None):
        def folders():
            return list(self.home(0).glob(".local/state/linewarp/*/out"))

        self.wait_until(lambda: process.poll() is not None or folders(), "node 0's folder")
        super().await_snapshots(process, count, out=(folders() or [self.out])[0])

    def await_words(self, launcher, words):
        said = ""
        while words not in said:
            said += launcher.stderr.readline() or self.fail(said)
        return said

    def begin_endless(self):
        launcher = self.begin("snapshots.every=never")
        output = self.out / "output.txt"
        self.wait_until(lambda: output.exists() and output.stat().st_size, "output")
        return launcher

    def test_ctrl_c_brings_home_what_was_committed(self):
        launcher = self.begin_endless()
        os.killpg(launcher.pid, signal.SIGINT)
        self.finish(launcher, 130)
        run = Run(self.out)
        oracle = self.simulate(self.scenario, f"end={run.summary['simulated_ticks']}ns", SEQUENTIAL,
                               "snapshots.every=never")
        self.assertTrue(oracle.output and run.output.startswith(oracle.output))
        self.assert_hosts_are_clean()

    def test_the_death_of_the_launcher_leaves_nothing(self):
        self.begin_endless().kill()
        self.assert_hosts_are_clean()

    def test_a_dead_node_a_host_that_is_away_and_a_hung_node_are_replaced(self):
        launcher = self.start(*self.words(PACE))
        self.await_snapshots(launcher)
        down = self.write(f"hosts/{self.HOSTS[0]}/down", "")
        os.kill(self.node_on(0), signal.SIGKILL)
        said = self.await_words(launcher, "trying again")
        down.unlink()
        self.await_snapshots(launcher)
        os.kill(self.node_on(2), signal.SIGSTOP)
        said += self.await_words(launcher, "restart 2")
        self.await_snapshots(launcher)
        self.interrupt(launcher)
        self.assertIn(f"node 0 on {self.HOSTS[0]} died of signal 9", said)
        self.assertIn(f"node 2 on {self.HOSTS[2]} stopped answering", said)
        self.assertIn("--resume", self.linewarp(*self.words(), status=2).stderr)
        here = SnapshotTest.words(self, resume=True)
        self.assertIn("on its hosts", self.linewarp(*here, status=2).stderr)
        self.out = self.out.rename(self.folder / "moved")
        self.assert_resumes()
        self.assert_hosts_are_clean()

    def test_a_lost_login_costs_one_node_and_a_folder_that_is_not_free_is_tried_again(self):
        launcher = self.begin()
        self.await_snapshots(launcher)
        [marker] = self.home(1).glob(".local/state/linewarp/*/out/.linewarp")
        marker.unlink()
        os.kill(self.remote_processes()[self.agent_on(1)], signal.SIGKILL)
        said = self.await_words(launcher, "trying again")
        self.assertIn(f"the connection to node 1 on {self.HOSTS[1]} was lost", said)
        marker.touch()
        self.await_snapshots(launcher, 5)
        os.kill(self.agent_on(2), signal.SIGKILL)
        self.await_words(launcher, "restart 2")
        self.await_snapshots(launcher, 5)
        self.interrupt(launcher)

    @only_if_set("LINEWARP_SOAK")
    def test_a_recovery_that_the_launcher_hears_of_late_costs_no_node(self):
        launcher = self.begin()
        self.await_snapshots(launcher)
        node = self.node_on(2)
        os.kill(launcher.pid, signal.SIGSTOP)
        os.kill(node, signal.SIGSTOP)
        time.sleep(2)
        os.kill(node, signal.SIGCONT)
        self.await_snapshots(launcher, 5)
        os.kill(launcher.pid, signal.SIGCONT)
        time.sleep(6)
        said = self.interrupt(launcher).stderr
        self.assertIn("waiting up to", said)
        self.assertNotIn("stopped answering", said)

    def test_stress_leaves_no_snapshots_on_the_hosts(self):
        process = self.start("stress", self.scenario, "--set", PACE, *self.on_hosts)
        self.await_snapshots(process)
        self.interrupt(process)
        self.assert_hosts_are_clean()

    def test_a_run_of_this_machine_resumes_on_hosts(self):
        launcher = self.start(*SnapshotTest.words(self, PACE))
        SnapshotTest.await_snapshots(self, launcher, 3)
        self.interrupt(launcher)
        self.assertIn("--resume", self.linewarp(*self.words(), status=2).stderr)
        self.assert_resumes()
        self.assert_hosts_are_clean()
        self.linewarp(*self.words("end=1ms"))  # it has finished, so nothing is in the way

    def test_without_its_folder_a_run_starts_afresh(self):
        launcher = self.begin()
        self.await_snapshots(launcher)
        self.interrupt(launcher)
        shutil.rmtree(self.out)
        self.linewarp(*self.words("end=50ms", "seed=2"))
        self.assert_right(Run(self.out), "end=50ms", "seed=2")
        self.assert_hosts_are_clean()
