#!/usr/bin/env bash
# one_node_slurm.sh FOLDER COMMAND...
# Runs COMMAND beside a one-node SLURM whose files are in FOLDER, and then stops the daemons.
# It all happens in namespaces of its own, with no network but loopback, so it needs root.
# Folders in READ_ONLY, joined by colons, cannot be written by jobs.
# The first job that starts is made to fail. FOLDER/jobs.txt lists the jobs at the end.
set -euo pipefail
if [ "$$" != 1 ]; then
    exec unshare --net --mount --pid --fork --kill-child --mount-proc bash "$0" "$@"
fi
folder=$1
shift
mkdir -p "$folder"/{etc,state,spool}
host=$(hostname -s)
ip link set lo up
ip address add 127.0.0.2/8 dev lo # Name lookups want an address besides 127.0.0.1.

cat >"$folder/fail_once.sh" <<END
#!/bin/sh
! mkdir "$folder/failed_once" 2>/dev/null
END
chmod +x "$folder/fail_once.sh"

cat >"$folder/etc/slurm.conf" <<END
ClusterName=prfmeg
SlurmctldHost=$host(127.0.0.1)
SlurmUser=root
AuthInfo=socket=/run/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
TaskProlog=$folder/fail_once.sh
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MinJobAge=3600
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
NodeName=$host NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=test Nodes=ALL Default=YES State=UP
END
# Job steps drop SLURM_CONF, so the config has to be in its usual place.
mount --bind "$folder/etc" /etc/slurm
mount -t tmpfs tmpfs /run

mungekey --create --keyfile /run/munge.key
munged --foreground --force --key-file /run/munge.key --socket /run/munge.socket \
    --pid-file /run/munge.pid --seed-file /run/munge.seed 2>"$folder/munged.log" &
slurmctld -D >/dev/null 2>&1 &
unshare --mount bash -ec '
    IFS=:
    for path in $READ_ONLY; do mount --bind -o ro "$path" "$path"; done
    exec slurmd -D' >/dev/null 2>&1 &
trap 'scontrol --oneliner show jobs >"$folder/jobs.txt"; kill $(jobs -p); wait' EXIT

for _ in $(seq 60); do
    [ "$(sinfo --noheader --format %T 2>/dev/null)" = idle ] && break
    sleep 0.5
done
"$@"
