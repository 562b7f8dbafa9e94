"""The strategy ``optimal``: every cell's doses, optimised on the expected-value model itself."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from vaxplan.allocation import ages, yuan
from vaxplan.allocation.goal import Goal
from vaxplan.allocation.problem import Allocation, Problem, Strategy, lacks_outcome, recall_together
from vaxplan.allocation.quotas import meets_quotas, within_quotas
from vaxplan.allocation.schedule import best_schedule
from vaxplan.allocation.search import Found, best_score, least_harm, least_harms
from vaxplan.allocation.whole import MANY_DELIVERIES, settle, whole_plan
from vaxplan.epidemic.adjoint import share_lanes
from vaxplan.feedback.errors import InputError
from vaxplan.numerics.arrays import Floats, ratio
from vaxplan.outcomes.equity import Scorer

_CURVE = (0.04, 0.12, 0.25, 0.45, 0.7, 1.0)
"""The trade-off curve's ceilings, as shares of the way from the fewest deaths to uniform's."""


class Optimiser:
    """Searches that start from the best plan known, and so are never worse than it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        rules = yuan.STRATEGIES
        if problem.parameters.disease:  # Age matters far more than any ranking of areas.
            rules = {"uniform": rules["uniform"], **ages.STRATEGIES}
        starts = {
            name: settle(strategy, problem)
            for name, strategy in rules.items()
            if name not in problem.starts and not strategy.lacks(problem)
        }
        self.plans = {name: start.doses for name, start in {**starts, **problem.starts}.items()}
        self.baseline, *harms = self._harms([None, *self.plans.values()])
        self.harms = dict(zip(self.plans, harms, strict=True))
        self.uniform = self.harms["uniform"]
        if problem.quotas:
            best = min(self.plans, key=lambda name: self.harms[name].sum())
            for name, doses in list(self.plans.items()):
                if not meets_quotas(problem, doses):
                    del self.plans[name], self.harms[name]
                    if name == best or (name == "uniform" and problem.weighs_equity):
                        self._keep(name, within_quotas(problem, doses))

    @cached_property
    def fewest(self) -> Allocation:
        """The plan of the least harm."""
        problem = self.problem
        name = min(self.plans, key=lambda name: self.harms[name].sum())
        baseline = float(self.baseline.sum())
        problem, start = _without_waste(problem, self.plans[name])
        deliveries = len(problem.supply.days) if problem.supply else 0
        is_large = deliveries > MANY_DELIVERIES or (deliveries and problem.limits.groups > 1)
        if is_large and not problem.quotas:
            found = best_schedule(problem, start, baseline=baseline)
        elif deliveries or problem.quotas:
            uniform = float(self.uniform.sum())
            goal = Goal(Scorer({}), np.array([uniform]))
            found = best_score(problem, goal, start, scale=float(ratio(baseline, uniform)) - 1)
            found = replace(found, gap=found.gap * uniform)
        else:
            found = least_harm(problem, start, baseline=baseline)
        self._keep("fewest", found.doses)
        if self.harms["fewest"].sum() > self.harms[name].sum():  # Rounding can undo a tiny gain.
            self.plans["fewest"], self.harms["fewest"] = self.plans[name], self.harms[name]
        averted = baseline - self.harms["fewest"].sum()
        return _described(replace(found, doses=self.plans["fewest"]), name, averted)

    def most_even(self, *, extra_deaths: float | None, guards_equity: bool) -> Allocation:
        """The plan of highest ``overall`` with no more deaths than ``uniform``.

        Args:
            extra_deaths: If given, deaths may also exceed the fewest by only this share.
            guards_equity: Whether no dimension's Gini may be above that of ``uniform``.
        """
        scorer, most = self.problem.scorer, float(self.uniform.sum())
        if extra_deaths is not None:
            most = min(most, self.fewest_harm * (1 + extra_deaths))
        goal = Goal(scorer, scorer.tally(self.uniform), most, guards_equity)
        tallies = {name: scorer.tally(harm) for name, harm in self.harms.items()}
        name = max(tallies, key=lambda n: goal.standing(tallies[n]))
        problem, start = _without_waste(self.problem, self.plans[name])
        found = best_score(problem, goal, start, scale=0.1)
        tally = scorer.tally(self._keep(f"point {len(self.plans)}", found.doses))
        if goal.standing(tally) < goal.standing(tallies[name]):
            found, tally = replace(found, doses=self.plans[name]), tallies[name]
        if goal.excess(tally) > 1e-12 and problem.quotas:
            raise InputError(
                "No plan was found that gives the worst off their shares and also does as well as "
                "an even spread on deaths and equity. Use the objective 'deaths', or lower shares."
            )
        if goal.excess(tally) > 1e-12:
            raise InputError(
                f"No plan was found that keeps every Gini at or below uniform's within "
                f"{extra_deaths:.2%} of the fewest deaths. Allow more extra deaths, or use the "
                "objective 'deaths' to let a Gini rise."
            )
        return _described(found, name, goal.score(tally))

    def trade_off(self) -> list[Floats]:
        """Plans from the fewest deaths to the highest ``overall``, none dominated by another."""
        spare = float(ratio(self.uniform.sum(), self.fewest_harm)) - 1
        plans = [self.fewest.doses]
        for share in _CURVE if spare > 0 else ():
            plans.append(self.most_even(extra_deaths=share * spare, guards_equity=False).doses)
        scorer = self.problem.scorer
        tallies = scorer.tally(np.array(self._harms(plans)))
        scores = scorer.falls(tallies, scorer.tally(self.uniform)).sum(axis=1)
        kept: list[int] = []
        for point in np.argsort(tallies[:, 0], kind="stable"):
            if not kept or scores[point] > scores[kept[-1]] + 1e-3:
                kept.append(point)
        return [plans[point] for point in kept]

    @property
    def fewest_harm(self) -> float:
        """The harm of :attr:`fewest`."""
        _ = self.fewest
        return float(self.harms["fewest"].sum())

    def _keep(self, name: str, doses: Floats) -> Floats:
        """Add a plan to those that later searches may start from, and return its harm by area."""
        self.plans[name], self.harms[name] = doses, self._harms([doses])[0]
        return self.harms[name]

    def _harms(self, plans: Sequence[Floats | None]) -> list[Floats]:
        return list(map(self.problem.harm, self.problem.recall(plans)))


