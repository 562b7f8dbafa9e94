"""The report of one simulated epidemic in a region."""

from vaxplan.report.charts import colours
from vaxplan.report.document import Column, Document, Highlight, Section
from vaxplan.report.numbers import value_and_interval
from vaxplan.report.pages import areas
from vaxplan.report.pages.basis import AREA_LIMITS, basis, caution, region_facts
from vaxplan.tables.result import Result

_TOTALS = {
    "cases": "New infections",
    "deaths": "Deaths they cause in the end",
    "died": "Deaths within the run",
}


def document(result: Result) -> Document:
    """The totals, the curves, and the areas."""
    summary, by_area = result.summary, areas.described(result.tables["by_area"])
    doses = [areas.DOSES] if summary["doses"] else []
    measures = [areas.ATTACK_RATE, *doses, areas.UPTAKE, areas.EXPOSURE]
    numbers = [
        Column("population", "Residents", ",.0f"),
        Column("cases", "Cases", ",.3r"),
        Column("attack_rate", "Infected", ".1%"),
        Column("deaths", "Deaths", ",.2r"),
        *map(areas.column_of, measures[1:]),
    ]
    return Document(
        title="The simulated epidemic",
        facts=region_facts(result),
        answer=result.answer,
        highlights=[
            Highlight(label, *value_and_interval(summary[name]), colours.SUBJECT)
            for name, label in _TOTALS.items()
            if name in summary
        ],
        caution=caution(result),
        sections=[
            Section(
                "Curves", "Day by day", areas.epidemic_curves(result.tables["by_day"], "", None)
            ),
            Section("Map", "Where it spreads", [areas.area_maps(result, by_area, measures)]),
            Section(
                "Areas",
                "Every area",
                [areas.area_listing("by_area.csv", by_area, numbers, sorted_by="cases")],
            ),
            basis(result, AREA_LIMITS),
        ],
    )
