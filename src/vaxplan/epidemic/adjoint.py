"""The gradient of the expected-value model with respect to every dose, by its adjoint.

One run forwards and one backwards give the derivative of any weighted sum of an outcome for all
cells and deliveries. The backward run needs the forward one's frames. Where those would not fit in
:data:`TAPE_BYTES`, only checkpoints are kept and the windows between them are run again.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vaxplan.compiled.lanes import aligned_zeros
from vaxplan.epidemic import means
from vaxplan.epidemic.bundle import chain_of
from vaxplan.epidemic.conditions import Conditions
from vaxplan.epidemic.expected import LANES, Frame, MeanEpidemic, Transfer
from vaxplan.epidemic.final_size import has_final_size
from vaxplan.epidemic.runs import Runs
from vaxplan.epidemic.scenario import Scenario
from vaxplan.epidemic.step import choose_step
from vaxplan.epidemic.transmission import Hazards
from vaxplan.numerics.arrays import Floats, ratio
from vaxplan.region.mobility import DAY
from vaxplan.region.region import Region
from vaxplan.scheduling.executor import map_pieces, map_threads

TAPE_BYTES = 512 * 2**20

_BYTES_PER_CELL_AND_WINDOW = 48


class Trajectory:
    """The expected run of a scenario with doses, kept so that an outcome can be differentiated.

    Several scenarios that :func:`share_lanes` can run side by side. Their :attr:`harm` and
    :meth:`gradient` then have a first axis of lanes.

    Attributes:
        harm: The expected outcome in each area.
    """

    def __init__(
        self,
        region: Region,
        scenario: Scenario | Sequence[Scenario],
        outcome: str = "cases",
        *,
        tape_bytes: int = TAPE_BYTES,
    ) -> None:
        self.region = region
        self.scenarios = [scenario] if isinstance(scenario, Scenario) else scenario
        epidemic = MeanEpidemic(region, self.scenarios, choose_step(region, self.scenarios))
        self.bundle = bundle = epidemic.bundle
        solved = has_final_size(bundle)
        end = DAY * (bundle.last_change if solved else bundle.parameters.days)
        hours = range(0, end, bundle.window.hours)
        fitting = tape_bytes // (epidemic.infectious.size * _BYTES_PER_CELL_AND_WINDOW)
        # Stretches of √n windows between checkpoints take the least memory in all.
        length = len(hours) if fitting >= len(hours) else max(fitting // 2, math.isqrt(len(hours)))
        self._checkpoints, self._last_frames = [], list[Frame]()
        for first in range(0, len(hours), length or 1):
            stretch = hours[first : first + length]
            self._checkpoints.append((stretch, epidemic.saved()))
            self._last_frames = _record(epidemic, stretch, may_end=not solved)
            if stretch[-1] >= DAY * bundle.ends[0] - bundle.window.hours:
                break
        cases, self.rest = epidemic.cases, None
        if solved:
            frame, rest = epidemic.begin(end), epidemic.rest(end)
            cases, self.rest = cases + rest.solve(), (frame, rest)
        self._cases = cases
        self.per_case = bundle.stack(lambda one: one.per_case(outcome))
        self.harm = bundle.cells.by_area((cases * self.per_case).sum(axis=0).T)

    def runs(self) -> Runs:
        """What :func:`expect` gives without curves."""
        return self.bundle.runs(self._cases, {}, by_cell=True)

    def gradient(self, weights: Floats) -> Floats:
        """The derivative of ``weights @ harm`` per dose, as ``[delivery, cell]``.

        ``weights`` may be ``[sum, area]``, which gives ``[sum, delivery, cell]``.
        """
        if weights.ndim == 1:
            return _Backward(self, weights).to_start()

        def eight(first: int) -> Floats:
            rows, padded = weights[first : first + LANES], np.zeros((LANES, weights.shape[1]))
            padded[: len(rows)] = rows
            return _Backward(self, padded).to_start()[: len(rows)]

        if len(weights) == 1:
            return self.gradient(weights[0])[None]
        return np.concatenate(map_threads(eight, range(0, len(weights), LANES)))

    def own_gradient(self, weights: Floats) -> Floats:
        """The part of :meth:`gradient` that falls on the residents of the area that gets the dose.

        This is the Jacobian's diagonal, and takes a backward run for every eight areas.
        """

        def eight(first: int) -> Floats:
            areas = np.arange(first, min(first + LANES, len(weights)))
            one_each = np.zeros((LANES, len(weights)))
            one_each[areas - first, areas] = weights[areas]
            gradient = _Backward(self, one_each).to_start()
            by_area = gradient.reshape(LANES, -1, *self.bundle.cells.people.shape)
            return by_area[areas - first, :, areas]

        by_area = np.concatenate(map_threads(eight, range(0, len(weights), LANES)))
        return by_area.swapaxes(0, 1).reshape(by_area.shape[1], -1)

    def local_gradient(self, weights: Floats) -> Floats:
        """:meth:`own_gradient` in one run, without chains that leave the area and come back."""
        return _Backward(self, weights, within_areas=True).to_start()

    def frames_backwards(self) -> Iterator[Frame]:
        """Every window, from the last to the first."""
        yield from reversed(self._last_frames)
        for stretch, saved in reversed(self._checkpoints[:-1]):
            epidemic = MeanEpidemic(self.region, self.scenarios, self.bundle.window.hours)
            epidemic.restore(saved)
            yield from reversed(_record(epidemic, stretch, may_end=False))


def differentiate(
    region: Region, scenario: Scenario | Sequence[Scenario], outcome: str, weights: Floats
) -> tuple[Floats, Floats]:
    """A trajectory's harm and gradient, as a piece of work that an interrupted study keeps."""
    piece = (scenario, outcome, weights)
    return map_pieces(_differentiate, region, [piece], label="Finding the gradient")[0]


