# What the scripts/check-* share: a temporary folder with an empty cache, and an end to the programs that they start.
# shellcheck shell=bash
set -euo pipefail
root=$(dirname "$(readlink -f "$0")")/..
work=$(mktemp -d)
# Not SIGTERM, after which a Dask worker can hang if its scheduler is ending too.
trap '{ jobs -p | xargs -r kill -KILL || true; wait; } 2>/dev/null; rm -rf "$work"' EXIT
cd "$work"
usual_cache=${ARRAYSMITH_CACHE:-}
export PATH=$root/.venv/bin:$PATH ARRAYSMITH_CACHE=$work/cache
unset PREFECT_API_URL

wait_for() {
    local deadline=$((SECONDS + 600))
    until "$@"; do
        [ $SECONDS -lt $deadline ] || { echo "waited in vain for: $*" >&2; return 1; }
        sleep 0.5
    done
}
