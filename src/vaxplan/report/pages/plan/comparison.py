"""The plan beside the other strategies, and under other assumptions."""

import polars as pl

from vaxplan.report.charts import colours
from vaxplan.report.charts.plots import points
from vaxplan.report.charts.rankings import ranking
from vaxplan.report.charts.spec import Axis
from vaxplan.report.document import (
    Block,
    Figure,
    Table,
)
from vaxplan.report.numbers import interval_text, stated
from vaxplan.report.pages import areas
from vaxplan.report.pages.groups import EVEN_SPREAD
from vaxplan.report.pages.plan.view import OTHERS, THIS_PLAN, PlanView


def compared(plan: PlanView) -> list[Block]:
    """What each strategy averts, the curves, and what wrong assumptions would cost."""
    tables, key = plan.result.tables, plan.key | {OTHERS: colours.OTHER}
    ranked = tables["strategies"].sort(
        f"{plan.measure}_averted", descending=True, maintain_order=True
    )
    caption = "Blue is this plan" + (
        "." if plan.name == "uniform" else ", and orange an even spread."
    )
    bars = [
        Figure(
            f"{outcome.capitalize()} averted by each strategy",
            ranking(
                points(ranked, "strategy", f"{outcome}_averted", plan.role),
                Axis(f"{outcome.capitalize()} averted"),
                key,
            ),
            caption,
            wide=len(plan.outcomes) == 1,
        )
        for outcome in plan.outcomes
    ]
    by_day = areas.renamed(tables["by_day"], "strategy", plan.roles)
    return [
        f"{_choice(plan)} {_intervals(plan)}",
        *bars,
        *areas.epidemic_curves(by_day, pl.col("strategy"), plan.key),
        _strategy_table(plan, ranked["strategy"].to_list()),
        *_robustness(plan),
    ]


def _choice(plan: PlanView) -> str:
    text = f"This plan is the strategy “{plan.name}”, and an even spread is “uniform”."
    averted = {
        name: found[f"{plan.measure}_averted"]["mean"] for name, found in plan.strategies.items()
    }
    if plan.weighs_equity:
        text += " It was chosen for equity too, and so need not avert the most."
    elif averted[plan.name] < max(averted.values()):
        text += " It was chosen on expected values, and another does better in these simulations."
    if details := plan.chosen["details"] if plan.name == "optimal" else None:
        gap = details["relative_gap"]
        text += (
            f" The optimiser started from “{details['started_from']}” and stopped where small "
            f"changes would gain {'under 0.1%' if gap < 0.001 else f'about {gap:.1%}'} more. That "
            "is a local optimum: a very different plan could still do better."
        )
    return text


def _intervals(plan: PlanView) -> str:
    replicates = plan.result.summary["provenance"]["parameters"]["replicates"]
    if replicates == 1:
        return "Only one epidemic was simulated, so there are no intervals."
    *others, last = plan.result.summary["intervals_cover"]
    covered = f"{', '.join(others)} and {last}" if others else f"{last} alone"
    return (
        f"Whiskers are 95% intervals for the mean of {replicates:,} simulated epidemics. They "
        f"cover {covered}, and not the model being wrong."
    )


def _strategy_table(plan: PlanView, order: list[str]) -> Table:
    measure = plan.measure
    rows = [
        (
            name,
            stated(found[f"{measure}_averted"]),
            "–" if name == "uniform" else stated(found[f"{measure}_averted_over_uniform"]),
            f"{found['areas']:,}",
            f"{found['doses']:,}",
            found["description"],
        )
        for name, found in ((name, plan.strategies[name]) for name in order)
    ]
    headings = (
        "Strategy",
        f"{measure.capitalize()} averted",
        "More than an even spread",
        "Areas",
        "Doses",
        "Rule",
    )
    return Table(
        "The strategies, with 95% intervals", headings, rows, marked=order.index(plan.name)
    )


def _robustness(plan: PlanView) -> list[Block]:
    if (table := plan.result.tables.get("robustness")) is None:
        return []
    rows = [
        (
            row["assumption"],
            *(
                interval_text(row[name])
                for name in ("averted", "averted_by_uniform", "averted_if_known")
            ),
            f"{row['relative_regret']:z.1%}",
            "–" if row["target_jaccard"] is None else f"{row['target_jaccard']:.0%}",
        )
        for row in table.iter_rows(named=True)
    ]
    headings = (
        "If the truth is",
        THIS_PLAN,
        EVEN_SPREAD,
        "A plan made knowing it",
        "Lost by not knowing",
        "Target areas in common",
    )
    return [Table(f"If the assumptions are wrong: expected {plan.measure} averted", headings, rows)]
