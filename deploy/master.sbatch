#!/bin/bash
# Runs the master as a job, for sites that allow no long process on a login node. It submits the
# jobs of the campaign's Slurm pool, so compute nodes must be allowed to call sbatch.
#
#   sbatch master.sbatch booster.toml
#
# Shortly before its time limit the master stops cleanly, and the job goes back into the queue to
# carry on. Running runs go on meanwhile, and their results wait in the state folder.

#SBATCH --job-name=emcee-master
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=2
#SBATCH --time=24:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

campaign=${1:?usage: sbatch master.sbatch CAMPAIGN.toml}

# After a node failure the last master could not sign off. A living one is never taken over.
emcee run "$campaign" --take-over &
master=$!
trap 'kill "$master"; wait "$master"; scontrol requeue "$SLURM_JOB_ID"' USR1
wait "$master"
