"""Real nodes that are killed, lose their folders and never return.

LINEWARP_SOAK=1 adds the slower cases, and test_losses.Soak: 50 such kills, at random moments.
"""

import os
import random
import shutil
import signal
import time

from hosts_support import HostsTest
from namespaces import RackTest
from snapshot_support import PROTOCOLS, SnapshotTest, completed
from support import (LINEWARP, SEQUENTIAL, Run, needs_root, needs_tool, only_if_set,
                     session_members)

MODEL = "end=300ms", "series.every=10ms"
SETTINGS = (*MODEL, "sync.pace=400ms", "cluster.timeout=500ms", "snapshots.on_loss=continue",
            "cluster.nodes=3")


class LossTest(SnapshotTest):
    def setUp(self):
        super().setUp()
        self.oracle = self.simulate(self.scenario, *MODEL, SEQUENTIAL, "snapshots.every=never")

    def disk(self, node):
        return self.folder / f"disk-{node}"

    def begin_node(self, node, *settings, resume=False):
        return self.start(*self.words(*SETTINGS, *settings, out=self.disk(node), node=node,
                                      resume=resume))

    def destroy(self, nodes, victim):
        nodes[victim].kill()
        nodes.pop(victim).wait()
        shutil.rmtree(self.disk(victim))

    def assert_whole(self, folder):
        run = Run(folder)
        self.assert_same_result(run, self.oracle)
        self.assertEqual((folder / "series.csv").read_text(),
                         (self.oracle.folder / "series.csv").read_text())
        return run.summary

    def assert_survivors_finish(self, nodes):
        for node in nodes.values():
            self.finish(node)
        summary = self.assert_whole(self.disk(min(nodes)))
        self.assertEqual(summary["replans"][-1]["nodes"], sorted(nodes))
        self.assertEqual([node["node"] for node in summary["nodes"]], sorted(nodes))
        return summary


class OwnFolders(LossTest):
    def lose_node_0(self, count):
        """In mid-run. A slow disk lets the run end before its snapshots, so it then goes slower."""
        for pace in "200ms", "40ms", "8ms":
            settings = f"cluster.nodes={count}", f"sync.pace={pace}"
            nodes = {node: self.begin_node(node, *settings) for node in range(count)}
            self.wait_until(lambda: nodes[0].poll() is not None or
                            max(completed(self.disk(0)), default=0) >= 3, "a snapshot")
            nodes[0].kill()
            nodes[0].wait()
            is_in_time = len(Run(self.disk(0)).output) < len(self.oracle.output) / 2
            for node in [0] if is_in_time else range(count):
                self.destroy(nodes, node)
            if is_in_time:
                return nodes
        self.fail("no snapshot came in the first half of the run")

    def test_the_rest_go_on_without_node_0(self):
        summary = self.assert_survivors_finish(self.lose_node_0(3))
        self.assertEqual(summary["replans"][0]["reason"], "node 0 was lost")
        self.assertGreater(summary["replans"][0]["at_ticks"], 0)

    def test_half_is_no_majority_and_a_new_server_is_filled_from_the_copies(self):
        settings = "cluster.nodes=2", "cluster.join_timeout=500ms"
        nodes = self.lose_node_0(2)
        nodes[1].kill()
        nodes[1].wait()
        self.assertIn("node 0", self.finish(self.begin_node(1, *settings, resume=True), 1).stderr)
        for node in [self.begin_node(node, "cluster.nodes=2", resume=True) for node in range(2)]:
            self.finish(node)
        self.assertGreater(self.assert_whole(self.disk(0))["snapshots"]["resumed_from"], 0)


