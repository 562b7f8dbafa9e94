"""What the plan loses, and how its targets move, if the assumptions behind it are wrong."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from vaxplan.allocation.optimal import reoptimised
from vaxplan.allocation.problem import Allocation, Problem, recall_together
from vaxplan.allocation.strategies import allocate
from vaxplan.epidemic.conditions import cells_of
from vaxplan.epidemic.parameters import Parameters
from vaxplan.epidemic.runs import Runs
from vaxplan.feedback.errors import InputError
from vaxplan.feedback.progress import progress
from vaxplan.feedback.provenance import note
from vaxplan.numerics.arrays import Floats, ratio
from vaxplan.options.quantities import Amount, parse_share
from vaxplan.region.mobility import DAY
from vaxplan.scheduling.executor import map_threads
from vaxplan.studies.common import with_step
from vaxplan.studies.options.plan import DEFAULT_RANGE, PlanOptions
from vaxplan.studies.plan.choice import Choice, state_problem
from vaxplan.studies.plan.comparison import SIMPLE_RULES, band_of
from vaxplan.studies.plan.ranges import corners

Predict = Callable[[Problem, Sequence[Floats | None]], list[Runs]]
"""Gives the mean outcomes of each plan, as a single run."""

_BAND_MEMBERS = 8
_SLOWER_SEARCH = 20
_CHEAP = 5e7
"""Up to this :attr:`Problem.run_cost`, a check of robustness takes a second or two."""


@dataclass(frozen=True, eq=False)
class Alternative:
    """Another truth: its label, and the problem as it would be stated if that were known."""

    label: str
    problem: Problem


def alternatives(problem: Problem, options: PlanOptions) -> list[Alternative]:
    """The truths to test a plan against."""
    region, parameters, robustness = problem.region, problem.parameters, options.robustness
    if robustness is None and _is_cheap(problem):
        robustness = _usual(parameters)
    elif robustness is None:
        note(
            "Robustness takes long for this plan, and is checked only if asked: "
            f"--robustness {_usual(parameters)}."
        )
    changed = {**_wrong_parameters(problem, robustness or 0), **(options.other_parameters or {})}
    found = []
    for label, other in changed.items():
        # The campaign's timing is part of the plan, and so is the same under every truth.
        timing = ("days", "whole_epidemic", "vaccination_day")
        other = other.replace(**{name: getattr(parameters, name) for name in timing})
        if cells_of(region, other).ages != cells_of(region, parameters).ages:
            raise InputError(f"{label} has other age groups than the plan, so it cannot test it.")
        found.append(Alternative(label, replace(problem, parameters=other, starts={})))
    for column in options.other_uptake:
        other_region = region.with_columns(vaccinated=_uptake(problem, column))
        found.append(
            Alternative(f"uptake from {column}", state_problem(options, other_region, parameters))
        )
    return found


def regrets(
    choice: Choice, truths: Sequence[Alternative], predict: Predict = Problem.recall
) -> pl.DataFrame:
    """For each truth, the plan beside the one that its strategy would have made knowing it."""
    with progress("Testing other assumptions", len(truths)) as advance:
        problems = [_on_its_own(truth.problem) for truth in truths]
        informed = None
        if choice.recommended == "optimal" and predict is Problem.recall:
            informed = reoptimised(problems, choice.chosen.doses)
        if informed:
            recall_together([(one, choice.allocations["uniform"].doses) for one in problems])

        def row(truth: int) -> dict[str, object]:
            problem = problems[truth]
            plan = informed[truth] if informed else _informed(choice, problem)
            found = _regret(choice, problem, plan, predict)
            problem.recalled.clear()
            advance(1)
            return {"assumption": truths[truth].label, **found}

        return pl.DataFrame(map_threads(row, range(len(truths))), infer_schema_length=None)


def overlaps(choice: Choice) -> pl.DataFrame:
    """How alike each pair of strategies' plans is."""
    even = choice.by_area("uniform")
    rows = [
        {"strategy": a, "other": b, **_jaccard(choice.by_area(a), choice.by_area(b), even)}
        for a, b in itertools.permutations(choice.allocations, 2)
    ]
    schema = {"strategy": str, "other": str, "target_jaccard": float, "dose_jaccard": float}
    return pl.DataFrame(rows, schema=schema)


def _on_its_own(problem: Problem) -> Problem:
    """A truth with its window chosen, and with memories that can be freed when it is done."""
    parameters = with_step(problem.region, problem.parameters)
    return replace(problem, parameters=parameters, recalled={}, examined={})


def _simple_rules(choice: Choice) -> dict[str, Allocation]:
    return {name: choice.allocations[name] for name in SIMPLE_RULES if name in choice.allocations}


def _informed(choice: Choice, problem: Problem) -> Allocation:
    """What the recommended strategy makes of a truth."""
    if problem.limits is choice.problem.limits:
        by_age = {**_simple_rules(choice), choice.recommended: choice.chosen}
        problem = replace(
            problem, starts=by_age if problem.parameters.disease else choice.allocations
        )
    try:
        return allocate(choice.recommended, problem)
    except InputError:  # Under this truth, the ceilings on deaths and on inequity conflict.
        return allocate(choice.recommended, replace(problem, max_extra_deaths=None))


