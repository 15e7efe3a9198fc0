#!/usr/bin/env bash
# Sets up on first use, then lints, type-checks and tests. Arguments go to pytest, and then only pytest runs.
#
#     scripts/test.sh [tests/solver -k charging]
set -euo pipefail
# shellcheck source=scripts/environment.sh
source "$(dirname "${BASH_SOURCE[0]}")/environment.sh"
cd "$root"

install_programs() {
    local program missing=() as_root=()
    for program in curl mosquitto nginx npm openssl; do
        command -v "$program" >/dev/null || missing+=("$program")
    done
    command -v systemd-analyze >/dev/null || missing+=(systemd)
    # The headless shell takes half the time of the whole browser, but not every system has it.
    if ! command -v chromium-headless-shell >/dev/null; then
        command -v chromium >/dev/null || missing+=(chromium)
    fi
    ((${#missing[@]})) || return 0
    if ! command -v apt-get >/dev/null; then
        echo "The tests need these programs; please install them: ${missing[*]}" >&2
        return 1
    fi
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    if apt-cache show chromium-headless-shell &>/dev/null; then
        missing=("${missing[@]/#chromium/chromium-headless-shell}")
    fi
    echo "Installing programs that the tests need: ${missing[*]}" >&2
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null
}

# Called in the background, where `exec` makes the job the compiler itself, so that it can be stopped.
compile_kernels() {
    PYTHONPATH=$root/shared exec python -c 'from voltant.solver.compiling import compile_kernels; compile_kernels()'
}

lint() {
    [[ node_modules -nt package.json ]] || npm install --silent --no-package-lock --no-audit --no-fund
    ruff check .
    ruff format --check .
    lint-imports
    mypy
    npm run --silent lint
}

stop_jobs() {
    local job
    for job in $(jobs -rp); do
        kill "$job" 2>/dev/null || true
    done
}

unset PYTHONDONTWRITEBYTECODE  # the tests start hundreds of processes, and each would compile its modules again
export PATH=$venv/bin:$PATH:/usr/sbin
export OPENBLAS_NUM_THREADS=1
install_programs &
programs=$!
if (($#)); then
    prepare_environment dev --no-compile  # most of those modules are never imported
    wait "$programs"
    exec pytest "$@"
fi

# Each first compile keeps a core busy, so they run beside the rest of the installation and the linters.
prepare_compiler
report=$(mktemp)
trap 'stop_jobs; rm -f "$report"' EXIT
compile_kernels &
plain=$!
NUMBA_BOUNDSCHECK=1 compile_kernels &
checked=$!
prepare_environment dev --no-compile
wait "$programs"
lint
pytest --collect-only >"$report" || { cat "$report"; exit 1; }  # or every worker would compile the same modules
wait "$plain"
wait "$checked"

with_bounds_checks=(tests/solver tests/generate/test_city.py)
NUMBA_BOUNDSCHECK=1 pytest --quiet -p no:cacheprovider "${with_bounds_checks[@]}" >"$report" 2>&1 &
solver=$!
failed=0
# More workers than cores, since many of these tests wait for the processes that they start.
pytest --quiet --numprocesses 4 --dist loadfile --no-loadscope-reorder --durations 10 \
    "${with_bounds_checks[@]/#/--ignore=}" || failed=1
wait "$solver" || failed=1
echo "The kernels, with bounds checks on:"
cat "$report"
exit "$failed"