class OnHosts(HostsTest, LossTest):
    def lose_host_0(self, *settings):
        launcher = self.start(*self.words(*SETTINGS, *settings), *self.on_hosts)
        self.wait_until(lambda: launcher.poll() is not None or
                        any(self.home(0).glob("**/*3.complete")), "a snapshot")
        self.write(f"hosts/{self.HOSTS[0]}/down", "")
        os.kill(self.node_on(0), signal.SIGKILL)
        shutil.rmtree(self.home(0) / ".local", ignore_errors=True)
        return launcher

    def test_the_results_come_home_from_another_host(self):
        launcher = self.lose_host_0("sync.pace=50ms")  # so that a slow disk has time for snapshots
        self.assertIn("node 1 writes the results", self.finish(launcher).stderr)
        self.assertEqual(self.assert_whole(self.out)["replans"][0]["nodes"], [1, 2])
        self.linewarp("report", self.out)
        self.assertIn("node 0 was lost", (self.out / "report.html").read_text())

    @only_if_set("LINEWARP_SOAK")
    def test_resuming_while_that_host_is_still_away(self):
        launcher = self.lose_host_0("sync.pace=100ms")
        self.assertTrue(any("resuming from snapshot" in line for line in launcher.stderr))
        self.interrupt(launcher)
        self.linewarp(*self.words(*SETTINGS, "cluster.join_timeout=2s", resume=True),
                      *self.on_hosts)
        self.assertGreater(self.assert_whole(self.out)["snapshots"]["resumed_from"], 0)


@only_if_set("LINEWARP_SOAK")
class Launched(LossTest):
    def test_with_no_restart_left_the_rest_go_on(self):
        launcher = self.start(*self.words(*SETTINGS, "snapshots.restarts=0"))
        self.await_snapshots(launcher, 3)
        os.kill(min(set(session_members(launcher.pid)) - {launcher.pid}), signal.SIGKILL)
        self.assertIn("going on with 2 of 3 nodes", self.finish(launcher).stderr)
        self.assertEqual(len(self.assert_whole(self.out)["replans"]), 1)


@only_if_set("LINEWARP_SOAK")
@needs_root
@needs_tool("ip", "nsenter", "unshare", "nft")
class OnANetwork(LossTest, RackTest):
    def test_only_the_majority_goes_on_and_the_rest_is_told(self):
        switch, servers = self.rack(3)
        nodes = {node: server.start(LINEWARP, *self.words(
            *SETTINGS, "cluster.port=af_packet:eth0", "sync.pace=200ms", out=self.disk(node),
            node=node)) for node, server in enumerate(servers)}
        self.await_snapshots(nodes[0], 3, self.disk(0))
        switch.shell("ip link set port0 nomaster")
        self.assertTrue(any("resuming from snapshot" in line for line in nodes[1].stderr))
        switch.shell("ip link set port0 master bridge0")
        stderr = self.finish(nodes.pop(0), 2).stderr
        self.assertIn("gone on without node 0", stderr)
        self.assertNotIn("going on with", stderr)
        self.assert_survivors_finish(nodes)


@only_if_set("LINEWARP_SOAK")
class Soak(LossTest):
    def test_fifty_kills(self):
        first, last = map(int, os.environ.get("LINEWARP_ROUNDS", "1-50").split("-"))
        resumed = 0
        for number in range(first, last + 1):
            dice = random.Random(number)
            count = dice.choice([3, 3, 4])
            settings = [f"sync.protocol={PROTOCOLS[number % 4]}", f"cluster.nodes={count}"]
            victim = dice.randrange(count)
            with self.subTest(number=number, victim=victim, settings=settings):
                for node in range(4):
                    shutil.rmtree(self.disk(node), ignore_errors=True)
                nodes = {node: self.begin_node(node, *settings) for node in range(count)}
                self.wait_until(lambda: completed(self.disk(0)), "a snapshot")
                time.sleep(dice.uniform(0, 0.3))
                self.destroy(nodes, victim)
                resumed += self.assert_survivors_finish(nodes)["snapshots"]["resumed_from"] > 0
        print(f"{resumed} of {last - first + 1} rounds ended from a snapshot")
        self.assertGreater(resumed, (last - first) // 2)
