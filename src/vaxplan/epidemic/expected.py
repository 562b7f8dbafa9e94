"""The expected-value model: the stochastic engine's step with means in place of draws."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vaxplan.compiled import lanes
from vaxplan.epidemic import means
from vaxplan.epidemic.age_mixing import visits_of
from vaxplan.epidemic.bundle import Bundle, chain_of, working_bytes
from vaxplan.epidemic.compartments import Compartment, Infection, Vaccination
from vaxplan.epidemic.conditions import cells_of
from vaxplan.epidemic.final_size import FinalSize, has_final_size
from vaxplan.epidemic.first_cases import moves_of
from vaxplan.epidemic.outcomes import Event
from vaxplan.epidemic.runs import STATES, Runs, Series
from vaxplan.epidemic.scenario import Scenario
from vaxplan.epidemic.step import choose_step
from vaxplan.epidemic.transmission import Hazards
from vaxplan.epidemic.window import delay_chances
from vaxplan.feedback.progress import advance_piece
from vaxplan.numerics.arrays import Floats
from vaxplan.region.mobility import DAY
from vaxplan.region.region import Region
from vaxplan.scheduling.executor import map_pieces, stop_if_abandoned

LANES = lanes.width(np.float64)

_ROWS_AT_WORK = 40
_WORTH_LANES = 3
_MANY_CELLS = 100_000
_LINKS_LIKE_A_CELL = 20


def expect(region: Region, scenarios: Sequence[Scenario], *, curves: bool = True) -> list[Runs]:
    """The single expected run of each scenario.

    Eight scenarios cost little more than one, so ask for many at a time. They share one window;
    set ``step_hours`` to keep it the same from call to call. Without ``curves`` there are no series
    by day, and a whole epidemic comes from the final-size equation where that holds.
    """
    step_hours, batches = choose_step(region, scenarios), []
    for _, alike in itertools.groupby(scenarios, chain_of):
        while batch := tuple(itertools.islice(alike, LANES)):
            parts = zip(batch) if _are_faster_apart(region, batch) else [batch]
            batches += [(one, step_hours, curves) for one in parts]
    lanes_used = LANES if any(len(batch[0]) > 1 for batch in batches) else 1
    size = working_bytes(region, scenarios[0], _ROWS_AT_WORK) * lanes_used // LANES
    label = "Solving for expected values"
    done = map_pieces(_expect_batch, region, batches, label=label, bytes_each=size)
    days = max(runs.days for runs in done) if scenarios[0].parameters.whole_epidemic else None
    return [
        replace(runs[lane : lane + 1], days=days or runs.days)
        for runs in done
        for lane in range(len(runs))
    ]


def _are_faster_apart(region: Region, scenarios: Sequence[Scenario]) -> bool:
    """Whether to run them one by one, where age groups can use the lanes of a pass instead.

    That is so for a few. It is also so where the cells are many and the passes are the lesser part
    of the work, because single runs share out better among threads.
    """
    parameters = scenarios[0].parameters
    if not parameters.disease or len(scenarios) < _WORTH_LANES:
        return bool(parameters.disease)
    cells, mobility = len(cells_of(region, parameters)), visits_of(region, parameters)
    links = len(mobility.crowds.area) / mobility.period_count
    return cells > _MANY_CELLS and links < _LINKS_LIKE_A_CELL * cells


@dataclass(frozen=True, eq=False)
class Transfer:
    """A move between compartments outside the windows, as the adjoint needs to know it.

    Attributes:
        source: The row that people leave.
        targets: The rows that they go to, each with its share of them.
        chance: Of leaving, by cell.
        people: Those in ``source`` beforehand.
    """

    source: int
    targets: Sequence[tuple[int, Floats | float]]
    chance: Floats
    people: Floats


@dataclass(eq=False)
class Frame:
    """What happened in a window, and in the transfers just before it."""

    hour: int
    doses: list[Transfer] = field(default_factory=list)
    first_cases: list[Transfer] = field(default_factory=list)
    seeds: list[Transfer] = field(default_factory=list)
    hazards: Hazards = Hazards(np.zeros(0), np.zeros(0))  # noqa: RUF009 - it is a tuple
    factor: Floats = field(default_factory=lambda: np.zeros(0))
    at_risk: Floats = field(default_factory=lambda: np.zeros(0))
    clipped_at: Floats | None = None
    passed_over: Floats | float = 0


class MeanEpidemic:
    """The expected state of up to eight scenarios, window by window.

    Attributes:
        people: ``[compartment, cell]``.
        infectious: The mean infectious people of each cell in the coming window.
        cases: ``[infection, cell]``, so far.
    """

    def __init__(self, region: Region, scenarios: Sequence[Scenario], step_hours: int) -> None:
        shape = () if len(scenarios) == 1 else (LANES,)
        self.bundle = bundle = Bundle(region, scenarios, step_hours, np.float64, shape)
        self._infections, self._size = bundle.model.all(Infection), len(bundle.model.row)
        # A state is the compartments, and then either the new infections or the last two rows of
        # the linear step. The step goes from one state to the other.
        rows = self._size + max(len(self._infections), 2)
        self._state, self._other = bundle.zeros(2, rows, len(bundle.cells))
        self.people[:] = bundle.stack(lambda one: one.start())
        self.cases = bundle.zeros(len(self._infections), len(bundle.cells))
        self.factor = bundle.hazard_factor(-1)
        self._per_resident = bundle.stack(lambda _: bundle.per_resident)
        self._seeded = np.zeros(shape)

    @property
    def people(self) -> Floats:  # noqa: D102
        return self._state[: self._size]

    @property
    def infectious(self) -> Floats:  # noqa: D102
        return self._state[self._size]

    @property
    def onsets(self) -> Floats:
        """Those of each cell who became infectious in the latest window."""
        return self._state[self._size + 1]

    @property
    def new(self) -> Floats:
        """``[infection, cell]``, in the latest window."""
        return self._other[self._size :][: len(self._infections)]

    def saved(self) -> tuple[Floats, Floats]:
        """What :meth:`restore` needs to run on from here."""
        return self._state.copy(), self.factor

    def restore(self, saved: tuple[Floats, Floats]) -> None:
        """Go back to an earlier window."""
        self._state[:], self.factor = saved

    def begin(self, hour: int) -> Frame:
        """Let the doses act that are due at the start of a window, and at hour 0 sow the seeds."""
        bundle, frame, day = self.bundle, Frame(hour), hour // DAY
        if hour % DAY == 0 and day in bundle.dose_days and bundle.is_scaled:
            self.factor = bundle.hazard_factor(day)
        elif hour % DAY == 0 and day in bundle.dose_days:
            reached = bundle.reached(day, self.people)
            frame.passed_over = self.people[bundle.rows_of_doses[1]].sum(axis=0)
            for dose in bundle.model.all(Vaccination):
                targets: dict[Compartment, Floats | float] = {dose.target: 1}
                if dose.protected:
                    targets = {dose.target: 1 - bundle.efficacy, dose.protected: bundle.efficacy}
                frame.doses.append(self._transfer(dose.source, targets, reached))
        if hour == 0:
            self._seed(frame)
        return frame

    def finish(self, frame: Frame, *, keep: bool = False) -> None:
        """Move to the end of a window that has begun, and perhaps ``keep`` it in its frame."""
        stop_if_abandoned()
        bundle, window = self.bundle, self.bundle.window
        prevalence = np.multiply(self.infectious, self._per_resident, out=self._other[0])
        hazards, clipped = bundle.hazards(frame.hour, prevalence)
        to_risk, step = window.linear
        inputs = self._state[: step.shape[1]]
        new = inputs[self._size :]
        means.transform(to_risk, self.people, new)
        flat = new.reshape(-1, *bundle.lanes)
        if keep:
            frame.hazards, frame.factor, frame.at_risk = hazards, self.factor, flat.copy()
            frame.clipped_at = prevalence.copy() if clipped else None
        means.infect(window.hours, window.curvature, hazards, self.factor, bundle.leak, flat)
        self.cases += new
        means.transform(step, inputs, self._other[: len(step)])
        self._state, self._other = self._other, self._state

    def rest(self, hour: int) -> FinalSize:
        """The equation of all that follows the start of a window that has begun."""
        return FinalSize(self.bundle, hour, self.people, self.infectious, self.factor)

    def is_over(self, day: int) -> bool:
        """After a day of a whole epidemic, end the lanes where it is over. Says if all are."""
        infected = self.total(self.people[self.bundle.window.is_in("exposed", "infectious")])
        return self.bundle.end_those_over(day, infected, self._seeded + self.total(self.cases))

    def total(self, values: Floats, weights: Floats | None = None) -> Floats:
        """Each lane's sum of some values, in a fixed order."""
        flat, total = values.reshape(-1, *self.bundle.lanes), self.bundle.zeros(1)
        means.add_up(flat, flat[:0] if weights is None else weights.reshape(flat.shape), total, 0)
        return total[0]

    def _seed(self, frame: Frame) -> None:
        bundle, model = self.bundle, self.bundle.model
        if bundle.first_cases:
            moves = moves_of(bundle.conditions[0])
            people = self.people[[model.row[source] for source, _ in moves]]
            chances = np.zeros(people.shape)
            for lane, first in bundle.first_cases.items():
                index = (..., lane) if bundle.lanes else ...
                chances[index] = first.chances(people[index])
            for (source, target), chance in zip(moves, chances, strict=True):
                frame.first_cases.append(self._transfer(source, {target: 1.0}, chance))
        for goals, shares in bundle.seeds():
            for infection, target, share in zip(self._infections, goals, shares, strict=True):
                frame.seeds.append(self._transfer(infection.source, {target: 1}, share))
        time = bundle.window.time.sum(axis=1)
        means.transform(time[None], self.people, self.infectious[None])
        self._seeded = self.total(self.people[bundle.window.is_in("exposed", "infectious")])

    def _transfer(
        self, source: Compartment, targets: Mapping[Compartment, Floats | float], chance: Floats
    ) -> Transfer:
        row = self.bundle.model.row
        shares = [(row[target], share) for target, share in targets.items()]
        transfer = Transfer(row[source], shares, chance, self.people[row[source]].copy())
        moved = transfer.people * chance
        self.people[transfer.source] -= moved
        for target, share in shares:
            self.people[target] += moved * share
        return transfer


