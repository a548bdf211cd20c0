#!/usr/bin/env bash
# Make .venv and install the project into it, with an extra such as `dev` if one is named.
# Nothing is done while pyproject.toml is as it was at the last installation.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
marker=".venv/installed${1:+-$1}.toml"
cmp -s pyproject.toml "$marker" && exit 0
echo "Installing asrkit into $PWD/.venv" >&2
[ -x .venv/bin/pip ] || "${PYTHON:-python3}" -m venv .venv
# An extra brings many modules that are never imported, so they are not compiled ahead.
.venv/bin/pip install --quiet ${1:+--no-compile} --editable ".${1:+[$1]}" >&2
cp pyproject.toml "$marker"
