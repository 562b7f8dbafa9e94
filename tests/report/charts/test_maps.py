import json

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vaxplan.report.charts.maps import Basemap
from vaxplan.report.charts.measures import Classes
from vaxplan.report.charts.outlines import Outlines
from vaxplan.report.charts.projection import Sheet, parts_of
from vaxplan.report.charts.spec import MAX_MARKS
from vaxplan.report.pages.areas import DOSES, UPTAKE

RNG = np.random.default_rng(0)


def scattered(count, west, east, south, north):
    return RNG.uniform((west, south), (east, north), (count, 2))


def areas_at(degrees):
    count = len(degrees)
    return pl.DataFrame(
        {
            "area": np.arange(count).astype(str),
            "population": RNG.integers(1, 5000, count),
            "doses": RNG.integers(0, 50, count),
            "vaccinated": RNG.random(count),
            "lon": degrees[:, 0],
            "lat": degrees[:, 1],
        }
    ).with_columns(pl.col("lon", "lat").fill_nan(None), label="area")


def test_a_degree_of_longitude_is_half_as_long_at_60_north():
    corners = np.array([[10, 59.95], [10.1, 59.95], [10, 60.05], [10.1, 60.05]])
    xy = Sheet.of(corners, parts_of(corners)).xy
    width, height = np.ptp(xy, axis=0)
    assert width / height == pytest.approx(0.5, abs=0.002)
    assert (xy[3] > xy[0]).all()  # East is right, and north is up.


def test_alaska_and_hawaii_go_in_insets_of_their_own():
    alaska = np.vstack([scattered(29, -165, -135, 56, 68), [[178.0, 52.0]]])
    degrees = np.vstack(
        [scattered(3000, -124, -68, 26, 49), alaska, scattered(5, -160, -155, 19, 22)]
    )
    part = parts_of(degrees)
    assert [set(some) for some in np.split(part, [3000, 3030])] == [{0}, {2}, {1}]
    sheet = Sheet.of(degrees, part)
    assert np.ptp(sheet.xy[:3000, 0]) == pytest.approx(np.ptp(sheet.xy[:, 0]))
    for number, frame in enumerate(sheet.frames, start=1):
        assert (
            (sheet.xy[part == number] > frame[:2]) & (sheet.xy[part == number] < frame[2:])
        ).all()


def test_the_180th_meridian_does_not_split_a_region():
    degrees = np.array([[179.0, -17], [179.9, -17], [-179.2, -17]])
    x = Sheet.of(degrees, parts_of(degrees)).xy[:, 0]
    assert x[1] - x[0] == pytest.approx(x[2] - x[1], rel=0.01)


@given(st.lists(st.tuples(st.floats(-180, 180), st.floats(-90, 90)), min_size=1, max_size=30))
def test_any_points_on_earth_get_a_place(points):
    degrees = np.array(points)
    assert np.isfinite(Sheet.of(degrees, parts_of(degrees)).xy).all()


def test_cells_keep_the_total_doses_and_the_mean_uptake():
    areas = areas_at(scattered(30_000, 0, 10, 40, 50))
    cells = Basemap.of(areas, [DOSES, UPTAKE]).rows
    assert 1000 < cells.height <= MAX_MARKS
    totals = pl.col("doses", "population").sum(), pl.col("vaccinated").dot("population")
    assert cells.select(totals).row(0) == pytest.approx(areas.select(totals).row(0))


def test_areas_with_no_location_are_counted():
    areas = areas_at(np.array([[0, 0], [1, 1], [np.nan, np.nan]]))
    assert "no location, or too small to draw: 1." in Basemap.of(areas, [DOSES]).caption
    assert Basemap.of(areas.tail(1), [DOSES]) is None


def test_holes_wind_against_their_polygon_however_the_file_has_them():
    outer, hole = ([[a, a], [b, a], [b, b], [a, b], [a, a]] for a, b in ((0, 90), (30, 60)))
    feature = {"id": "a", "geometry": {"type": "Polygon", "coordinates": [outer, hole]}}
    other = {"id": "b", "geometry": {"type": "Point", "coordinates": [0, 0]}}
    outlines = Outlines.read(json.dumps({"features": [feature, other]}).encode(), ["b", "a"])
    assert outlines.simplified(outlines.degrees) == {1: [outer, hole[::-1]]}


@given(st.lists(st.integers(0, 10**6), min_size=1, max_size=40))
def test_the_outer_classes_hold_something(doses):
    classes, given_doses = Classes.of(DOSES, pl.Series(doses)), [count for count in doses if count]
    assert classes.has_blanks == (0 in doses)
    assert classes.limits == sorted(set(classes.limits))
    assert all(min(given_doses) < limit <= max(given_doses) for limit in classes.limits)


def test_towns_are_named_where_they_lie_and_never_on_top_of_each_other():
    areas = areas_at(np.array([[0, 0], [0.001, 0], [1, 0], [1, 1], [0.9, 1], [0, 1]]))
    areas = areas.with_columns(
        town=pl.Series(["Small", "Large", "East", "North", "North", None]),
        population=pl.Series([1, 50, 20, 30, 5, 9]),
        doses=pl.Series([0, 0, 7, 0, 0, 0]),
    )
    layout = Basemap.of(areas, [DOSES])
    names = json.loads(layout.chart(DOSES).spec["layer"][-1]["data"].text)
    assert [name["text"] for name in names] == ["East", "Large", "North"]
    assert [(name["x"], name["y"]) for name in names] == layout.rows[[2, 1, 3], ["x", "y"]].rows()
    assert not Basemap.of(areas.drop("town"), [DOSES]).names


def test_a_name_leaves_the_largest_dot_in_view():
    areas = areas_at(np.array([[0, 0], [1, 1.0]])).with_columns(name=pl.Series(["Ash", "Elm"]))
    for layer in Basemap.of(areas, [DOSES]).names:
        assert layer["mark"]["dy"] - layer["mark"]["fontSize"] / 2 > np.sqrt(210) / 2