def _expect_batch(region: Region, batch: tuple[tuple[Scenario, ...], int, bool]) -> Runs:
    scenarios, step_hours, curves = batch
    epidemic = MeanEpidemic(region, scenarios, step_hours)
    bundle, tally = epidemic.bundle, _Tally(epidemic) if curves else None
    solved_from = bundle.last_change * DAY if not curves and has_final_size(bundle) else None
    for hour in range(0, bundle.parameters.days * DAY, step_hours):
        frame = epidemic.begin(hour)
        if hour == solved_from:
            cases, rest = epidemic.cases, epidemic.rest(hour)
            del epidemic, frame  # In a nation, they hold over a gigabyte.
            return bundle.runs(cases + rest.solve(), {}, by_cell=True)
        epidemic.finish(frame)
        if tally:
            tally.add()
        advance_piece(step_hours / (bundle.parameters.days * DAY))
        day, hours_left = divmod(hour + step_hours, DAY)
        if bundle.parameters.whole_epidemic and not hours_left and epidemic.is_over(day - 1):
            break
    return bundle.runs(epidemic.cases, tally.series() if tally else {}, by_cell=True)


class _Tally:
    """The totals of each window."""

    def __init__(self, epidemic: MeanEpidemic) -> None:
        self._epidemic, bundle = epidemic, epidemic.bundle
        self._chances = {event: self._chance(event) for event in bundle.events}
        names = ("cases", *(event.name for event in bundle.events), *STATES[:-1])
        self._totals: dict[str, list[Floats]] = {name: [] for name in names}

    def add(self) -> None:
        epidemic, totals = self._epidemic, self._totals
        totals["cases"].append(epidemic.total(epidemic.new))
        for event, chance in self._chances.items():
            source = epidemic.onsets if event.at_onset else epidemic.new
            totals[event.name].append(epidemic.total(source, chance))
        by_state = dict.fromkeys(STATES[:-1], np.zeros(epidemic.bundle.lanes))
        for compartment, people in zip(epidemic.bundle.model.row, epidemic.people, strict=True):
            if compartment.state in by_state:
                by_state[compartment.state] = by_state[compartment.state] + epidemic.total(people)
        for state, total in by_state.items():
            totals[state].append(total)

    def series(self) -> Series:
        bundle = self._epidemic.bundle
        found = {
            name: np.reshape(totals, (len(totals), -1))[:, : len(bundle.ends)]
            for name, totals in self._totals.items()
        }
        for event in bundle.events:
            for wait in event.waits:
                found[event.name] = _delayed(found[event.name], wait, bundle.window.hours)
        return bundle.daily(found)

    def _chance(self, event: Event) -> Floats:
        bundle, name = self._epidemic.bundle, event.chance
        if not isinstance(name, str):
            return np.full(
                (self._epidemic.onsets if event.at_onset else self._epidemic.cases).shape, name
            )
        return bundle.stack(lambda one: one.chance(name) if event.at_onset else one.per_case(name))


def _delayed(joining: Floats, mean_hours: float, step_hours: int) -> Floats:
    """The expected events of each window, for those who start a wait in each window."""
    of_waiting, of_joining = delay_chances(mean_hours, step_hours)
    events, waiting = joining * of_joining, np.zeros(joining.shape[1])
    for index, joined in enumerate(joining):
        events[index] += waiting * of_waiting
        waiting += joined - events[index]
    return events
