"""A TDNN, and a hybrid on `whisper-tiny`, on a few minutes of real speech, through a recipe and the tools."""

import json
import shutil

import pytest
from helpers import invoke, rows_of
from praatio import textgrid

from asrkit.scoring.errors import count_errors

pytestmark = pytest.mark.slow

SYSTEMS = {
    "hybrid": "{method: hybrid, from: tri, width: 96, dilations: [1], epochs: 8, learning_rate: 0.01, test: false}",
    "period": "{method: fp_local, from: hybrid, test: false}",
    "lengths": "{method: duration, from: period, epochs: 3, rescore: nbest, test: false}",
    "rate": "{method: fine_tune, from: hybrid, stream: phone_rate, epochs: 0.2, rescore: lattice, test: false}",
    "sat": "{method: sat, from: tri, iterations: 3, evaluate: false}",
    "tdnn": "{method: tdnn, from: sat, width: 64, dilations: [1, 2], epochs: 12, learning_rate: 0.01}",
    "tempos": "{method: fine_tune, from: tdnn, tempos: [0.8, 1.25], learning_rate: 0.003}",
}


@pytest.fixture(scope="module")
def hybrids(whisper_tiny, small, finished, tmp_path_factory):
    exp = shutil.copytree(finished, tmp_path_factory.mktemp("hybrids") / "exp")
    invoke("run", *small, "--exp", exp, *(f"--set=systems.{name}={block}" for name, block in SYSTEMS.items()))
    return exp


def test_a_hybrid_beats_its_gaussians_and_other_methods_build_on_it(hybrids):
    rows = rows_of(hybrids)
    for name in ("hybrid", "period", "lengths", "rate"):
        assert rows[name, "dev"]["wer"] < rows["tri", "dev"]["wer"] and rows[name, "dev"]["gaussians"] == 0
    errors = {name: rows[name, "dev"]["errors"] + rows[name, "test"]["errors"] for name in ("tri", "tdnn", "tempos")}
    assert max(errors.values()) <= errors["tri"] + 5, errors  # two points


def test_the_encoder_passes_over_the_same_frames_once(hybrids):
    utterances = sum(len((hybrids / f"data/{name}/text").read_text().splitlines()) for name in ("train", "dev"))
    assert utterances <= len(list(hybrids.glob("cache/*/*.npz"))) <= utterances + 16  # dev at other periods


@pytest.mark.parametrize("system", ["hybrid", "lengths", "rate", "tdnn"])
def test_transcribe(hybrids, speech, system):
    [found] = json.loads(invoke("transcribe", hybrids, speech[1].audio.source, "--system", system, "--json").stdout)
    assert count_errors(speech[1].words, found["text"].split()).errors <= 2


@pytest.mark.parametrize("network", ["hybrid", "tdnn"])
def test_textgrid_agrees_with_the_gaussians(hybrids, speech, tmp_path, network):
    def starts(system):
        text, out = " ".join(speech[1].words), tmp_path / system
        invoke("textgrid", hybrids, speech[1].audio.source, "--text", text, "--system", system, "--out", out)
        words = textgrid.openTextgrid(str(next(out.glob("*.TextGrid"))), False).getTier("words").entries
        assert [word.label for word in words] == text.split()
        return [word.start for word in words]

    assert starts(network) == pytest.approx(starts("tri"), abs=0.06)
