#!/usr/bin/env bash
# Three nodes on a bridge, each in its own network namespace; the link between 0 and 1 is cut for a
# while. Run it under unshare --net --mount. With no arguments it only tries the set-up.
# Usage: namespaces.sh [PROGRAM SCENARIO RUN_FOLDER]
set -euo pipefail

mount -t tmpfs none /run
ip link add hub up type bridge
for id in 0 1 2; do
  ip netns add "host$id"
  ip link add "port$id" up master hub type veth peer name eth0 netns "host$id"
  ip -n "host$id" address add "192.0.2.1$id/24" dev eth0
  ip -n "host$id" link set eth0 up
done
firewall() { ip netns exec host0 nft "$@"; }
firewall 'add table inet cut; add chain inet cut in { type filter hook input priority 0; }'
(($# > 0)) || exit 0

pids=()
for id in 0 1 2; do
  ip netns exec "host$id" "$1" node "$2" --rendezvous "$3" --id "$id" --interface eth0 \
    --set nodes=3 --set polynomial.random=1000 --set inputs.random=600 \
    --set network.latency_ms=10 --set timeout_ms=300 &
  pids+=($!)
done

log=$3/logs/node-0.jsonl
await() {
  for _ in {1..3000}; do
    if grep -qs "$1" "$log"; then return; fi
    sleep 0.02
  done
  return 1
}
await '"finished"'
firewall add rule inet cut in ip saddr 192.0.2.11 drop
await '"suspected"'
firewall flush chain inet cut in
for pid in "${pids[@]}"; do wait "$pid"; done
