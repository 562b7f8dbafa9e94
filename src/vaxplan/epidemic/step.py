"""Choosing the longest window that is accurate.

The error of a window is estimated without a pass over the visits. Well-mixed populations stand in
for the region, from its slowest-spreading areas to its very fastest, and are solved both hourly and
in windows. The step shrinks until their epidemic curves agree. Where there are first or imported
cases, the chances of their branching process must agree too.
"""

from collections.abc import Sequence

import numpy as np

from vaxplan.compiled.kernel import kernel
from vaxplan.epidemic.age_mixing import AgeMixing, visits_of
from vaxplan.epidemic.branching import Branching, chances_of_ending
from vaxplan.epidemic.compartments import Infection
from vaxplan.epidemic.conditions import Conditions
from vaxplan.epidemic.parameters import STEPS
from vaxplan.epidemic.scenario import Scenario
from vaxplan.epidemic.window import Window, compound, either
from vaxplan.feedback.errors import InputError
from vaxplan.numerics.arrays import Floats, dot, ratio
from vaxplan.region.mobility import DAY
from vaxplan.region.region import Region

TOLERANCE = 0.005
"""The largest estimated error of cumulative cases on any day, as a share of the final count."""

WHOLE_TOLERANCE = 0.02
"""The same for a whole epidemic, whose final count does not depend on the window at all."""

CHANCE_TOLERANCE = 0.003
"""The largest error in a first case's chance of infecting nobody, and in that of dying out."""

_WHOLE_DAYS = 365

_SLICES = np.array([0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.97, 0.99, 0.999, 1])
"""Shares of the population, in order of spread, that bound the stand-in populations."""


def choose_step(region: Region, scenarios: Sequence[Scenario]) -> int:
    """The window, in hours, that these scenarios share. Doses have no say in it."""
    given = {scenario.parameters.step_hours for scenario in scenarios} - {None}
    if len(given) > 1:
        raise InputError("Scenarios that are compared must have the same step_hours.")
    if step_hours := next(iter(given), None):
        return step_hours
    if visits_of(region, scenarios[0].parameters).timing == "hourly":
        return 1  # Each hour needs its own pass anyway, so a window would save little.
    distinct = {(s.parameters, id(s.vaccinated), id(s.transmission)): s for s in scenarios}
    return min(_longest_accurate_step(region, scenario) for scenario in distinct.values())


def _longest_accurate_step(region: Region, scenario: Scenario) -> int:
    parameters, conditions = scenario.parameters, Conditions(region, scenario)
    mobility, model = visits_of(region, parameters), conditions.model
    people, susceptible, away, near = _stand_ins(conditions)
    contact = mobility.contact_by_period
    days = range(
        min(parameters.days, _WHOLE_DAYS) if parameters.whole_epidemic else parameters.days
    )
    change = np.array([scenario.transmission_on(day) for day in days])
    activity = ratio(contact[[mobility.period_at(day * DAY) for day in days]], contact.mean())
    rates = np.outer(away, change * activity), np.outer(near, change)

    arriving = parameters.first_total + (parameters.import_rate or 0)
    initial = min(parameters.initial + arriving / region.population.sum(), 1)
    if scenario.exposed is not None:
        initial = np.average(scenario.exposed, weights=conditions.cells.population)
    start = np.zeros((len(people), len(model.row)))
    start[:, model.row[model.immune]] = 1 - susceptible
    start[:, model.row[model.susceptible]] = susceptible * (1 - initial)
    start[:, model.row[model.all(Infection)[0].target]] = susceptible * initial

    def curves(hours: int) -> Floats:
        window = Window.of(model, hours)
        time = window.time.sum(axis=1)
        cases, states = np.empty(rates[0].shape), np.zeros((2, max(window.linear[1].shape)))
        _well_mixed(hours, window.curvature, *window.linear, time, start, *rates, *states, cases)
        return cases

    hourly = curves(1)
    allowed = (WHOLE_TOLERANCE if parameters.whole_epidemic else TOLERANCE) * dot(
        people, hourly[:, -1]
    )
    for hours in _steps_for_outbreaks(conditions) if arriving else STEPS[:-1]:
        if dot(people, np.abs(curves(hours) - hourly).max(axis=1)) <= allowed:
            return hours
    return 1


