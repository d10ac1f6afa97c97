"""Real processes that do not belong to a run: duplicates, old nodes, wrong returns, other jobs."""

import os
import shutil
import signal

from namespaces import RackTest
from snapshot_support import PACE, SnapshotTest
from support import LINEWARP, SEQUENTIAL, Run, needs_root, needs_tool


class MembershipTest(SnapshotTest):
    def disk(self, node):
        return self.folder / f"disk-{node}" if node else self.out

    def await_line(self, process, words):
        self.assertTrue(any(words in line for line in process.stderr), words)

    def assert_ends_right(self, nodes, recoveries):
        """Stops the run, and takes it to an end from the last node's folder and node 0's."""
        self.await_snapshots(nodes[0])
        nodes[0].terminate()
        for node in nodes:
            self.finish(node, 130)
        self.assertEqual(Run(self.out).summary["snapshots"]["recoveries"], recoveries)
        shutil.copytree(self.disk(len(nodes) - 1) / "snapshots", self.out / "snapshots",
                        dirs_exist_ok=True)
        self.assert_resumes()


class OnOneMachine(MembershipTest):
    def test_survivors_outlast_wrong_returns_and_say_whom_they_await(self):
        nodes = [self.begin("cluster.timeout=1s", node=n, out=self.disk(n)) for n in (0, 1)]
        self.await_snapshots(nodes[0])
        nodes[1].kill()
        nodes[1].wait()
        for settings, why, fault in (([], "worker-1.part is missing", "the run's snapshot"),
                                     (["seed=5"], "different scenario", "different scenario")):
            wrong = self.begin("cluster.timeout=1s", *settings, node=1, out=self.folder / "empty",
                               resume=True)
            self.assertIn(why, self.finish(wrong, 2).stderr)
            self.await_line(nodes[0], fault)
        self.await_line(nodes[0], "s for node 1, and will for")
        nodes[1] = self.begin("cluster.timeout=1s", node=1, out=self.disk(1), resume=True)
        self.assert_ends_right(nodes, recoveries=1)

    def test_over_udp_a_duplicate_is_answered_at_its_own_address(self):
        def begin(node, out, address="127.0.0.22"):
            nodes = f"cluster.nodes=[{{address: 127.0.0.21}}, {{address: {address}}}]"
            return self.begin("cluster.port=udp", f"cluster.udp_port={port}", nodes, node=node,
                              out=out)

        port = 20000 + os.getpid() % 10000
        nodes = [begin(node, self.disk(node)) for node in (0, 1)]
        self.await_snapshots(nodes[0])
        duplicate = begin(1, self.folder / "duplicate", "127.0.0.23")
        self.assertIn("is node 1 of the run already", self.finish(duplicate, 2).stderr)
        self.assert_ends_right(nodes, recoveries=0)


@needs_root
@needs_tool("ip", "nsenter", "unshare")
class OnANetwork(MembershipTest, RackTest):
    SETTINGS = PACE, "cluster.port=af_packet:eth0", "cluster.timeout=1s"

    def begin_on(self, server, node, out, **options):
        return server.start(LINEWARP, *self.words(*self.SETTINGS, node=node, out=out, **options))

    def test_a_duplicate_and_then_an_old_node_that_wakes(self):
        _, servers = self.rack(3)
        first = self.begin_on(servers[0], 0, self.out)
        old = self.begin_on(servers[1], 1, self.folder / "old")
        self.await_snapshots(first)
        duplicate = self.begin_on(servers[2], 1, self.folder / "duplicate")
        self.assertIn("is node 1 of the run already", self.finish(duplicate, 2).stderr)

        old.send_signal(signal.SIGSTOP)
        self.await_line(first, "has been silent")
        shutil.copytree(self.folder / "old", self.disk(1))
        replacement = self.begin_on(servers[2], 1, self.disk(1), resume=True)
        self.await_line(first, "resuming from snapshot")
        old.send_signal(signal.SIGCONT)
        self.assertIn("replaced it as node 1", self.finish(old, 2).stderr)
        self.assert_ends_right([first, replacement], recoveries=1)

    def test_two_jobs_on_one_switch(self):
        _, servers = self.rack(4)
        jobs = {"slurm": ("SLURM_PROCID={}", "SLURM_NTASKS=2", "SLURM_JOB_ID=7", "SLURM_STEP_ID=0"),
                "pmix": ("PMIX_RANK={}", "PMIX_NAMESPACE=prterun-alpha-1@1")}
        settings = "end=50ms", "snapshots.every=never"
        tasks = [servers.pop().start("env", *(word.format(rank) for word in variables), LINEWARP,
                                     *self.words(*self.SETTINGS, *settings, out=self.folder / job))
                 for rank in (0, 1) for job, variables in jobs.items()]
        for task in tasks:
            self.finish(task)
        oracle = self.simulate(self.scenario, *settings, SEQUENTIAL)
        for job in jobs:
            self.assert_same_result(Run(self.folder / job), oracle)
            self.assertEqual(Run(self.folder / job).summary["link"]["strays"], 0)
