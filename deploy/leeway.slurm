#!/usr/bin/env bash
# Solves one problem on several nodes:
#   sbatch leeway.slurm FILE OUT [--set KEY=YAML...]
# The job is kept in OUT/store. If time runs out or a node fails, the same command goes on from the last checkpoint,
# on any number of nodes.
#SBATCH --job-name=leeway
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=01:00:00
#SBATCH --requeue
set -euo pipefail
(($# >= 2)) || { echo "usage: sbatch leeway.slurm FILE OUT [--set KEY=YAML...]" >&2 && exit 2; }
problem=$1 out=$2
shift 2
mkdir -p "$out"

# Rank 0 runs on this node, so a socket that is ours alone needs no credential.
private=$(mktemp -d /tmp/leeway-XXXXXX)
export LEEWAY_SERVER=unix:$private/socket
srun --mpi="${SLURM_MPI_TYPE:-pmix}" --kill-on-bad-exit=1 --cpus-per-task="${SLURM_CPUS_ON_NODE:-1}" \
  leewayd-mpi --listen "$LEEWAY_SERVER" --data "$out/store" &
ranks=$!
trap 'kill "$ranks" 2>/dev/null || true; wait; rm -rf "$private"' EXIT
until leeway health >/dev/null 2>&1; do
  kill -0 "$ranks" 2>/dev/null || { echo "leewayd-mpi did not start" >&2 && exit 3; }
  sleep 1
done

# The stored job would otherwise pass for the answer to a problem that has since been edited.
leeway export "$problem" "$@" >"$private/problem.json"
if [[ ! -s $out/store/id ]]; then
  cp "$private/problem.json" "$out/store/problem.json"
  leeway submit "$problem" "$@" >"$out/store/id"
elif ! cmp -s "$private/problem.json" "$out/store/problem.json"; then
  echo "$out holds a job for another problem; remove it, or give another folder" >&2
  exit 2
fi
id=$(<"$out/store/id")
# A job that kept killing the server is paused, and would be waited for until the time limit.
if leeway status "$id" --json | grep -Eq '"state": ?"paused"'; then leeway resume "$id"; fi
leeway wait "$id"
leeway fetch "$id" --out "$out"
