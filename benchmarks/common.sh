#!/usr/bin/env bash
# What the benchmarks share. Each works in a folder of its own, with a release build on its PATH.
set -euo pipefail
export LC_ALL=C

repository=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# EMCEE_BIN names a folder with a build to measure in place of this checkout's.
if [[ ! ${EMCEE_BIN:-} ]]; then
    cargo build --quiet --release --manifest-path "$repository/Cargo.toml" --bin emcee
fi
PATH=${EMCEE_BIN:-${CARGO_TARGET_DIR:-$repository/target}/release}:$PATH
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# column NAME: that column of the CSV on standard input, without its heading.
column() {
    awk -F , -v name="$1" 'NR == 1 { for (i = 1; i <= NF; i++) if ($i == name) at = i; next } { print $at }'
}

median() {
    sort -g | awk '{ x[NR] = $1 } END { printf "%.3g\n", (x[int((NR + 1) / 2)] + x[int(NR / 2) + 1]) / 2 }'
}

# The mean, and its standard error.
mean() {
    awk '{ sum += $1; squares += $1 * $1 }
        END { m = sum / NR; printf "%.3g ± %.2g\n", m, (NR > 1 ? sqrt((squares / NR - m * m) / (NR - 1)) : 0) }'
}

# rmse FILE FILE: of two columns of numbers.
rmse() {
    paste "$1" "$2" | awk '{ sum += ($1 - $2) ^ 2 } END { print sqrt(sum / NR) }'
}

# build_example NAME: puts that example of the workspace on the PATH.
build_example() {
    [[ ${EMCEE_BIN:-} ]] && return
    cargo build --quiet --release --manifest-path "$repository/Cargo.toml" --example "$1"
    PATH=${CARGO_TARGET_DIR:-$repository/target}/release/examples:$PATH
}

# builtin_campaign PROBLEM RUNS SAMPLER-KEY...: a campaign file for that problem.
builtin_campaign() {
    local problem=$1 runs=$2 inputs=2 bounds='min = 0, max = 1'
    shift 2
    case $problem in
    sine) inputs=1 bounds='min = 0, max = 20' ;;
    exponential) bounds='min = -2, max = 6' ;;
    ishigami) inputs=3 bounds='min = 0, max = 3' ;;
    branin)
        echo 'inputs.x0 = { min = -5, max = 10 }'
        inputs=1 bounds='min = 0, max = 15'
        ;;
    ring-down) inputs=1 ;;
    crease | shock) inputs=3 ;;
    six | six-exact) inputs=6 ;;
    hot-spot) inputs=7 ;;
    pipe) inputs=8 ;;
    needle) inputs=10 ;;
    twenty) inputs=20 ;;
    esac
    seq -f "inputs.x%g = { $bounds }" "$inputs"
    printf '%s\n' 'outputs.y = {}' "simulator.builtin = '$problem'" "stop.runs = $runs" '[sampler]' "$@"
}

# in_batches SEEDS BATCH STEPS PROBLEM RUNS SAMPLER-KEY...: its scores, with a fit after every batch.
in_batches() {
    builtin_campaign "${@:4}" >campaign.toml
    emcee simulate campaign.toml --seeds "$1" --slots "$2" --steps "$3" --strategy batches 2>log ||
        { cat log >&2; return 1; }
}

# run_seed CAMPAIGN SEED WORKERS: runs it for real as seed.toml, with a fresh state.
run_seed() {
    { echo "seed = $2"; cat "$1"; printf '[[pools]]\nkind = "local"\nworkers = %s\n' "$3"; } >seed.toml
    rm -rf seed.emcee
    emcee run seed.toml 2>log || { cat log >&2; return 1; }
}

# start_master CAMPAIGN: in the background, as process $master, until it answers.
start_master() {
    emcee run "$1" --stay 2>>master.log &
    master=$!
    trap 'kill -KILL "$master" 2>/dev/null; rm -rf "$scratch"' EXIT
    until grep -qs "\"pid\":$master\b" "${1%.toml}.emcee/master.json"; do
        kill -0 "$master" || { cat master.log >&2; return 1; }
        sleep 0.02
    done
}

kill_master() {
    kill -KILL "$master"
    wait "$master" 2>/dev/null || true
    trap 'rm -rf "$scratch"' EXIT
}

peak_mb() { awk '/^VmHWM/ { printf "%.0f", $2 / 1024 }' "/proc/$master/status"; }

# since START: the seconds from that value of $EPOCHREALTIME.
since() { awk -v from="$1" -v to="$EPOCHREALTIME" 'BEGIN { printf "%.3g\n", to - from }'; }

# python_peers PACKAGE...: puts a Python that has them on the PATH. PEERS_VENV names one that is ready.
python_peers() {
    if [[ ! ${PEERS_VENV:-} ]]; then
        python3 -m venv peers
        peers/bin/pip install --quiet --disable-pip-version-check "$@"
    fi
    PATH=${PEERS_VENV:-$scratch/peers}/bin:$PATH
    export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
}
