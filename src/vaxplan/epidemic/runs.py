"""What every engine returns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, get_args

import numpy as np
from numpy.typing import NDArray

from vaxplan.epidemic.compartments import State
from vaxplan.numerics.arrays import Floats, Integers, ratio

STATES: tuple[State, ...] = get_args(State)

Series = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Runs:
    """Runs of one scenario, by replicate. The expected-value model gives a single one.

    An outcome is what a run's cases lead to in the end. The seeds do not count.

    Attributes:
        by_area: Each outcome as ``[run, area]``.
        by_age: Each outcome as ``[run, group]``.
        days: The length of :attr:`by_day`.
        series: That, without the last days if nothing happens in them.
        by_cell: Each outcome as ``[run, cell]``, for expected runs alone.
    """

    by_area: dict[str, Floats]
    by_age: dict[str, Floats]
    days: int = 0
    series: Series = field(default_factory=dict)
    by_cell: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """The runs of all parts, in order."""
        first = parts[0]
        kept = max((one.shape[1] for part in parts for one in part.series.values()), default=0)

        def joined(table: str) -> dict[str, Floats]:
            tables = [getattr(part, table) for part in parts]
            return {name: np.concatenate([one[name] for one in tables]) for name in tables[0]}

        series = {
            name: np.concatenate([_fitted(name, part.series[name], kept) for part in parts])
            for name in first.series
        }
        days = max(part.days for part in parts)
        return cls(joined("by_area"), joined("by_age"), days, series, joined("by_cell"))

    def mean(self) -> Self:
        """One run that is the average of these."""
        tables: dict[str, Any] = {
            table: {name: one.mean(axis=0)[None] for name, one in getattr(self, table).items()}
            for table in ("by_area", "by_age", "series", "by_cell")
        }
        return replace(self, **tables)

    def corrected(self, expected: Self, true: Self) -> Self:
        """These runs of an approximate model, less the error of its ``expected`` run.

        That run is a control variate: the mean moves, and the spread stays. The daily flows are
        scaled with the cases, so that they still add up. The states are left as they are.
        """
        tables: dict[str, Any] = {
            table: {
                name: values + (getattr(true, table)[name] - getattr(expected, table)[name])
                for name, values in getattr(self, table).items()
            }
            for table in ("by_area", "by_age")
        }
        scale = ratio(tables["by_area"]["cases"].sum(axis=1), self.cases)[:, None]
        series = {name: v if name in STATES else v * scale for name, v in self.series.items()}
        return replace(self, **tables, series=series)

    def __len__(self) -> int:
        return len(self.cases_by_area)

    def __getitem__(self, runs: slice | Integers) -> Self:
        tables: dict[str, Any] = {
            table: {name: values[runs] for name, values in getattr(self, table).items()}
            for table in ("by_area", "by_age", "series", "by_cell")
        }
        return replace(self, **tables)

    @property
    def by_day(self) -> Mapping[str, Floats]:
        """As ``[run, day]``, the day's cases and delayed events, and the states at its end."""
        return _ByDay(self.series, self.days)

    def total(self, name: str) -> Floats:
        """Each run's total of an outcome, or of a series by day."""
        return (self.by_area[name] if name in self.by_area else self.by_day[name]).sum(axis=1)

    @property
    def cases_by_area(self) -> Floats:
        """New infections."""
        return self.by_area["cases"]

    @property
    def deaths_by_area(self) -> Floats:
        """What those cost in the end: 0 where deaths cannot be counted."""
        return self.by_area["deaths"] if "deaths" in self.by_area else 0 * self.cases_by_area

    @property
    def cases(self) -> Floats:
        """Each run's cases."""
        return self.total("cases")

    @property
    def deaths(self) -> Floats:
        """What each run's cases cost in the end."""
        return self.deaths_by_area.sum(axis=1)

    @property
    def died(self) -> Floats:
        """Each run's deaths before its last day ends."""
        return self.total("died")


def daily(by_window: Series, *, windows_a_day: int, population: int) -> Series:
    """From ``[window, run]`` to :attr:`Runs.series`. The recovered are whoever is left."""
    series = {}
    for name, values in by_window.items():
        split = values.T.reshape(values.shape[1], -1, windows_a_day).astype(float)
        series[name] = split[:, :, -1] if name in STATES else split.sum(axis=2)
    others = np.sum([series[name] for name in STATES[:-1]], axis=0)
    series["recovered"] = np.maximum(population - others, 0)
    return series


def compacted(series: Series) -> Series:
    """Series of whole numbers in the least memory, and without the days after their last change."""
    days = 1
    for name, values in series.items():
        changes = np.diff(values, prepend=0) if name in STATES else values
        days = max(days, np.flatnonzero(changes.any(axis=0)).max(initial=0) + 1)
    return {
        name: _fitted(name, values, days).astype(np.min_scalar_type(int(values.max())))
        for name, values in series.items()
    }


def _fitted(name: str, values: NDArray[Any], days: int) -> NDArray[Any]:
    """A series cut or lengthened to ``days``: states stay as they were, and flows stop."""
    if values.shape[1] >= days:
        return values[:, :days]
    more = ((0, 0), (0, days - values.shape[1]))
    return np.pad(values, more, mode="edge") if name in STATES else np.pad(values, more)


@dataclass(frozen=True, eq=False)
class _ByDay(Mapping[str, Floats]):
    series: Series
    days: int

    def __getitem__(self, name: str) -> Floats:
        return _fitted(name, self.series[name], self.days).astype(float, order="K", copy=False)

    def __iter__(self) -> Iterator[str]:
        return iter(self.series)

    def __len__(self) -> int:
        return len(self.series)
