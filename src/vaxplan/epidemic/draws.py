"""The compiled steps of the stochastic engine, on many cells and runs at once.

The kernels know no compartment by name. They follow the tables of :class:`Moves`. Arrays are
the rows of a :class:`Layout`, so that what the kernels call a cell is several neighbouring ones.
"""

from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from vaxplan.compiled.kernel import kernel
from vaxplan.compiled.lanes import (
    Lanes,
    any_lane,
    convert,
    full_like,
    load,
    maximum,
    minimum,
    store,
)
from vaxplan.epidemic.compartments import Infection, Progression, Waning
from vaxplan.epidemic.runs import STATES
from vaxplan.epidemic.sampling import binomial, binomial_given, poisson, random_words, terms_of
from vaxplan.epidemic.transmission import Hazards
from vaxplan.epidemic.window import Window, compound, either, hourly_chance
from vaxplan.numerics.arrays import Floats, ratio

Counts = NDArray[np.int32]
Singles = NDArray[np.float32]
Words = NDArray[np.uint32]
Table = NDArray[Any]

SEEDING, DOSES, PROGRESSION, WANING, INFECTION, DELAY = range(6)
"""The decisions, each with its own random stream. Each delayed series has one from ``DELAY`` on."""

NEXT_BLOCK = 256
"""What to add to a decision for four more random words."""

CASES, ONSETS, FIRST_STATE = range(3)
FIRST_EVENT = FIRST_STATE + len(STATES)
"""The rows of a window's tallies."""

_LEG = np.dtype(
    [
        *((name, np.int64) for name in ("start", "end", "word")),
        *((name, np.float64) for name in ("chance", "time_if_not", "time_if_last")),
        *((name, np.float32) for name in ("odds", "log_miss")),
        *((name, np.bool_) for name in ("first", "last", "onset")),
    ],
    align=True,
)
"""Those who have come to ``start`` in a window go on to ``end``, or further, with ``chance``."""

_INFECTION = np.dtype([(name, np.int64) for name in ("source", "target", "first_leg", "last_leg")])
_WANING = np.dtype([("source", np.int64), ("target", np.int64), ("early", float), ("late", float)])


class Moves(NamedTuple):
    """A window as tables. Infections with one target are neighbours, and only the last has legs."""

    hours: int
    curvature: float
    time_of_new: float
    states: NDArray[np.int64]
    legs: Table
    infections: Table
    legs_of_new: Table
    wanings: Table

    @classmethod
    def of(cls, window: Window) -> Self:
        """The tables of a window."""
        model, rows, time = window.model, window.model.row, window.time_given_move()
        # Later compartments move first, so that nobody moves twice.
        legs, word = list[tuple[Any, ...]](), 0
        for step in model.all(Progression):
            start = rows[step.source]
            legs = _legs(window, start, window.move[start], time[start], word) + legs
            word += len(model.course_after(step.source))
        infections, of_new, listed = [], list[tuple[Any, ...]](), model.all(Infection)
        for number, one in enumerate(listed):
            first, target = len(of_new), rows[one.target]
            if one is listed[-1] or listed[number + 1].target != one.target:
                of_new += _legs(window, target, window.move_of_new[number], 0 * time[0], 0)
            infections.append((rows[one.source], target, first, len(of_new)))
        wanings = [(rows[w.source], rows[w.target], *window.waning(w)) for w in model.all(Waning)]
        return cls(
            window.hours,
            window.curvature,
            window.time_of_new,
            np.array([STATES.index(compartment.state) for compartment in rows]),
            np.array(legs, _LEG),
            np.array(infections, _INFECTION),
            np.array(of_new, _LEG),
            np.array(wanings, _WANING),
        )


def _legs(window: Window, start: int, ends: Floats, time: Floats, word: int) -> list[Any]:
    """A multinomial draw over where people from ``start`` end, as a chain of binomial ones."""
    stops = [start, *(int(end) for end in np.flatnonzero(ends) if end > start)]
    beyond = np.append(1, ends[stops][::-1].cumsum()[-2::-1])
    chances, exposed = np.minimum(ratio(beyond[1:], beyond[:-1]), 1), window.is_in("exposed")
    return [
        (
            *(here, there, word + leg),
            *(chances[leg], time[here], time[there], *terms_of(np.float32(chances[leg]))),
            *(here == start, there == stops[-1], exposed[here] and not exposed[there]),
        )
        for leg, (here, there) in enumerate(pairwise(stops))
    ]


class Streams(NamedTuple):
    """The seed's key, and in a single row each lane's replicate and its place in a wide cell."""

    key: np.uint64
    replicates: Words
    places: Words
    cells_a_row: int


class People(NamedTuple):
    """Counts with a last axis of lanes. The first two axes of a count are flattened into its rows.

    Attributes:
        counts: ``[compartment, cell]``.
        cases: ``[infection, cell]``, so far.
        infected: ``[cell]``, in the latest window.
        onsets: ``[cell]``, in this window.
        held: ``[waning, cell]``, those who could wane as this window began.
    """

    counts: Counts
    cases: Counts
    infected: Counts
    onsets: Counts
    held: Counts


