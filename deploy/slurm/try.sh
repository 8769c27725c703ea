#!/bin/bash
# Tries the two scripts on a private one-node Slurm on loopback. It needs root and Debian's
# slurm-wlm and munge. The coordinator is sent the warning of its time limit in mid-fit, and must
# requeue, resume and give the fits of a local run.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
RTFIT=$(realpath "$1")
work=$(mktemp -d)
chmod 755 "$work"
cd "$work"
export RTFIT SLURM_CONF=$work/slurm.conf RTFIT_LISTEN=127.0.0.1:0 RTFIT_IDLE=5m
trap 'scancel --me || true; sleep 2; kill $(jobs -p) 2>/dev/null; wait; rm -rf "$work"' EXIT

await() {
  for _ in $(seq 600); do "$@" >/dev/null 2>&1 && return; sleep 0.5; done
  tail -n 20 ./*.log ./*.out
  echo "gave up waiting for: $*" >&2
  return 1
}

host=$(hostname -s)
cat >slurm.conf <<CONF
ClusterName=try
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=26817
SlurmdPort=26818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$work/munge.socket,cred_expire=10
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=2
ReturnToService=2
NodeName=$host NodeAddr=127.0.0.1 CPUs=4 RealMemory=4000
PartitionName=all Nodes=ALL Default=YES State=UP
CONF
mkdir state spool
(umask 077 && head -c 128 /dev/urandom >munge.key)
munged --foreground --force --key-file=munge.key --socket="$work/munge.socket" --pid-file=munge.pid --seed-file=munge.seed >munge.log 2>&1 &
await test -S munge.socket
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D >slurmd.log 2>&1 &
await sh -c 'sinfo -h -t idle | grep -q idle'

fit=$here/../../examples/monkey-j/fit.toml
sbatch --array=1-2 --cpus-per-task=1 "$here/workers.sbatch" run
job=$(sbatch --parsable "$here/coordinator.sbatch" "$fit" run)
await sh -c 'find run/journal -size +50k | grep -q .'
scancel --batch --signal=USR1 "$job"
await test -e run/result.json

"$RTFIT" fit --quiet "$fit" --out calm >/dev/null
grep -q 'replaying' "slurm-$job.out"
grep -q 'with 1 threads' slurm-*_1.out
fits() { sed -n '/^ "fits"/,/^ "run"/p' "$1/result.json"; }
test -n "$(fits calm)"
cmp <(fits run) <(fits calm)
echo "the requeued fit equals the local one"
