#!/usr/bin/env bash
# Make Tables 1 and 2 on a real one-node Slurm and without it, and compare them byte for byte.
#
#     sudo tests/workflow/slurm/run.sh [samples a row]
#
# Needs `make setup`, root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2. The
# cluster lives in namespaces of its own: it has only a loopback network, and ends with the script.
set -euo pipefail
if [[ $$ != 1 ]]; then
    exec unshare --net --mount --uts --pid --fork --kill-child --mount-proc bash "$0" "$@"
fi
root=$(cd "$(dirname "$0")/../../.." && pwd)
samples=${1:-500000}
scratch=$(mktemp -d)
trap 'status=$?; ((status == 0)) && rm -r "$scratch" || echo "Failed: see $scratch" >&2' EXIT
chmod 755 "$scratch"
mkdir "$scratch"/{etc,state,spool,local,cluster}

ip link set lo up
# Slurm resolves addresses only if the host has one besides 127.0.0.1.
ip address add 127.0.0.2/8 dev lo
hostname localhost
# The srun inside a job does not see SLURM_CONF, so the file must be in its usual place.
mount --bind "$scratch/etc" /etc/slurm
mount -t tmpfs -o mode=755 tmpfs /run
mkdir /run/munge
echo CgroupPlugin=cgroup/v1 > /etc/slurm/cgroup.conf
cat > /etc/slurm/slurm.conf <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldLogFile=$scratch/slurmctld.log
SlurmdLogFile=$scratch/slurmd.log
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=4000
PartitionName=main Nodes=localhost Default=YES State=UP
CONF
mungekey --create --keyfile "$scratch/munge.key"
munged --key-file "$scratch/munge.key" --log-file "$scratch/munge.log" --seed-file "$scratch/seed"
slurmctld
slurmd

tables() {
    local folder=$scratch/$1 jobs=$2
    shift 2
    cp -a "$root"/{Snakefile,environment.yml,pyproject.toml,profiles,src,workflow} "$folder"
    cd "$folder"
    # On the cluster the size comes from the profile's file, which --configfile must not displace.
    echo "mandjes: {validation: {samples: $samples, jobs: $jobs}}" > profiles/slurm/many_samples.yaml
    echo "mandjes: {validation: {seed: 1e3}}" > seed.yaml
    timeout 3600 "$root/.venv/bin/python" -m snakemake mandjes_table1 mandjes_table2 \
        --configfile seed.yaml "$@"
}
tables cluster 3 --profile profiles/slurm --slurm-status-command squeue --slurm-no-account \
    --slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 2
jobs=$(scontrol --oneliner show jobs | grep -c JobState=COMPLETED)
tables local 2 profiles/slurm/many_samples.yaml
diff --recursive "$scratch"/{local,cluster/variants/slurm}/results/mandjes
echo "$jobs Slurm jobs made the same tables as a local run, with $samples samples a row."
