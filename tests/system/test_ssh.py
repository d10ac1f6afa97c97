"""A user without root on a rack of four servers, each with its own network, files and sshd."""

import json
import shutil
import time

from hosts_support import link_of, live_processes
from namespaces import PHOLD, RackTest
from support import LINEWARP, ROOT, SEQUENTIAL, Run, needs_root, needs_tool

RELEASE_ONLY = True
USER = 4242
NAMES = ("alpha", "beta", "gamma", "delta")
HOSTS = ["--hosts", ",".join(NAMES)]

# $1 is the test's folder.
BECOME_USER = f"""
mount --bind "$1/passwd" /etc/passwd && mount --bind "$1/hosts" /etc/hosts
eval "$2" && cd "$1/home" && export HOME="$1/home" && shift 2
exec setpriv --reuid {USER} --regid {USER} --clear-groups "$@"
"""
OWN_HOME = 'mount -t tmpfs -o mode=777 tmpfs "$1/home"'


@needs_root
@needs_tool("ssh", "ssh-keygen", "/usr/sbin/sshd", "setpriv", "ip")
class Ssh(RackTest):
    def setUp(self):
        super().setUp()
        self.folder.chmod(0o755)
        _, (self.desk, *self.servers) = self.rack(5)
        for number, machine in enumerate([*self.servers, self.desk], 1):
            machine.shell(f"ip address add 192.0.2.{number}/24 dev eth0", "ip link set lo up")
        self.write("passwd", "root:x:0:0::/:/bin/sh\n"
                   f"user:x:{USER}:{USER}::{self.folder}/home:/bin/sh\n")
        self.write("hosts", "".join(f"192.0.2.{i} {name}\n" for i, name in enumerate(NAMES[:3], 1)))
        self.write("home/.ssh/config", "Port 2222\nStrictHostKeyChecking accept-new\n"
                   "LogLevel ERROR\nKexAlgorithms curve25519-sha256\n"
                   "Host delta\nHostName 192.0.2.4\n")
        for key in "home/.ssh/id_ed25519", "host_key":
            self.command("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key)
        shutil.copy(self.folder / "home/.ssh/id_ed25519.pub", self.folder / "authorized")
        self.program = shutil.copy(LINEWARP, self.write("bin/linewarp", ""))
        self.program.chmod(0o755)
        self.scenario = self.write("home/rack.yaml", {**PHOLD, "end": "20s"})
        self.command("chown", "-R", str(USER), "home", "host_key")

    def as_user(self, machine, preparation, *command, isolation=()):
        return machine.start("unshare", "--mount", *isolation, "sh", "-ec", BECOME_USER, "sh",
                             self.folder, preparation, *command)

    def boot(self, preparations=("true",) * 4, keys=("authorized",) * 4):
        daemons = [self.as_user(server, f"{OWN_HOME}; {preparation}", "/usr/sbin/sshd", "-De", "-f",
                                "/dev/null", "-p", 2222, "-h", self.folder / "host_key", "-o",
                                f"AuthorizedKeysFile={self.folder / key}", "-o", "StrictModes=no",
                                "-o", "PidFile=none",
                                isolation=("--pid", "--fork", "--kill-child", "--mount-proc"))
                   for server, preparation, key in zip(self.servers, preparations, keys)]
        for daemon in daemons:
            self.assertIn("listening", daemon.stderr.readline())

    def type(self, *words, status=0):
        return self.finish(self.as_user(self.desk, "true", self.program, *words), status)

    def programs_on_servers(self):
        networks = {link_of(server.pid, "ns/net") for server in self.servers}
        return [process for process, _ in live_processes() if link_of(process, "ns/net") in networks
                and link_of(process, "exe").endswith("/linewarp")]

    def test_each_command_is_typed_once(self):
        self.boot()
        self.assertEqual(self.type("doctor", *HOSTS).stdout.count("Node "), 4)
        links = self.type("linktest", "rack.yaml", "--json", "--hosts", "alpha,delta").stdout
        self.assertGreater(json.loads(links)["pairs"][0]["link"]["events_per_second"], 0)

        shutil.copy(self.plugin(ROOT / "examples/plugin/relay.c"), self.folder / "home")
        relay = self.write("home/relay.yaml", "model: relay.so\nend: 2us\n")
        began = time.monotonic()
        self.type("run", "relay.yaml", *HOSTS, "--out", "out")
        print(f"four hosts ran and returned in {time.monotonic() - began:.2f} s")
        run = Run(self.folder / "home/out")
        self.assert_same_result(run, self.simulate(relay, SEQUENTIAL))
        sent = [node["workers"][0]["packets_sent"] for node in run.summary["nodes"]]
        self.assertEqual([count > 0 for count in sent], [True] * 4)

        swept = self.type("sweep", "rack.yaml", *HOSTS, "--repeat", 1,
                          "--vary", "sync.protocol=sequential,timewarp")
        self.assertIn("Digests agree wherever they must (1 compared)", swept.stdout)
        stressed = self.type("stress", "rack.yaml", *HOSTS, "--runs", 2, "--set", "end=2s")
        self.assertIn("2 trials", stressed.stdout)
        self.assertEqual(self.programs_on_servers(), [])

        launcher = self.as_user(self.desk, "true", self.program, "run", "rack.yaml", *HOSTS,
                                "--set", "end=1000h")
        self.wait_until(lambda: len(self.programs_on_servers()) == 8, "an agent and a node on each")
        launcher.kill()
        self.wait_until(lambda: not self.programs_on_servers(), "the nodes to end")

    def test_each_obstacle_is_named(self):
        self.write("older", "#!/bin/sh\necho 'linewarp 1.0.0 (DPDK 22.11)'\n").chmod(0o755)
        self.boot(["true", 'mount -t tmpfs tmpfs "$1/bin"',
                   'mount --bind "$1/older" "$1/bin/linewarp"', "true"],
                  ["authorized"] * 3 + ["nothing"])
        report = self.type("doctor", "--hosts", ",".join([*NAMES, "192.0.2.5"]), status=1).stdout
        for words in ("Linewarp is missing on beta", "gamma has Linewarp 1.0.0",
                      "delta refused the login", "cannot reach 192.0.2.5", "4 problems"):
            self.assertIn(words, report)
