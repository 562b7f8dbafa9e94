"""The study that plans a campaign."""

from dataclasses import replace

import polars as pl

from vaxplan.allocation.optimal import lacks_for_objective
from vaxplan.allocation.problem import Problem
from vaxplan.allocation.strategies import STRATEGIES
from vaxplan.exports.totals import columns_to_roll_up, rolled_up_tables
from vaxplan.feedback.errors import InputError
from vaxplan.feedback.provenance import note
from vaxplan.findings.outcomes import NO_CAMPAIGN, Epidemic
from vaxplan.findings.plan import PlanFindings, StrategyFindings
from vaxplan.studies import common
from vaxplan.studies.assumptions import (
    note_campaign,
    note_cap,
    note_horizon,
    note_lateness,
    note_model,
)
from vaxplan.studies.chance import matter_of_chance
from vaxplan.studies.options.plan import PlanOptions
from vaxplan.studies.plan import fairness, outbreaks
from vaxplan.studies.plan import tables as tabulate
from vaxplan.studies.plan.choice import Choice, choose, state_problem, strategies_for
from vaxplan.studies.plan.comparison import compare
from vaxplan.studies.plan.explanation import gain_from_age_and_place, in_the_end, uniform_equivalent
from vaxplan.studies.plan.first_ages import first_ages
from vaxplan.studies.plan.robustness import alternatives, overlaps, regrets
from vaxplan.studies.plan.stand_in import with_sample
from vaxplan.studies.soundness import note_overrated, note_unsound


def run_plan(options: PlanOptions) -> PlanFindings:
    """Choose a plan on expected values, and compare all the plans on stochastic runs."""
    region = common.region_of(options)
    by = columns_to_roll_up(region.areas, options.roll_up)
    problem = state_problem(options, region, options.model)
    names = strategies_for(problem, options.strategies)
    if by_chance := matter_of_chance(region, problem.scenario(None), options.outbreak_size):
        problem, names = outbreaks.for_outbreaks(problem, options, by_chance)
        options = outbreaks.with_robustness_if_asked(options)
    parameters = problem.parameters
    if options.trade_off and (lacks := lacks_for_objective(replace(problem, objective="balanced"))):
        raise InputError(f"The trade-off between deaths and equity needs {lacks}.")
    truths = alternatives(problem, options)
    note_model(region, problem.parameters)
    note_cap(problem.conditions(), problem.limits.of_areas().upper, options.cap)
    if by_chance:  # Expected values say too little of such runs to correct them.
        choice = outbreaks.choose_on_runs(problem, names)
    else:
        choice = with_sample(choose(problem, names))
    comparison = compare(choice, input_uncertainty=options.input_uncertainty)
    if (replicates := len(comparison.baseline)) != parameters.replicates:
        parameters = parameters.replace(replicates=replicates)
    reach = fairness.of_strategies(choice)
    rows = {
        name: {
            "description": STRATEGIES[name].description,
            **tabulate.facts(choice, name),
            **found,
            **reach[name],
        }
        for name, found in comparison.statistics["strategies"].items()
    }
    strategies = {
        name: StrategyFindings.of(**row, details=choice.allocations[name].details)
        for name, row in rows.items()
    }
    best = strategies[choice.recommended]
    if not by_chance:
        note_lateness(problem.scenario(choice.chosen.doses), comparison.baseline)
        note_overrated(choice.baseline.cases[0], comparison.statistics["baseline"]["cases"])
    _warn(choice, strategies, replicates, by_chance=bool(by_chance))
    note_horizon(parameters, comparison.baseline)
    runs = {NO_CAMPAIGN: comparison.baseline, **comparison.runs}
    tables = {
        "plan": tabulate.plan_table(choice),
        "allocations": tabulate.allocations_table(choice),
        "strategies": tabulate.strategies_table(rows),
        "by_day": common.curves_by("strategy", region, parameters, runs),
        "by_group": tabulate.groups_table(choice, comparison),
        "overlap": overlaps(choice),
    }
    if parameters.disease:
        tables["plan_by_age"] = tabulate.plan_by_age_table(choice)
        tables["by_age"] = tabulate.ages_table(choice, comparison)
    if problem.supply:
        tables["schedule"] = tabulate.schedule_table(choice)
    if options.trade_off:
        for_deaths = replace(choice.problem, objective="deaths")
        tables |= tabulate.trade_off_tables(replace(choice, problem=for_deaths))
    if truths:
        predict = outbreaks.mean_runs if by_chance else Problem.recall
        tables["robustness"] = regrets(choice, truths, predict)
    if first := first_ages(choice) if truths and not by_chance else None:
        same = {
            "first_ages": first.ages,
            "first_from_r0": first.r0_low,
            "first_to_r0": first.r0_high,
        }
        tables["robustness"] = tables["robustness"].with_columns(
            **{n: pl.lit(v) for n, v in same.items()}
        )
    found = PlanFindings(
        recommended=choice.recommended,
        objective=problem.objective,
        budget=best.doses + best.unplaced,
        unplaced=best.unplaced,
        uniform_equivalent_doses=uniform_equivalent(choice),
        intervals_cover=comparison.covers,
        baseline=Epidemic.of(**comparison.statistics["baseline"]),
        strategies=strategies,
        robustness=tables["robustness"].to_dicts() if truths else None,
        fairness=fairness.fairness(choice),
        gain=gain_from_age_and_place(choice) if parameters.disease else None,
        first_ages=first,
        whole_epidemic=in_the_end(choice),
        tables={name: table for name, table in tables.items() if table.height},
        options={"strategies": names},
        **common.model_findings(region, parameters),
    )
    if by_chance:
        found = outbreaks.with_outbreaks(found, choice, comparison, by_chance)
    return replace(found, tables=found.tables | rolled_up_tables(found.tables, region.areas, by))


def _warn(
    choice: Choice, strategies: dict[str, StrategyFindings], replicates: int, *, by_chance: bool
) -> None:
    best, measure = strategies[choice.recommended], choice.problem.outcome
    averted = {
        name: strategies[name][f"{measure}_averted"]
        for name, runs in choice.expected.items()
        if choice.averted(runs) > 0 and not by_chance
    }
    if not choice.problem.parameters.posterior:  # There runs differ by their draws, not by chance.
        note_unsound(averted, replicates)
    note_campaign(choice.problem.conditions(choice.chosen.doses))
    advantage = best[f"{measure}_averted_over_uniform"]
    if advantage.low < 0 < advantage.high:
        note("The interval of the plan's advantage over spreading the doses evenly includes 0.")
    if "deaths" not in best.statistics and choice.problem.scorer.dimensions:
        lacking = (
            "disease has no deaths" if choice.problem.parameters.disease else "region has no ages"
        )
        note(f"The {lacking}, so Gini, utility and equity are measured on cases.")
