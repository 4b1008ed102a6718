#!/bin/bash
# Runs a whole campaign inside one allocation: the master on the first node, and a worker for each
# task. The campaign needs no [[pools]]. On more than one node it needs this, to open its listener:
#
#   [server]
#   listen = "0.0.0.0:0"
#
#   sbatch --ntasks=64 --cpus-per-task=4 --time=12:00:00 allocation.sbatch booster.toml
#
# If the time runs out first, the same command resumes.

#SBATCH --job-name=emcee
#SBATCH --ntasks=2
#SBATCH --time=01:00:00

campaign=${1:?usage: sbatch allocation.sbatch CAMPAIGN.toml}
state=${campaign%.*}.emcee

emcee run "$campaign" --take-over &
master=$!
until grep -qs "\"pid\":$master}" "$state/master.json"; do
    kill -0 "$master" 2>/dev/null || { wait "$master"; exit; }
    sleep 0.2
done

# One worker's end must not end the others.
srun --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" --kill-on-bad-exit=0 --wait=0 \
    emcee worker --state "$state" --patience 2m &
wait "$master"
