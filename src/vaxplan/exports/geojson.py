"""A table of areas as GeoJSON (RFC 7946), which any GIS opens."""

import json
from typing import Any

import numpy as np
import polars as pl

from vaxplan.feedback.errors import InputError


def to_geojson(table: pl.DataFrame, boundaries: str | bytes | None) -> bytes | None:
    """A feature for each row, whose properties are its columns. None if nothing locates them.

    Args:
        table: A row for each ``area``. Where there are no boundaries, ``lat`` and ``lon`` make
            points. A GIS wants one kind of geometry in a layer, so the two are never mixed, and
            an area that has no location is a feature without geometry.
        boundaries: A feature collection in which each feature's ``id`` is an area.
    """
    table = table.fill_nan(None)
    outlines = _outlines(boundaries) if boundaries else {}
    shapes = table["area"].replace_strict(outlines, default=None, return_dtype=pl.String)
    if shapes.null_count() == len(shapes):
        shapes = _points(table)
    if shapes.null_count() == len(shapes):
        return None
    unlocated = pl.struct(type=pl.lit("Feature"), id="area", properties=pl.struct(pl.all()))
    opening = unlocated.struct.json_encode().str.strip_suffix("}")
    feature = pl.concat_str(opening, pl.lit(',"geometry":'), shapes.fill_null("null"), pl.lit("}"))
    features = table.select(feature.str.join(",")).item()
    return f'{{"type":"FeatureCollection","features":[{features}]}}'.encode()


def _points(table: pl.DataFrame) -> pl.Series:
    """Each row's geometry as JSON, or null."""
    if not {"lat", "lon"} <= set(table.columns):
        return pl.Series(dtype=pl.String)
    lat, lon = pl.col("lat"), pl.col("lon")
    point = pl.struct(
        type=pl.lit("Point"), coordinates=pl.concat_list(lon - 360 * (lon > 180), lat)
    )
    return table.select(
        pl.when((lat + lon).is_not_null()).then(point.struct.json_encode())
    ).to_series()


def _outlines(boundaries: str | bytes) -> dict[str, str]:
    """Each area's polygons as JSON, from all the features that have its id."""
    polygons: dict[str, list[Any]] = {}
    try:
        for feature in json.loads(boundaries)["features"]:
            shape = feature.get("geometry") or {}
            if shape.get("type") in ("Polygon", "MultiPolygon"):
                parts = (
                    [shape["coordinates"]] if shape["type"] == "Polygon" else shape["coordinates"]
                )
                polygons.setdefault(str(feature.get("id")), []).extend(
                    [_wound(ring, is_hole=k > 0) for k, ring in enumerate(rings)] for rings in parts
                )
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError("The region's boundaries are not a GeoJSON feature collection.") from error
    return {
        area: json.dumps({"type": "MultiPolygon", "coordinates": parts}, separators=(",", ":"))
        for area, parts in polygons.items()
    }


def _wound(ring: list[list[float]], *, is_hole: bool) -> list[list[float]]:
    """A closed ring, anticlockwise unless it is a hole. A shapefile's wind the other way."""
    ring = ring if ring[0] == ring[-1] else [*ring, ring[0]]
    x, y = (np.array(ring) - ring[0]).T[:2]
    is_clockwise = (x[:-1] * y[1:] - x[1:] * y[:-1]).sum() < 0
    return ring if is_clockwise == is_hole else ring[::-1]
