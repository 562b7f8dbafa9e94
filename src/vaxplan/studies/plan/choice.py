"""Stating the problem, running the strategies, and choosing among them without any random run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from vaxplan.allocation import ages, yuan
from vaxplan.allocation.campaign import (
    Supply,
    campaign_limits,
    note_unplaced,
)
from vaxplan.allocation.constraints import Constraints
from vaxplan.allocation.goal import Goal
from vaxplan.allocation.optimal import lacks_for_objective
from vaxplan.allocation.problem import Allocation, Problem
from vaxplan.allocation.quotas import quotas_of
from vaxplan.allocation.strategies import allocate, check_strategy
from vaxplan.epidemic.outcomes import outcome_names
from vaxplan.epidemic.parameters import Parameters
from vaxplan.epidemic.runs import Runs
from vaxplan.feedback.errors import InputError
from vaxplan.feedback.progress import progress
from vaxplan.feedback.provenance import note
from vaxplan.numerics.arrays import Floats
from vaxplan.numerics.memory import require_memory
from vaxplan.options.quantities import Amount, parse_count, parse_share
from vaxplan.outcomes.equity import Scorer
from vaxplan.outcomes.groups import equity_groups
from vaxplan.region.region import Region
from vaxplan.studies.common import with_step
from vaxplan.studies.options.plan import DEFAULT_DOSES, PlanOptions

_BYTES_PER_DOSE = 300
"""For each delivery and cell, over all the strategies."""


def strategies_for(problem: Problem, asked: Sequence[str] | None) -> tuple[str, ...]:
    """Those to choose among: as asked, or else every simple rule that applies and ``optimal``."""
    return tuple(asked or (*yuan.STRATEGIES, *_rules_by_age(problem), "optimal"))


def _rules_by_age(problem: Problem) -> list[str]:
    return [name for name, rule in ages.STRATEGIES.items() if not rule.lacks(problem)]


def state_problem(options: PlanOptions, region: Region, parameters: Parameters) -> Problem:
    """The campaign that was asked for as a problem, or an error that says why it cannot be one."""
    supply, doses, constraints = None, options.doses, options.constraints or Constraints()
    if constraints.supply is not None:
        supply = Supply.read(constraints.supply, region, parameters)
        doses = _supplied(supply, doses, region)
        if parameters.vaccination_day not in (0, supply.days[0]):
            note("The supply sets the days of the doses, so vaccination_day is not used.")
        parameters = parameters.replace(vaccination_day=supply.days[0])
    elif doses is None:
        doses = DEFAULT_DOSES if constraints.money is None else "100%"
    limits = campaign_limits(
        region, doses=doses, cap=options.cap, constraints=constraints, parameters=parameters
    )
    if options.doses is None and supply is None and limits.money:
        limits = replace(limits, doses=math.inf)  # Money alone is the budget.
    extra = options.max_extra_deaths
    if options.objective not in (None, "deaths", "balanced") and extra is not None:
        raise InputError("max_extra_deaths needs the objective 'deaths' or 'balanced'.")
    if options.priority is not None and parameters.disease is None:
        raise InputError("priority is an order of age groups, so it needs a --disease.")
    if options.observed_uptake != PlanOptions.observed_uptake:
        region.feature(options.observed_uptake)
    counts_deaths = extra is not None or "deaths" in outcome_names(region, parameters)
    problem = Problem(
        region,
        with_step(region, parameters),
        limits,
        seed=options.seed,
        objective=options.objective or ("deaths" if counts_deaths else "cases"),
        max_extra_deaths=None if extra is None else parse_share("max_extra_deaths", extra),
        scorer=Scorer(equity_groups(region, options.group_by)),
        observed_uptake=options.observed_uptake,
        supply=supply,
        quotas=quotas_of(constraints, region, limits),
        may_sample=options.sample_places,
    )
    if options.priority is not None and parameters.disease:
        order = ages.read_priority(options.priority, parameters.disease.ages)
        problem = replace(problem, priority=order)
    if supply:
        require_memory(
            _BYTES_PER_DOSE * len(supply.days) * len(limits.upper),
            what=f"Schedules of {len(supply.days)} deliveries",
            remedy="Add the deliveries up by week or month.",
        )
    if lacking := lacks_for_objective(problem):
        raise InputError(f"Planning for this objective needs {lacking}.")
    return problem


def _supplied(supply: Supply, doses: Amount | None, region: Region) -> int:
    total, people = int(supply.doses.sum()), int(region.population.sum())
    if doses is not None and parse_count("doses", doses, of=people) != total:
        raise InputError(
            f"The supply adds up to {total:,} doses, but doses is {doses}. Give only one."
        )
    return total


@dataclass(frozen=True, eq=False)
class Choice:
    """Each strategy's plan and expected run, and the one that does best on those runs.

    ``on_sample`` has the same plans' runs on a sample of the places, if that can stand in for all.
    """

    problem: Problem
    allocations: dict[str, Allocation]
    baseline: Runs
    expected: dict[str, Runs]
    recommended: str
    on_sample: "Choice | None" = None

    @property
    def chosen(self) -> Allocation:
        """The recommended plan."""
        return self.allocations[self.recommended]

    def by_area(self, strategy: str) -> Floats:
        """A strategy's doses in each area."""
        return self.problem.limits.by_area(self.allocations[strategy].totals)

    def averted(self, runs: Runs) -> float:
        """The fall in the objective's outcome from no campaign to an expected run."""
        return float(self.problem.harm(self.baseline).sum() - self.problem.harm(runs).sum())


