"""Each number of a plan or a simulation, worked out again from simpler results."""

from functools import cache

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import vaxplan
from tests.regions import small_region
from vaxplan import Constraints, Parameters
from vaxplan.allocation.optimal import reoptimised
from vaxplan.outcomes.groups import Groups, gini
from vaxplan.studies.plan import robustness

MODEL = Parameters(days=20, replicates=8)


@cache
def region():
    return small_region(areas=21, places=30)


@cache
def plan(**options):
    options = {"doses": 9000, "strategies": ("most-exposed", "optimal"), "robustness": 0} | options
    return vaxplan.plan(region(), parameters=MODEL, **options)


@cache
def simulated(strategy=None, engine="fast"):
    doses = strategy and plan().tables["allocations"].select("area", doses=strategy)
    return vaxplan.simulate(region(), parameters=MODEL, plan=doses, engine=engine)


def by_area(column, *how):
    return simulated(*how).tables["by_area"][column].to_numpy()


@pytest.mark.parametrize("name", ["cases", "deaths"])
@pytest.mark.parametrize("strategy", ["most-exposed", "optimal"])
def test_what_is_averted_is_paired_by_replicate(strategy, name):
    none, even, own = (
        simulated(one).tables["by_replicate"][name].to_numpy()
        for one in (None, "uniform", strategy)
    )
    found = plan().strategies[strategy]
    for key, values in (
        (f"{name}_averted", none - own),
        (f"{name}_averted_over_uniform", even - own),
    ):
        half = 2.3646 * values.std(ddof=1) / np.sqrt(8)  # Student's t with 7 degrees of freedom.
        bounds = (values.mean() - half, values.mean(), values.mean() + half)
        assert (found[key].low, found[key].mean, found[key].high) == pytest.approx(bounds, rel=1e-3)
    assert found[f"{name}_fall"].mean == pytest.approx(1 - own.sum() / none.sum())
    row = plan().tables["strategies"].filter(strategy=strategy).row(0, named=True)
    assert row[f"{name}_averted_low"] == found[f"{name}_averted"].low
    assert row["areas"] == (plan().tables["allocations"][strategy] > 0).sum()


def test_equity_is_measured_on_deaths_against_uniform():
    fifths = Groups.cut(region().feature("income"), region().population)
    none, even, own = (
        float(gini(fifths.rates(by_area("deaths", s)))) for s in (None, "uniform", "optimal")
    )
    found = plan().chosen
    assert (plan().baseline.gini["income"].mean, found.gini["income"].mean) == pytest.approx(
        (none, own)
    )
    assert found.equity["income"].mean == pytest.approx(1 - own / even)
    assert found.utility.mean == pytest.approx(
        1 - found.deaths.mean / simulated("uniform").deaths.mean
    )
    rows = plan().tables["by_group"].filter(strategy="optimal", dimension="income")
    np.testing.assert_allclose(
        rows["deaths_per_100k"], 1e5 * fifths.rates(by_area("deaths", "optimal"))
    )
    averted = by_area("deaths") - by_area("deaths", "optimal")
    np.testing.assert_allclose(rows["deaths_averted_per_100k"], 1e5 * fifths.rates(averted))
    np.testing.assert_allclose(rows["doses"], fifths.totals(plan().doses["doses"].to_numpy()))


def test_an_areas_row_holds_its_expected_outcomes():
    table, people = plan().tables["plan"], region().population
    for name in ("cases", "deaths"):
        without, under = (by_area(name, strategy, "expected") for strategy in (None, "optimal"))
        np.testing.assert_allclose(table[name], under)
        np.testing.assert_allclose(table[f"{name}_averted"], without - under, atol=1e-9)
    np.testing.assert_allclose(table["coverage_rise"] * people, table["doses"])
    np.testing.assert_allclose(by_area("attack_rate") * people, by_area("cases"))
    np.testing.assert_allclose(by_area("doses", "optimal"), table["doses"])
    value = pl.col("deaths_averted_per_1000_doses")
    own, others = (pl.col(f"deaths_averted_per_1000_doses_{part}") for part in ("own", "others"))
    assert table.select((value - own - others).abs().max()).item() < 1e-9
    assert table.head(20).select(((own > 0) & (others > 0)).all()).item()


