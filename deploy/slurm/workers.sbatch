#!/bin/bash
# Workers for the fit in RUN_DIR. coordinator.sbatch submits this file by itself. To add more:
#
#   sbatch --array=1-50 workers.sbatch RUN_DIR
#SBATCH --job-name=rtfit-worker
#SBATCH --array=1-10
#SBATCH --time=04:00:00
#SBATCH --cpus-per-task=4
#SBATCH --mem=1G
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@90
set -u
run=$1

[ -e "$run/result.json" ] && exit 0 # the fit ended while this job was queued
"${RTFIT:-rtfit}" worker --join "$run/join.json" --idle-exit "${RTFIT_IDLE:-10m}" &
worker=$!

# Slurm may have signalled rtfit too. It takes any number of SIGTERMs as one.
drain() {
  trap '' TERM USR1
  kill -TERM "$worker" 2>/dev/null
  wait "$worker"
}
# At its time limit a worker queues again, if the fit is still going on. One that leaves for want of
# work does not: a coordinator that starts again submits new ones.
is_wanted() {
  [ ! -e "$run/result.json" ] && [ -n "$(find "$run/progress.json" -mmin -10 2>/dev/null)" ]
}
trap 'drain; is_wanted && scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"; exit 0' USR1
trap 'drain; exit' TERM
wait "$worker"
