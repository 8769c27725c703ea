#!/bin/bash
# Tries the two scripts on a private one-node Slurm on loopback. Its daemons need root, and Debian's slurm-wlm
# and munge; the jobs are those of the ordinary user nobody. One submission must carry a fit across two time limits
# of the coordinator and of its workers, and give the fits of a local run. The workers are in a hidden partition,
# SQUEUE_STATES hides them too, and the first sbatch fails. Then a fit is cancelled, and must stop in good order.
# That takes about five minutes.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
program=$(realpath "$1")
work=$(mktemp -d)
chmod 755 "$work"
cd "$work"
mkdir bin home
cp "$program" bin/rtfit
cp -R "$here"/*.sbatch "$here/../../examples/monkey-j" home
chown -R nobody home
as_user() { (cd "$work/home" && setpriv --reuid=nobody --regid=nogroup --clear-groups env HOME="$work/home" "$@"); }
export RTFIT=$work/bin/rtfit SLURM_CONF=$work/slurm.conf RTFIT_LISTEN=127.0.0.1:0 RTFIT_IDLE=20s
trap 'scancel --user=nobody || true; sleep 2; kill $(jobs -p) 2>/dev/null; wait; rm -rf "$work"' EXIT

await() {
  for _ in $(seq 1200); do "$@" >/dev/null 2>&1 && return; sleep 0.5; done
  tail -n 20 "$work"/*.log "$work"/home/*.out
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
PartitionName=unseen Nodes=ALL Hidden=YES State=UP
CONF
mkdir state spool
(umask 077 && head -c 128 /dev/urandom >munge.key)
munged --foreground --force --key-file=munge.key --socket="$work/munge.socket" --pid-file=munge.pid --seed-file=munge.seed >munge.log 2>&1 &
await test -S munge.socket
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D >slurmd.log 2>&1 &
await sh -c 'sinfo -h -t idle | grep -q idle'

# The workers use the slow kernel until both have met two limits, so that a short fit lasts.
cat >bin/slowed <<SCRIPT
#!/bin/sh
[ "\$1" = worker ] && [ ! -e $work/hurry ] && export RTFIT_KERNEL=go
exec $RTFIT "\$@"
SCRIPT
cat >bin/sbatch <<SCRIPT
#!/bin/sh
[ -n "\${SLURM_JOB_ID:-}" ] && mkdir $work/home/refused 2>/dev/null && exit 1
exec $(command -v sbatch) "\$@"
SCRIPT
chmod +x bin/*
cd home
fit=monkey-j/fit.toml
submit() {
  as_user PATH="$work/bin:$PATH" SQUEUE_STATES=FAILED RTFIT="$work/bin/slowed" \
    RTFIT_WORKERS="--array=1 --cpus-per-task=1 --partition=unseen --time=2 --signal=B:USR1@60" \
    sbatch --parsable --time=2 --signal=B:USR1@60 "$work/home/coordinator.sbatch" "$fit" "$1"
}
is_quiet() { ! squeue --all --noheader | grep -q .; }

job=$(submit cancelled)
await grep -q joined "slurm-$job.out"
grep -q 'trying again' "slurm-$job.out"
scancel --user=nobody
await is_quiet
grep -q 'The work so far is kept' "slurm-$job.out"
grep -q 'leaving: interrupted' slurm-*_1.out
rm slurm-*.out
echo "a cancelled fit and its worker stop in good order"

job=$(submit run)
await sh -c "[ \$(grep -c 'The work so far is kept' slurm-$job.out) -ge 2 ]"
touch "$work/hurry"
await test -e run/result.json
await is_quiet

test "$(grep -c 'Submitted batch job' "slurm-$job.out")" -eq 1
"$RTFIT" fit --quiet "$fit" --out calm >/dev/null
test "$(grep -c replaying "slurm-$job.out")" -ge 2
test "$(cat slurm-*_1.out | grep -c 'working for')" -ge 3
test "$(cat slurm-*_1.out | grep -c 'leaving: interrupted')" -ge 2
fits() { sed -n '/^ "fits"/,/^ "run"/p' "$1/result.json"; }
test -n "$(fits calm)"
cmp <(fits run) <(fits calm)
echo "the requeued fit equals the local one"
