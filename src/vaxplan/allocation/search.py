"""Two local searches on the expected-value model, both driven by its adjoint."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vaxplan.allocation.descent import Descent, Point, descend_together, descent, first_order_gap
from vaxplan.allocation.goal import Goal
from vaxplan.allocation.linear import Polytope
from vaxplan.allocation.problem import Problem
from vaxplan.allocation.quotas import within_quotas
from vaxplan.allocation.whole import MANY_DELIVERIES, whole_plan
from vaxplan.epidemic.adjoint import differentiate
from vaxplan.feedback.progress import progress
from vaxplan.numerics.arrays import Floats, Integers, dot, ratio

GAP = 2e-4
"""A search stops when its tangent promises less than this share of what the plan achieves."""

NEGLIGIBLE = 1e-6
"""A share of the harm without a campaign that is worth no search, as when doses come too late."""

_GAP_ON_SAMPLE = GAP / 2
_CORRECTIONS = 4
_MAX_ITERATIONS = 60
_MOST_VARIABLES = 40_000


@dataclass(frozen=True, eq=False)
class Found:
    """Whole doses, the first-order gap that remains there, and the steps that it took."""

    doses: Floats
    gap: float
    iterations: int


def least_harm(problem: Problem, start: Floats, *, baseline: float) -> Found:
    """Minimise the objective's outcome for one delivery. The gap is in its units.

    ``baseline`` is the harm without a campaign.
    """
    if sample := problem.on_sample():
        return _by_way_of(sample, problem, start, baseline=baseline)
    best, steps = _descended(problem, start, baseline=baseline)
    return Found(problem.limits.whole(best.doses), best.gap, steps)


def _by_way_of(sample: Problem, problem: Problem, start: Floats, *, baseline: float) -> Found:
    """Search on a sample of the places, and measure the gap on all of them.

    While that is too wide, the search goes on with the sample's gradient tilted to agree with the
    true one there (defect correction). If that does not close it, the true gradient takes over.
    """
    without = float(sample.harm(sample.recall([None])[0]).sum())
    doses, tilt, steps = start, np.zeros(len(start)), 0
    for _ in range(_CORRECTIONS):
        best, more = _descended(sample, doses, baseline=without, tilt=tilt, share=_GAP_ON_SAMPLE)
        doses, steps = problem.limits.whole(best.doses), steps + more
        true = problem.margins(doses)
        gap = first_order_gap(doses, true.gradient[0], problem.limits)
        if _is_settled(gap, float(problem.harm(true.runs).sum()), baseline, GAP):
            return Found(doses, gap, steps)
        tilt = tilt + true.gradient[0] - best.gradient
    best, more = _descended(problem, doses, baseline=baseline)
    return Found(problem.limits.whole(best.doses), best.gap, steps + more)


def least_harms(
    problems: Sequence[Problem], start: Floats, baselines: Sequence[float]
) -> list[Floats]:
    """The plans of :func:`least_harm` under several truths that :func:`share_lanes`, at once."""
    first = problems[0]

    def evaluate(plans: dict[int, Floats]) -> Iterable[tuple[float, Floats]]:
        scenarios = [problems[truth].scenario(doses) for truth, doses in plans.items()]
        found = differentiate(first.region, scenarios, first.outcome, np.ones(len(first.region)))
        harms, gradients = (values.reshape(-1, len(start))[: len(plans)] for values in found)
        return zip(harms.sum(axis=1).tolist(), gradients, strict=True)

    descents = [_descent(one, start, b, GAP) for one, b in zip(problems, baselines, strict=True)]
    return [first.limits.whole(best.doses) for best, _ in descend_together(descents, evaluate)]


def _descended(
    problem: Problem,
    start: Floats,
    *,
    baseline: float,
    tilt: Floats | None = None,
    share: float = GAP,
) -> tuple[Point, int]:
    """Where a descent ends, and its number of steps. ``tilt`` is added to the gradient."""
    with progress("Optimising", None) as advance:

        def evaluate(plans: dict[int, Floats]) -> list[tuple[float, Floats]]:
            harm, (gradient,) = problem.differentiate(plans[0])
            advance(1)
            if tilt is None:
                return [(float(harm.sum()), gradient)]
            return [(float(harm.sum()) + dot(tilt, plans[0] - start), gradient + tilt)]

        return descend_together([_descent(problem, start, baseline, share)], evaluate)[0]


def _descent(problem: Problem, start: Floats, baseline: float, share: float) -> Descent:
    def is_enough(point: Point) -> bool:
        return _is_settled(point.gap, point.value, baseline, share)

    return descent(start, problem.limits, problem.people, is_enough, _MAX_ITERATIONS - 1)


def _is_settled(gap: float, harm: float, baseline: float, share: float) -> bool:
    return gap <= share * max(baseline - harm, NEGLIGIBLE * baseline)


def best_score(problem: Problem, goal: Goal, start: Floats, *, scale: float) -> Found:
    """Maximise a goal by sequential linear programming. The gap is in units of its score.

    This search takes schedules, and a Gini's kinks. Each cell may move only so far in a step, and
    half as far whenever it turns back. The result is the best plan seen, a feasible one if any.
    ``scale`` is the size of score against which a step counts as negligible.
    """
    staged, start, shares, stage = _in_stages(problem, start)
    plans = Polytope.of(staged.limits, staged.supply, staged.quotas)
    weights = goal.scorer.weights(len(problem.region))

    def in_full(doses: Floats) -> Floats:
        by_stage = doses.reshape(start.shape)
        return by_stage if staged is problem else by_stage[stage] * shares

    doses, reach, last_move = start.ravel(), plans.upper - plans.lower, np.zeros(start.size)
    best: tuple[tuple[float, float], Floats, Floats, Floats] | None = None
    last_merit = -np.inf

    with progress("Optimising", None) as advance:
        for iteration in range(_MAX_ITERATIONS):  # noqa: B007
            harm, gradient = problem.differentiate(in_full(doses), weights)
            if staged is not problem:
                firsts = np.unique(stage, return_index=True)[1]
                gradient = np.add.reduceat(gradient * shares, firsts, axis=1)
            tally = goal.scorer.tally(harm)
            slopes = gradient.reshape(len(weights), -1)
            standing, merit = goal.standing(tally), goal.merit(tally)
            if best is None or standing > best[0]:
                best = standing, doses, tally, slopes
            if merit <= last_merit:
                reach = reach / 2
            step = goal.best_step(plans.within(doses, np.ceil(reach)), doses, tally, slopes)
            promise = goal.merit(_tangent(tally, slopes, step - doses)) - merit
            move = whole_plan(staged, step.reshape(start.shape)).ravel() - doses
            settled = promise <= GAP * max(scale, abs(standing[1])) / 2 and not standing[0]
            if settled or not move.any() or reach.max() < 0.5:
                break
            reach = np.where(move * last_move < 0, reach / 2, reach)
            doses, last_merit = doses + move, merit
            last_move = np.where(move != 0, move, last_move)
            advance(1)

    assert best is not None
    _, doses, tally, slopes = best
    furthest = goal.best_step(plans, doses, tally, slopes)
    gap = goal.score(_tangent(tally, slopes, furthest - doses)) - goal.score(tally)
    found = in_full(doses) if staged is problem else whole_plan(problem, in_full(doses))
    return Found(within_quotas(problem, found), max(gap, 0), iteration)


def _in_stages(problem: Problem, start: Floats) -> tuple[Problem, Floats, Floats, Integers]:
    """A large schedule with neighbouring deliveries as one, which they share in proportion.

    Returns:
        The problem and the start in stages, and each delivery's share of its stage, and that stage.
    """
    supply = problem.supply
    if supply is None or len(supply.days) * problem.limits.groups <= MANY_DELIVERIES:
        return problem, start, np.ones((1, 1)), np.zeros(1, np.int64)
    stages, stage = supply.in_stages(max(_MOST_VARIABLES // start.shape[1], 1))
    by_stage = np.add.reduceat(start, np.unique(stage, return_index=True)[1])
    shares = ratio(supply.doses, stages.doses[stage])[:, None]
    return replace(problem, supply=stages), by_stage, shares, stage


def _tangent(tally: Floats, slopes: Floats, move: Floats) -> Floats:
    return tally + (slopes * move).sum(axis=1)
