"""linktest, doctor, telemetry and capture, over memif and without privilege."""

import json
import re
import signal
import socket
import struct

from namespaces import PHOLD, port_total
from support import ROOT, SystemTest

PACKET_BLOCK = 6
ETHER_TYPE = b"\x88\xb5"


def packets_in(path):
    data, place = path.read_bytes(), 0
    while place < len(data):
        kind, length = struct.unpack_from("<II", data, place)
        if kind == PACKET_BLOCK:
            size, = struct.unpack_from("<I", data, place + 24)
            yield data[place + 28:place + 28 + size]
        place += length


class Tools(SystemTest):
    def setUp(self):
        super().setUp()
        self.scenario = self.write("two.yaml", {**PHOLD, "cluster": {"nodes": 2}})

    def test_linktest_measures_each_path(self):
        done = self.linewarp("linktest", self.scenario, "--json", "--set", "faults.loss=0.01")
        pair, = json.loads(done.stdout)["pairs"]
        for path in pair["bare"], pair["link"], pair["keyed"]:
            trip = path["round_trip_ns"]
            self.assertGreaterEqual(trip["samples"], 50)
            self.assertTrue(0 < trip["median"] <= trip["p99"] <= trip["p999"], trip)
            self.assertAlmostEqual(path["bits_per_second"] / path["events_per_second"], 320, 1)
            self.assertIsNone(path["share_of_line"])

    def test_linktest_needs_real_links(self):
        self.assert_refused(["linktest", self.scenario, "--set", "cluster.nodes=1"], "one node")
        self.assert_refused(["linktest", self.scenario, "--set", "cluster.port=virtual"], "virtual")

    def test_doctor(self):
        survey = self.linewarp("doctor").stdout
        for topic in "cores", "capabilities", "memlock", "hugepages", "iommu":
            self.assertIn(topic, survey)
        self.assertIn("Ready", self.linewarp("doctor", self.scenario).stdout)
        lack = self.linewarp("doctor", self.scenario, "--set", "cluster.port=pci:ffff:ff:1f.7",
                             status=1).stdout
        self.assertRegex(lack, r"PROBLEM.*ffff:ff:1f\.7\n *fix: .*lspci")

    def test_the_guide_s_scenarios_are_valid(self):
        guides = "".join((ROOT / f"docs/{name}.md").read_text() for name in ("deployment", "nics"))
        scenarios = re.findall(r"(?s)```yaml\n(.*?)```", guides)
        self.assertTrue(scenarios)
        for scenario in scenarios:
            self.linewarp("check", self.write("rack.yaml", scenario))

    def test_capture_holds_every_packet(self):
        run = self.simulate(self.scenario, "end=20s", "cluster.capture=wire")
        packets = list(packets_in(self.folder / "wire" / "node-0.pcapng"))
        self.assertEqual({packet[12:14] for packet in packets}, {ETHER_TYPE})
        received = [packet for packet in packets if packet[18:22] == struct.pack("<HH", 0, 1)]
        self.assertEqual(len(received), port_total(run, "packets_received"))
        self.assertGreaterEqual(len(packets) - len(received), port_total(run, "packets_sent"))
        self.assertGreater(len(received), 0)

    def test_telemetry_counts_live_and_leaves_no_socket(self):
        runtime = self.folder / "runtime"
        runtime.mkdir()
        process = self.start("run", self.scenario, "--set", "cluster.telemetry=true", "--set",
                             "end=1000000h", env={"RUNTIME_DIRECTORY": str(runtime)})
        path = str(runtime / "dpdk" / "linewarp-1" / "dpdk_telemetry.v2")
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as line:
            self.wait_until(lambda: line.connect_ex(path) == 0, "the telemetry socket")
            line.recv(16384)

            def ask(command):
                line.send(command.encode())
                return next(iter(json.loads(line.recv(16384)).values())) or {}

            def count(name):
                return ask("/linewarp/worker,0").get(name, 0)

            for name in "port_packets_received", "events_committed":
                self.wait_until(lambda: count(name) > 0, name)
                earlier = count(name)
                self.wait_until(lambda: count(name) > earlier, f"more {name}")
            self.assertEqual(ask("/linewarp/node"), {"node": 1, "workers": 1})
            self.assertEqual(ask("/linewarp/worker,1"), {})
        process.send_signal(signal.SIGINT)
        self.finish(process, status=130)
        self.assertEqual(list((runtime / "dpdk").iterdir()), [])
