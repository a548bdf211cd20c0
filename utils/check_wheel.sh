#!/usr/bin/env bash
# Build the wheel, install it into a clean environment, and use it from a folder outside the checkout.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
"$root/.venv/bin/python" -m build --wheel --outdir "$work" "$root"
"${PYTHON:-python3}" -m venv "$work/venv"
"$work/venv/bin/pip" install --quiet --no-compile "$work"/asrkit-*.whl
export PATH="$work/venv/bin:$PATH"
cd "$work"
asrkit run --system tri --nj 1 --set sets.tempo=[]
asrkit init mine
mine/run.sh --exp exp/prompts --recipe mine/recipes/prompts.yaml --system tri --set sets.tempo=[]
audio=$(head -n 1 exp/prompts/data/test/wav.scp | cut -d ' ' -f 2-)
asrkit transcribe exp/prompts "$audio"
asrkit tempo "$audio"
grep -q '"system": "tri"' exp/prompts/results.json
