"""The report of a plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from vaxplan.report.charts import colours
from vaxplan.report.charts.plots import columns, dots, line, plot, points
from vaxplan.report.charts.rankings import ranking
from vaxplan.report.charts.spec import Axis
from vaxplan.report.document import (
    Block,
    Column,
    Document,
    Figure,
    Highlight,
    Section,
    Switch,
    Table,
)
from vaxplan.report.numbers import counted, interval_text, stated, value_and_interval
from vaxplan.report.pages import areas, groups
from vaxplan.report.pages.basis import AREA_LIMITS, basis, caution, region_facts
from vaxplan.report.pages.groups import EVEN_SPREAD
from vaxplan.tables.result import Result

_PLAN = "This plan"
_OTHERS = "Other strategies"
_LARGEST = 15


@dataclass(frozen=True)
class _Plan:
    """The parts of a plan's result that every section needs."""

    result: Result

    @property
    def name(self) -> str:
        return self.result.summary["recommended"]

    @property
    def strategies(self) -> Mapping[str, Any]:
        return self.result.summary["strategies"]

    @property
    def chosen(self) -> Mapping[str, Any]:
        return self.strategies[self.name]

    @property
    def measure(self) -> str:
        """What the plan was chosen to avert."""
        return "cases" if self.result.summary["objective"] == "cases" else "deaths"

    @property
    def weighs_equity(self) -> bool:
        summary = self.result.summary
        extra_deaths = summary["provenance"]["options"]["max_extra_deaths"]
        return summary["objective"] == "balanced" or extra_deaths is not None

    @property
    def outcomes(self) -> list[str]:
        """What the region supports, the plan's measure first."""
        known = (name for name in ("deaths", "cases") if name in self.result.summary["baseline"])
        return sorted(known, key=self.measure.__ne__)

    @property
    def roles(self) -> dict[str, str]:
        """The strategies that a reader compares, under plain names."""
        return {"none": areas.NO_CAMPAIGN, "uniform": EVEN_SPREAD, self.name: _PLAN}

    @property
    def key(self) -> dict[str, str]:
        hues = {
            areas.NO_CAMPAIGN: colours.REFERENCE,
            EVEN_SPREAD: colours.EVEN,
            _PLAN: colours.SUBJECT,
        }
        return {role: hues[role] for role in self.roles.values()}

    @property
    def campaign_key(self) -> dict[str, str]:
        return {role: hue for role, hue in self.key.items() if role != areas.NO_CAMPAIGN}

    @property
    def role(self) -> pl.Expr:
        return pl.col("strategy").replace_strict(self.roles, default=_OTHERS)


def document(result: Result) -> Document:
    """The answer, the map, the alternatives, who benefits, every area, and the assumptions."""
    plan, by_area = _Plan(result), areas.described(result.tables["plan"])
    by_area = by_area.with_columns(
        attack_rate=(pl.col("cases") + pl.col("cases_averted")) / pl.col("population")
    ).fill_nan(None)
    return Document(
        title=f"A plan for {counted(result.summary['doses'], 'dose')}",
        facts=region_facts(result),
        answer=result.answer,
        highlights=_highlights(plan),
        caution=caution(result),
        sections=[
            Section("Map", "Where the doses go", _where(plan, by_area)),
            Section("Strategies", "How the strategies compare", _compared(plan)),
            Section("Who benefits", "Who benefits", _who(plan)),
            Section("Areas", "Every area", [_listing(plan, by_area)]),
            basis(result, AREA_LIMITS),
        ],
    )


