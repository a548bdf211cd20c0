import numpy as np
import pytest

from asrkit.language.lexicon.vowels import Nuclei
from asrkit.measure.fluency import Sound, as_track, fluency, sounds_in

# Silences of 0.1, 0.25 and 1 s; a filler between the last two.
SOUNDS = [Sound(1.0, 2.0, 5), Sound(2.1, 2.6, 2), Sound(2.85, 3.25, None), Sound(4.25, 5.0, 3)]


def test_the_measures_follow_their_definitions():
    found = fluency(SOUNDS)
    assert found.pauses_s == pytest.approx([0.25, 1.0]) and found.mean_pause_s == pytest.approx(0.625)
    assert (found.speaking_s, found.filled_s, found.phonation_s) == pytest.approx((4.0, 0.4, 2.35))
    assert (found.speech_rate, found.articulation_rate) == pytest.approx((2.5, 10 / 2.35))
    assert (found.mean_syllable_s, found.mean_run_syllables) == pytest.approx((0.235, 5))


def test_the_threshold_moves_time_between_pauses_and_phonation():
    short, long = fluency(SOUNDS, pause_s=0.1), fluency(SOUNDS, pause_s=0.3)
    assert (len(short.pauses_s), len(long.pauses_s), short.runs) == (3, 1, 3)
    assert (short.phonation_s, long.phonation_s) == pytest.approx((2.25, 2.6))
    assert short.speech_rate == pytest.approx(long.speech_rate)


def test_another_speakers_turn_is_no_pause_but_an_overlap_changes_nothing():
    assert fluency(SOUNDS, others_s=[1.5, 0.2, 7.0]) == fluency(SOUNDS)
    found = fluency(SOUNDS, others_s=[3.7])
    assert (found.speaking_s, found.pause_s, found.phonation_s) == pytest.approx((3.0, 0.25, 2.35))


def test_silence_has_no_rate():
    assert fluency([]).speech_rate is fluency([]).mean_pause_s is fluency([]).mean_run_syllables is None


def test_vowel_letters_in_a_row_are_one_syllable_but_vowel_phones_are_not():
    vowels = frozenset("aeio")
    assert (Nuclei(vowels, are_letters=True).syllables("boating"), Nuclei(vowels).syllables("boating")) == (2, 3)


def test_a_noise_without_a_syllable_is_not_speech():
    tempo = as_track([Sound(0.2, 0.4, 0.1), Sound(1.0, 2.0, 4)], 3.0)
    assert np.allclose(sounds_in(tempo), [[1.0, 2.0, 4]])


def test_the_contour_is_of_the_same_articulation_rate():
    assert as_track(SOUNDS, 6.0).articulation_rate == pytest.approx(fluency(SOUNDS).articulation_rate)
