"""The report of one simulated epidemic in a region."""

from vaxplan.findings.outcomes import OUTCOMES
from vaxplan.findings.plan import SimulationFindings
from vaxplan.presentation.numbers import value_and_interval
from vaxplan.presentation.simulate import overview
from vaxplan.report.charts import colours
from vaxplan.report.document import Column, Document, Highlight, Section, Table
from vaxplan.report.pages import areas, chance
from vaxplan.report.pages.basis import basis, caution, limits_of, region_facts
from vaxplan.tables.result import StoredResult


def document(result: StoredResult) -> Document:
    """The totals, the curves, and the areas."""
    found = SimulationFindings.read(result)
    by_area = areas.described(found.tables["by_area"])
    doses = [areas.DOSES] if found.doses else []
    measures = [areas.ATTACK_RATE, *doses, areas.UPTAKE, areas.EXPOSURE]
    numbers = [
        Column("population", "Residents", ",.0f"),
        Column("cases", "Cases", ",.3r"),
        Column("attack_rate", "Infected", ".1%"),
        *(Column(n, one.noun.capitalize(), ",.2r") for n, one in OUTCOMES.items() if n != "cases"),
        *map(areas.column_of, measures[1:]),
    ]
    highlights = [
        Highlight(OUTCOMES[name].label, *value_and_interval(found[name]), colours.SUBJECT)
        for name in found.outcomes
    ]
    sizes = []
    if outbreaks := found.outbreaks:
        highlights = chance.highlights(outbreaks)
        figure = chance.sizes_figure(outbreaks, found.tables["sizes"], "", None)
        sizes = [Section("Sizes", "How large an outbreak gets", [figure])]
    return Document(
        title="The simulated epidemic",
        facts=region_facts(found),
        answer=result.answer,
        highlights=highlights,
        caution=caution(result),
        sections=[
            *sizes,
            Section(
                "Curves",
                "Day by day",
                areas.epidemic_curves(found, found.tables["by_day"], "", None),
            ),
            Section(
                "Ages",
                "Who falls ill",
                [Table.of(one) for key, one in overview(found).items() if key == "ages"],
            ),
            Section("Map", "Where it spreads", [areas.area_maps(found, by_area, measures)]),
            Section(
                "Areas",
                "Every area",
                [areas.area_listing("by_area.csv", by_area, numbers, sorted_by="cases")],
            ),
            basis(result, limits_of(found), found.model),
        ],
    )
