"""The fast engine and its expected value, against the literal twin and exact results."""

from functools import cache

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tests.regions import assert_same_mean, small_region
from vaxplan import Parameters, Region, execution
from vaxplan.epidemic.conditions import Conditions
from vaxplan.epidemic.expected import expect
from vaxplan.epidemic.runs import STATES
from vaxplan.epidemic.scenario import Scenario
from vaxplan.epidemic.step import choose_step
from vaxplan.epidemic.stochastic import run
from vaxplan.epidemic.twin import Mean, run_twin

region_of = cache(small_region)

CASES = {
    "plain": ("static", {}),
    "waning": ("static", {"immunity_days": 20, "infectious_hours": 120}),
    "dated": ("dated", {"change_day": 8, "change_factor": 0.6}),
    "hourly": ("hourly", {}),
    "late doses": ("static", {"vaccination_day": 9, "immunity_days": 60}),
    "scaled": ("dated", {"vaccination_day": 9, "vaccine_model": "scaled", "efficacy": 1}),
}


def scenario_of(case, **changes):
    timing, options = CASES[case]
    region = region_of(timing)
    parameters = Parameters(**{"days": 20, "r0": 4, "initial": 0.002} | options | changes)
    acceptance = np.linspace(0.3, 1, len(region))
    return region, Scenario(parameters, 0.2 * region.population, acceptance=acceptance)


def assert_identical(first, second):
    np.testing.assert_array_equal(first.cases_by_area, second.cases_by_area)
    for name, series in first.by_day.items():
        np.testing.assert_array_equal(series, second.by_day[name])


@pytest.mark.parametrize("case", CASES)
def test_hourly_expected_value_is_the_twin_with_means(case):
    region, scenario = scenario_of(case, step_hours=1, replicates=1)
    (fast,), twin = expect(region, [scenario]), run_twin(region, scenario, Mean())
    np.testing.assert_allclose(fast.cases_by_area, twin.cases_by_area, rtol=1e-9)
    np.testing.assert_allclose(fast.deaths, twin.deaths, rtol=1e-9)
    for name, series in twin.by_day.items():
        np.testing.assert_allclose(fast.by_day[name], series, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("step_hours", [None, 1])
def test_fast_engine_has_the_twins_means_and_spread(case, step_hours):
    region, scenario = scenario_of(case, replicates=320, step_hours=step_hours)
    (fast,), twin = run(region, [scenario], seed=1), twin_of(case)
    bias = 0 if step_hours else 0.005
    for name in ("cases", "deaths", "died"):
        assert_same_mean(getattr(fast, name), getattr(twin, name), bias=bias)
    for name in (*STATES, "confirmed"):
        assert_same_mean(fast.by_day[name][:, -1], twin.by_day[name][:, -1], bias=2 * bias)
    # The log of a ratio of two standard deviations has a standard error of 1 / √(n − 1).
    assert abs(np.log(fast.cases.std() / twin.cases.std())) < 4 / np.sqrt(319)


@cache
def twin_of(case):
    return run_twin(*scenario_of(case, replicates=320), np.random.default_rng(2))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"r0": 8},
        {"r0": 40, "days": 8},
        {"r0": 5000, "days": 3},
        {"r0": 3, "latent_hours": 6, "infectious_hours": 10, "days": 5},
        {"place_rate": 0, "home_rate": 0.4, "days": 6},
        {"r0": 6, "immunity_days": 1},
        {"r0": 0.6},
        {"days": 1},
        {"days": 300},
    ],
)
@pytest.mark.parametrize("timing", ["static", "dated"])
def test_the_chosen_step_stays_within_a_percent_of_hourly(options, timing):
    region, parameters = region_of(timing), Parameters(**options)
    (chosen,) = expect(region, [Scenario(parameters)])
    (hourly,) = expect(region, [Scenario(parameters.replace(step_hours=1))])
    error = (chosen.by_day["cases"] - hourly.by_day["cases"]).cumsum()
    assert np.abs(error).max() < 0.01 * hourly.cases[0]


def test_the_step_shrinks_only_for_fast_rates():
    steps = [choose_step(region_of(), [Scenario(Parameters(r0=r0))]) for r0 in (2.5, 40, 5000)]
    assert steps[0] == 24
    assert steps[0] > steps[1] > steps[2]


def test_hourly_visits_keep_each_hours_own_crowd():
    """Two areas use one place at different hours, so neither can infect the other."""
    areas = pl.DataFrame({"area": ["day", "night"], "population": 10_000})
    visits = {"area": ["day", "night"], "place": "x", "visits": 5000}
    visits["hour"] = ["2021-03-01 09:00", "2021-03-01 21:00"]
    region = Region.from_tables(areas, pl.DataFrame(visits))
    for step_hours in (1, 24):
        parameters = Parameters(step_hours=step_hours, efficacy=1)
        changed = Scenario(parameters, np.array([0, 9000.0]))
        both, one = expect(region, [Scenario(parameters), changed])
        assert one.cases_by_area[0, 0] == both.cases_by_area[0, 0] > 0


def test_a_places_risk_is_clipped_at_one():
    areas = pl.DataFrame({"area": ["a"], "population": 1_000_000})
    region = Region.from_tables(areas, pl.DataFrame({"area": "a", "place": "x", "visits": 240}))
    parameters = Parameters(place_rate=1e9, home_rate=0, initial=0.01, days=2)
    (runs,) = expect(region, [Scenario(parameters)])
    assert runs.by_day["cases"][0, 1] == pytest.approx(240 * 0.99, rel=1e-3)


