"""The report of a sweep."""

import polars as pl

from vaxplan.report.charts import colours
from vaxplan.report.charts.plots import dots, line, plot, points
from vaxplan.report.charts.spec import Axis
from vaxplan.report.document import Block, Document, Figure, Section, Switch
from vaxplan.report.numbers import counted
from vaxplan.report.pages.basis import AREA_LIMITS, basis, caution, overview_tables, setting_label
from vaxplan.tables.result import Result

_MAX_PANELS = 12
_FIXED = {"optimal": colours.SUBJECT, "uniform": colours.EVEN, "original": colours.REFERENCE}
_UNITS = {
    "ratio": "Cases, times those with uptake as it is",
    "utility": "Fewer deaths than an even spread",
    "nrmse": "Error, over the mean daily deaths",
}
_SHARES = ("utility", "cases_fall", "deaths_fall", "uptake")


def document(result: Result) -> Document:
    """The headline measures against the option that has the most values."""
    over, study = result.summary["over"], result.summary["swept_study"]
    runs = result.tables["answers"].height
    return Document(
        title=f"How the result changes with {' and '.join(name.replace('_', ' ') for name in over)}",
        facts=[f"{counted(runs, 'run')} of the study “{study}”"],
        answer=result.answer,
        caution=caution(result),
        sections=[
            Section("Sweep", "The sweep", [*_panels(result), *overview_tables(result)]),
            basis(result, AREA_LIMITS),
        ],
    )


def _panels(result: Result) -> list[Block]:
    """Measures in one unit share a panel, for each value of the other options. Others do not."""
    over, measures = result.summary["over"], result.summary["measures"]
    along = max(over, key=lambda name: len(over[name]))
    others = [
        pl.format(
            "{} {}",
            pl.lit(name.replace("_", " ")),
            pl.col(name).cast(pl.String).str.strip_suffix(".0"),
        )
        for name in over
        if name != along
    ]
    table = result.tables["sweep"].filter(pl.col("measure").is_in(measures))
    words = pl.col("measure").str.split(".")
    table = table.select(
        along,
        "measure",
        "mean",
        mean_low="low",
        mean_high="high",
        setting=pl.concat_str(others, separator=", ") if others else pl.lit(""),
        unit=words.list.last(),
        owner=words.list.head(words.list.len() - 1).list.tail(-1).list.join(" "),
    )
    is_shared = (
        len(measures) > 1
        and table["unit"].n_unique() == 1
        and table["owner"].n_unique() == len(measures)
    )
    panel, series = ("setting", "owner") if is_shared else ("measure", "setting")
    names = table[series].unique(maintain_order=True)
    key = colours.key_for(names, _FIXED) if len(names) > 1 else None
    across = Axis(setting_label(along), scale="tight")
    if not table[along].dtype.is_numeric():
        across = Axis(setting_label(along), scale="category", domain=tuple(over[along]))
    parts, figures = table.partition_by(panel), []
    for part in parts[:_MAX_PANELS]:
        unit, rows = part["unit"][0], points(part, along, "mean", pl.col(series))
        up = Axis(_UNITS.get(unit, _words(unit)), "~%" if unit in _SHARES else ",~r")
        title = (
            ", ".join(filter(None, [_words(unit), part["setting"][0]]))
            if is_shared
            else _words(part["measure"][0])
        )
        figures.append(
            Figure(title, plot(across, up, line(rows), dots(rows, size=36), key=key, height=280))
        )
    text = "Points are means, with their 95% intervals where they have one."
    if len(parts) > _MAX_PANELS:
        text += f" These are the first {_MAX_PANELS} of {len(parts):,} charts; sweep.csv has every number."
    return [text, Switch("Sweep", {"": figures})]


def _words(key: str) -> str:
    return key.replace("_", " ").replace(".", ": ").capitalize()
