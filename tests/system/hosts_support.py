"""Hosts that need no root: loopback addresses, each with a folder, behind a stand-in for ssh."""

import os
from pathlib import Path

from support import SystemTest

# Like ssh, it hands one text to a shell, which outlives it. A file in a host's folder changes it.
SHELL = """#!/bin/sh
home={folder}/hosts/$1
mkdir -p "$home" && cd "$home" || exit 255
[ -e down ] && echo "connect to host $1: No route to host" >&2 && exit 255
[ -e banner ] && cat banner
[ -e stalls ] && touch stalled && exec sleep 100
[ -e environment ] && . ./environment
exec 3<&0
if [ -e slow ]; then
    env HOME="$home" XDG_STATE_HOME= sh -c "$2" <&3 |
        python3 -uc 'import sys, time
for line in sys.stdin: time.sleep(len(line) / 250000); sys.stdout.write(line)'
    exit
fi
env HOME="$home" XDG_STATE_HOME= sh -c "$2" <&3 &
wait $!
"""


def live_processes():
    """Each id, with its parent's."""
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, parent = path.read_text().rpartition(")")[2].split()[:2]
        except (OSError, ValueError):
            continue
        if state != "Z":
            yield int(path.parent.name), int(parent)


def link_of(process, name):
    try:
        return os.readlink(f"/proc/{process}/{name}")
    except OSError:
        return ""


class HostsTest(SystemTest):
    HOSTS = ("127.0.0.11", "127.0.0.12", "127.0.0.13")

    def setUp(self):
        super().setUp()
        shell = self.write("shell", SHELL.format(folder=self.folder))
        shell.chmod(0o755)
        self.on_hosts = ["--hosts", ",".join(self.HOSTS), "--set", f"cluster.remote_shell={shell}"]
        self.addCleanup(self.end_remote_processes)

    def home(self, number):
        return self.folder / "hosts" / self.HOSTS[number]

    def remote_processes(self, under=None):
        under = str(under or self.folder / "hosts")
        return {process: parent for process, parent in live_processes()
                if link_of(process, "cwd").startswith(under)}

    def node_on(self, number):
        """The node's process, which is the child of its agent."""
        ours = {process: parent
                for process, parent in self.remote_processes(self.home(number)).items()
                if link_of(process, "exe").endswith("/linewarp")}
        [node] = [process for process, parent in ours.items() if parent in ours]
        return node

    def agent_on(self, number):
        return self.remote_processes(self.home(number))[self.node_on(number)]

    def end_remote_processes(self):
        for process in self.remote_processes():
            try:
                os.kill(process, 9)
            except ProcessLookupError:
                pass

    def assert_hosts_are_clean(self):
        self.wait_until(lambda: not self.remote_processes(), "the hosts' processes to end")
        self.assertEqual(list(self.folder.glob("hosts/*/.local/state/linewarp/*")), [])
