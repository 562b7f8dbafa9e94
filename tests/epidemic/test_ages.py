"""The model with a disease, against its literal twin, the papers' model and exact results."""

from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from tests.diseases import disease
from tests.epidemic.test_engines import assert_identical
from tests.regions import assert_same_mean, small_region
from vaxplan import Disease, InputError, Parameters, Region, execution
from vaxplan.epidemic.age_mixing import AgeMixing
from vaxplan.epidemic.conditions import Conditions
from vaxplan.epidemic.expected import expect
from vaxplan.epidemic.runs import STATES
from vaxplan.epidemic.scenario import Scenario
from vaxplan.epidemic.stochastic import run
from vaxplan.epidemic.twin import Mean, run_twin
from vaxplan.numerics import fixed_point

LEAKY = {"model": "leaky", "efficacy": [0.7, 0.6, 0.4]}
CASES = {
    "plain": ("static", {"disease": disease()}),
    "stages": ("static", {"disease": disease(stages=3, immune=[0.3, 0.2, 0.1])}),
    "leaky": ("static", {"disease": disease(vaccine=LEAKY), "first_cases": 300, "initial": 0.001}),
    "outbreak": (
        "static",
        {
            "disease": disease(immune=0.3),
            "first_cases_table": {"001": 200, "003": 90},
            "first_among": "everyone",
            "import_rate": 20,
            "isolation": 0.4,
            "isolation_day": 5,
        },
    ),
    "waning": ("static", {"disease": disease(immunity_days=15), "vaccination_day": 6}),
    "leak wanes": ("static", {"disease": disease(vaccine=LEAKY | {"immunity_days": 10})}),
    "both wane": ("static", {"disease": disease(vaccine=LEAKY, immunity_days=12, stages=2)}),
    "from a date": ("hourly", {"disease": disease(), "start_date": "2021-03-02", "away": "work"}),
    "not the ill": (
        "static",
        {"disease": disease(vaccine={"given_to_infectious": False}), "initial": 0.05},
    ),
    "own contacts": ("dated", {"disease": disease(contacts=[[9, 4, 0], [2, 8, 1], [1, 3, 2]])}),
}


@cache
def region_of(timing="static", people=20_000):
    return small_region(timing, ages=True, areas=6, people=people)


def scenario_of(case, people=20_000, **changes):
    timing, options = CASES[case]
    region = region_of(timing, people)
    parameters = Parameters(**{"days": 16, "r0": 5} | options | changes)
    doses = np.outer([0.1, 0.15], Conditions(region, Scenario(parameters)).cells.population)
    days, factors = (parameters.vaccination_day, 9), np.linspace(0.7, 1.3, len(region))
    return region, Scenario(parameters, doses, days, risk=factors, severity=factors[::-1])


def one_area(people=1_000_000, **columns):
    areas = pl.DataFrame({"area": ["a"], "population": people, **columns})
    return Region.from_tables(areas, pl.DataFrame({"area": "a", "place": "x", "visits": 1}))


@pytest.mark.parametrize("case", CASES)
def test_hourly_expected_value_is_the_twin_with_means(case, monkeypatch):
    monkeypatch.setattr("vaxplan.epidemic.age_mixing.RANK_TOLERANCE", 0)
    _, scenario = scenario_of(case, people=20_000_000, step_hours=1, replicates=1)
    region = replace(region_of(CASES[case][0], 20_000_000))  # Without its mixing of lower rank.
    (fast,), twin = expect(region, [scenario]), run_twin(region, scenario, Mean())
    for name in ("cases", "admissions", "deaths", "life_years"):
        np.testing.assert_allclose(fast.by_area[name], twin.by_area[name], rtol=2e-5)
        np.testing.assert_allclose(fast.by_age[name], twin.by_age[name], rtol=2e-5)
    assert set(fast.by_day) == set(twin.by_day)
    for name, series in twin.by_day.items():
        np.testing.assert_allclose(fast.by_day[name], series, rtol=2e-5)