@pytest.mark.parametrize("step_hours", [1, 8, 24])
def test_without_transmission_the_seeds_follow_the_exact_chain(step_hours):
    areas = pl.DataFrame({"area": ["a"], "population": 12})
    region = Region.from_tables(areas, pl.DataFrame({"area": "a", "place": "x", "visits": 1}))
    parameters = Parameters(place_rate=0, home_rate=0, initial=1, days=5, step_hours=step_hours)
    (runs,) = run(region, [Scenario(parameters)], seed=3, replicates=range(1600))
    hourly = np.array([[95 / 96, 1 / 96], [0, 83 / 84]])
    for name, chance in zip(STATES[1:3], np.linalg.matrix_power(hourly, 120)[0], strict=True):
        counts = np.bincount(np.clip(runs.by_day[name][:, -1], 1, 7).astype(int))[1:]
        exact = np.diff([0, *stats.binom.cdf(range(1, 7), 12, chance), 1])
        assert stats.chisquare(counts, 1600 * exact).pvalue > 1e-3
    assert not runs.cases.any()


@pytest.mark.parametrize("case", ["waning", "scaled"])
def test_zero_doses_are_no_plan(case):
    region, scenario = scenario_of(case)
    plans = [Scenario(scenario.parameters, doses) for doses in (None, np.zeros(len(region)))]
    assert_identical(*run(region, plans, seed=4))
    assert_identical(*expect(region, plans))


def test_a_replicate_does_not_depend_on_its_batch_or_on_threads():
    region, scenario = scenario_of("waning", replicates=40)
    with execution(threads=1):
        (alone,) = run(region, [scenario], seed=5)
    with execution(threads=7):
        _, second = run(region, [Scenario(scenario.parameters), scenario], seed=5)
        (late,) = run(region, [scenario], seed=5, replicates=range(30, 40))
    assert_identical(alone, second)
    assert_identical(alone[30:], late)
    assert not np.array_equal(alone.cases, run(region, [scenario], seed=6)[0].cases)


def test_threads_within_a_batch_change_nothing(monkeypatch):
    monkeypatch.setattr("vaxplan.region.mixing._MIN_CHUNK_EDGES", 8)
    monkeypatch.setattr("vaxplan.region.mixing._MIN_CHUNK_EDGES_PER_AREA", 1)
    monkeypatch.setattr("vaxplan.epidemic.stochastic._MIN_ROWS_PER_THREAD", 1)
    region, scenario = scenario_of("plain", replicates=5, days=6)
    results = []
    for threads in (1, 3):
        with execution(threads=threads):
            results.append((*run(region, [scenario], seed=5), *expect(region, [scenario])))
    for one, many in zip(*results, strict=True):
        assert_identical(one, many)


def test_pairing_removes_most_of_the_variance():
    region, parameters = region_of(), Parameters(replicates=100)
    scenarios = [Scenario(parameters), Scenario(parameters, 0.01 * region.population)]
    without, under = run(region, scenarios, seed=7)
    assert np.var(without.cases - under.cases) < 0.2 * (without.cases.var() + under.cases.var())


@pytest.mark.parametrize("vaccine_model", ["all-or-nothing", "scaled"])
def test_deliveries_match_the_twin(vaccine_model):
    region = region_of()
    parameters = Parameters(days=12, step_hours=1, replicates=1, vaccine_model=vaccine_model)
    scenario = Scenario(parameters, np.outer([0.1, 0.3, 0.4], region.population), (0, 4, 9))
    twin = run_twin(region, scenario, Mean())
    np.testing.assert_allclose(expect(region, [scenario])[0].cases, twin.cases, rtol=1e-9)


def test_doses_beyond_acceptance_are_wasted():
    region = region_of()
    acceptance = region.vaccinated + 0.05
    enough, excess = (
        Scenario(Parameters(), share * region.population, acceptance=acceptance)
        for share in (0.05, 0.2)
    )
    np.testing.assert_allclose(*(runs.cases for runs in expect(region, [enough, excess])))
    assert Conditions(region, excess).wasted == pytest.approx(0.15 * region.population.sum())


@given(
    r0=st.floats(0.5, 300),
    initial=st.floats(0, 1),
    efficacy=st.floats(0, 1),
    share=st.floats(0, 2),
    immunity_days=st.none() | st.floats(0.05, 100),
    latent_hours=st.floats(1, 200),
    step_hours=st.sampled_from([1, 6, 24]),
    vaccine_model=st.sampled_from(["all-or-nothing", "scaled"]),
)
def test_people_are_conserved(share, **options):
    region = region_of(people=40)
    scenario = Scenario(Parameters(days=3, replicates=3, **options), share * region.population)
    for runs in (*run(region, [scenario], seed=8), *expect(region, [scenario])):
        assert all((series >= -1e-9).all() for series in runs.by_day.values())
        np.testing.assert_allclose(sum(runs.by_day[n] for n in STATES), region.population.sum())
        np.testing.assert_allclose(runs.by_day["cases"].sum(axis=1), runs.cases)
        assert not runs.cases_by_area[:, -1].any()
        assert options["immunity_days"] or (runs.cases_by_area <= region.population + 1e-9).all()
