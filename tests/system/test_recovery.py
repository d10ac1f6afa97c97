"""kill -9 on real nodes. LINEWARP_SOAK=1 adds 100 rounds of kills at random moments."""

import os
import random
import shutil
import signal
import time

from namespaces import RackTest
from snapshot_support import PACE, PROTOCOLS, SnapshotTest, completed
from support import LINEWARP, ROOT, Run, needs_root, needs_tool, only_if_set, session_members


def nodes_of(launcher):
    return [member for member in session_members(launcher.pid) if member != launcher.pid]


class Launched(SnapshotTest):
    def test_the_launcher_restarts_each_dead_node(self):
        for protocol in PROTOCOLS:
            with self.subTest(protocol):
                shutil.rmtree(self.out, ignore_errors=True)
                launcher = self.begin(f"sync.protocol={protocol}")
                self.await_snapshots(launcher)
                first, second = nodes_of(launcher)
                for victim in first, second:
                    os.kill(victim, signal.SIGKILL)
                    self.await_snapshots(launcher)
                    self.assertEqual(second in nodes_of(launcher), victim == first)
                stderr = self.interrupt(launcher).stderr
                self.assertEqual(stderr.count("resuming from snapshot"), 2, stderr)
                self.assertEqual(Run(self.out).summary["snapshots"]["restarts"], 2)
                self.assert_resumes(f"sync.protocol={protocol}")

    def test_the_launcher_replaces_a_node_that_hangs(self):
        launcher = self.begin("cluster.timeout=1s")
        self.await_snapshots(launcher)
        os.kill(nodes_of(launcher)[0], signal.SIGSTOP)
        self.await_snapshots(launcher, 3)
        self.assertIn("node 0 stopped answering, and was killed; restart 1",
                      self.interrupt(launcher).stderr)
        self.assert_resumes()

    def test_restarts_are_bounded(self):
        launcher = self.begin("snapshots.restarts=1")
        for _ in range(2):
            self.await_snapshots(launcher)
            os.kill(nodes_of(launcher)[0], signal.SIGKILL)
        self.assertIn("no restart left", self.finish(launcher, 1).stderr)
        self.assertEqual(session_members(launcher.pid), [])
        self.assert_resumes()


class StartedOneByOne(SnapshotTest):
    def disk(self, node):
        return self.folder / f"disk-{node}" if node else self.out

    def begin_node(self, node, *settings, resume=False):
        return self.begin(*settings, out=self.disk(node), node=node, resume=resume)

    def test_the_command_of_the_systemd_unit_starts_a_run_and_resumes_it(self):
        unit = dict(line.split("=", 1) for line in (ROOT / "examples/deploy/linewarp@.service")
                    .read_text().splitlines() if "=" in line)
        self.assertEqual(unit["Restart"], "on-failure")

        def start(node):
            places = {"/usr/bin/linewarp": LINEWARP, "/etc/linewarp/scenario.yaml": self.scenario,
                      "%i": node, "/var/lib/linewarp/out": self.disk(node)}
            return self.spawn(*(places.get(word, word) for word in unit["ExecStart"].split()),
                              "--set", PACE)

        nodes = [start(0), start(1)]
        self.await_snapshots(nodes[0])
        nodes[1].kill()
        nodes[1].wait()
        nodes[1] = start(1)
        self.await_snapshots(nodes[0], 3)
        self.interrupt(nodes[0])
        self.assertGreater(Run(self.out).summary["snapshots"]["resumed_from"], 0)

    def assert_recovers(self, count, *settings):
        """Kills the last node; and then node 0, while the two are coming back."""
        nodes = [self.begin_node(node, *settings) for node in range(count)]
        for victims in [count - 1], [count - 1, 0]:
            self.await_snapshots(nodes[0])
            for victim in victims:
                nodes[victim].kill()
                nodes[victim].wait()
                nodes[victim] = self.begin_node(victim, *settings, resume=True)
        self.await_snapshots(nodes[0])
        nodes[-1].terminate()
        self.assertIn("resuming from snapshot", "".join(self.finish(n, 130).stderr for n in nodes))
        for node in range(1, count):
            self.assertEqual(completed(self.disk(node))[-1], completed(self.out)[-1])
            shutil.copytree(self.disk(node) / "snapshots", self.out / "snapshots",
                            dirs_exist_ok=True)


class OwnDisks(StartedOneByOne):
    def test_survivors_wait_and_a_new_layout_takes_all_their_files(self):
        self.assert_recovers(3, "cluster.nodes=3")
        self.assert_resumes("cluster.nodes=1", "cluster.workers=2")

    def test_the_wait_has_an_end(self):
        nodes = [self.begin_node(node, "cluster.timeout=2s", "snapshots.wait=100ms")
                 for node in (0, 1)]
        self.await_snapshots(nodes[0])
        nodes[1].kill()
        stderr = self.finish(nodes[0], 1).stderr
        self.assertIn("waiting up to 100 ms", stderr)
        self.assertRegex(stderr.splitlines()[-1], r"node 1 .* \(snapshots.wait\)")
        self.assertGreater(Run(self.out).summary["events"]["committed"], 0)


@needs_root
@needs_tool("ip", "nsenter", "unshare")
class OnANetwork(StartedOneByOne, RackTest):
    def begin_node(self, node, *settings, resume=False):
        words = self.words(PACE, *settings, out=self.disk(node), node=node, resume=resume)
        return self.servers[node].start(LINEWARP, *words)

    def test_a_restarted_server_is_found_again(self):
        _, self.servers = self.rack(2)
        self.assert_recovers(2, "cluster.port=af_packet:eth0")
        self.assert_resumes()


@only_if_set("LINEWARP_SOAK")
class Soak(SnapshotTest):
    def kill_some(self, launcher, dice):
        """Returns false if that was the whole run."""
        self.wait_until(lambda: completed(self.out) or launcher.poll() is not None, "a snapshot")
        for _ in range(dice.randint(1, 3)):
            time.sleep(dice.uniform(0, 0.5))
            victim = dice.choice(nodes_of(launcher) * 3 + [-launcher.pid])
            try:
                os.kill(victim, signal.SIGKILL)
            except ProcessLookupError:
                continue
            if victim < 0:
                self.wait_until(lambda: not session_members(launcher.pid), "the nodes to end")
                return False
        return True

    def test_a_hundred_rounds(self):
        first, last = map(int, os.environ.get("LINEWARP_ROUNDS", "1-100").split("-"))
        oracle = self.simulate(self.scenario, "end=1s", "sync.protocol=sequential")
        resumed = 0
        for number in range(first, last + 1):
            dice = random.Random(number)
            settings = ["end=1s", "sync.pace=2s", f"sync.protocol={PROTOCOLS[number % 4]}",
                        f"cluster.nodes={dice.randint(2, 3)}"]
            shutil.rmtree(self.out, ignore_errors=True)
            launcher = self.begin(*settings)
            if not self.kill_some(launcher, dice):
                launcher = self.begin(*settings, resume=True)
            with self.subTest(number=number, settings=settings):
                self.finish(launcher)
                self.assert_same_result(Run(self.out), oracle)
                resumed += Run(self.out).summary["snapshots"]["resumed_from"] > 0
        print(f"{resumed} of {last - first + 1} rounds ended from a snapshot")
        self.assertGreater(resumed, (last - first) // 2)
