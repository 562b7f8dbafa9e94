import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vaxplan import InputError, Region

AREAS = pl.DataFrame({"area": ["a", "b", "c"], "population": 100})


def region_of(rows, *times, areas=AREAS, places=None):
    visits = pl.DataFrame(rows, schema=["area", "place", "visits", *times], orient="row")
    return Region.from_tables(areas, visits, places)


def order_of_places(region):
    return region.places["place"].gather(region.mobility.place).to_list()


def test_places_follow_their_main_home_areas():
    rows = [("c", "p", 9), ("a", "p", 1), ("a", "q", 5), ("b", "r", 2), ("c", "r", 2)]
    assert order_of_places(region_of(rows)) == ["q", "r", "p"]
    a_beside_c = AREAS.with_columns(lat=pl.Series([40, 10, 41]), lon=pl.Series([-90, 20, -90]))
    assert order_of_places(region_of(rows, areas=a_beside_c)).index("r") != 1


@given(
    st.lists(
        st.tuples(
            st.sampled_from("abc"),
            st.sampled_from("pqrs"),
            st.integers(0, 3),
            st.sampled_from(["1969-12-31 23:00", "1970-01-01 00:00", "1970-01-03 17:00"]),
        ),
        min_size=1,
    )
)
def test_the_matrix_holds_the_sums_whatever_the_order_of_the_rows(rows):
    region, totals = region_of(rows, "hour"), {}
    for area, place, visits, hour in rows:
        totals[hour, area, place] = totals.get((hour, area, place), 0) + visits
    tidy = region.visits().with_columns(pl.col("hour").dt.strftime("%F %R"))
    assert sorted(tidy.rows()) == sorted((*key, total) for key, total in totals.items() if total)
    assert region_of(rows[::-1], "hour").visits().equals(region.visits())
    crowds = region.mobility.crowds
    assert all((np.diff(row) > 0).all() for row in np.split(crowds.area, crowds.starts))


def test_repeats_and_missing_days_are_noted():
    rows = [("a", "p", 1, "2021-03-01"), ("a", "p", 2, "2021-03-01"), ("b", "p", 1, "2021-03-04")]
    missing, repeats = region_of(rows, "date").record.notes
    assert "no rows for 2 of their 4 days, the first being 2021-03-02" in missing
    assert repeats.startswith("1 rows of the visits data frame repeat")


def test_the_place_factor_is_the_dwell_factor_over_the_floor_area_or_the_crowd():
    places = pl.DataFrame({"place": ["p"], "dwell_minutes": [60], "floor_area": [500]})
    for table, expected in ((places, 0.25 / 500), (places.drop("floor_area"), 0.25 / 2)):
        assert region_of([("a", "p", 48)], places=table).mobility.crowds.factor == [expected]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([], "has no rows"),
        ([("z", "p", 1, "2021-03-01")], "column 'area': 'z' is not in the areas table"),
        ([("a", "z", 1, "2021-03-01")], "column 'place': 'z' is not in the places table"),
        ([("a", "p", -1, "2021-03-01")], "must be at least 0"),
        ([("a", "p", 1, "2021-03-01 10:30")], "is not on the hour"),
        ([("a", "p", 1, "2021-03-01"), ("a", "p", 1, "2001-03-01")], "Check the dates"),
    ],
)
def test_bad_visits_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        region_of(rows, "hour", places=pl.DataFrame({"place": ["p"]}))
