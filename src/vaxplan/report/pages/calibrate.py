"""The report of a fit to observed deaths."""

import polars as pl

from vaxplan.report.charts import colours
from vaxplan.report.charts.plots import band, curve, dots, guide, line, plot, points
from vaxplan.report.charts.spec import Axis
from vaxplan.report.document import Block, Document, Figure, Highlight, Section
from vaxplan.report.numbers import interval_text
from vaxplan.report.pages.basis import AREA_LIMITS, basis, caution, overview_tables, region_facts
from vaxplan.tables.result import Result
from vaxplan.tables.wording import counted

_MODELS = {
    "fitted": "Best fit",
    "stochastic": "Simulated",
    "well_mixed": "Well mixed",
    "one_ifr": "No ages",
}
_OBSERVED, _DAILY = "Observed, 7-day mean", "Daily"
_KEY = colours.key_for(
    [_DAILY, _OBSERVED, *_MODELS.values()],
    {_DAILY: colours.OTHER, _OBSERVED: colours.REFERENCE, "Best fit": colours.SUBJECT},
)
_LIMITS = ("Deaths are taken as reported: none missed, and none dated late.", *AREA_LIMITS)


def document(result: Result) -> Document:
    """The fit against the deaths with its band, the simpler models, and the parameters."""
    deaths = result.summary["deaths"]
    areas, residents, *_ = region_facts(result)
    period = (
        f"{counted(deaths['total'], 'death')} from {deaths['first_date']} to {deaths['last_date']}"
    )
    return Document(
        title="The model against observed deaths",
        facts=[areas, residents, period],
        answer=result.answer,
        highlights=_highlights(result),
        caution=caution(result),
        sections=[
            Section("Fit", "The fit", _fit(result.tables["fit"])),
            Section(
                "Parameters",
                "Parameters and errors",
                overview_tables(result, wide=False),
            ),
            basis(result, _LIMITS),
        ],
    )


def _highlights(result: Result) -> list[Highlight]:
    summary, errors = result.summary, {"nrmse": "fitted", "held_out_nrmse": "held-out"}
    shown = [
        Highlight(
            f"Error on {days} days",
            f"{summary[name]:.0%}",
            "of the mean daily deaths",
            colours.SUBJECT,
        )
        for name, days in errors.items()
        if summary.get(name) is not None
    ]
    r0 = summary["estimates"]["r0"]
    span = f"{interval_text(r0['low'])} to {interval_text(r0['high'])} in acceptable fits"
    return [
        *shown,
        Highlight("Reproduction number, R₀", interval_text(r0["best"]), span, colours.SUBJECT),
    ]


def _fit(fit: pl.DataFrame) -> list[Block]:
    axes, held_out = (Axis("Date", scale="date"), Axis("Deaths a day")), fit.filter("held_out")
    split = guide("x", held_out["date"][0]) if held_out.height else []
    after = " Days after the dashed line played no part in the fit." * bool(split)
    observed = line(points(fit, "date", "smoothed", _OBSERVED))
    best = points(
        fit.rename({"band_low": "fitted_low", "band_high": "fitted_high"}),
        "date",
        "fitted",
        "Best fit",
    )
    daily = dots(points(fit, "date", "observed", _DAILY), size=22, opacity=1)
    simpler = [name for name in ("well_mixed", "one_ifr") if name in fit.columns]
    others = pl.concat(points(fit, "date", name, _MODELS[name]) for name in simpler)
    return [
        Figure(
            "Daily deaths and the best fit",
            plot(
                *axes,
                band(best),
                daily,
                observed,
                line(best),
                split,
                key=_key(_DAILY, _OBSERVED, "Best fit"),
                height=300,
            ),
            f"The band spans every acceptable fit: within 150% of the best one’s error.{after}",
            wide=True,
        ),
        Figure(
            "The best fit, simulated with chance",
            plot(
                *axes,
                curve(points(fit, "date", "stochastic", "Simulated")),
                observed,
                split,
                key=_key(_OBSERVED, "Simulated"),
            ),
            "The band holds 95% of the simulated epidemics.",
        ),
        Figure(
            "Against simpler models",
            plot(
                *axes,
                observed,
                line(best),
                line(others, strokeDash=[5, 4]),
                split,
                key=_key(_OBSERVED, "Best fit", *others["series"]),
            ),
            "Dashed: the best fits of a model without travel data, and of one without ages.",
        ),
    ]


def _key(*names: str) -> colours.Key:
    return {name: _KEY[name] for name in names}
