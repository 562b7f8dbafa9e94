"""Where independent pieces of work run.

Studies describe their work as pieces and hand them to :func:`map_pieces`. The user chooses where
pieces run with :func:`execution`, and the choice never changes a result.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from vaxplan.feedback.errors import InputError
from vaxplan.feedback.progress import one_piece, progress
from vaxplan.feedback.provenance import recording
from vaxplan.numerics.memory import how_many_fit
from vaxplan.options.quantities import check_number

if TYPE_CHECKING:
    from distributed import Client

    from vaxplan.scheduling.cluster import Cluster
    from vaxplan.scheduling.journal import Journal

Shared = TypeVar("Shared")
Piece = TypeVar("Piece")
Value = TypeVar("Value")

MAX_THREADS = 1024

ROUND_TRIP_SECONDS = 0.1
"""A call that is expected to take less than this is not worth sending to a cluster."""


@dataclass(frozen=True)
class _Services:
    """What calls of :func:`map_pieces` have beside threads, and each function's last timing."""

    cluster: "Cluster | None" = None
    journal: "Journal | None" = None
    seconds: dict[object, float] = field(default_factory=dict)


_LOCAL = _Services()

_threads: ContextVar[int | None] = ContextVar("threads", default=None)
_abandoned: ContextVar[tuple[threading.Event, ...]] = ContextVar("abandoned", default=())
_services: ContextVar[_Services] = ContextVar("services", default=_LOCAL)


@contextmanager
def execution(
    *,
    threads: int | None = None,
    scheduler: "str | Client | None" = None,
    checkpoints: str | os.PathLike[str] | None = None,
    resume: bool = True,
) -> Iterator[None]:
    """Choose how the studies inside a ``with`` block run. No choice changes a result.

    Whatever is left out stays as it is in any enclosing block.

    Args:
        threads: How many of this machine's threads to use. The default is ``NUMBA_NUM_THREADS``
            where that is set, and otherwise every core.
        scheduler: A Dask scheduler's address, or a ``distributed.Client``, whose workers then do
            the runs. It needs the extra ``cluster``.
        checkpoints: A folder in which long studies keep their finished pieces. They are removed
            when the block ends without an error, so save the results inside it.
        resume: Whether to use the pieces that an interrupted block left in ``checkpoints``.

    Returns:
        A context manager.

    Raises:
        VaxplanError: If the scheduler cannot be reached, or a checkpoint cannot be written.

    Example:
        >>> with vaxplan.execution(threads=1, checkpoints="unfinished"):
        ...     vaxplan.simulate(vaxplan.synth("city", areas=20)).save("simulated")
    """
    if threads is not None:
        threads = int(check_number("threads", threads, low=1, high=MAX_THREADS, whole=True))
    cluster, journal = _services.get().cluster, _services.get().journal
    with ExitStack() as stack:
        if scheduler is not None:
            from vaxplan.scheduling.cluster import connected

            cluster = stack.enter_context(connected(scheduler))
        if checkpoints is not None:
            from vaxplan.scheduling.journal import journal_in

            inputs = stack.enter_context(recording()).inputs
            journal = stack.enter_context(journal_in(Path(checkpoints), inputs, resume=resume))
        stack.callback(_threads.reset, _threads.set(threads or _threads.get()))
        stack.callback(_services.reset, _services.set(_Services(cluster, journal)))
        yield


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


def map_threads(
    function: Callable[[Piece], Value], items: Sequence[Piece], *, at_once: int = MAX_THREADS
) -> list[Value]:
    """Apply ``function`` to each item on this machine's threads, and keep the order.

    Threads left over in the last round, or because few may run ``at_once``, are shared among the
    items' own calls to this function. The work has to release the GIL to gain, as kernels do.
    """
    available = thread_count() if len(items) > 1 else 1
    if (workers := min(available, len(items), at_once)) <= 1:
        return [function(item) for item in items]
    abandoned = threading.Event()

    def run(position: int) -> Value:
        in_its_round = min(workers, len(items) - position // workers * workers)
        _threads.set(available // in_its_round)
        _abandoned.set((*_abandoned.get(), abandoned))
        return function(items[position])

    with ThreadPoolExecutor(workers) as pool:
        try:
            futures = [pool.submit(copy_context().run, run, at) for at in range(len(items))]
            for future in as_completed(futures):
                future.result()  # The first failure ends the rest at once.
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
    bytes_each: int = 1,
) -> list[Value]:
    """Compute ``function(shared, piece)`` for each piece, and keep the order.

    Pieces may run on a cluster, or be read back from an interrupted run. A call from inside a piece
    runs where that piece does, and is not kept.

    Args:
        function: A module-level function whose value depends on its arguments alone. It makes no
            notes, because it may run in another process.
        shared: The large input that all pieces need, such as a region's visits or a graph. Its
            arrays are never changed in place.
        pieces: Small descriptions of the work. Pieces and values are built from numbers, text,
            NumPy arrays, tuples, lists, dicts and vaxplan's own dataclasses.
        label: What the progress bar says.
        bytes_each: About how much memory a running piece takes. Fewer large ones run at once.
    """
    services = _services.get()
    cluster, journal = services.cluster, services.journal
    values: dict[int, Value] = {}
    keep = None
    if journal:
        values, keep = journal.open_call(function, shared, pieces)
    left = {number: piece for number, piece in enumerate(pieces) if number not in values}

    def finish(number: int, timed: tuple[Value, float]) -> None:
        values[number], seconds = timed
        if cluster:
            services.seconds[function] = seconds
        if keep:
            keep(number, values[number])

    with progress(label, len(pieces)) as advance:
        advance(len(values))

        def run_here(number: int) -> None:
            with one_piece(advance):
                finish(number, _run_piece(function, shared, left[number], thread_count()))

        def arrive(number: int, timed: Any) -> None:
            finish(number, timed)
            advance(1)

        expected = len(left) * services.seconds.get(function, ROUND_TRIP_SECONDS)
        if cluster and left and expected >= ROUND_TRIP_SECONDS:
            cluster.map(partial(_run_piece, function), shared, left, arrive)
        else:
            map_threads(run_here, list(left), at_once=how_many_fit(bytes_each))
    return [values[number] for number in range(len(pieces))]


def _run_piece(
    function: Callable[[Shared, Piece], Value], shared: Shared, piece: Piece, threads: int
) -> tuple[Value, float]:
    """A piece's value and the seconds it took, on the threads of whichever machine this is."""

    def run() -> Value:
        _threads.set(threads)
        _services.set(_LOCAL)
        return function(shared, piece)

    began = time.perf_counter()
    return copy_context().run(run), time.perf_counter() - began