@pytest.mark.parametrize("case", CASES)
def test_fast_engine_has_the_twins_means_and_spread(case):
    region, scenario = scenario_of(case, replicates=160)
    twin = run_twin(region, scenario, np.random.default_rng(2))
    for step_hours, bias in ((None, 0.005), (1, 0)):
        stepped = replace(scenario, parameters=scenario.parameters.replace(step_hours=step_hours))
        (fast,) = run(region, [stepped], seed=1)
        for name in ("cases", "admissions", "deaths", "died"):
            assert_same_mean(fast.total(name), twin.total(name), bias=bias)
        for name in (*STATES, "admissions"):
            assert_same_mean(fast.by_day[name][:, -1], twin.by_day[name][:, -1], bias=2 * bias)
        # The log of a ratio of two standard deviations has a standard error of 1 / √(n − 1).
        assert abs(np.log(fast.cases.std() / twin.cases.std())) < 4 / np.sqrt(159)


@pytest.mark.parametrize("extra", [{}, {"immunity_days": 30}])
def test_one_age_group_is_the_papers_model(extra):
    region = small_region(people=2_000_000)
    papers = Parameters(r0=3, days=60, **extra)
    at_home = papers.home_rate * papers.infectious_hours
    contacts = {"home": [[at_home]], "school": [[0]], "work": [[3 - at_home]], "community": [[0]]}
    alike = Disease(r0=3, latent_days=4, infectious_days=3.5, contacts=contacts, **extra)
    doses = 0.1 * region.population
    first, second = (
        expect(region, [Scenario(parameters.replace(step_hours=6), doses)])[0]
        for parameters in (papers, Parameters(disease=alike, days=60))
    )
    # The papers take an hour's hazard for its chance, which is higher by half its square.
    np.testing.assert_allclose(second.cases_by_area, first.cases_by_area, rtol=2e-3)


@pytest.mark.parametrize("r0", [1.05, 1.5, 15])
@pytest.mark.parametrize("initial", [1e-9, 1e-3])
def test_a_well_mixed_epidemic_has_the_classic_final_size(r0, initial):
    flat = Disease(r0=r0, latent_days=2, infectious_days=3, initial=initial, stages=2)
    (runs,) = expect(one_area(), [Scenario(Parameters(disease=flat))], curves=False)
    exact = brentq(lambda z: z + (1 - initial) * np.expm1(-r0 * (z + initial)), 1e-3, 1)
    assert runs.cases[0] == pytest.approx(1e6 * exact, rel=1e-6)


@pytest.mark.parametrize("case", ["plain", "stages", "leaky", "own contacts"])
def test_the_final_size_is_where_the_days_lead(case):
    region, scenario = scenario_of(case, whole_epidemic=True, days=3650, r0=3)
    (solved,), (stepped,) = (expect(region, [scenario], curves=curves) for curves in (False, True))
    assert (solved.days, 60 < stepped.days < 400) == (0, True)
    np.testing.assert_allclose(stepped.by_area["deaths"], solved.by_area["deaths"], rtol=3e-4)
    for series, total in (("admissions", "admissions"), ("died", "deaths")):
        assert stepped.by_day[series].sum() == pytest.approx(stepped.total(total)[0], rel=5e-3)


@pytest.mark.parametrize("r0", [0.9, 1.5, 1.7, 1.9, 3])
def test_newtons_method_finds_the_same_final_size(monkeypatch, r0):
    region, scenario = scenario_of("leaky", whole_epidemic=True, days=3650, r0=r0, initial=1e-7)
    scenarios = [scenario, replace(scenario, doses=None)]
    quick = expect(region, scenarios, curves=False)
    monkeypatch.setattr(fixed_point, "_QUICK_ITERATIONS", 2)
    for one, other in zip(expect(region, scenarios, curves=False), quick, strict=True):
        np.testing.assert_allclose(one.cases_by_area, other.cases_by_area, rtol=1e-5)


