import numpy as np
import pandas as pd
import polars as pl
import pytest

from tests.regions import dense_contact, small_region, small_tables
from vaxplan import InputError, Region
from vaxplan.region.areas import AGE_BANDS

AREAS = {"area": ["01", "1"], "population": [100, 300]}
VISITS = {"area": ["01", "1"], "place": ["p", "p"], "visits": [24, 72]}


def region_of(areas=(), visits=(), places=None):
    tables = AREAS | dict(areas), VISITS | dict(visits)
    return Region.from_tables(*map(pl.DataFrame, tables), places and pl.DataFrame(places))


def test_products_match_the_dense_matrix():
    region, contact = small_region(), dense_contact(*small_tables())
    values = np.random.default_rng(0).normal(size=(len(region), 8))
    np.testing.assert_allclose(region.mobility.contact_product(values), contact @ values)
    np.testing.assert_allclose(region.centrality, contact.sum(axis=1))
    assert region.exposure[-1] == 0


@pytest.mark.parametrize(
    ("places", "factor"),
    [
        (None, 1 / 4),
        ({"place": ["p"], "floor_area": [50]}, 1 / 50),
        ({"place": ["p"], "floor_area": [50], "dwell_minutes": [30]}, (1 / 3) ** 2 / 50),
        ({"place": ["p"], "dwell_minutes": [60]}, 0.25 / 4),
    ],
)
def test_place_factor(places, factor):
    np.testing.assert_allclose(region_of(places=places).centrality, factor * 4 * np.array([1, 3]))


def test_hourly_rows_are_people_and_daily_rows_are_visits_a_day():
    hours = [f"2021-03-01 {hour:02d}:00" for hour in range(24)]
    hourly = pl.DataFrame(VISITS | {"visits": [1, 3]}).join(
        pl.DataFrame({"hour": hours}), how="cross"
    )
    by_hour = Region.from_tables(pl.DataFrame(AREAS), hourly)
    np.testing.assert_allclose(by_hour.centrality, region_of().centrality)


def test_a_long_run_repeats_the_last_week():
    mobility = small_region("dated", days=9).mobility
    assert [mobility.period_at(24 * day) for day in range(7, 18)] == [7, 8, *range(2, 9), 2, 3]


def test_a_missing_day_borrows_the_same_weekday_and_is_reported():
    areas, visits = small_tables("dated", days=10)
    region = Region.from_tables(areas, visits.filter(pl.col("date").dt.day() != 9))
    assert region.mobility.period_at(24 * 8) == 1
    assert any("2021-03-09" in note for note in region.record.notes)


def test_ids_stay_text_from_pandas_too():
    region = Region.from_tables(pd.DataFrame(AREAS), pd.DataFrame(VISITS))
    assert region.ids.to_list() == ["01", "1"]
    np.testing.assert_allclose(region.centrality, region_of().centrality)


def test_fatality_follows_from_ages_and_a_blank_gets_the_mean():
    ages = dict.fromkeys(AGE_BANDS, (0, None)) | {"age_0_4": (75, None), "age_80_plus": (25, None)}
    region = region_of(ages)
    np.testing.assert_allclose(region.ifr, 0.75 * 0.00003 + 0.25 * 0.08292)
    assert region.feature("older")[0] == 0.25
    assert any("no ages or ifr: 1." in note for note in region.record.notes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"areas": {"area": ["1", "1"]}}, "'area': '1' is repeated"),
        ({"areas": {"population": [5, -1]}}, "'population': -1 must be at least 0"),
        ({"areas": {"population": [5, None]}}, "'population': a blank"),
        ({"areas": {"population": [0, 0]}}, "the total is 0"),
        ({"areas": {"vaccinated": [0.5, 1.5]}}, "'vaccinated'"),
        ({"areas": {"age_0_4": [1, 1]}}, "age_5_9"),
        ({"visits": {"area": ["01", "x"]}}, "'x' is not in the areas table"),
        ({"visits": {"visits": [1.0, float("inf")]}}, "'visits'"),
        ({"visits": {"visits": [1, -2]}}, "'visits': -2"),
        ({"places": {"place": ["q"]}}, "'p' is not in the places table"),
        ({"places": {"place": ["p"], "floor_area": [0]}}, "above 0"),
    ],
)
def test_bad_tables_are_refused_with_their_cause(changes, message):
    with pytest.raises(InputError, match=message):
        region_of(**changes)
