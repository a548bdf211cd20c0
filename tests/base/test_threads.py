import threading

import pytest

from asrkit.base.threads import local_executor


def test_a_second_caller_gets_a_thread_before_the_first_ones_work_is_done():
    both_busy, release, order = threading.Barrier(3, timeout=30), threading.Semaphore(0), []

    def held(number):
        order.append(number)
        if number < 2:
            both_busy.wait()
            assert release.acquire(timeout=30)
        return number

    with local_executor(2) as executor:
        first = executor(held, range(6))
        both_busy.wait()
        second = executor(order.append, ["other"])
        release.release()
        list(second)
        release.release()
        assert list(first) == list(range(6))
    assert order[2] == "other"


def test_an_error_reaches_its_caller_and_the_threads_go_on():
    with local_executor(2) as executor:
        with pytest.raises(ZeroDivisionError):
            list(executor(lambda number: 1 / number, [2, 0, 1, 4]))
        assert list(executor(abs, [-1, -2])) == [1, 2] and list(executor(abs, [])) == []
