"""The names that let a reader find their way on a map: of towns, ZIP areas or the areas."""

import numpy as np
import polars as pl

from vaxplan.numerics.arrays import Floats
from vaxplan.report.charts import colours
from vaxplan.report.charts.projection import SHEET
from vaxplan.report.charts.spec import LETTER, Data, Spec

_KINDS = {"county": (6, "counties"), "town": (3, "towns"), "zip": (2, "ZIP areas"), "name": (1, "")}
"""The columns that may name places, the coarsest first, and the fewest names that serve."""
_MOST = 20
_FONT = 11
_BELOW_A_DOT = 16
_PIXEL = SHEET / 330
"""In the sheet's units, on the smallest map. Names that are apart on it are apart on any."""


def landmarks(areas: pl.DataFrame, xy: Floats, *, on_dots: bool = False) -> tuple[list[Spec], str]:
    """Layers with the names of the places that matter most and fit, and a caption for them.

    Args:
        areas: ``population``, and perhaps ``doses`` and columns that name places.
        xy: Each area's position on the sheet.
        on_dots: Whether the areas are drawn as dots, which their names must leave in view.
    """
    for column, (fewest, plural) in _KINDS.items():
        if column in areas.columns and areas[column].drop_nulls().n_unique() >= fewest:
            doses = pl.col("doses") if "doses" in areas.columns else pl.lit(0)
            rows = areas.select("population", doses=doses, text=pl.col(column).cast(pl.String))
            names = _apart(_positions(rows.with_columns(x=xy[:, 0], y=xy[:, 1])))
            caption = f"Names mark some of the {plural}." if plural else ""
            return (_layers(names, _BELOW_A_DOT * on_dots), caption) if names.height else ([], "")
    return [], ""


def _positions(rows: pl.DataFrame) -> pl.DataFrame:
    """Each place at the one of its areas that is nearest its middle, by doses and then people."""
    people, x, y = pl.col("population"), pl.col("x"), pl.col("y")
    away = sum((axis - (axis * people).sum() / people.sum()) ** 2 for axis in (x, y))
    places = rows.drop_nulls().filter(people > 0).group_by("text")
    middles = places.agg(
        pl.col("doses", "population").sum(), pl.col("x", "y").sort_by(away, x, y).first().round()
    )
    return middles.sort("doses", "population", "text", descending=True).select("text", "x", "y")


def _apart(places: pl.DataFrame) -> pl.DataFrame:
    """The first places whose names neither touch an earlier one nor leave the map by much."""
    centre = places.select("x", "y").to_numpy()
    half_width = (places["text"].str.len_chars().to_numpy() * LETTER / 2 + 4) * _PIXEL
    kept: list[int] = []
    for k in np.flatnonzero(half_width < SHEET / 4).tolist():
        across, up = np.abs(centre[kept] - centre[k]).T
        if not ((across < half_width[kept] + half_width[k]) & (up < 1.5 * _FONT * _PIXEL)).any():
            kept.append(k)
        if len(kept) == _MOST:
            break
    return places[kept]


def _layers(names: pl.DataFrame, lower: int) -> list[Spec]:
    """Dark text over a white halo, which shows on any shade. The page lets a pointer through it."""
    encoding = {"longitude": {"field": "x"}, "latitude": {"field": "y"}, "text": {"field": "text"}}
    text = {"type": "text", "fontSize": _FONT, "fontWeight": 600, "dy": lower}
    halo = {"stroke": "white", "strokeWidth": 4, "strokeJoin": "round"}
    data = Data.of(names)
    return [
        {"name": f"landmark_{name}", "data": data, "mark": text | look, "encoding": encoding}
        for name, look in (("halo", halo | {"aria": False}), ("text", {"color": colours.INK}))
    ]
