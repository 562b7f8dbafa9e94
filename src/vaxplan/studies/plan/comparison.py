"""Comparing the plans on paired replicates, with intervals that can include uncertain inputs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import stdtrit

from vaxplan.allocation.problem import Problem
from vaxplan.epidemic.expected import expect
from vaxplan.epidemic.layout import LANES
from vaxplan.epidemic.parameters import Parameters
from vaxplan.epidemic.runs import Runs
from vaxplan.epidemic.scenario import Scenario
from vaxplan.epidemic.stochastic import run
from vaxplan.feedback.provenance import note
from vaxplan.learning.uncertainty import factor_draws
from vaxplan.numerics.arrays import Floats
from vaxplan.outcomes.statistic import CONFIDENCE, TAILS, Statistic, band, band_level
from vaxplan.studies import common
from vaxplan.studies.plan.choice import Choice

MAX_MEMBERS = 40
"""How many fits of a band, or draws of uptake, the intervals rest on at most."""

_PRECISE = 0.02

SIMPLE_RULES = ("uniform", "oldest")
"""What a health department would do anyway, which every plan is measured against."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """Stochastic runs of no campaign and of each plan, and their statistics.

    Attributes:
        baseline: The runs without a campaign.
        runs: Each strategy's runs.
        statistics: Those of the ``baseline``, and of each of the ``strategies``.
        covers: The sources of uncertainty that the intervals include.
    """

    baseline: Runs
    runs: dict[str, Runs]
    statistics: dict[str, Any]
    covers: list[str]


def compare(choice: Choice, *, input_uncertainty: bool) -> Comparison:
    """Run every plan on the same fresh replicates."""
    problem = (choice.on_sample or choice).problem
    plans = [None, *(allocation.doses for allocation in choice.allocations.values())]
    scenarios = [problem.scenario(doses) for doses in plans]
    runs = _replicated(problem, scenarios)
    if sample := choice.on_sample:
        true, sampled = ([one.baseline, *one.expected.values()] for one in (choice, sample))
        runs = list(map(Runs.corrected, runs, sampled, true))
    statistics, covers = _statistics(choice, runs), ["chance"]

    sources = _uncertain_inputs(choice) if input_uncertainty else {}
    curves = not problem.parameters.whole_epidemic
    centre = _statistics(choice, problem.predict(plans, curves=curves)) if sources else {}
    for source, (changes, quantiles) in sources.items():
        changed = ([replace(one, **change) for one in scenarios] for change in changes)
        members = [
            _statistics(choice, expect(problem.region, each, curves=curves)) for each in changed
        ]
        statistics = _widened(statistics, centre, members, quantiles)
        covers.append(source)
        note(
            f"The intervals of the strategies include {source} ({len(changes)} alternatives).",
            aside=True,
        )
    return Comparison(
        runs[0], dict(zip(choice.allocations, runs[1:], strict=True)), statistics, covers
    )


def _replicated(problem: Problem, scenarios: Sequence[Scenario]) -> list[Runs]:
    """The runs of no campaign and of each plan.

    With a disease, runs are long, and in a large region chance hardly blurs them. So unless the
    replicates were given, one batch is run first, and the rest only if they are needed.
    """
    parameters, replicate = problem.parameters, partial(run, problem.region, seed=problem.seed)
    if not parameters.disease or "replicates" in parameters.stated:
        return replicate(scenarios)
    first = replicate(scenarios, replicates=range(LANES))
    without, *under = (one.total(problem.outcome) for one in first)
    averted = [Statistic.of(without - one) for one in under]
    if all(one.high - one.mean < _PRECISE * one.mean for one in averted):
        note(
            f"{LANES} replicates fix what each strategy averts to within {_PRECISE:.0%}, so no "
            "more were run. --replicates sets another number.",
            aside=True,
        )
        return first
    rest = replicate(scenarios, replicates=range(LANES, parameters.replicates))
    return list(map(Runs.join, zip(first, rest, strict=True)))


def band_of(parameters: Parameters, *, most: int) -> list[Parameters]:
    """Up to ``most`` of a calibration's acceptable fits, evenly spaced through its list."""
    fits = parameters.fit.band if parameters.fit else ()
    picks = np.unique(np.linspace(0, len(fits) - 1, min(most, len(fits))).round().astype(int))
    return [parameters.replace(**fits[pick]) for pick in picks]