def _highlights(plan: _Plan) -> list[Highlight]:
    summary = plan.result.summary

    def averted(strategy: str, outcome: str) -> Highlight:
        found, role = plan.strategies[strategy], plan.roles[strategy]
        value, interval = value_and_interval(found[f"{outcome}_averted"])
        without = stated(summary["baseline"][outcome], interval=False)
        share = f"{interval_text(round(found[f'{outcome}_fall']['mean'], 3), percent=True)} of {without} with no campaign"

        return Highlight(
            f"{outcome.capitalize()} averted, {role.lower()}",
            value,
            f"{interval}\n{share}".strip(),
            plan.key[role],
        )

    shown = [averted(name, plan.measure) for name in dict.fromkeys([plan.name, "uniform"])]
    shown += [averted(plan.name, other) for other in plan.outcomes[1:]]
    if plan.name != "uniform" and plan.chosen["doses"]:
        needed, label = summary["uniform_equivalent_doses"], "Doses to match it evenly"
        if needed is None:
            shown.append(
                Highlight(
                    label, "Never enough", "No number does as well within the limits", colours.EVEN
                )
            )
        else:
            times = f"An even spread needs {needed / plan.chosen['doses']:.1f} times the doses to do as well"
            shown.append(Highlight(label, f"{float(f'{needed:.3g}'):,.0f}", times, colours.EVEN))
    return shown


def _where(plan: _Plan, by_area: pl.DataFrame) -> list[Block]:
    risk = areas.SOCIETAL_RISK if "societal_risk" in by_area.columns else areas.ATTACK_RATE
    maps = areas.area_maps(plan.result, by_area, [areas.DOSES, areas.UPTAKE, areas.EXPOSURE, risk])
    blocks: list[Block] = [maps]
    if plan.chosen["doses"]:
        blocks.append(_largest("The largest allocations", "Area", by_area))
        if "parent" in by_area.columns and maps.wide and by_area["parent"].n_unique() > 1:
            totals = by_area.group_by(
                label=pl.col("parent").fill_null("None"), maintain_order=True
            ).agg(pl.col("population", "doses").sum())
            blocks.append(_largest("The parents that get most", "Parent", totals))
        blocks.insert(0, _targets(by_area))
    if "schedule" in plan.result.tables:
        blocks.append(_deliveries(plan.result.tables["schedule"]))
    return blocks


def _targets(by_area: pl.DataFrame) -> str:
    """How the areas that get the doses differ from the region."""
    served, people = by_area.filter(pl.col("doses") > 0), by_area["population"]
    text = (
        f"The doses go to {counted(served.height, 'area')}, where "
        f"{interval_text(round(served['population'].sum() / people.sum(), 3), percent=True)} of the residents live."
    )

    def mean(column: str, weights: str) -> float:
        return by_area.select(
            (pl.col(column) * pl.col(weights)).sum() / pl.col(weights).sum()
        ).item()

    traits = [f"exposure is {mean('relative_exposure', 'doses'):.1f} times the region’s mean"]
    if "vaccinated" in by_area.columns:
        there, overall = (mean("vaccinated", weights) for weights in ("doses", "population"))
        traits.append(f"{there:.0%} are already vaccinated, against {overall:.0%} overall")
    return (
        f"{text} Where the average dose goes, {', and '.join(traits)}."
        if by_area["exposure"].sum()
        else text
    )


def _largest(title: str, what: str, table: pl.DataFrame) -> Table:
    top = table.filter(pl.col("doses") > 0).sort("doses", descending=True, maintain_order=True)
    rows = [
        (label, f"{people:,}", f"{doses:,}", f"+{100 * doses / people:.1f} points")
        for label, people, doses in top.head(_LARGEST).select("label", "population", "doses").rows()
    ]
    return Table(title, (what, "Residents", "Doses", "Coverage"), rows, wide=False)


def _deliveries(schedule: pl.DataFrame) -> Figure:
    by_day = schedule.group_by("day").agg(pl.col("doses").sum()).sort("day")
    chart = plot(
        Axis("Day", scale="category"),
        Axis("Doses"),
        columns(points(by_day, "day", "doses")),
        height=150,
    )
    return Figure(
        "Doses by delivery", chart, "schedule.csv has each delivery’s doses by area.", wide=True
    )


