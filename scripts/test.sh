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
    for program in chromium curl mosquitto nginx npm openssl; do
        command -v "$program" >/dev/null || missing+=("$program")
    done
    command -v systemd-analyze >/dev/null || missing+=(systemd)
    ((${#missing[@]})) || return 0
    if ! command -v apt-get >/dev/null; then
        echo "The tests need these programs; please install them: ${missing[*]}" >&2
        return 1
    fi
    echo "Installing programs that the tests need: ${missing[*]}" >&2
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null
}

# Called in the background, where `exec` makes the job the compiler itself, so that it can be stopped.
compile_kernels() {
    exec python -c 'from voltant.solver.compiling import compile_kernels; compile_kernels()'
}

lint() {
    [[ node_modules -nt package.json ]] || npm install --silent --no-package-lock --no-audit --no-fund
    ruff check .
    ruff format --check .
    lint-imports
    mypy
    npm run --silent lint
}

unset PYTHONDONTWRITEBYTECODE  # the tests start hundreds of processes, and each would compile its modules again
export PATH=$venv/bin:$PATH:/usr/sbin
install_programs &
programs=$!
prepare_environment dev --no-compile  # most of those modules are never imported
wait "$programs"
(($#)) && exec pytest "$@"

# Each first compile keeps a core busy, so they run beside the linters.
compile_kernels &
plain=$!
NUMBA_BOUNDSCHECK=1 compile_kernels &
checked=$!
trap 'kill "$plain" "$checked" 2>/dev/null' EXIT
lint
wait "$plain"
wait "$checked"
trap - EXIT

echo "The kernels, with bounds checks on:"
NUMBA_BOUNDSCHECK=1 pytest --quiet --numprocesses 2 tests/solver tests/generate/test_city.py
echo "Everything else:"
# More workers than cores, since most of these tests wait for the processes that they start.
pytest --quiet --numprocesses 4 --dist loadfile --durations 10 --ignore tests/solver --ignore tests/generate/test_city.py
