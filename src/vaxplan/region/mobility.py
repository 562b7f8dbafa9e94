"""A region's visits through time, and the contact matrix ``W`` that they imply."""

import datetime
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from vaxplan.numerics.arrays import Floats, Integers
from vaxplan.region.mixing import Crowds, mix, visits_by_area

Timing = Literal["static", "dated", "hourly"]

DAY = 24
WEEK = 7


@dataclass(frozen=True, eq=False)
class Mobility:
    """Visits by period, where a period is an hour for hourly data and otherwise a day.

    Attributes:
        timing: Whether the visits are the same every day, or given by day or by hour.
        area_count: How many areas the region has.
        crowds: The matrix. Its rows are in order of period.
        place: Each row's place, as a position in the region's places.
        period_starts: Each period's first row, and then the number of rows.
        days: The days that have data, counted from the first.
        start: The first day's date, where the visits have dates.
        skipped_days: How long after that a run begins.
    """

    timing: Timing
    area_count: int
    crowds: Crowds
    place: NDArray[np.int32]
    period_starts: Integers
    days: Integers
    start: datetime.date | None = None
    skipped_days: int = 0

    @property
    def period_hours(self) -> int:
        """Visits in a period, divided by this, are the people present in an hour, ``V``."""
        return 1 if self.timing == "hourly" else DAY

    @property
    def period_count(self) -> int:
        """How many periods are stored."""
        return len(self.period_starts) - 1

    @cached_property
    def calendar(self) -> Integers:
        """Which stored day each day of the span uses: its own, or the nearest same weekday's."""
        distance = np.abs(np.arange(self.days[-1] + 1)[:, None] - self.days)
        nearest: Integers = (distance + len(distance) * (distance % WEEK > 0)).argmin(axis=1)
        return nearest

    def period_at(self, hour: int) -> int:
        """The period of an hour of the run. Past the end of the data, its last week repeats."""
        day, days = hour // DAY + self.skipped_days, len(self.calendar)
        if day >= days:
            repeated = min(WEEK, days)
            day = days - repeated + (day - days) % repeated
        return (int(self.calendar[day]) * DAY + hour % DAY) // self.period_hours

    def period_shares(self, days: int | None = None) -> Floats:
        """The share of time that each period takes in the first ``days``, or in all the data."""
        if days is None:
            return np.full(self.period_count, 1 / self.period_count)
        periods = [self.period_at(hour) for hour in range(0, days * DAY, self.period_hours)]
        return np.bincount(periods, minlength=self.period_count) / len(periods)

    def during(self, period: int) -> Crowds:
        """The rows of one period."""
        return self.crowds.rows(*self.period_starts[period : period + 2])

    def contact_product(self, values: Floats, *, days: int | None = None) -> Floats:
        """``W @ values``, with ``W`` averaged over the first ``days``, or over all the data.

        Each period has its own ``W``, so people who are never there at the same time do not meet.
        ``values`` is ``[area]``, or ``[area, 8]`` for eight products in one pass.
        """
        values = np.ascontiguousarray(values, dtype=np.float64)
        product = np.zeros_like(values)
        for period, share in enumerate(self.period_shares(days)):
            if share > 0:
                rate = np.full((1, *values.shape[1:]), share / self.period_hours**2)
                product += mix(self.during(period), values, rate, np.inf)[0]
        return product

    @cached_property
    def centrality(self) -> Floats:
        """Each area's mobility centrality, ``W·1``."""
        return self.contact_product(np.ones(self.area_count))

    @cached_property
    def first_week_contact(self) -> float:
        """``1ᵀW1`` over the first week, which relates ``r0`` to ``place_rate``."""
        if self.timing == "static":
            return float(self.centrality.sum())
        return float(self.contact_product(np.ones(self.area_count), days=WEEK).sum())

    @cached_property
    def contact_by_period(self) -> Floats:
        """``1ᵀW1`` in each period."""
        ones = np.ones(self.area_count)
        if self.timing == "static":
            return np.array([self.centrality.sum()])
        rate = np.array([1 / self.period_hours**2])
        periods = map(self.during, range(self.period_count))
        return np.array([mix(crowds, ones, rate, np.inf)[0].sum() for crowds in periods])

    @cached_property
    def away(self) -> Floats:
        """How many of each area's people are at some place in a mean hour, ``Σ_p V``."""
        total = visits_by_area(self.crowds, self.area_count)
        return total / (self.period_hours * self.period_count)
