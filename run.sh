#!/usr/bin/env bash
# Set up .venv if needed, then run a recipe. `./run.sh --help` lists the flags.
set -euo pipefail
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
if [ ! -f "$here/pyproject.toml" ]; then
  exec asrkit run "$@" # a copy made by `asrkit init` uses the installed package
fi
"$here/utils/install.sh"
exec "$here/.venv/bin/asrkit" run "$@"
