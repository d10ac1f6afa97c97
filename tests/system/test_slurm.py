"""The sbatch example under a real Slurm of two nodes, in a network of its own on this machine."""

import os

from support import BUILD, ROOT, SEQUENTIAL, Run, SystemTest, needs_root, needs_tool, only_if_set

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
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
NodeName=a NodeHostname=localhost NodeAddr=127.0.0.1 Port=17001
NodeName=b NodeHostname=localhost NodeAddr=127.0.0.1 Port=17002
PartitionName=all Nodes=a,b Default=YES State=UP
"""

# Slurm looks addresses up in a way that ignores 127.0.0.1 when there is no other.
SESSION = """
hostname localhost
ip address add 192.0.2.1/32 dev lo
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D -N a >a.log 2>&1 &
slurmd -D -N b >b.log 2>&1 &
timeout 80 sbatch --wait --nodes=2 --output=job.log "$@" || { tail ./*.log; exit 1; }
"""


class Slurm(SystemTest):
    @only_if_set("LINEWARP_TEST_SLURM")
    @needs_root
    @needs_tool("slurmctld", "slurmd", "sbatch", "srun")
    def test_sbatch_example(self):
        scenario = ROOT / "config/examples/phold.yaml"
        configuration = self.write("slurm.conf", CONFIGURATION.format(folder=self.folder))
        # The daemons end with the first process of their namespace.
        self.command(*self.loopback_only(), "unshare", "--uts", "--pid", "--fork", "--mount-proc",
                     "sh", "-e", "-c", SESSION, "sh",
                     ROOT / "examples/deploy/linewarp.sbatch", scenario,
                     env={"SLURM_CONF": str(configuration),
                          "PATH": f"{BUILD}:{os.environ['PATH']}"})
        run = Run(self.folder / "linewarp-1")
        self.assert_same_result(run, self.simulate(scenario, SEQUENTIAL))
        self.assertEqual(len(run.summary["workers"]), 2)
        self.assertEqual([node["node"] for node in run.summary["nodes"]], [0])