def _compared(plan: _Plan) -> list[Block]:
    tables, key = plan.result.tables, plan.key | {_OTHERS: colours.OTHER}
    ranked = tables["strategies"].sort(
        f"{plan.measure}_averted", descending=True, maintain_order=True
    )
    bars = [
        Figure(
            f"{outcome.capitalize()} averted by each strategy",
            ranking(
                points(ranked, "strategy", f"{outcome}_averted", plan.role),
                Axis(f"{outcome.capitalize()} averted"),
                key,
            ),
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


def _choice(plan: _Plan) -> str:
    text = f"This plan, in blue, is the strategy “{plan.name}”."
    if plan.name != "uniform":
        text += " An even spread, in orange, is “uniform”."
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


def _intervals(plan: _Plan) -> str:
    replicates = plan.result.summary["provenance"]["parameters"]["replicates"]
    if replicates == 1:
        return "Only one epidemic was simulated, so there are no intervals."
    *others, last = plan.result.summary["intervals_cover"]
    covered = f"{', '.join(others)} and {last}" if others else f"{last} alone"
    return (
        f"Whiskers are 95% intervals for the mean of {replicates:,} simulated epidemics. They "
        f"cover {covered}, and not the model being wrong."
    )


def _strategy_table(plan: _Plan, order: list[str]) -> Table:
    measure = plan.measure
    rows = [
        (
            name,
            found["description"],
            f"{found['areas']:,}",
            f"{found['doses']:,}",
            stated(found[f"{measure}_averted"]),
            "–" if name == "uniform" else stated(found[f"{measure}_averted_over_uniform"]),
        )
        for name, found in ((name, plan.strategies[name]) for name in order)
    ]
    headings = (
        "Strategy",
        "Rule",
        "Areas",
        "Doses",
        f"{measure.capitalize()} averted",
        "More than an even spread",
    )
    return Table(
        "The strategies, with 95% intervals", headings, rows, marked=order.index(plan.name)
    )


def _robustness(plan: _Plan) -> list[Block]:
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
        _PLAN,
        EVEN_SPREAD,
        "A plan made knowing it",
        "Lost by not knowing",
        "Target areas in common",
    )
    return [Table(f"If the assumptions are wrong: expected {plan.measure} averted", headings, rows)]


def _who(plan: _Plan) -> list[Block]:
    if (by_group := plan.result.tables.get("by_group")) is None:
        return [
            "The areas have no ages, income, uptake or other column to group them by. `--group-by` names one."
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


def _trade_off(plan: _Plan) -> list[Block]:
    if "equity" not in plan.chosen:
        return []
    harm = "deaths" if "deaths" in plan.outcomes else "cases"
    table = groups.with_total_equity(plan.result.tables["strategies"])
    named = points(table, "equity", "utility", plan.role, label="strategy")
    key = plan.campaign_key | {_OTHERS: colours.OTHER}
    caption = f"Higher is fewer {harm}; further right is fairer. {groups.EQUITY_GAIN} Here the gains by each trait are added up."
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
            ("By", EVEN_SPREAD, _PLAN, "Equity gain"),
            gains,
            wide=False,
        ),
        *([] if curve is None else [_trade_off_table(curve)]),
    ]


def _trade_off_table(curve: pl.DataFrame) -> Table:
    rows = [
        (f"Point {point}", interval_text(averted), f"{equity:z.2f}", f"{extra:.2%}")
        for point, averted, equity, extra in curve[
            "point", "deaths_averted", "equity", "extra_deaths"
        ].rows()
    ]
    title = "The best trade-offs: choose one with `--max-extra-deaths`"
    return Table(title, ("Plan", "Deaths averted", "Equity gain", "Extra deaths"), rows, wide=False)


def _listing(plan: _Plan, by_area: pl.DataFrame) -> Block:
    numbers = [
        areas.column_of(areas.DOSES),
        Column("population", "Residents", ",.0f"),
        areas.column_of(areas.UPTAKE),
        Column("coverage_rise", "Rise in uptake", "+.1%"),
        *map(areas.column_of, (areas.EXPOSURE, areas.SOCIETAL_RISK)),
        Column(f"{plan.measure}_averted", f"{plan.measure.capitalize()} averted here", ",.2r"),
        Column(f"{plan.measure}_averted_per_1000_doses", "Averted by 1,000 more doses", ",.2r"),
        Column("cost", "Cost", ",.0f"),
    ]
    return areas.area_listing("plan.csv", by_area.drop("attack_rate"), numbers, sorted_by="doses")