def test_a_curves_band_spans_the_replicates():
    one_day = vaxplan.simulate(region(), parameters=MODEL.replace(days=1))
    cases, row = (
        one_day.tables["by_replicate"]["cases"],
        one_day.tables["by_day"].row(0, named=True),
    )
    assert (row["cases_low"], row["cases"], row["cases_high"]) == (
        cases.min(),
        cases.mean(),
        cases.max(),
    )
    assert one_day.band_level == pytest.approx(7 / 9)
    for strategy in ("none", "optimal"):
        curves = plan().tables["by_day"].filter(strategy=strategy).drop("strategy")
        assert curves.equals(simulated(None if strategy == "none" else strategy).tables["by_day"])


def test_the_allowance_of_extra_deaths_is_spent_on_equity():
    fewest, allowed = (
        one.tables["plan"]["deaths"].sum() for one in (plan(), plan(max_extra_deaths="0.2%"))
    )
    assert 1.001 < allowed / fewest <= 1.002
    assert plan(max_extra_deaths="0.2%").chosen.overall.mean > plan().chosen.overall.mean


def test_the_objective_the_cap_and_the_costs_are_those_asked_for():
    for_cases, for_deaths = (plan(objective=name).tables["plan"] for name in ("cases", "deaths"))
    assert for_cases["cases"].sum() < for_deaths["cases"].sum()
    assert for_cases["deaths"].sum() > for_deaths["deaths"].sum()
    assert plan(cap="4%").tables["plan"]["coverage_rise"].max() == pytest.approx(0.04, abs=1e-4)
    priced = plan(constraints=Constraints(cost="income", money=1e12))
    cost = priced.tables["plan"]["doses"] * region().feature("income")
    np.testing.assert_allclose(priced.tables["plan"]["cost"], cost)
    assert priced.chosen.cost == pytest.approx(cost.sum())


def test_robustness_tries_lower_and_higher_transmission_and_efficacy():
    table = plan(robustness="10%").tables["robustness"]
    truths = [(2.25, 0.63), (2.25, 0.77), (2.75, 0.63), (2.75, 0.77)]
    np.testing.assert_allclose(table["r0", "efficacy"], truths)
    assert (table["averted_by_uniform"] < table["averted"]).all()
    np.testing.assert_allclose(
        table["relative_regret"], 1 - table["averted"] / table["averted_if_known"], atol=1e-12
    )


def test_the_trade_off_starts_at_the_fewest_deaths():
    result = plan(trade_off=True)
    curve, points = result.tables["trade_off"], result.tables["trade_off_plans"]
    assert points["point_1"].equals(result.doses["doses"])
    assert curve["deaths_averted"][0] == pytest.approx(
        result.tables["plan"]["deaths_averted"].sum()
    )
    np.testing.assert_allclose(
        curve["extra_deaths"], curve["deaths"] / curve["deaths"][0] - 1, atol=1e-12
    )
    np.testing.assert_allclose(curve["overall"], curve["utility"] + curve["equity"])


def test_truths_in_shared_passes_have_the_regrets_that_they_have_alone(monkeypatch):
    region, answers = small_region(areas=40), []

    def watched(*arguments):
        answers.append(reoptimised(*arguments))
        return answers[-1]

    def table():
        return vaxplan.plan(region, doses="3%", robustness="20%").tables["robustness"]

    monkeypatch.setattr(robustness, "reoptimised", watched)
    together = table()
    monkeypatch.setattr(robustness, "reoptimised", lambda *_: None)
    assert len(answers[0]) == 4
    assert together["regret"].max() > 0
    assert_frame_equal(together, table())
