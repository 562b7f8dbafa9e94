"""The pass over the visits: the one loop whose cost grows with the size of the network.

For each place it gathers a value from the visitors' home areas and scatters the result back to
them, which multiplies by ``W = Vᵀ diag(f) V`` with one copy of ``V`` and without forming ``W``.
"""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from vaxplan.compiled.kernel import kernel
from vaxplan.compiled.lanes import (
    Lanes,
    aligned_zeros,
    any_lane,
    full_like,
    load,
    minimum,
    prefetch,
    store,
    where,
)
from vaxplan.numerics.arrays import Floats, Integers
from vaxplan.scheduling.executor import map_threads

Real = TypeVar("Real", np.float32, np.float64)

_MAX_CHUNKS = 16
_MIN_CHUNK_EDGES = 1 << 20
_MIN_CHUNK_EDGES_PER_AREA = 32
_CACHED_BYTES = 1 << 21
_LOOK_AHEAD = 256
_READ_AHEAD = 1024
_UNROLLED = 4


class Crowds(NamedTuple):
    """Who is where, as a sparse matrix with a row for each place in each period.

    Attributes:
        starts: Where each row's entries begin, and then where the last one ends.
        factor: Each row's place factor, ``f``.
        area: Each entry's home area, ascending within a row.
        visits: Each entry's visits in the period.
    """

    starts: Integers
    factor: Floats
    area: NDArray[np.int32]
    visits: NDArray[np.float32]

    def rows(self, first: int, last: int) -> "Crowds":
        """A view of the rows from ``first`` up to ``last``."""
        return Crowds(self.starts[first : last + 1], self.factor[first:last], *self[2:])


def mix(
    crowds: Crowds, values: NDArray[Real], rate: NDArray[Real], ceiling: float
) -> tuple[NDArray[Real], bool]:
    """``Vᵀ min(ceiling, rate · f · V values)``, and whether the ceiling bound anywhere.

    ``values`` is ``[area]`` with ``rate`` ``[1]``, or ``[area, lane]`` with ``rate`` ``[1, lane]``.
    """
    lead = _lead(values)
    return _in_chunks(
        crowds, values, lambda rows, out: add_mixed(rows, values, rate, ceiling, out, lead)
    )


def mix_unclipped(
    crowds: Crowds, values: Floats, rate: Floats, ceiling: float, clipped_by: Floats
) -> Floats:
    """Apply the derivative of :func:`mix` at ``clipped_by``, a symmetric map, to ``values``."""

    def apply(rows: Crowds, out: Floats) -> bool:
        _mix_unclipped(rows, values, rate, ceiling, clipped_by, out, _lead(values))
        return False

    return _in_chunks(crowds, values, apply)[0]


def mix_diagonal(crowds: Crowds, rate: Floats, ceiling: float, clipped_by: Floats) -> Floats:
    """The diagonal of :func:`mix_unclipped`: what each area's people pass on to each other."""

    def apply(rows: Crowds, out: Floats) -> bool:
        _mix_diagonal(rows, rate, ceiling, clipped_by, out)
        return False

    return _in_chunks(crowds, clipped_by, apply)[0]


def visits_by_area(crowds: Crowds, area_count: int) -> Floats:
    """``Vᵀ 1``."""

    def apply(rows: Crowds, out: Floats) -> bool:
        _add_visits(rows, out)
        return False

    return _in_chunks(crowds, np.empty(area_count), apply)[0]


def is_small(crowds: Crowds, values: NDArray[Real]) -> bool:
    """Whether :func:`mix` is a single call of :func:`add_mixed`, without a lead."""
    return crowds.starts[-1] - crowds.starts[0] < _MIN_CHUNK_EDGES and _lead(values) is None


def _in_chunks(
    crowds: Crowds, like: NDArray[Real], apply: Callable[[Crowds, NDArray[Real]], bool]
) -> tuple[NDArray[Real], bool]:
    """Run a kernel on all threads, and add up what it scatters.

    The chunks depend on the matrix alone and are added in order, so that rounding is the same
    whatever the thread count.
    """

    def run(rows: Crowds) -> tuple[NDArray[Real], bool]:
        out = aligned_zeros(like.shape, like.dtype.type)
        return out, apply(rows, out)

    first, last = int(crowds.starts[0]), int(crowds.starts[-1])
    count = (last - first) // max(_MIN_CHUNK_EDGES, _MIN_CHUNK_EDGES_PER_AREA * len(like))
    if count <= 1:
        return run(crowds)
    count = min(1 << (count.bit_length() - 1), _MAX_CHUNKS)
    cuts = np.searchsorted(crowds.starts, np.linspace(first, last, count + 1).astype(np.int64))
    (total, flag), *rest = map_threads(run, [crowds.rows(*cut) for cut in itertools.pairwise(cuts)])
    for part, part_flag in rest:
        total += part
        flag |= part_flag
    return total, flag


