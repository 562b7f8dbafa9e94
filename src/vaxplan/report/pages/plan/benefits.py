"""Who benefits from the plan."""

import polars as pl

from vaxplan.report.charts import colours
from vaxplan.report.charts.plots import dots, line, points
from vaxplan.report.document import (
    Block,
    Figure,
    Switch,
    Table,
)
from vaxplan.report.numbers import stated
from vaxplan.report.pages import areas, groups
from vaxplan.report.pages.groups import EVEN_SPREAD
from vaxplan.report.pages.plan.view import OTHERS, THIS_PLAN, PlanView


def who_benefits(plan: PlanView) -> list[Block]:
    """Outcomes and doses by group, and the trade-off between deaths and equity."""
    if (by_group := plan.result.tables.get("by_group")) is None:
        return [
            "The areas have no ages, income or uptake to group by. `--group-by` names a column."
        ]
    rows = areas.renamed(by_group, "strategy", plan.roles)
    campaigns = rows.filter(pl.col("strategy") != areas.NO_CAMPAIGN).with_columns(
        given=100 * pl.col("doses") / pl.col("population")
    )
    measure, per = plan.measure.capitalize(), "Per 100,000 residents"
    views = {
        measure: groups.group_figures(rows, f"{plan.measure}_per_100k", measure, per, plan.key),
        f"{measure} averted": groups.group_figures(
            campaigns,
            f"{plan.measure}_averted_per_100k",
            f"{measure} averted",
            per,
            plan.campaign_key,
        ),
        "Doses": groups.group_figures(
            campaigns, "given", "Doses", "Per 100 residents", plan.campaign_key
        ),
    }
    return [groups.INTRODUCTION, Switch("What to show by group", views), *_trade_off(plan)]


def _trade_off(plan: PlanView) -> list[Block]:
    if "equity" not in plan.chosen:
        return []
    harm = "deaths" if "deaths" in plan.outcomes else "cases"
    table = groups.with_total_equity(plan.result.tables["strategies"])
    named = points(table, "equity", "utility", plan.role, label="strategy")
    key = plan.campaign_key | {OTHERS: colours.OTHER}
    caption = f"Higher is fewer {harm}; further right is fairer. {groups.EQUITY_GAIN}"
    if (curve := plan.result.tables.get("trade_off")) is None:
        chart = groups.utility_against_equity(named, harm, key)
        caption += " For the curve of the best plans, run again with `--trade-off`." * (
            harm == "deaths"
        )
    else:
        key |= {"Best trade-offs": colours.SERIES[0]}
        best = points(curve, "equity", "utility", "Best trade-offs").drop("low", "high")
        numbered = points(
            curve, "equity", "utility", "Best trade-offs", label=pl.format("Point {}", "point")
        )
        chart = groups.utility_against_equity(
            named, harm, key, line(best), dots(numbered, size=36), among=best
        )
    gains = [
        (
            groups.dimension_name(name).capitalize(),
            *(f"{plan.strategies[s]['gini'][name]['mean']:.3f}" for s in ("uniform", plan.name)),
            stated(gain, percent=True),
        )
        for name, gain in plan.chosen["equity"].items()
    ]
    return [
        Figure(f"{harm.capitalize()} against equity", chart, caption, wide=curve is not None),
        Table(
            f"How unequally {harm} fall (Gini; 0 is equal)",
            ("By", EVEN_SPREAD, THIS_PLAN, "Equity gain"),
            gains,
            wide=False,
        ),
        *([] if curve is None else [_trade_off_table(curve)]),
    ]


def _trade_off_table(curve: pl.DataFrame) -> Table:
    rows = [
        (f"Point {point}", f"{averted:z,.1f}", f"{equity:z.2f}", f"{extra:.2%}")
        for point, averted, equity, extra in curve[
            "point", "deaths_averted", "equity", "extra_deaths"
        ].rows()
    ]
    title = "The best trade-offs: choose one with `--max-extra-deaths`"
    return Table(title, ("Plan", "Deaths averted", "Equity gain", "Extra deaths"), rows, wide=False)
