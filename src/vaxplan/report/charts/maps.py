"""Maps of areas: as boundaries, as points, or in square cells where they are too many."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from vaxplan.numerics.arrays import Floats, Integers
from vaxplan.report.charts import colours
from vaxplan.report.charts.landmarks import landmarks
from vaxplan.report.charts.measures import Classes, Measure
from vaxplan.report.charts.outlines import Outlines
from vaxplan.report.charts.projection import SHEET, Sheet, parts_of
from vaxplan.report.charts.spec import MAX_MARKS, Chart, Data, Spec

_CELLS_ACROSS = (125, 100, 80, 50)
_CROWDED = 1000
_PROJECTION = {"type": "identity", "reflectY": True}
_POSITION = {"longitude": {"field": "x"}, "latitude": {"field": "y"}}


@dataclass(frozen=True, eq=False)
class Basemap:
    """Areas laid out once, to be coloured by each measure in turn.

    Attributes:
        rows: Each mark's ``label``, ``population``, position and measures.
        data: The same for the chart, with any geometry.
        measures: What the marks show on pointing.
        has_shapes: Whether marks are polygons and not points.
        backdrop: Layers that frame the map and its insets.
        names: Layers that name places.
        aspect: Height over width.
        caption: What a reader should know of the layout.
    """

    rows: pl.DataFrame
    data: Data
    measures: Sequence[Measure]
    has_shapes: bool
    backdrop: list[Spec]
    names: list[Spec]
    aspect: float
    caption: str

    @classmethod
    def of(
        cls,
        areas: pl.DataFrame,
        measures: Sequence[Measure],
        boundaries: bytes | None = None,
        *,
        insets: bool = True,
    ) -> Self | None:
        """Lay out ``area``, ``label`` and ``population``. None if nothing locates them."""
        has_points = {"lon", "lat"} <= set(areas.columns) and areas["lat"].count() > 0
        wanted = boundaries and (areas.height <= MAX_MARKS or not has_points)
        outlines = (
            Outlines.read(boundaries, areas["area"].to_list()) if boundaries and wanted else None
        )
        if outlines:
            degrees = outlines.corner_of_each(areas.height)
        elif has_points:
            degrees = areas.select("lon", "lat").cast(pl.Float64).to_numpy()
        else:
            return None
        located = np.isfinite(degrees[:, 0] + degrees[:, 1])
        if not located.any():
            return None
        part = np.zeros(areas.height, dtype=np.int64)
        part[located] = parts_of(degrees[located]) if insets else 0
        rows = areas.select("label", "population", *(one.column for one in measures))
        shapes: Sequence[object] | None
        notes = []
        if outlines and located.sum() <= MAX_MARKS:
            sheet = Sheet.of(outlines.degrees, part[outlines.area[outlines.ring]])
            rings = outlines.simplified(sheet.xy)
            rows, shapes = rows[list(rings)], list(rings.values())
            missing = areas.height - len(rings)
            middles = [np.mean(max(outline, key=len), axis=0) for outline in rings.values()]
            names, named = landmarks(areas[list(rings)], np.reshape(middles, (-1, 2)))
        else:
            sheet = Sheet.of(degrees[located], part[located])
            x, y = sheet.xy.round().astype(np.int64).T
            rows, shapes = rows.filter(located).with_columns(x=x, y=y, part=part[located]), None
            missing = int((~located).sum())
            names, named = landmarks(areas.filter(located), sheet.xy, on_dots=True)
            if rows.height > MAX_MARKS:
                rows, shapes = _cells(rows, measures)
                notes.append(
                    f"The {located.sum():,} areas are merged into {rows.height:,} cells, which "
                    "show totals of counts and means of the rest."
                )
        if sheet.frames:
            notes.append("Far-off parts are in insets, each at its own scale.")
        if missing:
            notes.append(f"Areas with no location, or too small to draw: {missing:,}.")
        backdrop, aspect = _backdrop(sheet, _inset_names(areas, part))
        data = Data.of(rows) if shapes is None else _features(rows, shapes)
        caption = " ".join([named, *notes]).strip()
        return cls(rows, data, measures, shapes is not None, backdrop, names, aspect, caption)

    def chart(self, measure: Measure, *, under: Sequence[Spec] = ()) -> Chart:
        """The map of one measure. Areas that have none of it are grey, and lie beneath the rest."""
        classes = Classes.of(measure, self.rows[measure.column])
        tips = [
            {"field": "label", "title": "Area"},
            {"field": "population", "title": "Residents", "format": ",.0f"},
            *({"field": m.column, "title": m.title, "format": m.format} for m in self.measures),
        ]
        encoding: Spec = {"color": classes.encoding(), "tooltip": tips}
        edge = 0.5 if self.rows.height < _CROWDED else 0.15
        mark: Spec = {"type": "geoshape", "stroke": "white", "strokeWidth": edge}
        if not self.has_shapes:
            surface = f"pow(min(width, height / {self.aspect}), 2) * {self.aspect}"
            size = f"clamp({0.15 if under else 0.3} * {surface} / {self.rows.height}, 6, 210)"
            mark |= {"type": "circle", "opacity": 1}
            mark["size"] = {"expr": f"(datum.shade < 0 ? 0.6 : 1) * {size}"}
            encoding |= _POSITION | {"order": {"field": "shade", "type": "quantitative"}}
        shade = {"calculate": classes.expression(), "as": "shade"}
        areas = {"data": self.data, "transform": [shade], "mark": mark, "encoding": encoding}
        layers = [*self.backdrop, *under, areas, *self.names]
        return Chart({"projection": _PROJECTION, "layer": layers}, self.aspect)


def links(ends: Floats) -> Spec:
    """A layer of faint lines, from their ``[line, end, (x, y)]`` on a map's sheet."""
    mark = {"filled": False, "stroke": colours.REFERENCE, "strokeWidth": 0.5, "opacity": 0.3}
    return _lines(ends.tolist(), mark)


