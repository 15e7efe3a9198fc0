# shellcheck shell=bash
# Sourced by launch_all.sh and test.sh: keeps the project's virtual environment in step with its requirements.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv

find_python() {
    local python
    for python in ${PYTHON:-} python3 python3.14 python3.13 python3.12 python3.11 python; do
        if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$python"
            return
        fi
    done
    echo "Voltant needs Python 3.11 or later. Install it, or name it in PYTHON." >&2
    return 1
}

# is_installed STAMP EXTRA. The extra "dev" holds all the others.
is_installed() {
    [[ -x $venv/bin/python && (-e $1-$2 || -e $1-dev) ]]
}

# prepare_environment EXTRA [PIP OPTION]: install the project with that extra, unless that is done already.
prepare_environment() {
    local python stamp
    # The path is in the stamp because a virtual environment stops working when its folder is moved.
    stamp=$venv/installed-$(cat - "$root/pyproject.toml" "$root/constraints.txt" <<<"$root" | cksum | cut -d' ' -f1)
    is_installed "$stamp" "$1" && return
    python=$(find_python)
    mkdir -p "$venv"
    (
        # Two first runs at once must not install over each other.
        "$python" -c 'import fcntl; fcntl.flock(9, fcntl.LOCK_EX)'
        is_installed "$stamp" "$1" && exit
        echo "Installing Voltant and what it needs into $venv. This happens once." >&2
        "$python" -m venv "$venv" >&2
        "$venv/bin/python" -m pip install -qq --disable-pip-version-check "${@:2}" \
            --constraint "$root/constraints.txt" --editable "${root}[$1]" >&2
        # On Python 3.11 no extra brings them. Only roads from a map file need them, and those say so if this fails.
        "$venv/bin/voltant" install-osrm >/dev/null || true
        rm -f "$venv"/installed-*
        touch "$stamp-$1"
    ) 9>"$venv/lock"
}
