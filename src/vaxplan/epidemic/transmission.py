"""From the infectious per resident to the hourly hazard of each cell, and back for the adjoint.

Arrays are ``[cell]``, or ``[cell, lane]`` with a rate for each lane as ``[1, lane]``.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vaxplan.compiled.kernel import kernel
from vaxplan.compiled.lanes import aligned_zeros, full_like, load, store, width
from vaxplan.epidemic.age_mixing import AgeMixing, visits_of
from vaxplan.epidemic.parameters import Parameters
from vaxplan.numerics.arrays import Floats, ratio
from vaxplan.region.mixing import Crowds, add_mixed, is_small, mix, mix_diagonal, mix_unclipped
from vaxplan.region.region import Region

Reals = NDArray[Any]


class Hazards(NamedTuple):
    """Two independent hazards. One that is 0 in every cell may have a single row."""

    away: Reals
    near: Reals


class Transmission(ABC):
    """How infection passes between the cells of a region, in windows of ``step_hours``."""

    has_away: ClassVar[bool]
    """Whether :attr:`Hazards.away` is used. If not, it is a single row of zeros."""

    def __init__(self, region: Region, parameters: Parameters, step_hours: int) -> None:
        self.region, self.step_hours = region, step_hours
        self.mobility = visits_of(region, parameters)
        self._diagonals: dict[int, Floats] = {}

    @staticmethod
    def of(region: Region, parameters: Parameters, step_hours: int) -> "Transmission":
        """That of the model which these parameters call for."""
        return (ByAge if parameters.disease else InPlaces)(region, parameters, step_hours)

    @abstractmethod
    def rates(self, parameters: Parameters) -> Sequence[float]:
        """The rates away and near, which may differ from lane to lane."""

    @abstractmethod
    def write_hazards(
        self, hour: int, prevalence: Reals, rates: Reals, out: Hazards, *, clip: bool = True
    ) -> bool:
        """:meth:`hazards`, written to arrays that are used again."""

    def hazards(
        self, hour: int, prevalence: Reals, rates: Reals, *, clip: bool = True
    ) -> tuple[Hazards, bool]:
        """The hazards in a mean hour of a window, and whether any place's risk was clipped."""
        cells, lanes = len(prevalence), prevalence.shape[1:]
        both = aligned_zeros(
            (cells + (cells if self.has_away else 1), *lanes), prevalence.dtype.type
        )
        out = Hazards(both[cells:], both[:cells])
        return out, self.write_hazards(hour, prevalence, rates, out, clip=clip)

    @abstractmethod
    def backward(
        self,
        hour: int,
        gradient: Hazards,
        rates: Floats,
        *,
        clipped_at: Floats | None = None,
        within_areas: bool = False,
    ) -> Floats:
        """The gradient by prevalence, from that by the hazards.

        Args:
            hour: The window's first.
            gradient: Of one outcome, or in each lane of another outcome or run.
            rates: The run's.
            clipped_at: The run's prevalence, if any risk was clipped.
            within_areas: Whether to leave out what passes from one area to another.
        """

    def periods(self, hour: int) -> list[int]:
        """The periods of the visits in a window. They are equally long."""
        if self.mobility.timing == "static":
            return [0]
        starts = range(hour, hour + self.step_hours, self.mobility.period_hours)
        return [self.mobility.period_at(start) for start in starts]

    @property
    def share(self) -> float:
        """What one visit of a window counts towards its mean hour."""
        period = self.mobility.period_hours
        return 1 / (period * -(-self.step_hours // period))

    def _through_places(
        self, hour: int, values: Reals, rate: Reals, *, clip: bool = False
    ) -> tuple[Reals, bool]:
        """``Vᵀ (rate · f · V values)`` in a mean hour, and whether a place's part was cut to 1."""
        # Scaling the rate and the ceiling alike turns visits into a mean hour's people for free.
        share, real = self.share, values.dtype.type
        per_visit = np.full((1, *values.shape[1:]), rate / self.mobility.period_hours, real)
        per_visit *= real(share)
        (total, clipped), *rest = (
            mix(self.mobility.during(period), values, per_visit, share if clip else np.inf)
            for period in self.periods(hour)
        )
        for part, part_clipped in rest:
            total += part
            clipped |= part_clipped
        return total, clipped

    def _own_contact(self, hour: int) -> Floats:
        """The diagonal of ``W`` in a mean hour of a window."""
        ones, periods = np.ones(len(self.region)), self.periods(hour)
        self._diagonals = {
            period: self._diagonals[period]
            if period in self._diagonals
            else mix_diagonal(self.mobility.during(period), np.ones(1), np.inf, ones)
            for period in periods
        }
        total = np.sum([self._diagonals[period] for period in periods], axis=0)
        return total * self.share / self.mobility.period_hours


class InPlaces(Transmission):
    """The papers' model: a risk in each place, clipped at 1, and a rate at home."""

    has_away = True

    def __init__(self, region: Region, parameters: Parameters, step_hours: int) -> None:
        super().__init__(region, parameters, step_hours)
        self._per_resident = ratio(1, region.population)

    def rates(self, parameters: Parameters) -> Sequence[float]:  # noqa: D102
        return parameters.place_rate_in(self.region), parameters.home_rate

    def write_hazards(  # noqa: D102
        self, hour: int, prevalence: Reals, rates: Reals, out: Hazards, *, clip: bool = True
    ) -> bool:
        away, clipped = self._through_places(hour, prevalence, rates[:1], clip=clip)
        _scale(away, self._per_resident, prevalence, rates[1:].astype(away.dtype), *out)
        return clipped

    def backward(  # noqa: D102
        self,
        hour: int,
        gradient: Hazards,
        rates: Floats,
        *,
        clipped_at: Floats | None = None,
        within_areas: bool = False,
    ) -> Floats:
        # Transposes put the areas last, so that a value for each area broadcasts over the lanes.
        away = aligned_zeros(gradient.away.shape, np.float64)
        away.T[:] = gradient.away.T * self._per_resident
        total = gradient.near * rates[1]
        if clipped_at is None and within_areas:
            return total + (away.T * self._own_contact(hour) * rates[0]).T
        if clipped_at is None:
            return total + self._through_places(hour, away, rates[:1])[0]
        ceiling = self.share
        rate = np.full((1, *away.shape[1:]), rates[0] * ceiling / self.mobility.period_hours)
        in_lanes = np.broadcast_to(clipped_at.T, away.T.shape).T.copy()
        for crowds in map(self.mobility.during, self.periods(hour)):
            if within_areas:
                total += (away.T * mix_diagonal(crowds, rate.ravel(), ceiling, clipped_at)).T
            else:
                total += mix_unclipped(crowds, away, rate, ceiling, in_lanes)
        return total


class ByAge(Transmission):
    """The model with a disease. All of a cell's hazard is in ``near``, as one sum."""

    has_away = False

    def __init__(self, region: Region, parameters: Parameters, step_hours: int) -> None:
        super().__init__(region, parameters, step_hours)
        self.mixing = AgeMixing.of(region, parameters)
        self._one_calls: dict[object, _OneCall | None] = {}

    def rates(self, parameters: Parameters) -> Sequence[float]:  # noqa: D102
        return 0, parameters.r0_in(self.region) / (parameters.infectious_hours * self.mixing.radius)

    def write_hazards(  # noqa: D102
        self, hour: int, prevalence: Reals, rates: Reals, out: Hazards, *, clip: bool = True
    ) -> bool:
        mixing, real = self.mixing, prevalence.dtype.type
        if prepared := self._one_call(prevalence):
            _in_one_call(prepared, prevalence, rates[1:].astype(real), out.near)
            return False
        packed = _Packed.zeros(len(mixing.send), len(self.region), prevalence)
        _pack(mixing.send.astype(real), prevalence, packed)
        self._spread(hour, packed, within_areas=False)
        near, away = (mixing.near.astype(real), mixing.receive.astype(real))
        scales = (mixing.near_scale, mixing.away_scale)
        _unpack(near, prevalence, away, packed, scales, rates[1:].astype(real), out.near)
        return False

    def backward(  # noqa: D102
        self,
        hour: int,
        gradient: Hazards,
        rates: Floats,
        *,
        clipped_at: Floats | None = None,
        within_areas: bool = False,
    ) -> Floats:
        mixing = self.mixing
        near, away, total = aligned_zeros((3, *gradient.near.shape), np.float64)
        near.T[:], away.T[:] = (gradient.near.T * s for s in (mixing.near_scale, mixing.away_scale))
        packed = _Packed.zeros(len(mixing.send), len(self.region), away)
        _pack(mixing.receive.T.copy(), away, packed)
        self._spread(hour, packed, within_areas=within_areas)
        ones, rate = np.ones(len(total)), np.full((1, *total.shape[1:]), rates[1])
        _unpack(mixing.near.T.copy(), near, mixing.send.T.copy(), packed, (ones, ones), rate, total)
        return total

    def _one_call(self, like: Reals) -> "_OneCall | None":
        """In a small region, the calls between the kernels would cost far more than they do."""
        if (key := (like.dtype, like.shape)) not in self._one_calls:
            self._one_calls[key], mixing, real = None, self.mixing, like.dtype.type
            crowds = self.mobility.during(0) if self.mobility.timing == "static" else None
            if like.ndim == 2 and crowds and is_small(crowds, like):
                per_visit = np.full((1, like.shape[1]), 1 / self.mobility.period_hours, real)
                send, near, receive = (
                    m.astype(real) for m in (mixing.send, mixing.near, mixing.receive)
                )
                sent, met = (_Packed.zeros(len(send), len(self.region), like) for _ in range(2))
                per_visit, scales = (
                    per_visit * real(self.share),
                    (mixing.near_scale, mixing.away_scale),
                )
                self._one_calls[key] = _OneCall(
                    crowds, per_visit, send, near, receive, scales, sent, met
                )
        return self._one_calls[key]

    def _spread(self, hour: int, packed: "_Packed", *, within_areas: bool) -> None:
        """Multiply each component by ``W``, in place."""
        for block in packed.values.reshape(-1, len(self.region), width(packed.values.dtype.type)):
            if within_areas:
                block *= self._own_contact(hour)[:, None]
            else:
                block[:] = self._through_places(hour, block, np.ones(1))[0]


class _Packed(NamedTuple):
    """Components by area, laid out for the pass: the j-th is in ``starts[j] + stride · area``.

    A single run leaves the pass's lanes free, so there the components share them.
    """

    values: Reals
    starts: NDArray[np.int64]
    stride: int

    @classmethod
    def zeros(cls, components: int, areas: int, like: Reals) -> "_Packed":
        stride = width(like.dtype.type) if like.ndim == 1 else 1
        block, lane = np.divmod(np.arange(components), stride)
        rows = -(-components // stride) * areas * stride
        values = aligned_zeros((rows, *like.shape[1:]), like.dtype.type)
        return cls(values, block * areas * stride + lane, stride)


class _OneCall(NamedTuple):
    """What :meth:`ByAge.hazards` needs, in one precision, with room for before and after a pass."""

    crowds: Crowds
    per_visit: Reals
    send: Reals
    near: Reals
    receive: Reals
    scales: tuple[Floats, Floats]
    sent: _Packed
    met: _Packed


@kernel(allocates=False)
def _in_one_call(given: _OneCall, prevalence: Reals, rate: Reals, out: Reals) -> None:
    _pack(given.send, prevalence, given.sent)
    areas = len(prevalence) // len(given.near)
    given.met.values[:] = 0
    for first in given.sent.starts:
        sent, met = (
            given.sent.values[first : first + areas],
            given.met.values[first : first + areas],
        )
        add_mixed(given.crowds, sent, given.per_visit, np.inf, met, None)
    _unpack(given.near, prevalence, given.receive, given.met, given.scales, rate, out)


@kernel(allocates=False)
def _scale(
    met: Reals, per_resident: Floats, prevalence: Reals, rate: Reals, away: Reals, near: Reals
) -> None:
    for area in range(len(per_resident)):
        store(away, area, load(met, area) * per_resident[area])
        store(near, area, load(prevalence, area) * load(rate, 0))


@kernel(allocates=False)
def _pack(matrix: Reals, by_cell: Reals, packed: _Packed) -> None:
    components, groups = matrix.shape
    for area in range(len(by_cell) // groups):
        for component in range(components):
            total = full_like(load(by_cell, 0), 0)
            for group in range(groups):
                total += load(by_cell, area * groups + group) * matrix[component, group]
            store(packed.values, packed.starts[component] + packed.stride * area, total)


@kernel(allocates=False)
def _unpack(
    near_matrix: Reals,
    by_cell: Reals,
    away_matrix: Reals,
    packed: _Packed,
    scales: tuple[Floats, Floats],
    rate: Reals,
    out: Reals,
) -> None:
    groups, components = away_matrix.shape
    for area in range(len(out) // groups):
        for group in range(groups):
            near = away = full_like(load(out, 0), 0)
            for met in range(groups):
                near += load(by_cell, area * groups + met) * near_matrix[group, met]
            for component in range(components):
                row = packed.starts[component] + packed.stride * area
                away += load(packed.values, row) * away_matrix[group, component]
            cell = area * groups + group
            store(out, cell, (near * scales[0][cell] + away * scales[1][cell]) * load(rate, 0))
