"""The rest of an epidemic in some tens of passes, in place of hundreds of days.

Once doses and transmission stay as they are, the hazard that a cell has still to meet is linear in
the infectious time that is still to come. With ``S`` at risk, ``new = S · (1 − exp(−hazard))``, and
the new cases add to that time. The gradient solves the transposed linear system.
"""

import numpy as np

from vaxplan.compiled.lanes import aligned_zeros
from vaxplan.epidemic.bundle import Bundle
from vaxplan.epidemic.compartments import Infection, Waning
from vaxplan.epidemic.transmission import Hazards
from vaxplan.numerics.arrays import Floats
from vaxplan.numerics.fixed_point import Map, fixed_point, largest_fixed_point
from vaxplan.region.mobility import DAY
from vaxplan.scheduling.executor import stop_if_abandoned

_TOLERANCE = 1e-9
_GRADIENT_TOLERANCE = 1e-7


def has_final_size(bundle: Bundle[np.float64]) -> bool:
    """Whether the equation holds: for steady visits and no waning, where no risk can be clipped."""
    parameters, transmission = bundle.parameters, bundle.transmission
    steady = transmission.mobility.timing == "static" and not bundle.model.all(Waning)
    if not (parameters.whole_epidemic and steady and bundle.last_change < parameters.days):
        return False
    if parameters.disease:
        return True
    highest = bundle.zeros(len(bundle.cells)) + bundle.window.peak_infectious
    return not bundle.hazards(bundle.last_change * DAY, highest)[1]


class FinalSize:
    """All that follows the start of a window.

    Args:
        bundle: The scenarios.
        hour: The window's first.
        people: ``[compartment, cell]``.
        infectious: The mean infectious people of each cell in that window.
        factor: On the hazards.
    """

    def __init__(
        self,
        bundle: Bundle[np.float64],
        hour: int,
        people: Floats,
        infectious: Floats,
        factor: Floats,
    ) -> None:
        window, row, infections = bundle.window, bundle.model.row, bundle.model.all(Infection)
        self._bundle, self._hour, self._factor = bundle, hour, factor
        self._sources = [row[one.source] for one in infections]
        self._duration = float(window.hours_left[row[infections[0].target]])
        # The hours to come are those of the coming window, and of each person after it.
        self._hours_after = window.hours_left - window.hours * window.time.sum(axis=1)
        after = np.einsum("r,r...->...", self._hours_after, people)
        self._under_way = window.hours * infectious + after
        self._at_risk, self._leak = people[self._sources], bundle.leak_by_cell()

    def solve(self) -> Floats:
        """The cases still to come, as ``[infection, cell]``."""
        bundle, hour, under_way = self._bundle, self._hour, self._under_way
        per_resident = bundle.per_resident[:, None] if bundle.lanes else bundle.per_resident
        exponent = -self._leak * self._factor
        given = bundle.zeros(len(bundle.cells))

        def hazard(time: Floats) -> Floats:
            stop_if_abandoned()
            given[:] = time
            (away, near), _ = bundle.transmission.hazards(
                hour, given, bundle.rates(hour), clip=False
            )
            return away + near

        def cases(time: Floats) -> Floats:
            self._hazard = np.maximum(hazard(time), 0)
            return -self._at_risk * np.expm1(exponent * self._hazard)

        def time_of(new: Floats) -> Floats:
            return (under_way + self._duration * new.sum(axis=0)) * per_resident

        def slope_at(time: Floats) -> Map:
            left = ((self._at_risk - cases(time)) * -exponent).sum(axis=0)
            return lambda change: self._duration * per_resident * left * hazard(change)

        # The equation can have a second solution, in which an epidemic starts from nothing. So the
        # search begins with everyone infected, but only where infection can ever reach.
        reached, before = under_way > 0, None
        while before is None or (reached != before).any():
            before = reached
            reached = reached | (cases(np.where(reached, 1.0, 0.0)).sum(axis=0) > 0)
        start = time_of(self._at_risk * reached)
        time = largest_fixed_point(
            lambda t: time_of(cases(t)), slope_at, start, tolerance=_TOLERANCE
        )
        self._new = cases(time)
        return self._new

    def backward(self, weights: Floats, *, within_areas: bool) -> tuple[Floats, Floats, Floats]:
        """For a single run, once solved, the gradient of ``weights · new``: one in each lane.

        Returns:
            The gradients by the people, by the infectious, and by the factor on the hazards.
        """
        bundle, rates = self._bundle, self._bundle.rates(self._hour)

        def lanes(values: Floats) -> Floats:
            return values[..., None] if weights.ndim == 3 else values

        slope = lanes((self._at_risk - self._new) * self._leak)
        direct = (slope * weights).sum(axis=0)
        onward = self._duration * slope.sum(axis=0)
        factor, per_resident = lanes(self._factor), lanes(bundle.per_resident)
        by_hazard = aligned_zeros(direct.shape, np.float64)

        def by_hours(current: Floats) -> Floats:
            stop_if_abandoned()
            by_hazard[:] = (direct + onward * current) * factor
            gradient = Hazards(by_hazard, by_hazard)
            passed = bundle.transmission.backward(
                self._hour, gradient, rates, within_areas=within_areas
            )
            return passed * per_resident

        hours = fixed_point(by_hours, np.zeros(direct.shape), tolerance=_GRADIENT_TOLERANCE)
        by_people = np.multiply.outer(self._hours_after, hours)
        attack = lanes(-np.expm1(-self._leak * self._factor * self._hazard))
        by_people[self._sources] += attack * (weights + self._duration * hours)
        by_factor = (direct + onward * hours) * lanes(self._hazard)
        return by_people, bundle.window.hours * hours, by_factor
