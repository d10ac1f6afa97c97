"""Nodes on real ports, each started with --node in a network namespace of its own."""

import json
import os
import sys
import time
from pathlib import Path
from unittest import mock

from namespaces import Namespace, RackTest, port_total
from support import LINEWARP, needs_root, needs_tool

RELEASE_ONLY = True


@needs_root
@needs_tool("ip", "tc", "nft", "unshare", "nsenter")
class Network(RackTest):
    def test_two_nodes_over_af_packet(self):
        _, servers = self.rack(2)
        servers[0].shell("ip link set eth0 promisc on")
        run = self.simulate_on(servers, self.scenario(2))
        self.assertEqual(run.summary["link"]["foreign"], 0)
        self.assertEqual(["PROMISC" in server.shell("ip link show eth0") for server in servers],
                         [True, False])

    def test_nodes_whose_fan_out_groups_would_clash(self):
        # The driver's group is process id XOR interface index: 2 ^ 10 = 3 ^ 11.
        server = Namespace(self)
        server.shell("ip link add left index 10 type veth peer right index 11",
                     "ip link set left up", "ip link set right up")
        scenario = self.scenario([{"port": "af_packet:left"}, {"port": "af_packet:right"}])
        nodes = [server.start("unshare", "--pid", "--kill-child", "sh", "-c",
                              "/bin/true; " * number + '"$@"; exit $?', "sh", LINEWARP, "run",
                              scenario, "--node", number, "--out", self.folder / f"run-{number}")
                 for number in range(2)]
        self.assert_right_result(nodes, scenario)

    def test_workers_hand_jumbo_packets_on(self):
        _, servers = self.rack(2, mtu=9000)
        for number, server in enumerate(servers):
            server.shell(f"ip link set eth0 address 02:00:00:00:00:0{number}")
        nodes = [{"address": f"02:00:00:00:00:0{number}"} for number in range(2)]
        run = self.simulate_on(servers, self.scenario(nodes, workers=2))
        self.assertEqual(run.summary["nodes"][0]["port"]["mtu"], 9000)
        self.assertGreater(port_total(run, "handed_on"), 0)

    def test_a_tenth_of_the_packets_lost_by_nftables(self):
        switch, servers = self.rack(2)
        switch.drop("numgen random mod 10 == 0")
        run = self.simulate_on(servers, self.scenario(2))
        self.assertGreater(switch.dropped(), 10)
        self.assertGreater(run.summary["link"]["retransmitted"], 10)

    def test_eight_nodes_on_a_bridge(self):
        _, servers = self.rack(8)
        run = self.simulate_on(servers, self.scenario(8))
        self.assertEqual(len(run.summary["workers"]), 8)

    def test_many_senders_through_a_small_switch_buffer(self):
        switch, servers = self.rack(5)
        switch.shell("tc qdisc add dev port0 root tbf rate 10mbit burst 2k limit 4k")
        scenario = self.scenario(5)
        nodes = self.start_nodes(servers, scenario, "end=40s")
        run = self.assert_right_result(nodes, scenario, "end=40s")
        queue, = json.loads(switch.shell("tc -json -statistics qdisc show dev port0"))
        self.assertGreater(queue["drops"], 10)
        self.assertGreater(run.summary["link"]["retransmitted"], 10)
        # Speculation that took the queue for a slow peer would fill it with hundreds of times more.
        events = run.summary["events"]
        self.assertLess(events["rolled_back"], 80 * events["committed"])

    def test_two_runs_share_a_network(self):
        _, servers = self.rack(4)
        scenario = self.scenario(2)
        first = self.start_nodes(servers[:2], scenario, name="first")
        second = self.start_nodes(servers[2:], scenario, "seed=2", name="second")
        self.assert_right_result(first, scenario, name="first")
        self.assert_right_result(second, scenario, "seed=2", name="second")

    def test_udp_across_a_router(self):
        router, servers = Namespace(self), [Namespace(self), Namespace(self)]
        for number, server in enumerate(servers):
            router.plug(f"port{number}", server)
            router.shell(f"ip address add 10.0.{number}.1/24 dev port{number}")
        router.shell("echo 1 >/proc/sys/net/ipv4/ip_forward")
        # One address is the kernel's too. For the other, only Linewarp answers ARP.
        servers[0].shell("ip address add 10.0.0.2/24 dev eth0", "ip route add default via 10.0.0.1")
        nodes = [{"address": f"10.0.{n}.2/24", "gateway": f"10.0.{n}.1"} for n in range(2)]
        self.simulate_on(servers, self.scenario(nodes, workers=2))

    def test_af_xdp(self):
        _, servers = self.rack(2)
        leaks = self.write("leaks", "leak:xsk_umem__create\n")  # DPDK's driver never frees it
        with mock.patch.dict(os.environ, LSAN_OPTIONS=f"suppressions={leaks}"):
            # With one queue for two workers, the second also sends through the first.
            run = self.simulate_on(servers, self.scenario(2, "af_xdp:eth0", workers=2))
        self.assertEqual(run.summary["nodes"][0]["port"]["queues"], 1)
        self.assertNotIn("lib", run.stderr)
        self.assertNotIn("xdp", servers[0].shell("ip link show eth0"))

    def test_a_partition_of_two_seconds(self):
        switch, servers = self.rack(2)
        scenario = self.scenario(2)
        nodes = self.start_until_cut(switch, servers, scenario)
        time.sleep(2)
        self.assertEqual([node.poll() for node in nodes], [None, None])
        switch.heal()
        run = self.assert_right_result(nodes, scenario)
        self.assertGreater(run.summary["link"]["retransmitted"], 0)

    def test_recovery_from_a_partition_that_outlasts_the_timeout(self):
        switch, servers = self.rack(2)
        scenario = self.scenario(2, timeout="1s")
        nodes = self.start_until_cut(switch, servers, scenario, "snapshots.every=1ms")
        for node in nodes:
            self.assertTrue(any("wait" in line for line in node.stderr))
        switch.heal()
        run = self.assert_right_result(nodes, scenario)
        self.assertGreater(run.summary["snapshots"]["recoveries"], 0)

    def test_spoilt_packets_are_counted_and_change_nothing(self):
        switch, servers = self.rack(2)
        scenario = self.scenario(2, timeout="60s")
        nodes = self.start_until_cut(switch, servers, scenario)
        switch.run(sys.executable, Path(__file__).with_name("meddler.py"), "port1", "port0", 50)
        switch.heal()
        run = self.assert_right_result(nodes, scenario)
        link = run.summary["link"]
        self.assertEqual(port_total(run, "foreign"), 150)
        self.assertEqual(link["foreign"] + link["malformed"] + link["corrupt"], 250)
        self.assertGreater(min(link["foreign"], link["malformed"], link["corrupt"]), 0)

    def assert_both_fail(self, servers, *words):
        """Even a run so short that it would fill no frame."""
        for node in self.start_nodes(servers, self.scenario(2), "end=1s"):
            stderr = self.finish(node, status=1).stderr
            for word in ("MTU mismatch", *words):
                self.assertIn(word, stderr)

    def test_mtu_mismatch_between_nodes(self):
        _, servers = self.rack(2, mtu=9000)
        servers[1].shell("ip link set eth0 mtu 1500")
        self.assert_both_fail(servers, "9000", "node 1 takes only 1500")

    def test_mtu_mismatch_on_the_way(self):
        switch, servers = self.rack(2, mtu=9000)
        switch.drop("meta length > 1500")
        self.assert_both_fail(servers, "9000", "switches")

    def test_linktest_knows_the_line_rate(self):
        _, servers = self.rack(3)
        scenario = self.scenario(3)
        nodes = [server.start(LINEWARP, "linktest", scenario, "--json", "--node", number)
                 for number, server in enumerate(servers)]
        pairs = json.loads([self.finish(node) for node in nodes][0].stdout)["pairs"]
        self.assertEqual([(pair["from"], pair["to"]) for pair in pairs], [(0, 1), (0, 2), (1, 2)])
        link = pairs[2]["link"]
        self.assertAlmostEqual(link["share_of_line"], link["bits_per_second"] / 10e9, places=4)

    def test_what_is_missing_comes_with_its_fix(self):
        switch, (server,) = self.rack(1)
        scenario = self.scenario(2)
        run = [LINEWARP, "run", scenario, "--node", 0, "--out", self.folder / "out"]

        def refusal(*command):
            return server.run(*command, status=2).stderr

        self.assertRegex(refusal(*run, "--set", "cluster.port=af_packet:eth7"), "eth7.*lo, eth0")
        self.assertRegex(refusal("setpriv", "--bounding-set=-net_raw", *run), "cap_net_raw.*sudo")
        self.assertIn("cap_net_admin", refusal("setpriv", "--bounding-set=-net_admin", *run))
        self.assertIn("ip link set eth0 mtu 9000", refusal(*run, "--set", "cluster.mtu=9000"))

        server.shell("ip link set eth0 down")
        self.assertIn("ip link set eth0 up", refusal(*run))
        doctor = [LINEWARP, "doctor", scenario, "--set", "cluster.mtu=9000"]
        fixes = [line.partition("fix: sudo ")[2]
                 for line in server.run(*doctor, status=1).stdout.splitlines()]
        self.assertIn("DOWN", server.shell("ip link show eth0"))
        server.shell(*fixes)
        self.assertIn("Ready", server.run(*doctor).stdout)

        switch.shell("ip link set port0 down")
        stderr = server.run(*run, "--set", "cluster.join_timeout=100ms", status=1).stderr
        self.assertIn("eth0 has no link", stderr)
        self.assertFalse((self.folder / "out" / "summary.json").exists())
