import numpy as np
import pytest

from asrkit.align.segment.word_breaks import FRAME_S, Passage, find_cuts


@pytest.mark.slow
def test_pauses_are_found_between_the_right_words_though_the_tempo_changes():
    generator = np.random.default_rng(0)
    means = {unit: np.append(unit in "ae", generator.normal(size=5)) for unit in "aebcdfg"}
    words = ["".join(generator.choice(list(means), generator.integers(2, 7))) for _ in range(200)]
    frames, speech, truth = [], [], {}
    for at, word in enumerate(words):
        if at % 10 == 0:
            truth[at] = len(frames) * FRAME_S
            frames, speech = frames + [np.full(6, -2.0)] * 12, speech + [False] * 12
        for unit in word:
            length = 1 + generator.poisson(1 if at < 100 else 2)
            frames, speech = frames + [means[unit]] * length, speech + [True] * length
    features = np.array(frames) + generator.normal(0, 0.7, (len(frames), 6))
    [breaks] = find_cuts([Passage(features, np.array(speech), words, [False] * len(words))], "ae")
    assert [each.word for each in breaks] == list(truth)
    assert np.allclose([each.time_s - each.pause_s / 2 for each in breaks], list(truth.values()), atol=0.04)