def choose(problem: Problem, strategies: Sequence[str], candidates: Sequence[str] = ()) -> Choice:
    """Recommend one of the ``strategies``. ``uniform`` and the rules by age are run beside them.

    The ``candidates`` are those that may be recommended: by default ``optimal``, or else all.
    """
    for name in strategies:
        check_strategy(name, problem)
    if problem.max_extra_deaths is not None and "optimal" not in strategies:
        raise InputError("max_extra_deaths applies to the strategy 'optimal'. Add that strategy.")
    note_unplaced(problem.limits)
    candidates = candidates or (["optimal"] if "optimal" in strategies else strategies)
    if problem.quotas:
        note(
            f"The shares for the worst off bind {', '.join(candidates)}, and no other strategy.",
            aside=True,
        )
    # Optimal goes last, to start from the best of the others.
    names = sorted(
        dict.fromkeys(["uniform", *_rules_by_age(problem), *strategies]), key="optimal".__eq__
    )
    allocations: dict[str, Allocation] = {}
    with progress("Allocating doses", len(names)) as advance:
        for name in names:
            quotas = problem.quotas if name in candidates else ()
            asked = replace(problem, starts=dict(allocations), quotas=quotas)
            allocations[name] = allocate(name, asked)
            advance(1)
    plans = [None, *(found.doses for found in allocations.values())]
    baseline, *runs = problem.recall(plans)
    expected = dict(zip(names, runs, strict=True))
    standing = _standings(problem, expected)
    recommended = max(candidates, key=standing.__getitem__)
    if problem.objective == "balanced" and standing[recommended][0] < 0:
        note(
            f"{recommended!r} does not meet the objective 'balanced': its deaths or a Gini are "
            "above uniform's. The strategy 'optimal' meets it."
        )
    elif standing["uniform"] > standing[recommended]:
        note(f"Spreading the doses uniformly is expected to do better than {recommended!r}.")
    problem = replace(problem, starts=allocations)
    return Choice(problem, allocations, baseline, expected, recommended)


def _standings(problem: Problem, expected: dict[str, Runs]) -> dict[str, tuple[float, float]]:
    """How well each plan meets the objective: feasibility first, then its score."""
    scorer = problem.scorer if problem.weighs_equity else Scorer({})
    tallies = {n: scorer.tally(problem.harm(r)) for n, r in expected.items()}
    uniform = tallies["uniform"]
    goal = Goal(scorer, uniform, uniform[0], guards_equity=problem.objective == "balanced")
    return {name: goal.standing(tally) for name, tally in tallies.items()}
