#!/bin/bash
# Runs one fit to its end, across as many time limits and pre-emptions as that takes:
#
#   sbatch coordinator.sbatch FIT.toml RUN_DIR
#
# It submits workers.sbatch, from beside this file, whenever none of its workers is queued or running.
# RTFIT_WORKERS has options for that, such as "--array=1-50 --partition=short", or is "none".
# RUN_DIR must be on a file system that all nodes share. With --share-trials the workers see the observed trials.
#SBATCH --job-name=rtfit
#SBATCH --time=04:00:00
#SBATCH --cpus-per-task=1
#SBATCH --mem=1G
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@90
set -u
# These would filter what squeue lists and what scancel ends.
unset "${!SQUEUE_@}" "${!SCANCEL_@}"
run=$2
workers=rtfit-worker-$SLURM_JOB_ID
# Slurm runs a copy of this file, and remembers where it came from.
here=$(dirname "$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=//p' | sed 's/\.sbatch .*/.sbatch/')")

# Port 0 is any free one; workers learn it from RUN_DIR/join.json, also after a move to another node.
"${RTFIT:-rtfit}" fit "$1" --out "$run" --resume --share-trials --local-workers 0 \
  --listen "${RTFIT_LISTEN:-0.0.0.0:0}" --join-file "$run/join.json" &
coordinator=$!

# Slurm may have signalled rtfit too. It takes any number of SIGTERMs as one.
checkpoint() {
  trap '' TERM USR1
  kill -TERM "$coordinator" 2>/dev/null
  wait "$coordinator"
}
leave() {
  scancel --me --name="$workers"
  exit "$1"
}
give_up() {
  echo "rtfit: $1. The work so far is kept; mend that, and submit this job again." >&2
  checkpoint
  leave 1
}
trap 'checkpoint && leave 0; scontrol requeue "$SLURM_JOB_ID"; exit' USR1 # the time limit is near
trap 'checkpoint; exit' TERM                                              # pre-empted or cancelled

# Slurm may be busy or restarting, so it is asked again every 30 s. Only ten minutes of refusals end the fit.
most_refusals=20
refusals=0
fruitless=0
hire() {
  local queued progress
  queued=$(squeue --all --me --noheader --name="$workers") || return 0 # --all shows hidden partitions
  [ -n "$queued" ] && return 0
  progress=$(cat "$run"/journal* "$run"/finished 2>/dev/null | cksum)
  if [ "$refusals" -eq 0 ]; then # or there were no workers to judge
    [ "$progress" = "${last_progress:-}" ] && fruitless=$((fruitless + 1)) || fruitless=0
  fi
  last_progress=$progress
  [ "$fruitless" -ge 3 ] && give_up "three sets of workers ended without doing any work; see their slurm-*.out"
  # shellcheck disable=SC2086 # RTFIT_WORKERS is a list of options
  if sbatch --job-name="$workers" ${RTFIT_WORKERS:-} "$here/workers.sbatch" "$run"; then
    refusals=0
  elif ((++refusals < most_refusals)); then
    echo "rtfit: the workers could not be submitted; trying again in 30 s" >&2
  else
    give_up "$here/workers.sbatch was refused $most_refusals times in a row"
  fi
}

for ((second = 0; ; second++)); do
  kill -0 "$coordinator" 2>/dev/null || break
  [ "${RTFIT_WORKERS:-}" != none ] && ((second % 30 == 2)) && hire
  sleep 1
done
wait "$coordinator"
leave $?
