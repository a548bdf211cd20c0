"""What tests of several layers share, apart from fixtures."""

import json
import shutil

from click.testing import CliRunner
from praatio import textgrid

from asrkit.cli.main import main
from asrkit.methods.base import methods
from asrkit.methods.roles import Neural
from asrkit.pipeline.running.planning import STAGES

SCLITE_COMMAND = ["sclite"] if shutil.which("sclite") else ["sctk", "sclite"]
SMALL = """
corpus: {name: custom}
features: {sample_rate: 8000}
export: [ctm]
decode: {nbest: 10}
systems:
  mono: {method: mono, iterations: 6, gaussians: 300}
  tri: {method: tri, from: mono, iterations: 6, realign_every: 3, control: mono}
  hm: {method: hidden_mode, from: tri, modes: 2, iterations: 2, rescore: nbest, control: tri}
"""


def core_methods():
    """The names of those that need no extra. `tests/methods/neural/` has the others."""
    return [name for name, kind in methods().items() if not issubclass(kind, Neural)]


def invoke(*arguments, ok=True, verbose=True):
    """Run a command in this process. A failure must be a message, never a traceback.

    A run is `verbose`, so that a test can see every step that it builds.
    """
    if verbose and arguments[:1] and arguments[0] in ("run", *STAGES):
        arguments = (*arguments, "--verbose")
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert (result.exit_code == 0) == ok, result.output
    return result


def rows_of(exp):
    return {(row["system"], row["set"]): row for row in json.loads((exp / "results.json").read_text())["results"]}


def write_data(folder, utterances):
    folder.mkdir(parents=True)
    (folder / "wav.scp").write_text("".join(f"{u.id} {u.audio.source}\n" for u in utterances))
    (folder / "text").write_text("".join(f"{u.id} {' '.join(u.words)}\n" for u in utterances))
    (folder / "utt2spk").write_text("".join(f"{u.id} {u.speaker}\n" for u in utterances))


def write_grid(path, tiers, duration_s):
    """A TextGrid from (start, end, label) rows for each tier's name."""
    grid = textgrid.Textgrid(0, duration_s)
    for name, entries in tiers.items():
        grid.addTier(textgrid.IntervalTier(name, entries, 0, duration_s))
    grid.save(str(path), "long_textgrid", True)
    return path
