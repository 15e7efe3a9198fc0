#!/usr/bin/env bash
# Sets up on first use, then starts the live system. With no INPUT it plays a demo day.
#
#     scripts/launch_all.sh [INPUT] [options of `voltant run`]
set -euo pipefail
# shellcheck source=scripts/environment.sh
source "$(dirname "${BASH_SOURCE[0]}")/environment.sh"

prepare_environment all
exec "$venv/bin/voltant" run "$@"
