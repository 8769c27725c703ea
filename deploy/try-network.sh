#!/bin/bash
# Fits with eight workers, each in a network namespace of its own: without faults, with 20 ms of delay each way,
# and with that delay and half of the workers cut off for ten seconds. All three must give the same fits.
#
#   try-network.sh RTFIT FIT.toml
#
# It needs root, and Debian's iproute2, nftables, vde-switch and vde-wirefilter. It removes all that it makes.
set -euo pipefail
rtfit=$(realpath "$1")
fit=$(realpath "$2")
work=$(mktemp -d)
cd "$work"
net=rtfit-$$
hosts=(1 2 3 4 5 6 7 8)
inside() { ip netns exec "$net-$1" "${@:2}"; }
# shellcheck disable=SC2317 # the trap calls it
clean_up() {
  for name in hub fit "${hosts[@]}"; do
    ip netns pids "$net-$name" 2>/dev/null | xargs -r kill 2>/dev/null || true
    ip netns delete "$net-$name" 2>/dev/null || true
  done
  rm -rf "$work"
}
trap clean_up EXIT

# The workers share one bridge and the coordinator has another. A wire joins the two.
ip netns add "$net-hub"
for bridge in near far; do inside hub ip link add "$bridge" up type bridge; done
plug() {
  ip netns add "$net-$1"
  inside hub ip link add "to-$1" type veth peer name eth0 netns "$net-$1"
  inside hub ip link set "to-$1" master "$2" up
  inside "$1" ip address add "10.77.0.$3/24" dev eth0
  inside "$1" ip link set eth0 up
  inside "$1" ip link set lo up
}
plug fit near 100
for host in "${hosts[@]}"; do plug "$host" far "$host"; done
inside hub ip link add plain-near type veth peer name plain-far
for bridge in near far; do inside hub ip link set "plain-$bridge" master "$bridge" up; done

delay() {
  inside hub ip link delete plain-near
  for bridge in near far; do
    inside hub ip tuntap add "tap-$bridge" mode tap
    inside hub ip link set "tap-$bridge" master "$bridge" up
  done
  inside hub vde_switch --daemon --hub --tap tap-near --sock "$work/switch" </dev/null >switch.log 2>&1
  inside hub setsid -f sh -c "sleep infinity | wirefilter -v $work/switch:tap://tap-far -d 20" </dev/null >wire.log 2>&1
  sleep 1
}

partition() {
  sleep 4
  inside fit nft 'add table ip cut; add chain ip cut in { type filter hook input priority 0; };
    add chain ip cut out { type filter hook output priority 0; };
    add rule ip cut in ip saddr 10.77.0.1-10.77.0.4 drop; add rule ip cut out ip daddr 10.77.0.1-10.77.0.4 drop'
  sleep 10
  inside fit nft delete table ip cut
}

fits() { sed -n '/^ "fits"/,/^ "run"/p' "$1/result.json"; }
try() {
  local workers=()
  for host in "${hosts[@]}"; do
    ip netns exec "$net-$host" "$rtfit" worker --quiet --threads 1 --join "$1.join" 2>>workers.log &
    workers+=($!)
  done
  inside fit timeout 30m "$rtfit" fit --quiet "$fit" --out "$1" --share-trials --local-workers 0 \
    --listen 10.77.0.100:4222 --advertise 10.77.0.100:4222 --join-file "$1.join" >/dev/null
  kill "${workers[@]}"
  wait "${workers[@]}"
  test -n "$(fits "$1")"
  cmp <(fits plain) <(fits "$1")
  echo "$1: $(sed -n '/^ "run"/,/}/p' "$1/result.json" | tr -d ' \n')"
}

try plain
delay
try delayed
partition &
try partitioned
wait
