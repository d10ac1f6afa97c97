"""Starting and stopping the processes of a run."""

import os
import pty
import signal
from pathlib import Path

from support import (LINEWARP, ROOT, SEQUENTIAL, Run, SystemTest, needs_tool, session_members,
                     set_options)


def sockets_of(process):
    """The inodes of the sockets that are open in a process's session."""
    links = [link for member in session_members(process.pid)
             for link in Path(f"/proc/{member}/fd").iterdir()]
    targets = [os.path.realpath(link) for link in links]
    return {target.split("[")[1][:-1] for target in targets if "socket:[" in target}


def socket_names(inodes):
    rows = [line.split() for line in Path("/proc/net/unix").read_text().splitlines()]
    return {row[7] for row in rows if row[6] in inodes and len(row) > 7}


class Relay(SystemTest):
    def setUp(self):
        super().setUp()
        plugin = self.plugin(ROOT / "examples/plugin/relay.c")
        self.scenario = self.write("relay.yaml", {
            "model": {"name": str(plugin), "runners": 64}, "end": "5us", "cluster": {"nodes": 2}})

    def oracle(self, *settings):
        return self.simulate(self.scenario, SEQUENTIAL, *settings)


class Stopping(Relay):
    def start_endless(self, *settings, **options):
        self.out = Run(self.folder / f"out-{len(os.listdir(self.folder))}")
        process = self.start("run", self.scenario, "--out", self.out.folder,
                             *set_options(["end=1h", *settings]), **options)
        output = self.out.folder / "output.txt"
        self.wait_until(lambda: process.poll() is not None or
                        output.exists() and output.stat().st_size > 10_000, "output")
        self.assertIsNone(process.poll())
        self.sockets = sockets_of(process)
        self.socket_names = socket_names(self.sockets)
        return process

    def assert_nothing_is_left(self, process):
        self.wait_until(lambda: not session_members(process.pid), "the nodes to end")
        # A process counts as ended while its other threads are still closing its files.
        self.wait_until(lambda: not socket_names(self.sockets), "the sockets to close")
        self.assertEqual([name for name in self.socket_names if os.path.exists(name)], [])

    def assert_output_is_kept(self):
        output = self.out.output.rpartition("\n")[0]  # SIGKILL may cut a write short
        last_time = int(output.rpartition("\n")[2].split(":")[0])
        self.assertTrue(self.oracle(f"end={last_time + 1}ns").output.startswith(output))

    def test_ctrl_c(self):
        for settings in [], [SEQUENTIAL], ["cluster.port=virtual"]:
            with self.subTest(settings):
                process = self.start_endless(*settings)
                os.killpg(process.pid, signal.SIGINT)
                self.assertIn("interrupted", self.finish(process, 130).stdout)
                self.assertEqual(session_members(process.pid), [])
                self.assert_nothing_is_left(process)
                self.assert_output_is_kept()
                self.assertEqual(self.out.summary["stop_reason"], "interrupted")
                # All that the summary calls committed time is in the output, in whole lines.
                committed = self.oracle(f"end={self.out.summary['simulated_ticks']}ns").output
                self.assertTrue(self.out.output.startswith(committed))
                self.assertTrue(self.out.output.endswith("\n"))

    def test_sigterm_to_the_launcher_alone(self):
        process = self.start_endless()
        self.assertTrue(self.socket_names)
        process.terminate()
        self.finish(process, 130)
        self.assert_nothing_is_left(process)
        self.assertEqual(self.out.summary["stop_reason"], "interrupted")

    def test_death_of_the_launcher(self):
        process = self.start_endless()
        process.kill()
        self.assert_nothing_is_left(process)
        self.assert_output_is_kept()
        self.assertEqual(self.out.summary["stop_reason"], "interrupted")

    def test_death_of_a_node(self):
        for node in 0, 1:
            with self.subTest(node=node):
                process = self.start_endless("cluster.timeout=1h")
                nodes = [member for member in session_members(process.pid) if member != process.pid]
                os.kill(nodes[node], signal.SIGKILL)
                done = self.finish(process, 1)
                self.assertEqual(done.stderr.count(f"node {node} died of signal 9"), 1)
                self.assert_nothing_is_left(process)
                self.assert_output_is_kept()
                self.assertEqual(self.out.summary["stop_reason"], "failed")

    def test_a_frozen_node_is_named_and_ended(self):
        process = self.start_endless("cluster.timeout=3s")
        nodes = [member for member in session_members(process.pid) if member != process.pid]
        os.kill(nodes[0], signal.SIGSTOP)
        self.assertIn("node 0", self.finish(process, 1).stderr.splitlines()[-1])
        self.assert_nothing_is_left(process)
        self.assertEqual(self.out.summary["stop_reason"], "failed")

    def test_a_second_run_neither_disturbs_nor_overwrites_the_first(self):
        first = self.start_endless()
        self.assert_refused(["run", self.scenario, "--out", self.out.folder], "in use")
        self.assert_same_result(self.simulate(self.scenario, "seed=2"), self.oracle("seed=2"))
        first.terminate()
        self.finish(first, 130)
        self.assert_output_is_kept()