def _regret(
    choice: Choice, problem: Problem, informed: Allocation, predict: Predict
) -> dict[str, object]:
    plan, even, rules = choice.chosen, choice.allocations["uniform"], _simple_rules(choice)
    runs = predict(
        problem, [None, plan.doses, informed.doses, *(rule.doses for rule in rules.values())]
    )
    baseline, *harms = (float(problem.harm(one).sum()) for one in runs)
    averted, best, *by_rules = (baseline - harm for harm in harms)
    return {
        "r0": problem.parameters.r0_in(problem.region),
        "efficacy": problem.parameters.efficacy,
        "averted": averted,
        "averted_if_known": best,
        **{f"averted_by_{name}": one for name, one in zip(rules, by_rules, strict=True)},
        "regret": best - averted,
        "relative_regret": float(ratio(best - averted, best)),
        **_jaccard(*(problem.limits.by_area(one.totals) for one in (plan, informed, even))),
    }


def _jaccard(first: Floats, second: Floats, even: Floats) -> dict[str, float | None]:
    """A plan's targets are the areas that get more than under ``uniform``, beyond rounding."""
    targets = np.array([first, second]) > even + 1
    either, most = targets.any(axis=0).sum(), np.maximum(first, second).sum()
    return {
        "target_jaccard": float(targets.all(axis=0).sum() / either) if either else None,
        "dose_jaccard": float(np.minimum(first, second).sum() / most) if most else None,
    }


def _is_cheap(problem: Problem) -> bool:
    linear_programmes = problem.weighs_equity or problem.supply or problem.limits.money
    return problem.run_cost * (_SLOWER_SEARCH if linear_programmes else 1) <= _CHEAP


def _wrong_parameters(problem: Problem, robustness: Amount) -> dict[str, Parameters]:
    parameters = problem.parameters
    if robustness == "band":
        if not (band := band_of(parameters, most=_BAND_MEMBERS)):
            raise InputError("There is no band to test against. Give a calibration's --config.")
        return {f"acceptable fit {number}": fit for number, fit in enumerate(band, start=1)}
    if robustness == "ranges":
        truths = _at_the_ranges(problem)
    elif error := parse_share("robustness", robustness):
        factors = itertools.product((1 - error, 1 + error), repeat=2)
        truths = [(_scaled(problem, *pair), None) for pair in factors]
    else:
        return {}
    wrong = {}
    is_daily = parameters.step_hours == DAY and not parameters.whole_epidemic
    for other, severity in truths:
        label = f"r0 {other.r0_in(problem.region):.3g}, efficacy {other.efficacy:.0%}"
        wrong[f"{label}, {severity}" if severity else label] = (
            other.replace(step_hours=None) if is_daily else other
        )
    return wrong


def _usual(parameters: Parameters) -> str:
    if parameters.fit:
        return "band" if parameters.fit.band else DEFAULT_RANGE
    return "ranges" if parameters.disease and parameters.disease.ranges else DEFAULT_RANGE


def _at_the_ranges(problem: Problem) -> list[tuple[Parameters, str | None]]:
    """Each truth and its severity. Where r0 or efficacy has no range, it gets the usual one."""
    if not (problem.parameters.disease and problem.parameters.disease.ranges):
        raise InputError("There are no ranges to test against. Give a --disease that has [ranges].")
    error, truths = parse_share("robustness", DEFAULT_RANGE), []
    for corner in corners(problem.parameters):
        factors = (1 + error * corner.r0, 1 + error * corner.efficacy)
        other = _scaled(replace(problem, parameters=corner.parameters), *factors)
        truths.append((other, corner.severity))
    return truths


def _scaled(problem: Problem, spread: float, protection: float) -> Parameters:
    """The parameters with a factor on transmission, and one on efficacy against infection."""
    given = problem.parameters
    if given.disease is None:
        return given.replace(
            place_rate=given.place_rate_in(problem.region) * spread,
            home_rate=min(given.home_rate * spread, 1),
            efficacy=min(given.efficacy * protection, 1),
        )
    efficacy = np.minimum(np.multiply(given.efficacy_by_age, protection), 1)
    severe = 1 - (1 - efficacy) * problem.conditions().relative_severity[-1]
    disease = given.disease.replace(vaccine={"efficacy": efficacy, "severe_efficacy": severe})
    r0 = given.r0_in(problem.region) * spread
    return given.replace(disease=disease, r0=r0, efficacy=disease.mean_efficacy)


def _uptake(problem: Problem, column: str) -> Floats:
    values = problem.region.feature(column)
    if (values < 0).any() or (values > 1).any():
        raise InputError(
            f"The column {column!r} cannot be uptake: it must hold shares from 0 to 1."
        )
    return values
