#!/bin/bash
# Workers for the fit in RUN_DIR. Submit it before or after the coordinator, as often as you like:
#
#   sbatch --array=1-50 workers.sbatch RUN_DIR
#SBATCH --job-name=rtfit-worker
#SBATCH --array=1-10
#SBATCH --time=04:00:00
#SBATCH --cpus-per-task=4
#SBATCH --mem=500M
#SBATCH --requeue
#SBATCH --signal=B:TERM@60
set -u

[ -e "$1/result.json" ] && exit 0 # the fit ended while this job was queued
exec "${RTFIT:-rtfit}" worker --join "$1/join.json" --idle-exit "${RTFIT_IDLE:-10m}"