def _lead(values: NDArray[Real]) -> int | None:
    """How many entries ahead to fetch the areas' rows, or ``None`` if they all stay in the cache.

    In a large region, each visitor from afar would stall the pass. In a small one even testing for
    that costs time, so ``None`` compiles to a kernel without it.
    """
    return _LOOK_AHEAD if values.nbytes > _CACHED_BYTES else None


@register_jitable(forceinline=True)
def _fetch(crowds: Crowds, entry: Any, by_area: Any, lead: int | None) -> None:
    if lead is not None:
        later = min(entry + np.uint64(lead), np.uint64(len(crowds.area) - 1))
        prefetch(by_area, crowds.area[later])


@register_jitable(forceinline=True)
def _gather(crowds: Crowds, row: int, values: Any, lead: int | None) -> Lanes:
    """The visits-weighted sum of the visitors' values, in two chains to hide the adder's delay."""
    one = np.uint64(1)  # Unsigned indices spare Numba's test for negative ones.
    entry, end = np.uint64(crowds.starts[row]), np.uint64(crowds.starts[row + 1])
    even = odd = full_like(load(values, 0), 0)
    while entry + one < end:
        _fetch(crowds, entry, values, lead)
        _fetch(crowds, entry + one, values, lead)
        even += load(values, crowds.area[entry]) * crowds.visits[entry]
        odd += load(values, crowds.area[entry + one]) * crowds.visits[entry + one]
        entry += one + one
    if entry < end:
        even += load(values, crowds.area[entry]) * crowds.visits[entry]
    return even + odd


@register_jitable(forceinline=True)
def _scatter(crowds: Crowds, row: int, risk: Lanes, out: Any, lead: int | None) -> None:
    """Add the risk to the visitors. That reads no new entries, so later ones are fetched now."""
    entry, end = np.uint64(crowds.starts[row]), np.uint64(crowds.starts[row + 1])
    while entry + np.uint64(_UNROLLED) <= end:
        prefetch(crowds.area, entry + np.uint64(_READ_AHEAD))
        prefetch(crowds.visits, entry + np.uint64(_READ_AHEAD))
        for _ in range(_UNROLLED):
            _add_risk(crowds, entry, risk, out, lead)
            entry += np.uint64(1)
    for last in range(entry, end):
        _add_risk(crowds, last, risk, out, lead)


@register_jitable(forceinline=True)
def _add_risk(crowds: Crowds, entry: Any, risk: Lanes, out: Any, lead: int | None) -> None:
    _fetch(crowds, entry, out, lead)
    area = crowds.area[entry]
    store(out, area, load(out, area) + risk * crowds.visits[entry])


@kernel(allocates=False)
def add_mixed(
    crowds: Crowds, values: Any, rate: Any, ceiling: float, out: Any, lead: int | None
) -> bool:
    """The kernel of :func:`mix`, for some rows. It adds to ``out``."""
    clipped = False
    for row in range(len(crowds.factor)):
        risk = _gather(crowds, row, values, lead) * load(rate, 0) * crowds.factor[row]
        clipped |= any_lane(risk > ceiling)
        if any_lane((risk > 0) | (risk < 0)):
            _scatter(crowds, row, minimum(risk, ceiling), out, lead)
    return clipped


@kernel(allocates=False)
def _mix_unclipped(
    crowds: Crowds,
    values: Any,
    rate: Any,
    ceiling: float,
    clipped_by: Any,
    out: Any,
    lead: int | None,
) -> None:
    for row in range(len(crowds.factor)):
        risk = _gather(crowds, row, clipped_by, lead) * load(rate, 0) * crowds.factor[row]
        change = _gather(crowds, row, values, lead) * load(rate, 0) * crowds.factor[row]
        _scatter(crowds, row, where(risk > ceiling, 0, change), out, lead)


@kernel(allocates=False)
def _mix_diagonal(crowds: Crowds, rate: Any, ceiling: float, clipped_by: Any, out: Any) -> None:
    for row in range(len(crowds.factor)):
        risk = _gather(crowds, row, clipped_by, None) * load(rate, 0) * crowds.factor[row]
        if not any_lane(risk > ceiling):
            scale = rate[0] * crowds.factor[row]
            for entry in range(np.uint64(crowds.starts[row]), np.uint64(crowds.starts[row + 1])):
                visits = np.float64(crowds.visits[entry])
                out[np.uint32(crowds.area[entry])] += scale * visits * visits


@kernel(allocates=False)
def _add_visits(crowds: Crowds, out: Floats) -> None:
    for entry in range(np.uint64(crowds.starts[0]), np.uint64(crowds.starts[-1])):
        out[np.uint32(crowds.area[entry])] += crowds.visits[entry]