class Risks(NamedTuple):
    """What makes one cell's infections differ from another's, at the same hazards.

    Attributes:
        factor: On the hazards, by cell or in a single row.
        leak: A further one, as ``[infection, group]``.
        event_chance: ``[event, cell]``, for an unvaccinated case.
        severity: A factor on that, as ``[infection, group]``.
        at_onset: Whether events are drawn for those who become infectious, and not for new cases.
    """

    factor: Singles
    leak: Singles
    event_chance: Singles
    severity: Singles
    at_onset: bool


@register_jitable
def _words(streams: Streams, cell: int, hour: int, decision: int) -> Any:
    cells = load(streams.places, 0) + streams.cells_a_row * cell
    return random_words(streams.key, load(streams.replicates, 0), cells, hour, decision)


@register_jitable
def _fill(words: Words, streams: Streams, cell: int, hour: int, decision: int) -> None:
    for block in range(len(words) // 4):
        a, b, c, d = _words(streams, cell, hour, decision + NEXT_BLOCK * block)
        store(words, 4 * block, a)
        store(words, 4 * block + 1, b)
        store(words, 4 * block + 2, c)
        store(words, 4 * block + 3, d)


@register_jitable
def _real(counts: Lanes) -> Lanes:
    return convert(counts, np.float32)


@register_jitable
def _add(array: Any, row: int, change: Lanes) -> None:
    store(array, row, load(array, row) + change)


@register_jitable
def _transfer(counts: Counts, source: int, target: int, moved: Lanes) -> None:
    _add(counts, source, 0 - moved)
    _add(counts, target, moved)


@register_jitable
def _going_on(leg: Any, arrived: Lanes, word: Lanes) -> Lanes:
    return binomial_given(arrived, leg.chance, (leg.odds, leg.log_miss), word)


@kernel(allocates=False)
def draw(streams: Streams, hour: int, decision: int, among: Counts, chance: Singles) -> None:
    """Replace each cell's people by those of them who are drawn with the cell's chance."""
    for cell in range(len(among)):
        word = _words(streams, cell, hour, decision)[0]
        store(among, cell, binomial(load(among, cell), load(chance, cell), word))


@kernel(allocates=False)
def progress(
    first: int,
    last: int,
    streams: Streams,
    hour: int,
    moves: Moves,
    people: People,
    per_resident: Singles,
    prevalence: Singles,
    words: Words,
) -> None:
    """Draw a window's course for those already infected, and the mean prevalence that it implies.

    Drawing this before the infections lets someone who stays infectious for longer infect more
    people, as in the hourly model, so that windows keep its variance as well as its mean.
    """
    counts, cells = people.counts, len(prevalence)
    for cell in range(first, last):
        for k in range(len(moves.wanings)):
            store(
                people.held, k * cells + cell, load(counts, moves.wanings[k].source * cells + cell)
            )
        time = _real(load(people.infected, cell)) * moves.time_of_new
        part = full_like(time, 0)
        onsets = going = active = full_like(load(counts, 0), 0)
        for k in range(len(moves.legs)):
            if moves.legs[k].first:
                active += load(counts, moves.legs[k].start * cells + cell)
        if any_lane(active > 0):
            _fill(words, streams, cell, hour, PROGRESSION)
            for k in range(len(moves.legs)):
                leg = moves.legs[k]
                if leg.first:
                    going, part = load(counts, leg.start * cells + cell), full_like(time, 0)
                onward = _going_on(leg, going, load(words, leg.word))
                _transfer(counts, leg.start * cells + cell, leg.end * cells + cell, onward)
                part += _real(going - onward) * leg.time_if_not
                going = onward
                if leg.onset:
                    onsets += onward
                if leg.last:
                    time += part + _real(onward) * leg.time_if_last
        store(people.onsets, cell, onsets)
        store(prevalence, cell, time * load(per_resident, cell))


@register_jitable
def _wane(
    moves: Moves, people: People, cell: int, words: Words, arrived: Counts, late: bool
) -> None:
    """Those who were there as the window began wane early and late, and arrivals only late."""
    counts, cells = people.counts, len(people.onsets)
    for k in range(len(moves.wanings)):
        waning = moves.wanings[k]
        source, target = waning.source * cells + cell, waning.target * cells + cell
        if not late:
            store(arrived, k, load(counts, source) - load(people.held, k * cells + cell))
        among = load(counts, source) - load(arrived, k)
        chance = waning.late if late else waning.early
        waned = binomial(among, chance, load(words, 4 * k + late))
        if late:
            waned += binomial(load(arrived, k), waning.early, load(words, 4 * k + 2))
        _transfer(counts, source, target, waned)


@register_jitable
def _new_cases(moves: Moves, at_risk: Lanes, away: Lanes, near: Lanes, words: Words, k: int) -> Any:
    near, word = hourly_chance(near, moves.curvature), load(words, 4 * k)
    first = full_like(at_risk, 0)
    if moves.hours == 1:
        first = minimum(poisson(_real(at_risk) * away, word), at_risk)
        chance, word = near, load(words, 4 * k + 1)
    else:
        chance = compound(either(hourly_chance(away, moves.curvature), near), moves.hours)
    return first + binomial(at_risk - first, chance, word)


@register_jitable
def _enter(
    moves: Moves, k: int, counts: Counts, cell: int, cells: int, going: Lanes, words: Words
) -> Lanes:
    """Move new cases as far as they come within their window, and return their onsets."""
    onsets, infection = full_like(going, 0), moves.infections[k]
    for number in range(infection.last_leg - infection.first_leg):
        leg = moves.legs_of_new[infection.first_leg + number]
        if number > 1 and not any_lane(going > 0):
            break
        # The infection's own block has words for two legs. Blocks after all those serve the rest.
        spare = len(words) - len(moves.legs_of_new) + infection.first_leg + number
        going = _going_on(leg, going, load(words, 4 * k + 1 + number if number < 2 else spare))
        _transfer(counts, leg.start * cells + cell, leg.end * cells + cell, going)
        if leg.onset:
            onsets += going
    return onsets


def infection_words(moves: Moves, events: int) -> int:
    """How many random words :func:`infect` needs for a cell."""
    longest = (moves.infections["last_leg"] - moves.infections["first_leg"]).max()
    spare = -(-len(moves.legs_of_new) // 4) if longest > 2 else 0
    return 4 * (max(len(moves.infections), events) + spare)


@kernel(allocates=False)
def infect(
    first: int,
    last: int,
    streams: Streams,
    hour: int,
    moves: Moves,
    people: People,
    hazards: Hazards,
    risks: Risks,
    scratch: tuple[Words, Words, Counts],
    tallies: Counts,
) -> None:
    """Draw a window's infections and waning, and add the cells' totals to ``tallies``."""
    counts, cells, (words, waning_words, arrived) = people.counts, len(people.onsets), scratch
    groups, none = len(risks.leak) // len(moves.infections), full_like(load(counts, 0), 0)
    group = first % groups
    for cell in range(first, last):
        if len(moves.wanings):
            _fill(waning_words, streams, cell, hour, WANING)
            _wane(moves, people, cell, waning_words, arrived, False)
        factor = load(risks.factor, min(cell, len(risks.factor) - 1))
        away = load(hazards.away, min(cell, len(hazards.away) - 1)) * factor
        near = load(hazards.near, cell) * factor
        onsets, infected, severe = load(people.onsets, cell), none, full_like(near, 0)
        is_active = any_lane((away + near > 0) | (onsets > 0))
        if is_active:
            _fill(words, streams, cell, hour, INFECTION)
            for k in range(len(moves.infections)):
                source, leak = (
                    moves.infections[k].source * cells + cell,
                    load(risks.leak, k * groups + group),
                )
                new = _new_cases(moves, load(counts, source), away * leak, near * leak, words, k)
                _add(counts, source, 0 - new)
                _add(people.cases, k * cells + cell, new)
                store(arrived, len(moves.wanings) + k, new)
                infected += new
                severe += _real(new) * load(risks.severity, k * groups + group)
        if len(moves.wanings):
            _wane(moves, people, cell, waning_words, arrived, True)
        if is_active:
            entering = none
            for k in range(len(moves.infections)):
                new = load(arrived, len(moves.wanings) + k)
                _add(counts, moves.infections[k].target * cells + cell, new)
                entering += new
                if moves.infections[k].last_leg > moves.infections[k].first_leg:
                    onsets += _enter(moves, k, counts, cell, cells, entering, words)
                    entering = none
            _add(tallies, CASES, infected)
            _add(tallies, ONSETS, onsets)
            among, milder = onsets, full_like(near, 1)
            if not risks.at_onset:
                among, milder = infected, severe / maximum(_real(infected), 1)
            for event in range(len(risks.event_chance) // cells):
                chance = load(risks.event_chance, event * cells + cell) * milder
                _add(
                    tallies,
                    FIRST_EVENT + event,
                    binomial(among, chance, load(words, 4 * event + 3)),
                )
        store(people.infected, cell, infected)
        for row in range(len(moves.states)):
            _add(tallies, FIRST_STATE + moves.states[row], load(counts, row * cells + cell))
        group = group + 1 if group + 1 < groups else 0


@kernel(allocates=False)
def delay(
    key: int,
    replicates: Words,
    decision: int,
    chance: float,
    ends: tuple[float, float],
    counts: Counts,
) -> None:
    """Replace those who reach a stage in each window by those whose later event falls in it.

    Each has the event with ``chance``, after a wait that ``ends`` as :func:`delay_chances` says.
    """
    waiting = full_like(load(counts, 0), 0)
    for index in range(len(counts)):
        words = random_words(key, load(replicates, 0), 0, index, decision)
        joining = binomial(load(counts, index), chance, words[0])
        events = binomial(waiting, ends[0], words[1]) + binomial(joining, ends[1], words[2])
        waiting += joining - events
        store(counts, index, events)