def optimal(problem: Problem) -> Allocation:
    """A local optimum of the problem's objective."""
    if not problem.weighs_equity:
        return Optimiser(problem).fewest
    return Optimiser(problem).most_even(
        extra_deaths=problem.max_extra_deaths, guards_equity=problem.objective == "balanced"
    )


def reoptimised(problems: Sequence[Problem], plan: Floats) -> list[Allocation] | None:
    """``optimal`` under each of several truths, from one plan and in shared passes.

    None unless they are simple problems that differ in their parameters alone, and share lanes.
    """
    first = problems[0]
    if first.supply or first.quotas or first.weighs_equity or first.on_sample():
        return None
    if any(one.limits is not first.limits for one in problems):
        return None
    if not share_lanes([one.scenario(plan) for one in problems]):
        return None

    def harms(asked: list[tuple[Problem, Floats | None]]) -> list[float]:
        return [float(first.harm(runs).sum()) for runs in recall_together(asked)]

    known = harms([(one, doses) for one in problems for doses in (None, plan)])
    bounded, start = _without_waste(first, plan)
    truths = [replace(one, limits=bounded.limits) for one in problems]
    plans = least_harms(truths, start, known[::2])
    found = harms(list(zip(problems, plans, strict=True)))
    each = zip(plans, found, known[1::2], strict=True)  # Rounding can undo a tiny gain.
    return [Allocation(doses if after <= before else plan) for doses, after, before in each]


def lacks_for_objective(problem: Problem) -> str | None:
    """What the region would need for the problem's objective, if anything."""
    if lacking := lacks_outcome(problem, problem.outcome):
        return lacking
    if problem.weighs_equity and not problem.scorer.dimensions:
        return "a dimension of equity: ages, income, essential, minority, or a column to group by"
    return None


def _described(found: Found, start: str, achieved: float) -> Allocation:
    details = {
        "optimum": "local",
        "started_from": start,
        "iterations": found.iterations,
        "gap": found.gap,
        "relative_gap": float(ratio(found.gap, achieved)),
    }
    return Allocation(found.doses, details)


def _without_waste(problem: Problem, start: Floats) -> tuple[Problem, Floats]:
    """Bound each cell by its willing people, where that leaves every constraint within reach.

    Past them the objective is flat, and a search would stall on that kink. Returns the problem,
    and the plan in it that is nearest to ``start``.
    """
    limits = problem.limits
    willing = np.floor(problem.conditions().willing + 1e-6)
    tighter = replace(limits, upper=np.clip(willing, limits.lower, limits.upper))
    reachable = bool(limits.money) or tighter.placeable == limits.placeable
    if parents := limits.parents:
        has_minimums = (parents.lower > parents.totals(limits.lower)).any()
        reachable &= bool((parents.totals(tighter.upper) >= parents.lower).all())
        reachable &= not (limits.money and has_minimums)
    if problem.quotas or not reachable:
        return problem, start
    problem, totals = replace(problem, limits=tighter), Allocation(start).totals
    if (totals > tighter.upper).any():
        nearest = tighter.project(totals, problem.people)
        timing = start.sum(axis=-1, keepdims=True) / start.sum()
        start = whole_plan(problem, timing * nearest)
    return problem, start


STRATEGIES = {
    "optimal": Strategy(
        optimal, "optimised on the epidemic itself", lacks_for_objective, by_age=True
    )
}
