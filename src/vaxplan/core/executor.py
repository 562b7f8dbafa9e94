"""Where independent pieces of work run.

Studies describe their work as pieces and hand them to :func:`map_pieces`. The user chooses where
pieces run with :func:`execution`, and the choice never changes a result.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

from vaxplan.core.errors import InputError
from vaxplan.core.progress import one_piece, progress
from vaxplan.core.quantities import check_number

Shared = TypeVar("Shared")
Piece = TypeVar("Piece")
Value = TypeVar("Value")

MAX_THREADS = 1024

_threads: ContextVar[int | None] = ContextVar("threads", default=None)
_abandoned: ContextVar[tuple[threading.Event, ...]] = ContextVar("abandoned", default=())


@contextmanager
def execution(*, threads: int | None = None) -> Iterator[None]:
    """Choose how the studies inside a ``with`` block run.

    Args:
        threads: How many threads to use. The default is ``NUMBA_NUM_THREADS`` where that is set,
            and otherwise every core.
    """
    if threads is not None:
        check_number("threads", threads, low=1, high=MAX_THREADS, whole=True)
    token = _threads.set(threads)
    try:
        yield
    finally:
        _threads.reset(token)


def thread_count() -> int:
    """How many threads the calling code may keep busy."""
    if chosen := _threads.get():
        return chosen
    if setting := os.environ.get("NUMBA_NUM_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise InputError(f"NUMBA_NUM_THREADS must be a whole number above 0; got {setting!r}.")
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_threads(function: Callable[[Piece], Value], items: Sequence[Piece]) -> list[Value]:
    """Apply ``function`` to each item on this machine's threads, and keep the order.

    Threads left over when there are few items are shared among the items' own calls to this
    function. The work has to release the GIL to gain, as ``nogil`` kernels do.
    """
    available = thread_count()
    workers = min(available, len(items))
    if workers <= 1:
        return [function(item) for item in items]
    abandoned = threading.Event()

    def run(item: Piece) -> Value:
        _threads.set(available // workers)
        _abandoned.set((*_abandoned.get(), abandoned))
        return function(item)

    with ThreadPoolExecutor(workers) as pool:
        try:
            futures = [pool.submit(copy_context().run, run, item) for item in items]
            return [future.result() for future in futures]
        except BaseException:
            abandoned.set()
            pool.shutdown(cancel_futures=True)
            raise


def stop_if_abandoned() -> None:
    """End a long piece early after Ctrl-C or another piece's failure. Call it between steps."""
    if any(event.is_set() for event in _abandoned.get()):
        raise CancelledError


def map_pieces(
    function: Callable[[Shared, Piece], Value],
    shared: Shared,
    pieces: Sequence[Piece],
    *,
    label: str,
) -> list[Value]:
    """Compute ``function(shared, piece)`` for each piece, and keep the order.

    Args:
        function: A module-level function whose value depends on its arguments alone. It makes no
            notes, because it may run in another process.
        shared: The large input that all pieces need, such as a region's visits or a graph.
        pieces: Small descriptions of the work. Pieces and values are built from numbers, text,
            NumPy arrays, tuples, lists, dicts and vaxplan's own dataclasses.
        label: What the progress bar says.
    """
    with progress(label, len(pieces)) as advance:

        def run(piece: Piece) -> Value:
            with one_piece(advance):
                return function(shared, piece)

        return map_threads(run, pieces)