def _steps_for_outbreaks(conditions: Conditions) -> Sequence[int]:
    """The windows above an hour that keep the chance that a first case leads to nothing."""
    branching, parameters = Branching(conditions), conditions.parameters
    rates = branching.offspring() / parameters.infectious_hours
    weights = branching.first_cases if parameters.first_total else branching.at_risk
    order = np.argsort(rates, kind="stable")
    below = ratio(weights[order].cumsum(), weights.sum())
    typical = order[np.searchsorted(below, (_SLICES[:-1] + _SLICES[1:]) / 2) % len(order)]

    def chances(hours: int) -> Floats:
        window = Window.of(conditions.model, hours)
        return chances_of_ending(window, rates[typical]) @ np.diff(_SLICES)

    hourly = chances(1)
    for first, hours in enumerate(STEPS[:-1]):
        if np.abs(chances(hours) - hourly).max() <= CHANCE_TOLERANCE:
            return STEPS[first:-1]
    return ()


def _stand_ins(conditions: Conditions) -> tuple[Floats, Floats, Floats, Floats]:
    """The population share, susceptible share, and rates away and near of each stand-in."""
    region, parameters, cells = conditions.region, conditions.parameters, conditions.cells
    susceptible = 1 - cells.from_ages(conditions.efficacy) * conditions.uptake
    risk = 1 if conditions.risk is None else conditions.risk
    if disease := parameters.disease:
        immune = conditions.scenario.immune
        susceptible *= 1 - (cells.from_ages(disease.immune) if immune is None else immune)
        contact = AgeMixing.of(region, parameters).contact * risk * cells.population
        susceptible = ratio(cells.by_area(contact * susceptible), cells.by_area(contact))
        rate = parameters.r0_in(region) / parameters.infectious_hours
        away, near = np.zeros(len(region)), rate * ratio(cells.by_area(contact), region.population)
        spread = near
    else:
        spread = region.exposure * risk
        away = spread * parameters.place_rate_in(region)
        near = np.full(len(region), parameters.home_rate) * risk
    order = np.argsort(susceptible * spread, kind="stable")
    below = np.cumsum(region.population[order]) / region.population.sum()
    typical = order[np.searchsorted(below, (_SLICES[:-1] + _SLICES[1:]) / 2)]
    return np.diff(_SLICES), susceptible[typical], away[typical], near[typical]


@kernel(allocates=False, error_model="numpy")
def _well_mixed(
    hours: int,
    curvature: float,
    to_risk: Floats,
    step: Floats,
    time: Floats,
    start: Floats,
    away: Floats,
    near: Floats,
    state: Floats,
    following: Floats,
    curves: Floats,
) -> None:
    """Write cumulative cases per resident as ``[population, day]``, for rates given by day."""
    size = len(time)
    for row in range(len(start)):
        prevalence = cases = 0.0
        for j in range(size):
            state[j] = start[row, j]
            prevalence += time[j] * state[j]
        for window in range(away.shape[1] * DAY // hours):
            day = window * hours // DAY
            first, second = away[row, day] * prevalence, near[row, day] * prevalence
            chance = compound(
                either(min(first, 1), min(second / (1 + curvature * second), 1)), hours
            )
            for k in range(len(to_risk)):
                state[size + k] = 0
                for j in range(size):
                    state[size + k] += to_risk[k, j] * state[j] * chance
                cases += state[size + k]
            for i in range(size + 1):
                following[i] = 0
                for j in range(step.shape[1]):
                    following[i] += step[i, j] * state[j]
            for j in range(size):
                state[j] = following[j]
            prevalence, curves[row, day] = following[size], cases