def _lines(lines: object, style: Spec) -> Spec:
    shape = {"type": "Feature", "geometry": {"type": "MultiLineString", "coordinates": lines}}
    return {
        "data": Data(json.dumps([shape], separators=(",", ":"))),
        "mark": {"type": "geoshape", **style},
    }


def _cells(rows: pl.DataFrame, measures: Sequence[Measure]) -> tuple[pl.DataFrame, list[object]]:
    """Points merged on the finest grid that has few enough cells, and each cell's square."""
    for across in _CELLS_ACROSS:
        side = SHEET // across
        gridded = rows.with_columns(pl.col("x", "y") // side * side)
        if gridded.n_unique(["x", "y"]) <= MAX_MARKS:
            break
    people = pl.col("population")
    merged = [
        pl.col(m.column).sum()
        if m.is_count
        else (pl.col(m.column) * people).sum() / people.filter(pl.col(m.column).is_not_null()).sum()
        for m in measures
    ]
    largest = pl.col("label").get(people.arg_max())
    label = (
        pl.when(pl.len() > 1)
        .then(pl.format("{} and {} more", largest, pl.len() - 1))
        .otherwise(largest)
    )
    cells = gridded.group_by("x", "y", maintain_order=True).agg(*merged, people.sum(), label=label)
    squares: list[object] = [
        [_ring(x, y, x + side, y + side)] for x, y in cells.select("x", "y").rows()
    ]
    return cells.fill_nan(None), squares


def _features(rows: pl.DataFrame, shapes: Sequence[object]) -> Data:
    features = [
        row | {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": rings}}
        for row, rings in zip(json.loads(Data.of(rows).text), shapes, strict=True)
    ]
    return Data(json.dumps(features, separators=(",", ":")))


def _ring(left: float, bottom: float, right: float, top: float) -> list[list[int]]:
    corners = ((left, bottom), (right, bottom), (right, top), (left, top), (left, bottom))
    return [[round(x), round(y)] for x, y in corners]


def _inset_names(areas: pl.DataFrame, part: Integers) -> list[str]:
    """Each inset's parent if it has just one, or else its number of areas."""
    names = []
    for number in range(1, part.max() + 1):
        members = areas.filter(part == number)
        parents = members["parent"].unique() if "parent" in areas.columns else pl.Series([None])
        if members.height == 1:
            names.append(members["label"][0])
        elif len(parents) == 1 and parents[0] is not None:
            names.append(f"Parent {parents[0]}" if str(parents[0]).isdigit() else str(parents[0]))
        else:
            names.append(f"{members.height:,} areas")
    return names


def _backdrop(sheet: Sheet, names: Sequence[str]) -> tuple[list[Spec], float]:
    """An unseen margin, the insets' frames and names, and the aspect of it all."""
    corners = np.vstack([sheet.xy, np.reshape(sheet.frames, (-1, 2))])
    (left, bottom), (right, top) = (
        corners.min(axis=0) - SHEET / 50,
        corners.max(axis=0) + SHEET / 50,
    )
    layers = [_lines([_ring(left, bottom, right, top)], {"opacity": 0})]
    if sheet.frames:
        frames = [_ring(*frame) for frame in sheet.frames]
        layers.append(
            _lines(frames, {"filled": False, "stroke": colours.NOTHING, "strokeWidth": 1})
        )
        labels = pl.DataFrame([frame[0] for frame in frames], ["x", "y"], orient="row")
        text = {"type": "text", "align": "left", "baseline": "top", "dy": 3, "fontSize": 11}
        text |= {"color": colours.MUTED, "limit": {"expr": "width * 0.18"}}
        data = Data.of(labels.with_columns(label=pl.Series(names)))
        layers.append(
            {"data": data, "mark": text, "encoding": _POSITION | {"text": {"field": "label"}}}
        )
    return layers, max(math.ceil(100 * (top - bottom) / (right - left)) / 100, 0.15)
