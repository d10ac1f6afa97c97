#!/bin/bash
# sbatch linewarp.sbatch SCENARIO [OPTION...]
#
# One task per server is one node; each learns its number from srun. Node 0 writes the results.
# At the time limit Slurm sends SIGTERM, on which the run stops and keeps what was committed.
# With snapshots, `LINEWARP_OUT=linewarp-JOB sbatch ... --resume` goes on with that job.
#SBATCH --job-name=linewarp
#SBATCH --nodes=16
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --time=01:00:00
#SBATCH --propagate=NONE

exec srun --cpu-bind=none linewarp run "$@" --out "${LINEWARP_OUT:-linewarp-$SLURM_JOB_ID}"
