"""A recogniser with no HMM, from a user's `local/`: in a recipe, in the report and in the tools."""

import json

import numpy as np
import pytest
import soundfile
from helpers import invoke, rows_of

from asrkit import AsrkitError, TrainedSystem
from asrkit.recipe.recipe import Recipe

RATE = 8000
TONES = {"low": 300, "mid": 700, "high": 1500}
TONE_READER = '''
import numpy as np

from asrkit import Method, Transcribes


class Tones(Method, Transcribes):
    """Names the tone of each half second."""

    name = "tones"

    told: bool = False
    fault: str = ""

    def is_oracle(self, source):
        return self.told

    def transcribe(self, utterances):
        if self.fault == "peeks":
            return [" ".join(each.words) for each in utterances]
        texts = [self.read(each.audio.read(8000), round(4000 / each.tempo)) for each in utterances]
        return {"": texts, "short": texts[1:], "split": [text.split() for text in texts]}[self.fault]

    def read(self, samples, size):
        blocks = [samples[at : at + size] for at in range(0, len(samples) - size // 2, size)]
        peaks = [np.abs(np.fft.rfft(block[: size // 2], 8000)).argmax() for block in blocks if block.any()]
        return " ".join("Low," if hz < 500 else "mid" if hz < 1000 else "high" for hz in peaks)
'''
RECIPE = """
corpus: {name: custom}
features: {sample_rate: 8000}
sets: {tempo: [test], tempos: [2]}
align: {retry_beam: 1000}
export: [trn, nbest, slf, ctm]
systems:
  tones: {method: tones}
  told: {method: tones, told: true, control: tones}
"""


def tones(words):
    pure = np.concatenate([0.3 * np.sin(2 * np.pi * TONES[word] * np.arange(RATE // 2) / RATE) for word in words])
    return pure + np.random.default_rng(0).normal(0, 0.05, len(pure))  # Gaussians need some variance


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    root, generator = tmp_path_factory.mktemp("tones"), np.random.default_rng(0)
    for name in ("train", "dev", "test"):
        (root / name).mkdir()
        for number in range(6):
            words = generator.choice(list(TONES), 4).tolist()
            soundfile.write(root / name / f"{name}{number}.wav", tones(words), RATE)
            (root / name / f"{name}{number}.txt").write_text(" ".join(words))
    (root / "local").mkdir()
    (root / "local/tones.py").write_text(TONE_READER)
    (root / "tones.yaml").write_text(RECIPE)
    return root


def run(project, exp, *flags, ok=True):
    return invoke("run", "--recipe", project / "tones.yaml", "--corpus", project, "--exp", exp, *flags, ok=ok)


@pytest.fixture(scope="module")
def heard(project, tmp_path_factory):
    exp = tmp_path_factory.mktemp("heard") / "exp"
    run(project, exp)
    return exp


def test_it_is_scored_and_reported_with_nothing_trained(heard):
    row = rows_of(heard)["tones", "test"]
    assert (row["words"], row["errors"], row["oracle"], row["lm_weight"]) == (24, 0, False, None)
    assert not any((heard / folder).exists() for folder in ("models", "features", "lm"))
    assert "| tones | 0.00 | 0.00 | 50.00 |" in (heard / "RESULTS.md").read_text()
    assert len((heard / "export/trn/tones/test/hyp.trn").read_text().splitlines()) == 6


def test_only_an_oracle_is_told_the_tempo(heard):
    untold, told = (rows_of(heard)[system, "test_tempo2"] for system in ("tones", "told"))
    assert (untold["deletions"], told["errors"], told["oracle"], told["change"]) == (12, 0, True, -50)


@pytest.mark.parametrize(
    ("fault", "message"),
    [("peeks", "read the reference transcript"), ("short", "texts for"), ("split", "other than a list of strings")],
)
def test_a_faulty_method_is_refused(project, tmp_path, fault, message):
    flags = "--system", "tones", "--set", f"systems.tones.fault={fault}"
    assert message in run(project, tmp_path / "exp", *flags, ok=False).output


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("systems.more={from: tones}", "tones only returns words"),
        ("rate.system=tones", "tones only returns words"),
        ("systems.tones.rescore=nbest", "is a whole recogniser"),
        ("systems.tones.decode={beam: 5}", "is a whole recogniser"),
        ("systems.told.from=tones", "takes no `from`"),
    ],
)
def test_nothing_can_build_on_it(project, override, message):
    with pytest.raises(AsrkitError, match=message):
        Recipe.load(project / "tones.yaml", [override])


def test_a_fixed_part_of_a_set_is_every_nth_id_and_a_change_rebuilds_it(project, tmp_path):
    for every, expected in ((2, ["dev0", "dev2", "dev4"]), (5, ["dev0", "dev5"])):
        run(project, tmp_path, "--stop-stage", 5, "--system", "tones", "--set", f"sets.dev_every={every}")
        assert [line.split()[0] for line in (tmp_path / "data/dev/text").read_text().splitlines()] == expected
        assert len((tmp_path / "data/test/text").read_text().splitlines()) == 6


def test_a_long_recording_is_transcribed_in_pieces_and_untimed_words_are_named(heard, wav):
    said = ["mid"] * 60 + ["high"] * 60
    path = wav("long.wav", np.concatenate([tones(said[:60]), np.zeros(RATE // 4), tones(said[60:])]))
    result = invoke("transcribe", heard, path, "--json")
    [record] = json.loads(result.stdout)
    assert record["text"].split() == said
    assert record["words"][60]["start_s"] == pytest.approx(30.2, abs=0.2)
    assert "spread evenly" in result.stderr


def test_it_cannot_align(heard, wav):
    with pytest.raises(AsrkitError, match="cannot align"):
        TrainedSystem(heard).align(wav(), "low")


@pytest.mark.slow
def test_beside_an_hmm_it_is_analysed_by_rate_and_the_hmm_aligns(project, tmp_path, wav):
    mono = "systems.mono={method: mono, iterations: 2, gaussians: 30, tempo: false}"
    run(project, tmp_path / "exp", "--set", mono, "--set", "sets.fifths=true")
    assert rows_of(tmp_path / "exp")["tones", "test_fast"]["errors"] == 0
    trained = TrainedSystem(tmp_path / "exp")
    assert trained.name == "tones"
    aligned = trained.align(wav(samples=tones(["low", "high"])), "low high")
    assert [word.label for word in aligned.words] == ["low", "high"] and aligned.phones


def test_slow_and_fast_speech_is_told_from_the_signal_without_an_hmm(small, project, tmp_path):
    flags = "--recipe", project / "tones.yaml", "--corpus", small[3], "--set", "sets={fifths: true, tempo: []}"
    invoke("run", *flags, "--exp", tmp_path)
    rows = rows_of(tmp_path)
    assert all(
        0.1 < rows["tones", name]["words"] / rows["tones", "test"]["words"] < 0.3 for name in ("test_slow", "test_fast")
    )
