"""A plan in words, and in tables short enough for a terminal."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from vaxplan.studies.plan.choice import Choice
from vaxplan.tables.result import Overview
from vaxplan.tables.wording import counted

_AREAS_SHOWN = 5


def answer(choice: Choice, strategies: Mapping[str, Any]) -> str:
    """Where the doses go, what that averts, and the same for spreading them evenly."""
    best, even, measure = strategies[choice.recommended], strategies["uniform"], choice.measure
    problem = choice.problem
    if not best["doses"]:
        return "No doses can be placed, so the campaign averts nothing."
    other = "cases" if measure == "deaths" else "deaths"
    averts = f"{best[f'{measure}_averted'].text()} {measure}"
    if f"{other}_averted" in best:
        averts += f" and {best[f'{other}_averted'].text(interval=False)} {other}"
    doses, days = counted(best["doses"], "dose"), counted(problem.parameters.days, "day")
    text = (
        f"Sending {doses} to {best['areas']:,} of {len(problem.region):,} areas "
        f"({choice.recommended}) averts {averts} from {days} of spread"
    )
    if choice.recommended != "uniform":
        text += f", against {even[f'{measure}_averted'].text()} {measure} if they are spread evenly"
    if best["unplaced"]:
        text += f"; {best['unplaced']:,} doses stay unplaced"
    return text + "."


def overview(
    choice: Choice, findings: Mapping[str, Any], tables: Mapping[str, pl.DataFrame]
) -> list[Overview]:
    """The areas that get most, the strategies compared, and any equity and robustness."""
    shown = [_top_areas(choice, tables["plan"])] if choice.chosen.totals.any() else []
    if choice.problem.weighs_equity:
        shown.append(_equity(choice, findings["strategies"]))
    if "trade_off" in tables:
        shown.append(_trade_off(tables["trade_off"]))
    if "robustness" in tables:
        shown.append(_robustness(choice, tables["robustness"]))
    return [*shown, _strategies(choice, findings)]


def _top_areas(choice: Choice, plan: pl.DataFrame) -> Overview:
    top = plan.filter(pl.col("doses") > 0).sort("doses", descending=True, maintain_order=True)
    rows = [
        (
            row["area"] + (f" {row['name']}" if row.get("name") else ""),
            f"{row['population']:,}",
            f"{row['doses']:,}",
            f"+{row['coverage_rise']:.1%}",
        )
        for row in top.head(_AREAS_SHOWN).iter_rows(named=True)
    ]
    title = f"The largest of the plan's {top.height:,} allocations"
    return Overview(title, ("Area", "Residents", "Doses", "Coverage"), rows)


def _strategies(choice: Choice, findings: Mapping[str, Any]) -> Overview:
    baseline, strategies, measure = findings["baseline"], findings["strategies"], choice.measure
    outcomes = [name for name in ("cases", "deaths") if name in baseline]
    ranked = sorted(strategies, key=lambda name: -strategies[name][f"{measure}_averted"].mean)
    rows = [
        (
            _marked(choice, name),
            *(strategies[name][f"{outcome}_averted"].text() for outcome in outcomes),
            f"{strategies[name][f'{measure}_fall'].mean:z.1%}",
        )
        for name in ranked
    ]
    without = " and ".join(f"{baseline[name].text(interval=False)} {name}" for name in outcomes)
    return Overview(
        f"Averted, of {without} with no campaign (95% intervals; * recommended)",
        ("Strategy", *(name.capitalize() for name in outcomes), f"Of {measure}"),
        rows,
    )


def _equity(choice: Choice, strategies: Mapping[str, Any]) -> Overview:
    dimensions = list(choice.problem.scorer.dimensions)
    rows = [
        (
            _marked(choice, name),
            *(f"{gain.mean:+z.1%}" for gain in (found["utility"], *found["equity"].values())),
            f"{found['overall'].mean:z.2f}",
        )
        for name, found in strategies.items()
        if name != "uniform"
    ]
    title = "Gains over uniform: the fall in deaths, and in each dimension's Gini"
    return Overview(
        title, ("Strategy", "Deaths", *map(str.capitalize, dimensions), "Overall"), rows
    )


def _trade_off(curve: pl.DataFrame) -> Overview:
    rows = [
        (str(point), f"{extra:.2%}", f"{averted:,.1f}", f"{equity:z.2f}")
        for point, extra, averted, equity in curve.select(
            "point", "extra_deaths", "deaths_averted", "equity"
        ).iter_rows()
    ]
    title = "Trading deaths for equity (expected values; choose with --max-extra-deaths)"
    return Overview(title, ("Point", "Extra deaths", "Deaths averted", "Equity gain"), rows)


def _robustness(choice: Choice, table: pl.DataFrame) -> Overview:
    rows = [
        (
            row["assumption"],
            f"{row['averted']:z,.1f}",
            f"{row['averted_by_uniform']:z,.1f}",
            f"{row['relative_regret']:z.1%}",
            "–" if row["target_jaccard"] is None else f"{row['target_jaccard']:.0%}",
        )
        for row in table.iter_rows(named=True)
    ]
    title = f"If the assumptions are wrong (expected {choice.measure} averted)"
    return Overview(title, ("Truth", "This plan", "Uniform", "Regret", "Same targets"), rows)


def _marked(choice: Choice, name: str) -> str:
    return f"{name} *" if name == choice.recommended else name