def harm_by_area(runs: Runs) -> Floats:
    """What equity is measured on: deaths, or cases where those cannot be counted."""
    return runs.by_area.get("deaths", runs.cases_by_area)


def _statistics(choice: Choice, runs: Sequence[Runs]) -> dict[str, Any]:
    scorer = choice.problem.scorer
    baseline, by_name = runs[0], dict(zip(choice.allocations, runs[1:], strict=True))
    uniform = by_name["uniform"]

    def describe(one: Runs) -> dict[str, Any]:
        return {**common.outcomes(one), "gini": scorer.ginis(harm_by_area(one))}

    def contrast(one: Runs) -> dict[str, Any]:
        found = describe(one)
        for name in one.by_area:
            averted = baseline.total(name) - one.total(name)
            found[f"{name}_averted"] = Statistic.of(averted)
            share = Statistic.of_ratio(averted, baseline.total(name))
            found[f"{name}_fall"] = share or Statistic.of(0 * averted)
            for rule in filter(by_name.__contains__, SIMPLE_RULES):
                lead = by_name[rule].total(name) - one.total(name)
                found[f"{name}_averted_over_{rule}"] = Statistic.of(lead)
        if scorer.dimensions:
            found |= vars(scorer.gains(harm_by_area(one), harm_by_area(uniform)))
        return found

    return {
        "baseline": describe(baseline),
        "strategies": {n: contrast(r) for n, r in by_name.items()},
    }


def _uncertain_inputs(
    choice: Choice,
) -> dict[str, tuple[list[dict[str, Any]], tuple[float, float] | None]]:
    """For each uncertain input, changes to a scenario, and the quantiles to span."""
    problem = choice.problem
    sources: dict[str, tuple[list[dict[str, Any]], tuple[float, float] | None]] = {}
    if fits := band_of(problem.parameters, most=MAX_MEMBERS):
        # A band is a set of acceptable fits and not a distribution, so all of it is spanned.
        sources["the calibration's band"] = [{"parameters": fit} for fit in fits], (0.0, 1.0)
    if posterior := problem.parameters.posterior:
        sources["the fit's posterior"] = [{"draw": draw} for draw in posterior.draws], TAILS
    if (draws := problem.region.uptake_draws) is not None:
        changes: list[dict[str, Any]] = [{"vaccinated": draw} for draw in draws[:MAX_MEMBERS]]
        if (level := band_level(len(changes))) < CONFIDENCE:
            note(f"So few draws of uptake span {level:.0%} of its error. 39 or more span 95%.")
        sources["the error of estimated uptake"] = changes, TAILS
    if factors := factor_draws(problem.region, problem.seed):
        sources["the error of the areas' risk and severity"] = factors, None
    return sources


def _widened(
    found: Any, centre: Any, members: Sequence[Any], quantiles: tuple[float, float] | None
) -> Any:
    """Add, in quadrature, how far each expected value moves across the members.

    More replicates narrow the part that is chance, and leave this part as it is. Without
    ``quantiles`` the members are too few to have any, and give Student's interval.
    """
    if isinstance(found, Mapping):
        return {
            key: _widened(value, centre[key], [member[key] for member in members], quantiles)
            if key in centre
            else value  # The final-size equation gives no peak.
            for key, value in found.items()
        }
    shifts = [member.mean - centre.mean for member in members]
    reach = float(stdtrit(len(shifts), TAILS[1]) * np.sqrt(np.mean(np.square(shifts))))
    moves = band(shifts, quantiles) if quantiles else (-reach, reach)
    low = found.mean - math.hypot(found.mean - found.low, min(moves[0], 0))
    high = found.mean + math.hypot(found.high - found.mean, max(moves[1], 0))
    never_negative = min(found.low, *(member.mean for member in members)) >= 0
    return replace(found, low=max(low, 0) if never_negative else low, high=high)
