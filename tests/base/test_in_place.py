import numpy as np
import pytest

from asrkit.base.kernels import lanes
from asrkit.base.kernels.in_place import enlarged, hash_table, in_place, set_default, step, with_room


@in_place
def first_places(table, keys, out):
    for at in range(len(keys)):
        out[at] = set_default(table, keys[at], at)


@pytest.mark.parametrize("room", [1, 2, 3, 1000])
def test_a_hash_table_filled_to_its_room_answers_as_a_dict_does(room):
    generator = np.random.default_rng(room)
    distinct = np.append(0, generator.integers(-(2**62), 2**62, room - 1))
    keys = np.concatenate([distinct, generator.choice(distinct, 3 * room)])
    found, expected = np.empty(len(keys), np.int64), {}
    first_places(hash_table(room), keys, found)
    assert found.tolist() == [expected.setdefault(key, at) for at, key in enumerate(keys.tolist())]


def test_a_step_is_compiled_once_for_all_constants_and_widths():
    @step
    def doubled(number):
        return 2 * number

    @in_place
    def total(small):
        return doubled(1) + doubled(-2) + doubled(small[0])

    assert total(np.array([100], np.int8)) == 198
    assert len(doubled.signatures) == 1


def test_room_grows_until_it_is_enough_and_keeps_what_was_written():
    assert with_room(lambda room: room if room > 100 else None, 3) == 192
    assert enlarged(np.arange(3), 10)[:3].tolist() == [0, 1, 2] and len(enlarged(np.arange(3), 10)) >= 10


@in_place
def copy_from(values, start, out):
    lanes.store(out, 0, lanes.load_from(values, start))


def test_lanes_past_the_end_of_a_vector_are_zero():
    values, out = np.arange(1, 41, dtype=np.float32), lanes.empty_rows(1)
    copy_from(values[:21], 16, out)
    assert out[0].tolist() == [17, 18, 19, 20, 21] + [0] * 11
    assert out.ctypes.data % 64 == 0
