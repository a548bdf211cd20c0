#!/usr/bin/env bash
# Set up .venv if needed, then run a recipe. `./run.sh --help` lists the flags.
set -euo pipefail
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
python= # in a copy made by `asrkit init`, the Python that asrkit is installed in
if [ -z "$python" ]; then
  "$here/utils/install.sh"
  export ASRKIT_INSTALLER="$here/utils/install.sh" # for a recipe that needs an extra
  exec "$here/.venv/bin/asrkit" run "$@"
fi
[ -x "$python" ] && exec "$python" -m asrkit run "$@"
exec asrkit run "$@"
