import numpy as np
import polars as pl
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from vaxplan.sources import occupancy, shapes


def test_arrivals_are_spread_as_simulated_stays_are():
    rng, people = np.random.default_rng(0), 100_000
    arrive = 22 + rng.random(people)
    simulated = np.zeros(24)
    for hour in range(22, 28):
        simulated[hour % 24] = ((arrive < hour + 1) & (arrive + 2.25 > hour)).mean()
    spread = occupancy.present(np.eye(24)[[22]], np.array([135.0]))[0]
    np.testing.assert_allclose(spread, simulated, atol=4 * np.sqrt(0.25 / people))


def test_outliers_are_clipped_among_enough_peers_only():
    sub = pl.Series(["cafe"] * 101 + ["diner"] * 30 + ["bar"] * 30 + ["zoo", None])
    top = pl.Series(["food"] * 161 + ["parks", None])
    groups = occupancy.peer_groups(sub, top)
    assert sorted(np.bincount(groups)[1:]) == [2, 60, 101]
    values = np.concatenate([np.arange(101.0), np.ones(60), [1e6, np.nan]])
    clipped = occupancy.clip_outliers(values, groups, 5, 95)
    np.testing.assert_array_equal(clipped[[0, 50, 100, -2, -1]], [5, 50, 95, 1e6, np.nan])


@given(st.integers(0, 1000))
def test_fitting_meets_both_margins_and_keeps_the_odds(seed):
    rng = np.random.default_rng(seed)
    homes = rng.uniform(0.2, 1, (5, 4))
    at_place, away = rng.uniform(0, 9, (5, 3)), rng.uniform(1, 2, (4, 3))
    by_place, by_area = occupancy.fit_hours(sparse.csr_array(homes), at_place, away)
    visits = homes[:, :, None] * by_place[:, None] * by_area
    np.testing.assert_allclose(visits.sum(axis=1), at_place)
    np.testing.assert_allclose(visits.sum(0) / at_place.sum(0), away / away.sum(0), rtol=1e-4)


def test_margins_that_cannot_be_met_still_fill_each_place():
    homes = sparse.csr_array(np.eye(3))
    at_place = np.array([[1e6, 0], [1e-3, 0], [0, 0]])
    by_place, by_area = occupancy.fit_hours(homes, at_place, np.ones((3, 2)))
    np.testing.assert_allclose(by_place * by_area, at_place)


def test_a_polygon_has_its_area_less_its_holes():
    text = (
        "MULTIPOLYGON (((0 60, 0.002 60, 0.002 60.001, 0 60.001, 0 60), "
        "(0 60, 0.001 60, 0.001 60.0005, 0 60.0005, 0 60)), ((1 0, 1.001 0, 1 0.001, 1 0)))"
    )
    polygons = shapes.parse_wkt(text)
    side = np.radians(0.001) * 6_371_008.8
    np.testing.assert_allclose(shapes.square_metres(polygons), 1.25 * side**2, rtol=1e-4)
    np.testing.assert_allclose(shapes.centre(polygons), [0.001, 60.0005])
