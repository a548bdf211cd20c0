import numpy as np
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

from asrkit.rate.syllables import troughs


@given(st.lists(st.integers(0, 6), min_size=1, max_size=40), st.sampled_from([0.5, 1.5, 3.5]))
def test_troughs_are_those_of_scipy(values, depth):
    curve = np.array(values, float)
    assert troughs(curve, depth).tolist() == scipy.signal.find_peaks(-curve, prominence=depth)[0].tolist()
