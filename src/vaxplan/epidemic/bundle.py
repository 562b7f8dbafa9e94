"""Several scenarios side by side in an engine's lanes."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, Generic

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vaxplan.compiled.lanes import ROW_BYTES, aligned_zeros
from vaxplan.epidemic.compartments import Compartment, Infection, Vaccination, declare
from vaxplan.epidemic.conditions import Conditions, cells_of
from vaxplan.epidemic.first_cases import FirstCases
from vaxplan.epidemic.outcomes import events, outcome_names
from vaxplan.epidemic.runs import STATES, Runs, Series, daily
from vaxplan.epidemic.scenario import Scenario
from vaxplan.epidemic.transmission import Hazards, Transmission
from vaxplan.epidemic.window import Window
from vaxplan.numerics.arrays import Booleans, Floats, ratio
from vaxplan.region.mixing import Real
from vaxplan.region.mobility import DAY
from vaxplan.region.region import Region

NEGLIGIBLE = 2e-5
"""An epidemic is over when those still infected are under this share of all who have been."""

USUAL_DAYS = 300
"""About how long a whole epidemic lasts, for estimates of work and memory."""


def chain_of(scenario: Scenario) -> tuple[object, ...]:
    """What scenarios must have in common to share a pass."""
    p, disease = scenario.parameters, scenario.parameters.disease
    mixing = disease and (
        *(disease.ages, disease.contacts, disease.severity),
        *(disease.susceptibility, disease.susceptibility_in_r0),
    )
    horizon = (p.days, p.whole_epidemic, p.start_date)
    return (declare(p), p.vaccine_model, p.first_among, p.away, horizon, mixing)


def working_bytes(region: Region, scenario: Scenario, rows: int) -> int:
    """About the memory of a bundle's run: twice its compartments, and more ``rows`` of lanes."""
    parameters = scenario.parameters
    return ROW_BYTES * len(cells_of(region, parameters)) * (2 * len(declare(parameters).row) + rows)


