from dataclasses import replace

import numpy as np
import pytest

from asrkit.corpus.audio import Audio
from asrkit.corpus.augmentation import Conditions, is_augmented, planned_copies, write_augmented
from asrkit.corpus.dataset import Dataset
from asrkit.corpus.utterance import Utterance

RATE = 16000


def share_between(samples, low_hz, high_hz):
    power, hz = np.abs(np.fft.rfft(samples)) ** 2, np.fft.rfftfreq(len(samples), 1 / RATE)
    return power[(low_hz <= hz) & (hz <= high_hz)].sum() / power.sum()


def test_conditions_do_what_they_say():
    drawn = [Conditions.drawn(np.random.default_rng(seed), RATE) for seed in range(8)]
    assert {each.is_telephone for each in drawn} == {True, False}
    tone = np.sin(2 * np.pi * 1000 * np.arange(RATE) / RATE).astype(np.float32)
    hiss = np.random.default_rng(0).standard_normal(RATE).astype(np.float32)
    for each in drawn:
        altered = each.apply(tone)
        assert len(altered) == pytest.approx(RATE / each.tempo, abs=4)
        assert share_between(altered, 1000 * each.voice - 20, 1000 * each.voice + 20) > 0.8
        assert (share_between(each.apply(hiss), 4000, 8000) < 1e-4) == each.is_telephone


def test_copies_are_new_speakers_and_repeat_exactly(wav, tmp_path):
    first = Utterance("a", "anna", ("word",), Audio(str(wav())), 60.0)
    originals = [first, replace(first, id="b"), replace(first, id="c")]
    planned = planned_copies(originals, 2)
    assert len({each.id for each in planned}) == 6 and len({each.speaker for each in planned}) == 4
    assert all(map(is_augmented, planned)) and not any(map(is_augmented, originals))
    sounds = []
    for out in (tmp_path / "1", tmp_path / "2"):
        out.mkdir()
        sounds.append(
            [(out / u.audio.source).read_bytes() for u in Dataset.of(planned).sum(write_augmented, 8000, out)]
        )
    assert sounds[0] == sounds[1] and len(set(sounds[0])) == 4