def _differentiate(
    region: Region, piece: tuple[Scenario | Sequence[Scenario], str, Floats]
) -> tuple[Floats, Floats]:
    path = Trajectory(region, *piece[:2])
    return path.harm, path.gradient(piece[2])


def share_lanes(scenarios: Sequence[Scenario]) -> bool:
    """Whether one :class:`Trajectory` takes them all. With a disease, its ages fill the lanes."""
    given = [one.parameters for one in scenarios]
    if any(one.disease or one.whole_epidemic or one.first_total for one in given):
        return False
    kinds = {(chain_of(one), one.parameters.step_hours, one.days_of_effect) for one in scenarios}
    return len(kinds) == 1 and 1 < len(scenarios) <= LANES


@dataclass(frozen=True, eq=False)
class Margins:
    """An expected run, and the gradient of an outcome's total: whole, and within each area."""

    runs: Runs
    gradient: Floats
    local_gradient: Floats


def margins(region: Region, scenario: Scenario, outcome: str) -> Margins:
    """All that a study asks about its plan, from one trajectory, as a piece of work."""
    return map_pieces(_margins, region, [(scenario, outcome)], label="Finding the gradient")[0]


def _margins(region: Region, piece: tuple[Scenario, str]) -> Margins:
    path, ones = Trajectory(region, *piece), np.ones(len(region))
    return Margins(path.runs(), path.gradient(ones), path.local_gradient(ones))


def _record(epidemic: MeanEpidemic, hours: range, *, may_end: bool) -> list[Frame]:
    frames, may_end = [], may_end and epidemic.bundle.parameters.whole_epidemic
    for hour in hours:
        frames.append(epidemic.begin(hour))
        epidemic.finish(frames[-1], keep=True)
        day, hours_left = divmod(hour + hours.step, DAY)
        if may_end and not hours_left and epidemic.is_over(day - 1):
            break
    return frames


