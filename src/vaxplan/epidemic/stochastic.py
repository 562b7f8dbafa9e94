"""The fast stochastic engine."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vaxplan.epidemic import draws
from vaxplan.epidemic.bundle import USUAL_DAYS, Bundle, chain_of, working_bytes
from vaxplan.epidemic.compartments import Compartment, Infection, Vaccination, Waning
from vaxplan.epidemic.first_cases import moves_of
from vaxplan.epidemic.layout import LANES, Layout, wide_zeros
from vaxplan.epidemic.outcomes import outcome_names
from vaxplan.epidemic.runs import STATES, Runs, Series, compacted
from vaxplan.epidemic.scenario import Scenario
from vaxplan.epidemic.step import choose_step
from vaxplan.epidemic.transmission import Hazards
from vaxplan.epidemic.window import delay_chances
from vaxplan.feedback.progress import advance_piece
from vaxplan.numerics.arrays import Booleans, Floats, Integers
from vaxplan.numerics.memory import require_memory
from vaxplan.numerics.streams import generator, stream_key
from vaxplan.region.mobility import DAY
from vaxplan.region.region import Region
from vaxplan.scheduling.executor import map_pieces, map_threads, stop_if_abandoned, thread_count

_MIN_ROWS_PER_THREAD = 500
_BYTES_PER_OUTCOME = 16
_BYTES_PER_DAY = 32
_ROWS_AT_WORK = 15
_DAYS_OF_LATE_EVENTS = 120
_FEW_CASES = 100
_TAKEN_OFF = 10

_Scratch = tuple[draws.Words, draws.Words, draws.Words, draws.Counts]
_Span = tuple[tuple[int, int], _Scratch]

Trial = tuple[Scenario, int]
"""A scenario and the number of a replicate. Trials of one number share their draws."""

_Part = tuple[Integers, Runs]
"""The ascending positions of some trials, and their runs."""


@dataclass(frozen=True)
class _Batch:
    trials: tuple[Trial, ...]
    step_hours: int
    key: int
    may_stop: bool


def run(
    region: Region, scenarios: Sequence[Scenario], *, seed: int, replicates: range | None = None
) -> list[Runs]:
    """Run each scenario on the same replicates, so that differences between them are paired.

    Args:
        region: The areas and their visits.
        scenarios: The conditions to run. They share one window, and passes wherever they can.
        seed: Names the random streams, together with a replicate's number.
        replicates: The replicates' numbers. The default counts up to the first scenario's
            ``replicates``.
    """
    numbers = range(scenarios[0].parameters.replicates) if replicates is None else replicates
    trials = [[(scenario, number) for number in numbers] for scenario in scenarios]
    return run_trials(region, trials, seed=seed)


def run_trials(region: Region, groups: Sequence[Sequence[Trial]], *, seed: int) -> list[Runs]:
    """Like :func:`run`, where the replicates of a group may each have their own scenario."""
    trials = [(one.for_replicate(number), number) for group in groups for one, number in group]
    parameters = trials[0][0].parameters
    days = USUAL_DAYS if parameters.whole_epidemic else parameters.days
    outcomes = len(outcome_names(region, parameters))
    require_memory(
        len(trials) * (len(region) * outcomes * _BYTES_PER_OUTCOME + days * _BYTES_PER_DAY),
        what=f"{len(trials):,} runs of {len(region):,} areas",
        remedy="Use fewer replicates or strategies.",
    )
    step_hours = choose_step(region, [scenario for scenario, _ in trials])
    finished = _finish(region, trials, step_hours, stream_key(seed, "areas"))
    ends = np.cumsum([len(group) for group in groups])
    joined = [
        _gathered(finished, end - len(one), end) for one, end in zip(groups, ends, strict=True)
    ]
    if parameters.whole_epidemic:
        return [replace(runs, days=max(one.days for one in joined)) for runs in joined]
    return joined


def _finish(region: Region, trials: Sequence[Trial], step_hours: int, key: int) -> list[_Part]:
    """Run every trial to its end.

    A lane that has died out would cost as much as any other while its batch goes on. So a batch
    in which many have stops, and its survivors start again in full batches. Their draws do
    not depend on their neighbours, so they take the same course.
    """
    chains = {scenario: chain_of(scenario) for scenario in {scenario for scenario, _ in trials}}
    waiting, finished = list(range(len(trials))), list[_Part]()
    while waiting:
        members = []
        for _, alike in itertools.groupby(waiting, lambda trial: chains[trials[trial][0]]):
            while batch := list(itertools.islice(alike, LANES)):
                members.append(np.array(batch))
        batches = [
            _Batch(tuple(trials[k] for k in some), step_hours, key, may_stop=len(members) > 2)
            for some in members
        ]
        size = working_bytes(region, trials[0][0], _ROWS_AT_WORK)
        done = map_pieces(_run_batch, region, batches, label="Simulating", bytes_each=size)
        waiting = []
        for some, (runs, is_over) in zip(members, done, strict=True):
            finished.append((some[is_over], runs))
            waiting += some[~is_over].tolist()
    return finished


def _gathered(parts: Sequence[_Part], first: int, end: int) -> Runs:
    """The runs of a span of trials, in order."""
    spans = [(k, runs, slice(*np.searchsorted(k, (first, end)))) for k, runs in parts]
    held = [(k[span], runs[span]) for k, runs, span in spans if span.stop > span.start]
    order = np.argsort(np.concatenate([k for k, _ in held]))
    return Runs.join([runs for _, runs in held])[order]


def _run_batch(region: Region, batch: _Batch) -> tuple[Runs, Booleans]:
    """The runs of the lanes that came to their end, and which those are."""
    epidemic = _Epidemic(region, batch)
    bundle, tallies = epidemic.bundle, []
    whole, wanes = bundle.parameters.whole_epidemic, bool(bundle.model.all(Waning))
    expected_days = USUAL_DAYS if whole else bundle.parameters.days
    cases, ever_infected = np.zeros(epidemic.cases.shape), np.zeros(bundle.lanes or 1)
    used, kept = len(batch.trials), np.ones(len(batch.trials), bool)
    for day in range(bundle.parameters.days):
        if day in bundle.dose_days:
            epidemic.vaccinate(day)
        if day == 0:
            ever_infected += epidemic.seed()
        for hour in bundle.hours_of(day):
            stop_if_abandoned()
            tallies.append(epidemic.step(hour))
            ever_infected += tallies[-1][draws.CASES]
            if wanes:  # Reinfections could overflow 32 bits.
                cases += epidemic.cases
                epidemic.cases.fill(0)
        advance_piece((day < expected_days) / expected_days)
        ill = _state(tallies[-1], "exposed") + _state(tallies[-1], "infectious")
        # New cases who have already recovered still infect others in the next window.
        infected = np.where(ill > 0, ill, tallies[-1][draws.CASES]).astype(float)
        if whole and bundle.end_those_over(day, infected, ever_infected):
            break
        if wanes or bundle.has_imports or day < bundle.last_change:
            continue
        if not infected.any():
            break
        is_early = whole or day < expected_days / 5  # A whole epidemic has its tail to come.
        if batch.may_stop and _is_worth_stopping(infected[:used], ever_infected[:used], is_early):
            kept = infected[:used] == 0
            break
    cases += epidemic.cases
    series = epidemic.series(np.stack(tallies, axis=1))
    del epidemic  # In a nation, its state is a gigabyte.
    runs = bundle.runs(cases, series)
    if not kept.all():
        runs = replace(runs[np.flatnonzero(kept)], days=int(bundle.ends[kept].max()))
    return runs, kept


def _is_worth_stopping(infected: Floats, ever_infected: Floats, is_early: bool) -> bool:
    """Whether most lanes have died out, or early on a quarter have and the rest have taken off."""
    over = infected == 0
    died_out = np.count_nonzero(over & (ever_infected <= _FEW_CASES))
    if died_out < LANES // 4:
        return False
    return bool(died_out >= LANES * 5 // 8 or (is_early and infected[~over].min() >= _TAKEN_OFF))


def _words(count: int) -> draws.Words:
    return wide_zeros(count + -count % 4, np.uint32)


def _state(tallies: draws.Counts, state: str) -> draws.Counts:
    return tallies[draws.FIRST_STATE + STATES.index(state)]


class _Epidemic:
    """The state of one batch of trials."""

    def __init__(self, region: Region, batch: _Batch) -> None:
        scenarios, numbers = zip(*batch.trials, strict=True)
        shape = (LANES,) if len(scenarios) > 1 else ()
        self.bundle = bundle = Bundle(region, scenarios, batch.step_hours, np.float32, shape)
        self._layout = layout = Layout(len(bundle.cells), shape)
        self._moves = moves = draws.Moves.of(bundle.window)
        replicates = wide_zeros(1, np.uint32)
        replicates.reshape(layout.per_row, -1)[:, : len(numbers)] = numbers
        self._streams = draws.Streams(
            np.uint64(batch.key), replicates, layout.places(), layout.per_row
        )

        rows, infections = layout.rows, len(moves.infections)
        sizes = (len(moves.states), infections, 1, 1, len(moves.wanings))
        self.people = draws.People(*(wide_zeros(size * rows) for size in sizes))
        self._counts, self.cases = map(layout.narrow, self.people[:2])
        self._counts[:] = bundle.stack(lambda one: one.start())
        # The kernels' rows, and the views of them that transmission reads and writes.
        lengths = (rows, rows if bundle.transmission.has_away else 1, rows)
        self._prevalence, *hazards = (wide_zeros(length, np.float32) for length in lengths)
        self._hazards = Hazards(*hazards)
        self._by_cells = [
            one.reshape(-1, *shape)[: layout.cells] for one in (self._prevalence, *hazards)
        ]
        self._per_resident = layout.wide(bundle.stack(lambda _: bundle.per_resident))
        counted = outcome_names(region, bundle.parameters)
        self._by_cell = [event for event in bundle.events if event.chance in counted]
        chances = bundle.stack(
            lambda one: np.reshape(
                [one.chance(str(e.chance)) for e in self._by_cell], (-1, layout.cells)
            )
        )
        self._risks = draws.Risks(
            factor=self._layout.each_cell(bundle.hazard_factor(-1)),
            leak=layout.repeated(bundle.leak, infections),
            event_chance=layout.wide(chances),
            severity=layout.repeated(bundle.stack(lambda one: one.relative_severity), infections),
            at_onset=any(event.at_onset for event in bundle.events),
        )
        # Integer tallies add up exactly, so these spans may depend on the thread count.
        parts = max(1, min(thread_count(), rows // _MIN_ROWS_PER_THREAD))
        spans = itertools.pairwise(rows * k // parts for k in range(parts + 1))
        self._spans = [(span, self._scratch()) for span in spans]

    def seed(self) -> Floats:
        """Start the epidemic, and return how many people each lane starts it with."""
        model, infections = self.bundle.model, self.bundle.model.all(Infection)
        moves = moves_of(self.bundle.conditions[0])
        rows = [(model.row[source], model.row[target]) for source, target in moves]
        for lane, first in self.bundle.first_cases.items():
            replicate = int(self._streams.replicates[0, 0, lane])
            rng = generator(0, "first cases", int(self._streams.key), replicate)
            counts = self._counts[..., lane] if self.bundle.lanes else self._counts
            drawn = first.draw(counts[[source for source, _ in rows]], rng)
            for (start, end), chosen in zip(rows, drawn, strict=True):
                counts[start] -= chosen
                counts[end] += chosen
        blocks = itertools.count(draws.SEEDING, draws.NEXT_BLOCK)
        for targets, shares in self.bundle.seeds():
            for infection, target, share in zip(infections, targets, shares, strict=True):
                source = self._of(infection.source)
                self._move(infection.source, target, self._draw(0, next(blocks), source, share))
        return self._counts[self.bundle.window.is_in("exposed", "infectious")].sum(axis=(0, 1))

    def vaccinate(self, day: int) -> None:
        """Let the doses act that are due on a day."""
        bundle, hour = self.bundle, day * DAY
        if bundle.is_scaled:
            self._risks = self._risks._replace(
                factor=self._layout.each_cell(bundle.hazard_factor(day))
            )
            return
        reached, blocks = (
            bundle.reached(day, self._counts),
            itertools.count(draws.DOSES, draws.NEXT_BLOCK),
        )
        for dose in bundle.model.all(Vaccination):
            moved = self._draw(hour, next(blocks), self._of(dose.source), reached)
            self._move(dose.source, dose.target, moved)
            if dose.protected:
                protected = self._draw(hour, next(blocks), moved, bundle.efficacy)
                self._move(dose.target, dose.protected, protected)

    def step(self, hour: int) -> draws.Counts:
        """Advance one window, and return its tallies."""
        bundle, prevalence = self.bundle, self._prevalence
        common = (self._streams, hour, self._moves, self.people)

        def progress(part: _Span) -> None:
            draws.progress(*part[0], *common, self._per_resident, prevalence, part[1][0])

        def infect(part: _Span) -> draws.Counts:
            tallies = np.zeros(
                (draws.FIRST_EVENT + len(self._by_cell), *prevalence.shape[1:]), np.int32
            )
            draws.infect(*part[0], *common, self._hazards, self._risks, part[1][1:], tallies)
            return tallies

        map_threads(progress, self._spans)
        bundle.write_hazards(hour, self._by_cells[0], Hazards(*self._by_cells[1:]))
        return self._layout.totals(functools.reduce(np.add, map_threads(infect, self._spans)))

    def series(self, tallies: draws.Counts) -> Series:
        """The series by day, from the tallies as ``[row, window]``."""
        bundle, hours, used = self.bundle, self.bundle.window.hours, len(self.bundle.ends)
        days = bundle.parameters.days
        if bundle.parameters.whole_epidemic:
            days = min(days, tallies.shape[1] * hours // DAY + _DAYS_OF_LATE_EVENTS)
        streams = self._streams.key, self._streams.replicates
        found = {"cases": tallies[draws.CASES]}
        for number, event in enumerate(bundle.events):
            rows, chance = wide_zeros(days * DAY // hours), 1.0
            counts = rows[:, 0]  # Narrower rows would have the samplers compiled a second time.
            if event in self._by_cell:
                counts[: tallies.shape[1]] = tallies[draws.FIRST_EVENT + self._by_cell.index(event)]
            elif not isinstance(event.chance, str):
                source = draws.ONSETS if event.at_onset else draws.CASES
                counts[: tallies.shape[1]], chance = tallies[source], event.chance
            for block, wait in enumerate(event.waits):
                decision = draws.DELAY + number + draws.NEXT_BLOCK * block
                draws.delay(*streams, decision, chance, delay_chances(wait, hours), rows)
                chance = 1.0
            found[event.name] = counts
        found = {name: values[:, :used] for name, values in found.items()}
        found |= {state: _state(tallies, state)[:, :used] for state in STATES[:-1]}
        return compacted(bundle.daily(found))

    def _of(self, compartment: Compartment) -> draws.Counts:
        return self._counts[self.bundle.model.row[compartment]]

    def _draw(self, hour: int, decision: int, among: draws.Counts, chance: Floats) -> draws.Counts:
        drawn = self._layout.wide(among, np.int32)
        draws.draw(self._streams, hour, decision, drawn, self._layout.wide(chance))
        return self._layout.narrow(drawn)[0]

    def _move(self, source: Compartment, target: Compartment, moved: draws.Counts) -> None:
        self._of(source)[:] -= moved
        self._of(target)[:] += moved

    def _scratch(self) -> _Scratch:
        moves = self._moves
        return (
            _words(int(moves.legs["word"].max()) + 1),
            _words(draws.infection_words(moves, len(self._by_cell))),
            _words(4 * len(moves.wanings)),
            wide_zeros(len(moves.wanings) + len(moves.infections)),
        )