class Bundle(Generic[Real]):
    """Scenarios with the same :func:`chain_of`, one in each lane. Spare lanes hold zeros.

    With ``lanes=()`` there is a single scenario, and arrays have no lane axis.
    """

    def __init__(
        self,
        region: Region,
        scenarios: Sequence[Scenario],
        step_hours: int,
        dtype: type[Real],
        lanes: tuple[int, ...],
    ) -> None:
        self.region, self.lanes, self.parameters = region, lanes, scenarios[0].parameters
        self.dtype: type[Real] = dtype
        distinct = {scenario: Conditions(region, scenario) for scenario in scenarios}
        self.conditions = [distinct[scenario] for scenario in scenarios]
        self._lanes_of = {one: _lanes_of(one, self.conditions) for one in distinct.values()}
        self.cells, self.model = self.conditions[0].cells, self.conditions[0].model
        self.window = Window.of(self.model, step_hours)
        self.transmission = Transmission.of(region, self.parameters, step_hours)
        self.events = events(region, self.parameters)
        self.is_scaled = self.parameters.vaccine_model == "scaled"
        self.dose_days = {day for scenario in distinct for day in scenario.days_of_effect}
        self.last_change = min(max(one.last_change for one in distinct), self.parameters.days)
        self.per_resident: NDArray[Real] = self.real(
            self.cells.from_areas(ratio(1, region.population))
        )
        self.leak: NDArray[Real] = self.real(self.stack(lambda one: one.leak.ravel()))
        self.ends = np.full(len(scenarios), self.parameters.days)
        """The days that each lane runs for. They shrink as whole epidemics end."""
        self._last_changes = np.array([one.last_change for one in scenarios])
        rates = self.stack(lambda one: self.transmission.rates(one.parameters))
        factors = self.stack(
            lambda one: list(map(one.scenario.transmission_on, range(self.last_change + 1)))
        )
        self._rates_by_day = factors[:, None] * rates
        self.imported: NDArray[Real] = self.real(self.stack(lambda one: one.imported))
        self.has_imports = bool(self.imported.any())
        first = {one: FirstCases(one) for one in self._lanes_of if one.parameters.first_total}
        self.first_cases = {k: first[one] for k, one in enumerate(self.conditions) if one in first}
        """By lane, for those that have any."""

    def zeros(self, *shape: int) -> NDArray[Real]:
        """An aligned array of this shape with the lanes as a last axis."""
        return aligned_zeros((*shape, *self.lanes), self.dtype)

    def stack(self, value: Callable[[Conditions], ArrayLike]) -> Floats:
        """Each scenario's number, or array of numbers, with the lanes as a last axis."""
        values: list[Floats] = [np.atleast_1d(value(one)) for one in self._lanes_of]
        stacked = aligned_zeros((*values[0].shape, *self.lanes), np.float64)
        by_lane = stacked if self.lanes else stacked[..., None]
        for lanes, column in zip(self._lanes_of.values(), values, strict=True):
            by_lane[..., lanes] = column[..., None]
        return stacked

    def real(self, values: ArrayLike) -> NDArray[Real]:
        """An aligned copy in the engine's precision."""
        copy = aligned_zeros(np.shape(values), self.dtype)
        copy[...] = values
        return copy

    def hours_of(self, day: int) -> range:
        """The first hour of each of a day's windows."""
        return range(day * DAY, (day + 1) * DAY, self.window.hours)

    def rates(self, hour: int) -> Floats:
        """The rates away and near as ``[2, lane]``. They are 0 in a lane that has ended."""
        day = hour // DAY
        rates = self._rates_by_day[min(day, self.last_change)].copy()
        if not self.parameters.whole_epidemic:
            return rates
        rates.reshape(2, -1)[:, : len(self.ends)] *= day < self.ends
        return rates

    def hazards(self, hour: int, prevalence: NDArray[Real]) -> tuple[Hazards, bool]:
        """:meth:`Transmission.hazards` at each lane's rates, with the hazard from outside."""
        hazards, clipped = self.transmission.hazards(hour, prevalence, self.rates(hour))
        if self.has_imports:
            hazards.near[:] += self.imported
        return hazards, clipped

    def write_hazards(self, hour: int, prevalence: NDArray[Real], out: Hazards) -> None:
        """The same, written to arrays that are used again."""
        self.transmission.write_hazards(hour, prevalence, self.rates(hour), out)
        if self.has_imports:
            out.near[:] += self.imported

    def hazard_factor(self, day: int) -> NDArray[Real]:
        """The areas' ``risk`` times what a scaled vaccine leaves: a single row if that is all 1."""
        factor = np.ones((1, *self.lanes))
        if any(one.risk is not None for one in self.conditions):
            ones = np.ones(len(self.cells))
            factor = self.stack(lambda one: ones if one.risk is None else one.risk)
        return self.real(factor * self.unreached(day) if self.is_scaled else factor)

    def unreached(self, day: int) -> Floats:
        """:meth:`Conditions.unreached` in each lane."""
        return self.stack(lambda one: one.unreached(day))

    def reached(self, day: int, people: NDArray[Any]) -> Floats:
        """The chance that the doses which act on a day move someone whom earlier ones have not.

        ``people`` are the compartments as that day begins.
        """

        def chance(one: Conditions) -> Floats:
            before = one.unreached(day - 1)
            return ratio(before - one.unreached(day), before)

        if not self.model.passed_over:
            return self.stack(chance)
        offered, passed_over = (people[rows].sum(axis=0) for rows in self.rows_of_doses)
        return np.minimum(self.stack(chance) * (1 + ratio(passed_over, offered)), 1)

    @property
    def rows_of_doses(self) -> tuple[list[int], list[int]]:
        """The compartments of the unvaccinated who are offered a dose, and of those who are not."""
        row = self.model.row
        offered = [row[dose.source] for dose in self.model.all(Vaccination)]
        return offered, [row[compartment] for compartment in self.model.passed_over]

    @cached_property
    def efficacy(self) -> Floats:
        """By cell."""
        return self.stack(lambda one: one.cells.from_ages(one.efficacy))

    def leak_by_cell(self) -> Floats:
        """As ``[infection, cell]``."""
        return self.stack(lambda one: np.tile(one.leak, len(self.region)))

    def seeds(self) -> Iterator[tuple[list[Compartment], Floats]]:
        """Where each infection's seeds go, and their share: the exposed, then any infectious."""
        infections, none = self.model.all(Infection), np.zeros(len(self.cells))
        leak = (
            self.leak_by_cell()
            if any(one.leaky for one in infections)
            else np.ones(len(infections))
        )
        targets = [infection.target for infection in infections]
        shares = self.stack(lambda one: one.exposed)
        yield targets, np.array([factor * shares for factor in leak])
        if any(one.scenario.infectious is not None for one in self.conditions):
            shares = self.stack(
                lambda c: none if c.scenario.infectious is None else c.scenario.infectious
            )
            targets = list(map(self.model.first_infectious, infections))
            yield targets, np.array([factor * shares for factor in leak])

    def end_those_over(self, day: int, infected: Floats, ever_infected: Floats) -> bool:
        """After a day of a whole epidemic, end the lanes where it is over. Says if all are."""
        lanes = len(self.ends)
        over: Booleans = np.ravel(infected <= NEGLIGIBLE * ever_infected)[:lanes]
        self.ends = np.where(
            over & (day >= self._last_changes), np.minimum(self.ends, day + 1), self.ends
        )
        return bool(self.ends.max() <= day + 1)

    def daily(self, by_window: Series) -> Series:
        """Series by day from ``[window, lane]``. A lane's states stay as it ended."""
        people, windows = int(self.region.population.sum()), DAY // self.window.hours
        names = ("cases", *sorted(event.name for event in self.events), *STATES[:-1])
        series = daily(
            {name: by_window[name] for name in names}, windows_a_day=windows, population=people
        )
        for state in STATES:
            for values, end in zip(series[state], self.ends, strict=True):
                values[end:] = values[:end][-1]
        return series

    def runs(self, cases: Floats, series: Series, *, by_cell: bool = False) -> Runs:
        """The lanes' runs, from their cases as ``[infection, cell]`` and their series by day."""
        cells, in_lanes = self.cells, cases.reshape(*cases.shape[:2], -1)
        by_lane = np.ascontiguousarray(np.moveaxis(in_lanes, -1, 0)[: len(self.conditions)])
        found = Runs({}, {}, int(self.ends.max()) if series else 0, series)
        for name in outcome_names(self.region, self.parameters):
            per_case = {one: one.per_case(name) for one in set(self.conditions)}
            pairs = zip(by_lane, self.conditions, strict=True)
            values = np.array([(lane * per_case[one]).sum(axis=0) for lane, one in pairs])
            found.by_area[name], found.by_age[name] = cells.by_area(values), cells.by_age(values)
            if by_cell:
                found.by_cell[name] = values
        return found


def _lanes_of(one: Conditions, lanes: Sequence[Conditions]) -> slice | list[int]:
    """The lanes that hold a scenario: a slice where they are neighbours, which is faster."""
    held = [lane for lane, other in enumerate(lanes) if other is one]
    return slice(held[0], held[-1] + 1) if held[-1] - held[0] < len(held) else held
