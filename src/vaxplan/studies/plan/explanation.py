"""Why the plan is as it is: what one more dose would do, and what targeting is worth."""

from dataclasses import replace

import numpy as np

from vaxplan.epidemic.adjoint import Trajectory
from vaxplan.epidemic.expected import LANES
from vaxplan.epidemic.parameters import MAX_DAYS, WANING_DAYS
from vaxplan.feedback.provenance import note
from vaxplan.findings.plan import Gain, WholeEpidemic
from vaxplan.numerics.arrays import Floats, ratio
from vaxplan.studies.plan.choice import Choice

_PER_DOSES = 1000
_AFFORDABLE = 1e9
"""In units of :attr:`Problem.run_cost`, about a second."""
_LONGEST_AFTERMATH = 5e11


def marginal_columns(choice: Choice) -> tuple[dict[str, Floats], Floats]:
    """What 1,000 more doses in the first delivery would avert, at the rate of the next dose.

    In an area with age groups, that dose goes where it does most among those who would take it.
    The same for each cell comes second.
    """
    problem = choice.problem
    if problem.run_cost * len(problem.region) / LANES <= _AFFORDABLE:
        path = Trajectory(problem.region, problem.scenario(choice.chosen.doses), problem.outcome)
        ones = np.ones(len(problem.region))
        gradients = path.gradient(ones), path.own_gradient(ones)
    else:
        found = problem.margins(choice.chosen.doses)
        gradients = found.gradient, found.local_gradient
        note(
            "In plan.csv, infections that a dose averts by way of another area count as others', "
            "even where they would have come back to the area's own residents.",
            aside=True,
        )
    has_takers = choice.chosen.totals + 1 <= problem.conditions().willing + 1e-6
    groups = problem.limits.groups
    by_cell, own = (0 - _PER_DOSES * gradient[0] for gradient in gradients)
    best = np.where(has_takers, by_cell, -np.inf).reshape(-1, groups).argmax(axis=1)
    best += groups * np.arange(len(best))
    total, own = (np.where(has_takers, values, 0)[best] for values in (by_cell, own))
    name = f"{problem.outcome}_averted_per_1000_doses"
    return {name: total, f"{name}_own": own, f"{name}_others": total - own}, by_cell


def uniform_equivalent(choice: Choice) -> int | None:
    """The doses that ``uniform`` needs to do as well, within the same bounds and at any cost.

    None if no number is enough.
    """
    problem, spread = choice.problem, choice.allocations["uniform"].doses
    limits = replace(problem.limits, doses=np.inf, money=None)
    people, target = problem.people, problem.harm(choice.expected[choice.recommended]).sum()
    if choice.recommended == "uniform" or not choice.chosen.doses.any() or not spread.any():
        return round(choice.chosen.doses.sum())
    if sample := choice.on_sample:  # There the plan is given the same lead over uniform.
        true, sampled = (one.averted(one.expected["uniform"]) for one in (choice, sample))
        averted = choice.averted(choice.expected[choice.recommended]) * ratio(sampled, true)
        problem, target = sample.problem, problem.harm(sample.baseline).sum() - averted
    timing = spread.sum(axis=-1, keepdims=True) / spread.sum()  # Each delivery's share.

    def harms(budgets: Floats) -> Floats:
        plans = [timing * replace(limits, doses=doses).spread(people) for doses in budgets]
        return np.array([problem.harm(runs).sum() for runs in problem.predict(plans)])

    budgets = np.append(0, np.geomspace(spread.sum(), limits.placeable, LANES - 1))
    found = harms(budgets)
    if found.min() > target:
        return None
    enough = int(np.argmax(found <= target))
    budgets = np.linspace(budgets[max(enough - 1, 0)], budgets[enough], LANES)
    return round(float(np.interp(-target, -harms(budgets), budgets)))


def gain_from_age_and_place(choice: Choice) -> Gain:
    """Split the plan's lead over an even spread, by way of a plan with its ages but no places."""
    problem, limits = choice.problem, choice.problem.limits
    by_age = choice.chosen.doses.reshape(-1, len(problem.region), limits.groups).sum(axis=1)
    room = limits.upper.reshape(-1, limits.groups)
    shares = room * ratio(by_age.sum(axis=0), room.sum(axis=0))
    alike = replace(limits, doses=by_age.sum(), money=None).spread(shares.ravel())
    timing = np.tile(ratio(by_age, by_age.sum(axis=0)), len(problem.region))
    (runs,) = problem.predict([(timing * alike).reshape(choice.chosen.doses.shape)])
    even, oldest, plan = (
        choice.averted(choice.expected[n]) for n in ("uniform", "oldest", choice.recommended)
    )
    return Gain(even, choice.averted(runs) - even, plan - choice.averted(runs), oldest)


def in_the_end(choice: Choice) -> WholeEpidemic | None:
    """What a plan for a limited time averts in the end. A short horizon pays for mere delay."""
    given = choice.problem.parameters
    days = max(WANING_DAYS, given.days) if given.never_ends else MAX_DAYS
    if given.whole_epidemic or days == given.days:
        return None
    parameters = given.replace(whole_epidemic=True, days=days)
    problem = replace((choice.on_sample or choice).problem, parameters=parameters)
    if problem.run_cost > _LONGEST_AFTERMATH:
        note("What the plan averts over the whole epidemic would take hours to find here.")
        return None
    baseline, *runs = problem.predict(
        [None, choice.chosen.doses, choice.allocations["uniform"].doses]
    )
    without = {name: float(baseline.total(name)[0]) for name in baseline.by_area}
    averted = (
        {name: without[name] - float(one.total(name)[0]) for name in without} for one in runs
    )
    return WholeEpidemic(days if given.never_ends else None, without, *averted)
