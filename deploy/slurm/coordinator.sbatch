#!/bin/bash
# Runs one fit to its end, across as many time limits and pre-emptions as that takes:
#
#   sbatch coordinator.sbatch FIT.toml RUN_DIR
#   sbatch workers.sbatch RUN_DIR
#
# RUN_DIR must be on a file system that all nodes share.
#SBATCH --job-name=rtfit
#SBATCH --time=04:00:00
#SBATCH --cpus-per-task=1
#SBATCH --mem=1G
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@90
set -u

# Port 0 is any free one; workers learn it from RUN_DIR/join.json, also after a move to another node.
"${RTFIT:-rtfit}" fit "$1" --out "$2" --resume --local-workers 0 \
  --listen "${RTFIT_LISTEN:-0.0.0.0:0}" --join-file "$2/join.json" &
coordinator=$!

checkpoint() {
  kill -TERM "$coordinator"
  wait "$coordinator"
}
trap 'checkpoint || scontrol requeue "$SLURM_JOB_ID"; exit' USR1 # the time limit is near
trap 'checkpoint; exit' TERM                                     # pre-empted or cancelled
wait "$coordinator"
