import polars as pl
import pytest

from vaxplan import Constraints, InputError, Parameters, Region
from vaxplan.allocation.campaign import Supply, campaign_limits

REGION = Region.from_tables(
    pl.DataFrame(
        {
            "area": ["a", "b", "c", "d"],
            "population": [100, 1000, 1000, 0],
            "parent": ["x", "x", "y", None],
            "vaccinated": [0.95, 0, 0, 0],
            "price": [1.0, 2, 3, None],
        }
    ),
    pl.DataFrame({"area": "a", "place": "p", "visits": 1, "date": "2021-03-01"}),
)


def limits(doses=100, cap="7%", **constraints):
    tables = {k: pl.DataFrame(v) if isinstance(v, dict) else v for k, v in constraints.items()}
    return campaign_limits(REGION, doses=doses, cap=cap, constraints=Constraints(**tables))


def test_the_cap_and_the_unvaccinated_bound_each_area():
    assert limits().upper.tolist() == [5, 70, 70, 0]


def test_bounds_floor_and_exclusions_combine():
    bounds = {"area": ["b", None], "parent": ["x", "x"], "min": [30, None], "max": [200, 90]}
    found = limits(floor="1%", bounds=bounds, exclude=["y"])
    assert found.lower.tolist() == [1, 30, 0, 0]
    assert found.upper.tolist() == [5, 200, 0, 0]
    assert found.placeable == 90


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"doses": "0.5"}, "whole number"),
        ({"doses": "-1%"}, "at least 0"),
        ({"cap": "10"}, "write 10%"),
        ({"floor": "8%"}, "above the cap"),
        ({"floor": "6%"}, "add up to 125 doses, but there are only 100"),
        ({"bounds": {"area": ["a"], "min": [6]}}, "'a' has a minimum of 6 doses, but it has 5 unv"),
        ({"bounds": {"area": ["b"], "min": [71]}}, "its cap is 70"),
        ({"bounds": {"area": ["b"], "min": [1]}, "exclude": "x"}, "it is excluded"),
        ({"bounds": {"area": ["b"], "min": [9], "max": [8]}}, "above the row's max"),
        ({"bounds": {"area": ["z"], "min": [1]}}, "'z' is not among the region's areas"),
        ({"bounds": {"area": ["b", "b"], "max": [1, 2]}}, "repeated"),
        ({"bounds": {"area": ["b"], "most": [1]}}, "'min' or 'max'"),
        ({"bounds": {"parent": ["y"], "min": [71]}}, "'y' must get at least 71.*room for 70"),
        ({"bounds": {"parent": ["y"], "max": [5]}, "floor": "1%"}, "at most 5.*add up to 10"),
        ({"bounds": {"area": ["b"], "min": [1], "maximum": [5]}}, "Call it 'max'"),
        ({"bounds": {"area": ["b"], "max": ["100%"]}}, "is a percentage"),
        ({"exclude": ["nowhere"]}, "'nowhere'"),
        ({"money": 10}, "--cost"),
        ({"cost": "price"}, "--money"),
        ({"cost": {"area": ["a"], "cost": [1]}, "money": 9}, "'b' has no cost"),
        (
            {"cost": "price", "money": 10, "bounds": {"parent": ["x"], "min": [8]}},
            r"cost at least 11\.00",
        ),
    ],
)
def test_conflicts_are_named(options, message):
    with pytest.raises(InputError, match=message):
        limits(**options)


def test_supply_takes_days_or_dates():
    by_date = pl.DataFrame({"date": ["2021-03-08", "2021-03-01", "2021-03-08"], "doses": [1, 2, 4]})
    supply = Supply.read(by_date, REGION, Parameters())
    assert (supply.days, supply.doses.tolist()) == ((0, 7), [2, 5])
    with pytest.raises(InputError, match="days 0 to 29"):
        Supply.read(pl.DataFrame({"day": [30], "doses": [1]}), REGION, Parameters())


def test_an_exclusion_takes_the_exact_id_and_refuses_an_ambiguous_one():
    areas = pl.DataFrame({"area": ["1", "2", "3"], "population": 100, "parent": ["03", "03", "1"]})
    region = Region.from_tables(areas, pl.DataFrame({"area": "1", "place": "p", "visits": 1}))

    def upper(name):
        constraints = Constraints(exclude=[name])
        return campaign_limits(region, doses=1, cap=1, constraints=constraints).upper.tolist()

    assert (upper("03"), upper("3")) == ([0, 0, 100], [100, 100, 0])
    with pytest.raises(InputError, match="both an area and a parent"):
        upper("1")
