import numpy as np
import pytest

from asrkit.frontend.gating import is_gated, with_hiss


def test_only_silence_between_sounds_counts():
    sound, silence = np.ones(100, bool), np.zeros(10, bool)
    assert is_gated(np.concatenate([sound, silence, sound]))
    assert not any(map(is_gated, [np.concatenate([silence, sound, silence]), sound, silence]))


@pytest.mark.parametrize("level", [1e-3, 3000.0])
def test_the_floor_lies_25_db_under_the_sound_however_long_the_silence(level):
    samples = np.pad(level * np.sin(np.arange(8000, dtype=np.float32)), (0, 80000))
    assert 20 * np.log10(samples[:8000].std() / with_hiss(samples)[8000:].std()) == pytest.approx(25, abs=0.2)
