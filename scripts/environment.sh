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

# The path is in the stamp because a virtual environment stops working when its folder is moved.
stamp=$venv/installed-$(cat - "$root/pyproject.toml" "$root/constraints.txt" <<<"$root" | cksum | cut -d' ' -f1)

# is_installed PART. The extra "dev" holds all the others.
is_installed() {
    [[ -x $venv/bin/python && (-e $stamp-$1 || -e $stamp-dev) ]]
}

# install_once PART COMMAND...: run the command on a sound virtual environment, unless that part is installed already.
install_once() {
    local python
    is_installed "$1" && return
    python=$(find_python)
    mkdir -p "$venv"
    (
        # Two first runs at once must not install over each other.
        "$python" -c 'import fcntl; fcntl.flock(9, fcntl.LOCK_EX)'
        is_installed "$1" && exit
        if ! [[ -x $venv/bin/python ]] || ! compgen -G "$stamp-*" >/dev/null; then
            echo "Installing Voltant and what it needs into $venv. This happens once." >&2
            rm -f "$venv"/installed-*
            "$python" -m venv "$venv" >&2
        fi
        "${@:2}"
        touch "$stamp-$1"
    ) 9>"$venv/lock"
}

pip_install() {
    "$venv/bin/python" -m pip install -qq --disable-pip-version-check --constraint "$root/constraints.txt" "$@" >&2
}

install_project() {
    pip_install "${@:2}" --editable "${root}[$1]"
    # On Python 3.11 no extra brings them. Only roads from a map file need them, and those say so if this fails.
    "$venv/bin/voltant" install-osrm >/dev/null || true
}

# prepare_environment EXTRA [PIP OPTION]: install the project with that extra.
prepare_environment() {
    install_once "$1" install_project "$@"
}

# Install no more than it takes to compile the kernels.
prepare_compiler() {
    install_once compiler pip_install --no-compile numba msgspec
}
