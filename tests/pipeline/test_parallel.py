"""Shards in threads."""

import threading
import time

import pytest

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
