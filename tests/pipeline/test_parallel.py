"""Shards in threads."""

import functools
import pickle
import threading
import time
import types

import pytest

from asrkit.pipeline.cluster.shards import packed_work
from asrkit.pipeline.parallel import executor
from asrkit.recipe.cluster import ClusterSettings


def test_two_jobs_work_at_once_and_answer_in_order():
    second_is_done = threading.Event()

    def work(item):
        if item == 0:
            assert second_is_done.wait(30)
        second_is_done.set()
        return item

    with executor(ClusterSettings(), 2) as threaded:
        assert list(threaded(work, [0, 1, 2])) == [0, 1, 2]


def test_an_error_waits_for_shards_in_hand():
    started, finished, second_began = set(), set(), threading.Event()

    def work(item):
        if item == 0:
            second_began.wait(30)
            raise ValueError("a bad shard")
        started.add(item)
        second_began.set()
        time.sleep(0.1)
        finished.add(item)

    with pytest.raises(ValueError, match="a bad shard"), executor(ClusterSettings(), 2) as threaded:
        list(threaded(work, range(1000)))
    assert finished == started
    assert 1 <= len(started) < 999


def test_work_is_sent_although_its_model_caches_something_meanwhile():
    model = types.SimpleNamespace()

    class Interrupting:
        def __reduce__(self):
            model.cached = 1  # as another step's thread would
            return int, (2,)

    model.first, model.second = Interrupting(), 3
    work = pickle.loads(packed_work(functools.partial(getattr, model)))
    assert [work(name) for name in ("first", "second", "cached")] == [2, 3, 1]