def test_separate_areas_on_both_sides_of_the_threshold_each_have_their_final_size():
    count, initial = 200, 1e-8
    uptake = np.linspace(0.47, 0.53, count)
    ids = np.arange(count).astype(str)
    apart = Region.from_tables(
        pl.DataFrame({"area": ids, "population": 10**6, "vaccinated": uptake}),
        pl.DataFrame({"area": ids, "place": ids, "visits": 1.0}),
    )
    vaccine = {"efficacy": 1, "uptake_column": "vaccinated"}
    flat = Disease(r0=2, latent_days=2, infectious_days=3, initial=initial, vaccine=vaccine)
    (runs,) = expect(apart, [Scenario(Parameters(disease=flat))], curves=False)

    def exact(left):
        seeds = initial * left
        return brentq(lambda z: z + (left - seeds) * np.expm1(-2 * (z + seeds)), 0, 1, xtol=1e-16)

    np.testing.assert_allclose(runs.cases_by_area[0] / 1e6, [*map(exact, 1 - uptake)], atol=1e-6)


def test_no_epidemic_starts_where_infection_cannot_reach():
    areas = pl.DataFrame({"area": ["a", "b"], "population": 50_000})
    apart = Region.from_tables(
        areas, pl.DataFrame({"area": ["a", "b"], "place": ["a", "b"], "visits": 9})
    )
    parameters = Parameters(disease=disease(), first_cases=5, first_area="b")
    (runs,) = expect(apart, [Scenario(parameters)], curves=False)
    assert runs.cases_by_area[0, 0] == 0 < 30_000 < runs.cases_by_area[0, 1]


def test_a_whole_run_does_not_depend_on_its_batch_or_on_threads(monkeypatch):
    monkeypatch.setattr("vaxplan.epidemic.stochastic._MIN_ROWS_PER_THREAD", 1)
    region, scenario = scenario_of("leaky", whole_epidemic=True, days=3650, replicates=5)
    slower = Scenario(scenario.parameters.replace(r0=2, step_hours=12))
    scenario = replace(scenario, parameters=scenario.parameters.replace(step_hours=12))
    with execution(threads=1):
        (alone,) = run(region, [scenario], seed=5)
    with execution(threads=4):
        _, second = run(region, [slower, scenario], seed=5)
    assert second.days > alone.days
    assert_identical(alone, replace(second, days=alone.days))


def test_r0_is_the_threshold_in_the_reference_population():
    sizes = [
        expect(
            one_area(10**9),
            [Scenario(Parameters(disease=disease(initial=1e-8), r0=r0))],
            curves=False,
        )[0].cases[0]
        for r0 in (0.98, 1.02)
    ]
    assert sizes[0] < 1e3
    assert sizes[1] > 1e7


def test_people_keep_the_contacts_of_their_age_wherever_they_live():
    ages = {"age_0_19": [990, 0], "age_20_64": [10, 10], "age_65_plus": [0, 990]}
    areas = pl.DataFrame({"area": ["school", "retirement"], "population": 1000, **ages})
    visits = pl.DataFrame({"area": areas["area"], "place": "mall", "visits": 100})
    contact = AgeMixing.of(Region.from_tables(areas, visits), Parameters(disease=disease())).contact
    np.testing.assert_allclose(contact[:3], contact[3:])


def test_the_kernel_of_contacts_away_needs_few_components():
    six = Disease(ages=[0, 5, 20, 50, 65, 75], r0=2, latent_days=1, infectious_days=1)
    assert len(AgeMixing.of(region_of(), Parameters(disease=six)).send) <= 3


def test_dated_visits_count_as_their_mean_day():
    dated = region_of("dated")
    mean = dated.visits().group_by("area", "place").agg(pl.col("visits").sum() / 3)
    scenario = Scenario(Parameters(disease=disease(), days=20))
    first, second = (
        expect(r, [scenario])[0] for r in (dated, Region.from_tables(dated.areas, mean))
    )
    np.testing.assert_allclose(first.cases_by_area, second.cases_by_area, rtol=1e-5)