class _Backward:
    """One backward run, for weights as ``[area]`` or ``[lane, area]``.

    Kernels see arrays as ``[cell, lane]``. The NumPy here works on their transposes, against which
    a value for each cell broadcasts.
    """

    def __init__(self, path: Trajectory, weights: Floats, *, within_areas: bool = False) -> None:
        self.path, self.bundle, self.within_areas = path, path.bundle, within_areas
        by_cell = self.bundle.cells.from_areas(weights)
        self.weights = np.array([(by_cell * row.T).T for row in path.per_case], order="C")
        to_risk, step = self.bundle.window.linear
        self.size = len(self.bundle.model.row)
        self.from_risk, self.step = to_risk.T.copy(), step[:-1].T.copy()
        shape = self.weights.shape[1:]
        # The gradients by the compartments, and then by the infectious or by the new infections.
        self.state, self.other = aligned_zeros((2, len(self.step), *shape), np.float64)
        *by_hazard, self.by_factor = aligned_zeros((3, *shape), np.float64)
        self.by_hazard = Hazards(*by_hazard)
        self.days = path.scenarios[0].days_of_effect
        self.by_unreached = np.zeros((len(self.days), *shape[::-1]))

    def to_start(self) -> Floats:
        """Run back to the first delivery, and return the gradient by the doses."""
        if self.path.rest:
            frame, rest = self.path.rest
            found = rest.backward(self.weights, within_areas=self.within_areas)
            self.state[: self.size], self.state[self.size], self.by_factor[:] = found
            self._through_transfers(frame)
        for frame in self.path.frames_backwards():
            if frame.hour < DAY * self.days[0]:
                break
            self._through_window(frame)
            self._through_transfers(frame)
        gradient = np.moveaxis(self.by_unreached, 0, -2) * self._of_each(_change_in_unreached)
        # A dose counts towards the running total of its own delivery and of every later one.
        return np.flip(np.flip(gradient, axis=-2).cumsum(axis=-2), axis=-2)

    def _of_each(self, value: Callable[[Conditions], Floats]) -> Floats:
        """A value of the scenario, or of each with the lanes first."""
        values = self.bundle.stack(value)
        return np.moveaxis(values, -1, 0) if self.bundle.lanes else values

    def _through_window(self, frame: Frame) -> None:
        bundle, window, size = self.bundle, self.bundle.window, self.size
        means.transform(self.step, self.state[: size + 1], self.other)
        self.state, self.other = self.other, self.state
        by_new = self.state[size:]
        by_new += self.weights
        means.infect_backward(
            *(window.hours, window.curvature, frame.hazards, frame.factor, bundle.leak),
            *(frame.at_risk, by_new.reshape(-1, *by_new.shape[2:]), self.by_hazard, self.by_factor),
        )
        means.transform(self.from_risk, by_new, self.state[:size], add=True)
        by_prevalence = bundle.transmission.backward(
            frame.hour,
            self.by_hazard,
            bundle.rates(frame.hour),
            clipped_at=frame.clipped_at,
            within_areas=self.within_areas,
        )
        self.state[size].T[:] = by_prevalence.T * bundle.per_resident

    def _through_transfers(self, frame: Frame) -> None:
        if frame.hour == 0:
            time, infectious = self.bundle.window.time.sum(axis=1), self.state[self.size][None]
            means.transform(time[:, None].copy(), infectious, self.state[: self.size], add=True)
            for seeds in reversed(frame.seeds):
                self._through(seeds)
            self._through_first_cases(frame.first_cases)
        day, hours = divmod(frame.hour, DAY)
        if not hours and day in self.days:
            self._through_doses(day, frame)

    def _through(self, transfer: Transfer) -> Floats:
        """Undo a transfer at a fixed chance, and return the gradient by that chance."""
        source = self.state[transfer.source].T
        by_moved = (
            sum(self.state[row].T * np.transpose(share) for row, share in transfer.targets) - source
        )
        source += by_moved * transfer.chance.T
        return by_moved * transfer.people.T

    def _through_first_cases(self, transfers: Sequence[Transfer]) -> None:
        """Their number is fixed, so each further candidate lowers the chance of all the others."""
        if not transfers:
            return
        first = self.bundle.first_cases[0]
        by_scale = first.by_pool(np.sum([self._through(one) * one.chance for one in transfers], 0))
        drawn = first.by_pool(np.sum([one.people * one.chance for one in transfers], axis=0))
        by_candidate = first.by_cell(ratio(by_scale, drawn) * np.isclose(drawn, first.wanted))
        if not self.within_areas or self.bundle.parameters.first_places:
            for one in transfers:
                self.state[one.source].T[:] -= by_candidate * one.chance

    def _through_doses(self, day: int, frame: Frame) -> None:
        delivery = self.days.index(day)
        if self.bundle.is_scaled:
            self.by_unreached[delivery] = self.by_factor.T * self.bundle.hazard_factor(-1).T
            self.by_factor[:] = 0
            return
        by_chance = sum(self._through(transfer) for transfer in reversed(frame.doses))
        if self.bundle.model.passed_over:  # Their doses raise the chance of all the others.
            offered, chance = sum(one.people for one in frame.doses), frame.doses[0].chance
            by_total = by_chance * ratio(chance * (chance < 1), offered + frame.passed_over)
            changes = (-by_total * ratio(frame.passed_over, offered), by_total)
            for rows, change in zip(self.bundle.rows_of_doses, changes, strict=True):
                self.state[rows] += change.T
            by_chance = by_chance * (chance < 1) * (1 + ratio(frame.passed_over, offered))
        before = self.bundle.unreached(day - 1).T
        by_now = -by_chance * ratio(1, before)
        self.by_unreached[delivery] += by_now
        if delivery:
            kept = np.where(before > 0, ratio(self.bundle.unreached(day).T, before), 1)
            self.by_unreached[delivery - 1] -= by_now * kept


def _change_in_unreached(conditions: Conditions) -> Floats:
    """By one more dose, as ``[delivery, cell]``: none where nobody would take it."""
    is_taken = (conditions.offered <= conditions.willing + 1e-6) & (conditions.willing > 0)
    return is_taken * -conditions.dose_effect
