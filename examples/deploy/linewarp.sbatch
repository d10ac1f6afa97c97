#!/bin/bash
# sbatch linewarp.sbatch SCENARIO [OPTION...]
#
# Each server of the allocation becomes a node, and one that dies or hangs is replaced.
# At the time limit Slurm sends SIGTERM, on which the run stops and keeps what was committed.
# With snapshots, `LINEWARP_OUT=linewarp-JOB sbatch ... --resume` goes on with that job.
#SBATCH --job-name=linewarp
#SBATCH --nodes=16
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --time=01:00:00
#SBATCH --propagate=NONE

exec linewarp run "$@" --out "${LINEWARP_OUT:-linewarp-$SLURM_JOB_ID}"
