#!/usr/bin/env bash
# Build the wheel, install it into a clean environment, and use it from a folder outside the checkout.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
"$root/.venv/bin/python" -m build --wheel --outdir "$work" "$root"
"${PYTHON:-python3}" -m venv "$work/venv"
"$work/venv/bin/pip" install --quiet --prefer-binary "$work"/asrkit-*.whl
export PATH="$work/venv/bin:$PATH"
cd "$work"
asrkit run --nj 1
grep -q '<h2>Results</h2>' exp/prompts/report.html
asrkit init mine
mine/run.sh --exp exp/prompts --recipe mine/recipes/prompts.yaml --system tri --set sets.tempo=[]
audio=$(head -n 1 exp/prompts/data/test/wav.scp | cut -d ' ' -f 2-)
asrkit transcribe exp/prompts "$audio"
asrkit tempo "$audio"

# The README's aligning example, on a recording as a phone stores it.
mkdir recordings
head -n 1 exp/prompts/data/test/text | cut -d ' ' -f 2- >recordings/take.txt
python - "$audio" recordings/take.m4a <<'END'
import sys
import av
with av.open(sys.argv[1]) as source, av.open(sys.argv[2], "w") as target:
    stream = target.add_stream("aac", rate=44100)
    for frame in [*source.decode(audio=0), None]:
        target.mux(stream.encode(frame))
END
asrkit textgrid english recordings/ --out grids/ --table rates.csv --plot
grep -q 'name = "phones"' grids/take.TextGrid
grep -q '^take,' rates.csv
grep -q '"system": "tri"' exp/prompts/results.json

# Watching, sweeping, comparing and cleaning, each through its JSON.
holds() { python -c "import json, sys; found = json.load(sys.stdin); assert $1, found"; }
cp -r exp/prompts exp/swept
cat >swept.yaml <<'END'
include: recipes/prompts.yaml
sets: {tempo: []}
sweeps: {search: {system: tri, over: {decode.max_active: [50, 1000]}}}
END
swept=(--recipe swept.yaml --exp exp/swept --system tri --nj 1 --json)
asrkit run "${swept[@]}" --dry-run | holds 'any(step["will_build"] for step in found["steps"])'
asrkit run "${swept[@]}" | holds 'len(found["sweeps"]["search"]["points"]) == 2'
asrkit compare exp/prompts exp/swept/sweeps/search/50 --json | holds 'found["results"][0]["change"] > 0'
asrkit clean exp/swept --json | holds 'found["removed"] and found["bytes"] > 0'
asrkit status exp/swept --json | holds 'any(step["state"] == "cleaned" for step in found["steps"])'

# The manual's example as a method in local/: it runs, and an edit rebuilds only what is made from it.
awk '/^```/ && inside {exit} inside; /^```python/ {inside = 1}' "$root/docs/guide/adding-a-method.md" >mine/local/wider.py
cat >mine/recipes/wider.yaml <<'END'
include: recipes/prompts.yaml
sets: {tempo: []}
groups:
  mine:
    test: false
    systems:
      wider: {method: wider, from: tri, factor: 1.2, control: tri}
      child: {from: wider, rescore: nbest}
END
rebuilt() {
  mine/run.sh --exp exp/prompts --recipe mine/recipes/wider.yaml --system tri --system wider --system child -v --nj 1 \
    2>&1 | tee run.log >&2
  sed -nE 's#^([a-z]+(/[^ :]+)?): .*\([0-9.]+ s\)$#\1#p' run.log | LC_ALL=C sort | xargs
}
own="decode/wider/dev models/child models/wider report rescore/child/dev score/child score/wider"
[ "$(rebuilt)" = "$own" ]
sed -i.old 's/self.factor \*/1.1 * self.factor */' mine/local/wider.py
[ "$(rebuilt)" = "$own" ]
grep -q 'models/wider is stale: local/wider.py changed' run.log
(cd / && asrkit transcribe "$work/exp/prompts" "$audio" --system child)
