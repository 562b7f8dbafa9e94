import threading
import time
from contextlib import contextmanager

import pytest

from vaxplan import InputError, execution
from vaxplan.feedback.progress import advance_piece, reporting_to
from vaxplan.numerics.memory import machine_memory
from vaxplan.scheduling.executor import map_pieces, map_threads, stop_if_abandoned, thread_count


def add(shared, piece):
    advance_piece(0.25)
    return shared + piece


@pytest.mark.parametrize("threads", [1, 3])
def test_values_keep_their_order_and_each_piece_counts_once(threads):
    steps = []

    @contextmanager
    def reporter(label, total):
        assert (label, total) == ("Adding", 5)
        yield steps.append

    with execution(threads=threads), reporting_to(reporter):
        assert map_pieces(add, 10, range(5), label="Adding") == [10, 11, 12, 13, 14]
    assert sum(steps) == 5


def test_no_pieces_give_no_values():
    assert map_pieces(add, 10, [], label="Adding") == []


def test_spare_threads_are_shared_among_the_pieces():
    with execution(threads=6):
        assert map_pieces(lambda *_: thread_count(), None, [0, 1], label="") == [3, 3]
        assert map_pieces(lambda *_: thread_count(), None, [0], label="") == [6]


def test_an_inner_block_keeps_what_it_does_not_set():
    with execution(threads=5):
        with execution():
            assert thread_count() == 5
        with execution(threads=2):
            assert thread_count() == 2
        assert thread_count() == 5


def test_the_default_follows_numba(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "7")
    assert thread_count() == 7
    monkeypatch.setenv("NUMBA_NUM_THREADS", "many")
    with pytest.raises(InputError, match="NUMBA_NUM_THREADS"):
        thread_count()


@pytest.mark.parametrize("threads", [0, 1.5, 10**6])
def test_a_bad_thread_count_is_refused(threads):
    with pytest.raises(InputError, match="threads must be"), execution(threads=threads):
        pass


@pytest.mark.parametrize("failing", [0, 1])
def test_one_failure_ends_the_other_pieces(failing):
    both_running, ran_to_the_end = threading.Barrier(2), []

    def work(item):
        both_running.wait(30)
        if item == failing:
            raise InputError("a bad piece")
        for _ in range(1000):
            stop_if_abandoned()
            time.sleep(0.01)
        ran_to_the_end.append(item)

    with execution(threads=2), pytest.raises(InputError, match="a bad piece"):
        map_threads(work, [0, 1])
    assert not ran_to_the_end


def _threads_of_piece(_, piece):
    return thread_count()


@pytest.mark.parametrize(("share_of_memory", "threads_each"), [(0.001, 1), (0.09, 2), (0.5, 4)])
def test_fewer_large_pieces_run_at_once_on_more_threads(share_of_memory, threads_each):
    size = int(share_of_memory * machine_memory())
    with execution(threads=4):
        found = map_pieces(_threads_of_piece, None, range(8), label="", bytes_each=size)
    assert found == [threads_each] * 8


def test_the_last_round_gets_the_threads_that_are_left():
    with execution(threads=4):
        assert map_threads(lambda _: thread_count(), range(6)) == [1, 1, 1, 1, 2, 2]
