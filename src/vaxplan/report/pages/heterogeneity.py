"""The report on patterns of uptake."""

import polars as pl

from vaxplan.report.charts import colours
from vaxplan.report.charts.networks import network
from vaxplan.report.charts.plots import dots, guide, line, plot, points
from vaxplan.report.charts.rankings import ranking
from vaxplan.report.charts.spec import Axis
from vaxplan.report.document import Block, Document, Figure, Highlight, Section, Switch
from vaxplan.report.numbers import value_and_interval
from vaxplan.report.pages import areas
from vaxplan.report.pages.basis import AREA_LIMITS, basis, caution, overview_tables, region_facts
from vaxplan.tables.result import Result

_PATTERNS = {
    "original": "As it is",
    "reverse": "High and low swapped",
    "exchange": "Clusters broken up",
    "shuffle": "At random",
    "order": "Highest at the hubs",
}
_KEY = colours.key_for(_PATTERNS.values(), {_PATTERNS["original"]: colours.REFERENCE})
_RANKINGS = {"overall": "in the whole region", "within_parent": "within each parent"}
_MANY_NODES = 1000
_RATIO = "Cases, times those with uptake as it is"


def document(result: Result) -> Document:
    """Yuan's figures: the counterfactuals, homophily, the hub effect and the backbone."""
    by_area = areas.described(result.tables["by_area"])
    scenarios = result.summary["scenarios"]
    return Document(
        title="Does the pattern of uptake help or hurt?",
        facts=[*region_facts(result), f"{result.summary['uptake']:.0%} vaccinated"],
        answer=result.answer,
        highlights=[
            _highlight(name, found["ratio"])
            for name, found in scenarios.items()
            if found.get("ratio")
        ],
        caution=caution(result),
        sections=[
            Section("Patterns", "The same vaccinations, placed differently", _patterns(result)),
            Section("Clustering", "Clustering", _clustering(result, by_area)),
            Section("Hubs", "Hubs", [_hubs(result.tables["deciles"]), *_backbone(result)]),
            Section("Parents", "Each parent alone", _parents(result)),
            basis(result, AREA_LIMITS),
        ],
    )


def _highlight(pattern: str, ratio: dict[str, float]) -> Highlight:
    value, interval = value_and_interval(ratio)
    label = _PATTERNS[pattern]
    return Highlight(label, value, f"times the cases as it is\n{interval}".strip(), _KEY[label])


def _patterns(result: Result) -> list[Block]:
    ratios, by_day = (
        areas.renamed(result.tables[name], "scenario", _PATTERNS)
        for name in ("scenarios", "by_day")
    )
    rows, blocks = points(ratios, "scenario", "ratio", pl.col("scenario")), list[Block]()
    if rows.height:
        caption = "Every pattern vaccinates as many people. Whiskers are 95% intervals."
        blocks.append(
            Figure("Cases under each pattern", ranking(rows, Axis(_RATIO), _KEY, row=56), caption)
        )
    return [
        *blocks,
        areas.epidemic_curves(by_day, pl.col("scenario"), _KEY)[0],
        *overview_tables(result, "Patterns"),
    ]


def _clustering(result: Result, by_area: pl.DataFrame) -> list[Block]:
    views = {}
    for name, label in _PATTERNS.items():
        rows = points(by_area, f"uptake_{name}", f"neighbours_{name}", label, label="label")
        if (homophily := result.summary["scenarios"][name]["homophily"]) is None:
            continue
        axes = Axis("Its own uptake", "~%", "tight"), Axis("Its neighbours’ uptake", "~%", "tight")
        chart = plot(*axes, dots(rows), key={label: _KEY[label]}, height=440)
        caption = (
            f"Homophily, the correlation of these, is {homophily:z.2f}. An area’s neighbours are "
            "those whose residents it meets, weighted by how much."
        )
        views[name.capitalize()] = [
            Figure(f"Areas and their neighbours: {label.lower()}", chart, caption)
        ]
    maps = areas.area_maps(result, by_area, [areas.UPTAKE, areas.EXPOSURE])
    return [maps, Switch("Pattern", views, wide=False)] if views else [maps]


def _hubs(deciles: pl.DataFrame) -> Switch:
    views, name = {}, _PATTERNS["original"]
    across = Axis("Tenths of the areas, from the least central to the hubs", ",d", "tight")
    for order, where in _RANKINGS.items():
        rows = points(deciles.filter(ranking=order, scenario="original"), "decile", "uptake", name)
        if rows.height:
            chart = plot(
                across,
                Axis("Mean uptake", "~%", "tight"),
                line(rows),
                dots(rows),
                key={name: _KEY[name]},
                height=380,
            )
            caption = "A central area has much contact with others. Whiskers are 95% intervals."
            views[where.capitalize()] = [
                Figure(f"Uptake by centrality, ranked {where}", chart, caption)
            ]
    return Switch("Ranking", views, wide=False)


def _backbone(result: Result) -> list[Figure]:
    if (nodes := result.tables.get("backbone_nodes")) is None:
        return []
    chart, caption = network(
        nodes.rename({"node": "area"}), result.tables["backbone_edges"], areas.UPTAKE
    )
    level = result.summary["backbone"]["level"]
    text = f"Lines join {level} to their five strongest neighbours. {caption}"
    return [
        Figure(
            "The backbone of the network",
            chart,
            text.strip(),
            wide=areas.is_wide(chart) and nodes.height > _MANY_NODES,
        )
    ]


def _parents(result: Result) -> list[Block]:
    if (parents := result.tables.get("parents")) is None:
        return []
    figures: list[Block] = []
    for name in ("reverse", "exchange"):
        rows = points(parents.filter("informative"), name, "shuffle", label="parent")
        if rows.height:
            axes = (
                Axis(f"Ratio of cases: {_PATTERNS[one].lower()}", scale="tight")
                for one in (name, "shuffle")
            )
            chart = plot(
                next(axes), next(axes), guide("x", 1.0), guide("y", 1.0), dots(rows), height=280
            )
            figures.append(
                Figure(
                    f"Shuffle against {name}",
                    chart,
                    "Each point is a parent, with no travel across its border.",
                )
            )
    own = ("Patterns", "Mean uptake")
    return [
        *figures,
        *(table for table in overview_tables(result) if not table.title.startswith(own)),
    ]