class Progress(SystemTest):
    def start_slow_run(self, **options):
        scenario = self.write("slow.yaml", {
            "model": {"name": "phold", "lps": 8, "work": "20us"}, "end": "1000h",
            "cluster": {"workers": 2}})
        return self.start("run", scenario, **options)

    def test_plain_lines_name_the_slowest_worker(self):
        process = self.start_slow_run()
        line = next(line for line in process.stderr if "%" in line)
        self.assertRegex(line, r"^linewarp: 0% at .* events/s, slowest: worker [01], [^\x1b]*\n$")

    def test_a_terminal_gets_a_bar(self):
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        self.start_slow_run(stderr=terminal, env={"TERM": "xterm"})
        os.close(terminal)
        shown = b""
        while shown.count(b"\r[") < 2:
            shown += os.read(screen, 1000)
        self.assertRegex(shown.decode(), r"\r\[[#.]{16}\] 0% at [^\n]*\x1b\[K\r\[")


class NodeNumbers(Relay):
    def assert_nodes_agree(self, processes):
        reports = [self.finish(process).stdout for process in processes]
        oracle = self.oracle()
        self.assert_same_result(Run(self.folder / "linewarp-out"), oracle)
        self.assertEqual("".join(reports).count(oracle.digest), 1)

    def test_node_option_with_one_folder(self):
        self.assert_nodes_agree([self.start("run", self.scenario, "--node", n) for n in (1, 0)])

    def test_two_named_runs_of_one_scenario(self):
        processes = [self.start("run", self.scenario, "--node", node, "--set", f"seed={seed}",
                                "--run-name", seed, "--out", f"{seed}.{node}")
                     for node in (0, 1) for seed in (1, 2)]
        for process in processes:
            self.finish(process)
        for seed in 1, 2:
            self.assert_same_result(Run(self.folder / f"{seed}.0"), self.oracle(f"seed={seed}"))

    def test_nodes_that_disagree_say_so(self):
        for process in [self.start("run", self.scenario, "--node", n, "--set", f"seed={n}",
                                   "--set", "cluster.timeout=2s") for n in (0, 1)]:
            self.assertIn("scenario", self.finish(process, 2).stderr)

    def test_slurm_variables(self):
        def task(rank, size=2):
            return {"SLURM_PROCID": str(rank), "SLURM_NTASKS": str(size), "SLURM_STEP_ID": "0",
                    "SLURM_JOB_ID": str(os.getpid())}

        self.assert_refused(["run", self.scenario], "Slurm started 3", env=task(0, 3))
        self.assert_nodes_agree([self.start("run", self.scenario, env=task(n)) for n in (0, 1)])
        self.assert_nodes_agree([self.start("run", self.scenario, "--set", SEQUENTIAL, env=task(n))
                                 for n in (0, 1)])

    def test_a_batch_script_without_srun_starts_all_nodes(self):
        script = {"SLURM_PROCID": "0", "SLURM_NTASKS": "2", "ENVIRONMENT": "BATCH"}
        self.assert_nodes_agree([self.start("run", self.scenario, env=script)])

    @needs_tool("mpirun", "unshare", "ip")
    def test_mpirun(self):
        self.assert_nodes_agree([self.spawn(
            *self.loopback_only(), "mpirun", "--allow-run-as-root", "--oversubscribe", "--mca",
            "plm", "isolated", "-n", 2, LINEWARP, "run", self.scenario)])


class Handlers(SystemTest):
    def test_one_that_never_returns_is_named_once(self):
        source = (ROOT / "examples/plugin/relay.c").read_text()
        stuck = source.replace("    lw_print(", "while (lw_self(lp) == 7) {}\nlw_print(")
        scenario = self.write("stuck.yaml", {
            "model": str(self.plugin(self.write("stuck.c", stuck))), "end": "1us",
            "cluster": {"timeout": "100ms"}})
        for command in "run", "verify":
            stderr = self.linewarp(command, scenario, status=1).stderr
            self.assertEqual(stderr.count("did not return"), 1, stderr)
            self.assertIn("LP 7", stderr)
