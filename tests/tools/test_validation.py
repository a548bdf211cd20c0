import json

import numpy as np
import pytest
from helpers import invoke
from listings import put, said

from asrkit.tools.validation import validate

NOISE = np.random.default_rng(0).normal(0, 1, 8000)
SPEECH = NOISE * np.where(np.arange(8000) % 4000 < 2000, 0.02, 0.001)


def test_the_channel_with_sound_is_read_unless_one_is_named(tmp_path, wav):
    for name in "ab":
        put(wav(f"{name}.wav", np.column_stack([0 * SPEECH, SPEECH])).with_suffix(".txt"), "one")
    assert [row[4] for row in said(tmp_path).values()] == [1, 1]
    assert [row[4] for row in said(tmp_path, channels={"a": 0}).values()] == [0, 1]
    [warning] = validate(tmp_path).warnings
    assert "the one with sound is read" in warning and "2 cases" in warning
    assert "named is silent" in invoke("validate", tmp_path, "--channel", 0).output
    assert validate(tmp_path, channel=1).warnings == []


@pytest.mark.parametrize(
    ("samples", "text", "warning"),
    [(SPEECH, "", "transcript is empty"), (0 * NOISE, "one", "no sound"), (NOISE / 300, "", ""), (SPEECH, "one", "")],
)
def test_words_and_sound_should_come_together(tmp_path, wav, samples, text, warning):
    wav("a.wav", samples)
    warnings = validate(put(tmp_path / "list.csv", f"path,text\na.wav,{text}\n")).warnings
    assert [warning in each for each in warnings] == [True] * bool(warning)


def test_what_train_shares_with_test_is_named(tmp_path, wav):
    wav("talk.wav"), wav("other.wav")
    for name, row in {"train": "talk.wav,amy,0", "dev": "other.wav,bob,0", "test": "talk.wav,amy,0.5"}.items():
        put(tmp_path / f"{name}.csv", f"path,speaker,start,duration,text\n{row},0.5,one\n")
    speaker, recording = validate(tmp_path).warnings
    assert "both train and test" in speaker and "amy" in speaker and "talk.wav" in recording
    run = invoke("prepare", "--recipe", "custom", "--corpus", tmp_path, "--exp", tmp_path / "exp", "--nj", 1).output
    assert run.count("is in both") == 2


def test_one_cause_is_one_message(tmp_path, wav):
    rows = [f"gone {n}.wav,one" for n in range(40)] + [f"{wav()},one"]
    rows += [f"{put(tmp_path / f'empty{n}.wav', '')},one" for n in range(3)]
    put(tmp_path / "list.csv", "path,text\n" + "\n".join(rows))
    found = json.loads(invoke("validate", tmp_path, "--json", ok=False).stdout)
    empty, gone = found["faults"]
    assert "3 cases" in empty and "40 cases" in gone and len(found["all_faults"]) == 43
    assert len(invoke("validate", tmp_path, "--all", ok=False).output.splitlines()) == 45


def test_speakers_whose_names_are_nearly_the_same_are_warned_of(wav, tmp_path):
    names = ["Felix", "felix", "Nora", "1-12", "11-2"]
    rows = [f"{wav(f'{at}.wav').name},{name},yes" for at, name in enumerate(names)]
    (tmp_path / "list.csv").write_text("\n".join(["path,speaker,text", *rows]))
    [warning] = validate(tmp_path / "list.csv").warnings
    assert warning.endswith("(1 case: Felix and felix)")
