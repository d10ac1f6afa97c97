"""The udp port: on loopback, and between network namespaces. Each test has a network of its own."""

import json
import shutil
import struct
import sys

from namespaces import PHOLD, Namespace, RackTest, port_total
from support import FAULTS, LINEWARP, SEQUENTIAL, Run, needs_root, needs_tool, set_options
from test_network_tools import packets_in

# So many events at once that frames fill, and leave in a row.
DENSE = ("model.lps=1024", "model.start_events=32", "model.random_share=1", "end=3s",
         "sync.batch=2048")


@needs_root
@needs_tool("ip", "nft", "unshare", "nsenter", "setpriv")
class Udp(RackTest):
    def machine(self):
        machine = Namespace(self)
        machine.shell("ip link set lo up")
        return machine

    def servers(self, count, **cable):
        switch, servers = self.rack(count, **cable)
        for number, server in enumerate(servers):
            server.shell("ip link set lo up", f"ip address add 10.0.0.{number + 1}/24 dev eth0")
        return switch, servers

    def udp_scenario(self, *hosts, **cluster):
        return self.scenario([{"address": f"10.0.0.{host}"} for host in hosts], "udp", **cluster)

    def test_loopback_without_privilege_under_faults_and_a_key(self):
        self.folder.chmod(0o777)
        program = shutil.copy(LINEWARP, self.folder)
        scenario = self.write("local.yaml", {**PHOLD, "end": "40s"})
        key = self.write("key", "a-secret-that-is-long-enough-for-a-key")
        shutil.chown(key, 65534)
        key.chmod(0o600)
        settings = ["cluster.port=udp", "cluster.nodes=2", "cluster.workers=2",
                    f"cluster.key_file={key}", *FAULTS]
        self.machine().run("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", program,
                           "run", scenario, "--out", "out", *set_options(settings))
        run = Run(self.folder / "out")
        self.assert_same_result(run, self.simulate(scenario, SEQUENTIAL))
        self.assertGreater(run.summary["link"]["retransmitted"], 0)
        self.assertGreater(port_total(run, "packets_received"), 10)
        self.assertEqual(port_total(run, "handed_on"), 0)

    def test_a_server_named_twice_and_a_node_on_another_kind_of_port(self):
        _, (twice, other) = self.servers(2)
        scenario = self.udp_scenario(1, 2, 1, workers=2)
        settings = "end=20s", "cluster.nodes.1.port=af_packet:eth0"
        nodes = self.start_nodes([twice, other, twice], scenario, *settings)
        run = self.assert_right_result(nodes, scenario, *settings)
        self.assertEqual(run.summary["nodes"][0]["port"]["mtu"], 1500)

    def test_datagrams_cross_the_kernel_together_and_carry_their_class(self):
        switch, servers = self.servers(2)
        switch.drop("ip dscp != 46")
        scenario = self.udp_scenario(1, 2, dscp=46)
        nodes = self.start_nodes(servers, scenario, *DENSE)
        run = self.assert_right_result(nodes, scenario, *DENSE)
        self.assertEqual(port_total(run, "foreign") + port_total(run, "ignored"), 0)
        link, = json.loads(servers[0].shell("ip -json -statistics link show eth0"))
        for counter, way in ("packets_sent", "tx"), ("packets_received", "rx"):
            self.assertLess(link["stats64"][way]["packets"], 0.8 * port_total(run, counter))

    def test_capture_holds_every_datagram(self):
        scenario = self.scenario(2, "udp", capture="wire", udp_port=7000)
        self.machine().run(LINEWARP, "run", scenario, "--out", "out", "--set", "end=20s")
        run = Run(self.folder / "out")
        ports = [struct.unpack_from(">HH", packet, 34)
                 for packet in packets_in(self.folder / "wire" / "node-0.pcapng")]
        self.assertEqual(ports.count((7001, 7000)), port_total(run, "packets_received"))
        self.assertEqual(ports.count((7000, 7001)), port_total(run, "packets_sent"))
        self.assertEqual(set(ports), {(7000, 7001), (7001, 7000)})

    def test_a_node_is_found_at_another_address_than_the_others_know(self):
        _, servers = self.servers(3)
        scenario = self.udp_scenario(1, 2, workers=2)
        nodes = [server.start(LINEWARP, "run", scenario, "--node", number, "--out", f"run-{number}",
                              *set_options(["end=20s", *moved]))
                 for number, (server, moved) in enumerate([
                     (servers[0], []), (servers[2], ["cluster.nodes.1.address=10.0.0.3"])])]
        self.assert_right_result(nodes, scenario, "end=20s")

    def test_a_lost_link_is_named(self):
        switch, servers = self.servers(2)
        node = servers[0].start(LINEWARP, "run", self.udp_scenario(1, 2), "--node", 0)
        for state, words in ("down", "eth0 has lost its link"), ("up", "eth0 has its link again"):
            switch.shell(f"ip link set port0 {state}")
            self.assertTrue(any(words in line for line in node.stderr))

    def test_mtu_mismatch(self):
        _, servers = self.servers(2, mtu=9000)
        servers[1].shell("ip link set eth0 mtu 1500")
        for node in self.start_nodes(servers, self.udp_scenario(1, 2), "end=1s"):
            self.assertIn("node 1 takes only 1500", self.finish(node, status=1).stderr)

    def test_what_keeps_a_node_from_starting_is_named(self):
        _, (server,) = self.servers(1)
        scenario = self.udp_scenario(1, 2, workers=2)

        def refusal(*settings):
            return server.run(LINEWARP, "run", scenario, "--node", 0, *set_options(settings),
                              status=2).stderr

        self.assertIn("10.0.0.7, is not this", refusal("cluster.nodes.0.address=10.0.0.7"))
        self.assertIn("no route to node 1 at 10.9.0.1", refusal("cluster.nodes.1.address=10.9.0.1"))
        self.assertIn("node 1 has no address but", refusal("cluster.nodes.1.address=none"))
        self.assertIn("must be IPv4", refusal("cluster.nodes.1.address=02:00:00:00:00:01"))
        self.assertIn("take 1500, and the run needs 9000", refusal("cluster.mtu=9000"))
        holder = server.start(sys.executable, "-uc", "import signal, socket\n"
                              "held = socket.socket(type=socket.SOCK_DGRAM)\n"
                              "held.bind(('', 19544)); print(); signal.pause()")
        holder.stdout.readline()
        self.assertRegex(refusal(), "UDP port 19544 of 10.0.0.1 is in use.*cluster.udp_port")
        server.run(LINEWARP, "doctor", scenario, "--set", "cluster.udp_port=19545")
