"""A user's jobs under a real Slurm of two nodes, in a network of its own on this machine."""

import json
import os
import shutil

from support import (LINEWARP, ROOT, SEQUENTIAL, Run, SystemTest, needs_root, needs_tool,
                     only_if_set)

CONFIGURATION = """\
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
MpiDefault=none
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
NodeName=a NodeHostname=localhost NodeAddr=127.0.0.1 Port=17001
NodeName=b NodeHostname=localhost NodeAddr=127.0.0.1 Port=17002
PartitionName=all Nodes=a,b Default=YES State=UP OverSubscribe=FORCE:4
"""

# Slurm looks addresses up in a way that ignores 127.0.0.1 when there is no other.
SESSION = """
hostname localhost
ip link add own type veth peer name spare && ip address add 192.0.2.1/24 dev own
ip link set own up && ip link set spare up
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D -N a >a.log 2>&1 &
slurmd -D -N b >b.log 2>&1 &
cd home
timeout 90 setpriv --reuid 65534 --regid 65534 --clear-groups sh -ec "$1" ||
    { tail ../*.log ./*.log ./slurm-*; exit 1; }
"""

# The first two jobs run at once: each takes three seconds, by its pace.
JOBS = """
for job in 1 2; do
    LINEWARP_OUT=job-$job sbatch --wait --nodes=2 --oversubscribe linewarp.sbatch s.yaml \\
        --set seed=$job --set sync.pace=100ms &
done
wait
salloc --nodes=2 sh -ec '
    linewarp doctor >doctor.log
    linewarp linktest s.yaml --json >linktest.json
    linewarp sweep s.yaml --vary sync.protocol=sequential,timewarp --repeat 1 >sweep.log
    linewarp stress s.yaml --runs 2 --set end=20ms >stress.log
    srun linewarp run s.yaml --set cluster.nodes=2 --set cluster.port=udp --out by-srun'
"""


class Slurm(SystemTest):
    @only_if_set("LINEWARP_TEST_SLURM")
    @needs_root
    @needs_tool("slurmctld", "slurmd", "sbatch", "srun", "setpriv")
    def test_two_jobs_at_once_and_each_command_in_an_allocation(self):
        home = self.folder / "home"
        scenario = self.write("home/s.yaml", (ROOT / "config/examples/queueing.yaml").read_text()
                              .replace("end: 1s", "end: 300ms"))
        script = (ROOT / "examples/deploy/linewarp.sbatch").read_text()
        self.write("home/linewarp.sbatch", script.replace("#SBATCH --exclusive\n", ""))
        shutil.copy(LINEWARP, home)
        self.folder.chmod(0o755)
        home.chmod(0o777)
        configuration = self.write("slurm.conf", CONFIGURATION.format(folder=self.folder))
        # The daemons end with the first process of their namespace.
        self.command(*self.loopback_only(), "unshare", "--uts", "--pid", "--fork", "--mount-proc",
                     "sh", "-e", "-c", SESSION, "sh", JOBS,
                     env={"SLURM_CONF": str(configuration), "HOME": str(home),
                          "PATH": f"{home}:{os.environ['PATH']}"})
        runs = [Run(home / name) for name in ("job-1", "job-2", "by-srun")]
        for run, seed in zip(runs, (1, 2, 1)):
            self.assert_same_result(run, self.simulate(scenario, f"seed={seed}", SEQUENTIAL))
            self.assertEqual([node["node"] for node in run.summary["nodes"]], [0, 1])
        ends = [(run.folder / "summary.json").stat().st_mtime for run in runs[:2]]
        self.assertLess(max(ends) - min(ends), runs[0].summary["run_seconds"])
        self.assertEqual([node["host"] for node in runs[0].summary["scenario"]["cluster"]["nodes"]],
                         ["a", "b"])
        self.assertIn("Node 1 on b", (home / "doctor.log").read_text())
        self.assertEqual(len(json.loads((home / "linktest.json").read_text())["pairs"]), 1)
        self.assertIn("Digests agree", (home / "sweep.log").read_text())
        self.assertIn("2 trials", (home / "stress.log").read_text())