def test_a_start_date_is_the_same_as_visits_that_begin_then():
    dated = small_region("dated", ages=True, days=9)
    later = dated.visits().filter(pl.col("date") >= pl.date(2021, 3, 3))
    scenario = Scenario(Parameters(disease=disease(), days=7, start_date="2021-03-03"))
    first, second = (
        expect(r, [scenario])[0] for r in (dated, Region.from_tables(dated.areas, later))
    )
    np.testing.assert_allclose(first.cases_by_area, second.cases_by_area, rtol=1e-6)
    with pytest.raises(InputError, match="the visits are from 2021-03-01 to 2021-03-09"):
        expect(dated, [Scenario(scenario.parameters.replace(start_date="2021-04-01"))])


def test_uptake_keeps_its_shape_and_each_areas_mean():
    region = region_of()
    conditions = Conditions(region, Scenario(Parameters(disease=disease())))
    uptake, people = conditions.uptake.reshape(-1, 3)[:-1], conditions.cells.people[:-1]
    np.testing.assert_allclose((uptake * people).sum(1) / people.sum(1), region.vaccinated[:-1])
    odds = uptake / (1 - uptake)
    np.testing.assert_allclose(odds / odds[:, 1:2], np.tile([0.25, 1, 1.5], (5, 1)))


def test_a_column_of_uptake_by_age_overrides_the_shape():
    ages = {"age_0_19": 200, "age_20_64": 600, "age_65_plus": 200}
    region = one_area(1000, vaccinated=0.5, vaccinated_65_plus=0.9, vaccinated_20_plus=0.6, **ages)
    uptake = Conditions(region, Scenario(Parameters(disease=disease()))).uptake
    np.testing.assert_allclose(uptake, [0.1, 0.5, 0.9])


def test_a_dose_waits_for_its_delay_and_spares_severe_illness():
    vaccine = {
        "efficacy": 0,
        "severe_efficacy": 0.8,
        "delay_days": 10,
        "uptake_by_age": None,
        "acceptance": 1,
    }
    parameters = Parameters(disease=disease(vaccine=vaccine), days=10)
    everyone = Conditions(one_area(), Scenario(parameters)).willing
    plans = [
        Scenario(p, d) for p in (parameters, parameters.replace(days=30)) for d in (None, everyone)
    ]
    early, unhelped, late, helped = expect(one_area(), plans)
    assert unhelped.deaths == early.deaths
    assert helped.cases == pytest.approx(late.cases)
    assert helped.deaths - early.deaths == pytest.approx(0.2 * (late.deaths - early.deaths))


def test_first_cases_are_infectious_and_no_more_than_the_susceptible():
    parameters = Parameters(disease=disease(r0=0), days=1, first_cases=7, step_hours=1)
    (runs,) = run(one_area(7), [Scenario(parameters)], seed=0)
    assert (runs.by_day["infectious"] + runs.by_day["recovered"] == 7).all()
    with pytest.raises(InputError, match="only 6 susceptible"):
        run(one_area(6), [Scenario(parameters)], seed=0)


@given(
    r0=st.floats(0, 200),
    stages=st.integers(1, 4),
    model=st.sampled_from(["leaky", "all-or-nothing"]),
    efficacy=st.sampled_from([0, 0.5, 1]),
    immunity_days=st.none() | st.floats(1, 30),
    share=st.floats(0, 1.5),
    step_hours=st.sampled_from([1, 6, 24]),
)
def test_nobody_is_lost_or_made(r0, stages, model, efficacy, immunity_days, share, step_hours):
    region, vaccine = region_of(people=40), {"model": model, "efficacy": efficacy, "delay_days": 1}
    ill = disease(r0=r0, stages=stages, immunity_days=immunity_days, initial=0.1, vaccine=vaccine)
    parameters = Parameters(disease=ill, days=4, replicates=3, step_hours=step_hours)
    scenario = Scenario(
        parameters, share * Conditions(region, Scenario(parameters)).cells.population
    )
    for runs in (*run(region, [scenario], seed=8), *expect(region, [scenario])):
        assert all((series >= -1e-9).all() for series in runs.by_day.values())
        np.testing.assert_allclose(sum(runs.by_day[n] for n in STATES), region.population.sum())
        np.testing.assert_allclose(runs.by_day["cases"].sum(axis=1), runs.cases)
        assert immunity_days or (runs.cases_by_area <= region.population + 1e-9).all()
