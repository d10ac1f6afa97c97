"""What doctor says about NICs, on a made-up server: a /sys of plain files, and a veth for eth0."""

import re
import sys

from namespaces import RackTest
from support import LINEWARP, needs_root, needs_tool, set_options

ADDRESS = "0000:3b:00.0"
X710, E810, CONNECTX_5, UNKNOWN = (0x8086, 0x1572), (0x8086, 0x1592), (0x15b3, 0x1017), (1, 1)
LOGIN = """
import signal, socket
listener = socket.create_server(("", 22))
print()
session = listener.accept()
signal.pause()
"""
CLIENT = """
import signal, socket
session = socket.create_connection(("10.0.0.1", 22))
print()
signal.pause()
"""


@needs_root
@needs_tool("ip", "unshare", "nsenter", "setpriv")
class Doctor(RackTest):
    def setUp(self):
        super().setUp()
        self.switch, (self.server,) = self.rack(1)

    def plug_in(self, ids, driver, interface=None):
        device = f"sys/bus/pci/devices/{ADDRESS}"
        for name, value in ("class", 0x020000), ("vendor", ids[0]), ("device", ids[1]):
            self.write(f"{device}/{name}", hex(value))
        link = self.folder / device / "driver"
        link.unlink(missing_ok=True)
        link.symlink_to(f"../../drivers/{driver}")
        if interface:
            self.write(f"{device}/net/{interface}/mtu", "")

    def doctor(self, port, *settings, before=()):
        """Its problems, each with its fix. With no port, all that it notes."""
        (self.folder / "sys").mkdir(exist_ok=True)
        words = [self.scenario(2, port), *set_options(settings)] if port else []
        printed = self.server.run("unshare", "--mount", "sh", "-ec", 'mount -B sys /sys; exec "$@"',
                                  "sh", *before, LINEWARP, "doctor", *words, status=None).stdout
        return "\n".join(re.findall(r"(?m)^(?:PROBLEM|note).*\n *fix: .*", printed))

    def assert_eth0_is_left_alone(self, reason):
        for port in None, f"pci:{ADDRESS}", "af_xdp:eth0":
            found = self.doctor(port)
            self.assertIn(reason, found)
            self.assertNotIn("devbind", found)

    def test_the_interface_that_users_come_in_by_is_left_alone(self):
        self.plug_in(X710, "i40e", "eth0")
        self.server.shell("ip address add 10.0.0.1/24 dev eth0")
        self.assertRegex(self.doctor(f"pci:{ADDRESS}"), f"eth0 down && .*vfio-pci {ADDRESS}")
        self.assertEqual(self.doctor("af_xdp:eth0"), "")

        self.server.shell("ip route add default via 10.0.0.2")
        self.assert_eth0_is_left_alone("default route")
        nodes = "cluster.nodes=[{address: 10.0.0.1}, {address: 10.0.0.3}]"
        self.assertEqual(self.doctor("af_packet:eth0", nodes), "")
        self.assertIn("10.0.0.1 belongs to eth0", self.doctor("af_packet:lo", nodes))

        self.server.shell("ip address flush eth0", "ip link add bridge1 up type bridge",
                          "ip link set eth0 master bridge1",
                          "ip address add 10.0.0.1/24 dev bridge1")
        self.write("sys/class/net/eth0/upper_bridge1", "")
        self.switch.shell("ip address add 10.0.0.2/24 dev bridge0")
        for machine, script in (self.server, LOGIN), (self.switch, CLIENT):
            self.assertEqual(machine.start(sys.executable, "-uc", script).stdout.readline(), "\n")
        self.assert_eth0_is_left_alone("TCP connections")

    def test_af_xdp_on_a_jumbo_interface(self):
        self.server.shell("ip link set eth0 mtu 9000")
        self.assertRegex(self.doctor("af_xdp:eth0"), "MTU of 9000.*\n.*ip link set eth0 mtu 1500")

    def test_a_nic_that_is_shared_with_the_kernel(self):
        self.plug_in(CONNECTX_5, "mlx5_core", "eth0")
        self.server.shell("ip link set eth0 down")
        found = self.doctor(f"pci:{ADDRESS}", "cluster.mtu=9000",
                            before=["setpriv", "--bounding-set=-net_raw"])
        for words in "cap_net_raw", "ip link set eth0 up", "ip link set eth0 mtu 9000":
            self.assertIn(words, found)
        self.assertNotRegex(found, "vfio|iommu")

    def test_driver_and_firmware(self):
        self.plug_in(UNKNOWN, "vfio-pci")
        self.assertRegex(self.doctor(f"pci:{ADDRESS}"), "0001:0001\n.*librte-meta-net")
        self.plug_in(E810, "vfio-pci")
        hide = ["sh", "-c", 'mount -t tmpfs none /lib/firmware 2>/dev/null; exec "$@"', "sh"]
        found = self.doctor(f"pci:{ADDRESS}", before=hide)
        self.assertIn("ice.pkg, which is missing", found)
        self.assertNotIn("librte-meta-net", found)

    def test_a_virtual_machine_is_not_sent_to_its_firmware(self):
        self.plug_in(X710, "vfio-pci")
        self.write("sys/class/dmi/id/sys_vendor", "Amazon EC2\n")
        switch = self.write("sys/module/vfio/parameters/enable_unsafe_noiommu_mode", "N\n")
        self.assertRegex(self.doctor(f"pci:{ADDRESS}"), "iommu.*\n.*udp.*unsafe_noiommu_mode")
        switch.write_text("Y\n")
        self.assertNotIn("iommu", self.doctor(f"pci:{ADDRESS}"))
