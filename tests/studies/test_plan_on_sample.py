"""A plan that uses a sample of the places, against the same plan on all of them."""

import numpy as np
import polars as pl
import pytest

import vaxplan
from tests.diseases import disease
from tests.regions import dense_region
from vaxplan import Parameters
from vaxplan.allocation import search
from vaxplan.epidemic.expected import expect
from vaxplan.epidemic.scenario import Scenario
from vaxplan.region import place_sample
from vaxplan.studies.plan import stand_in

MODELS = {
    "age-free": Parameters(replicates=64, days=40),
    "by age": Parameters(replicates=32, disease=disease()),
}
OPTIONS = {"doses": "3%", "robustness": 0, "exports": False}


@pytest.fixture(autouse=True)
def small_networks_are_sampled(monkeypatch):
    monkeypatch.setattr(place_sample, "FEWEST_LINKS", 0)
    monkeypatch.setattr(place_sample, "LINKS_PER_AREA", 30)


def planned(model="age-free", **options):
    return vaxplan.plan(dense_region(), parameters=MODELS[model], **OPTIONS | options)


def is_sampled(plan):
    return any("use a sample of the places" in text for text in plan.notes)


@pytest.mark.parametrize("model", MODELS)
def test_the_plan_is_as_good_and_its_figures_agree(model):
    sampled, whole = planned(model), planned(model, sample_places=False)
    assert is_sampled(sampled)
    assert not is_sampled(whole)
    assert sampled.strategies["optimal"].details["relative_gap"] <= search.GAP
    ours, theirs = (one.tables["plan"]["deaths_averted"].sum() for one in (sampled, whole))
    assert ours == pytest.approx(theirs, rel=search.GAP)
    for name, found in sampled.strategies.items():
        true = whole.strategies[name].deaths_averted
        error = np.hypot(found.deaths_averted.sd, true.sd) / MODELS[model].replicates ** 0.5
        assert abs(found.deaths_averted.mean - true.mean) < 3.5 * error
    if model == "age-free":
        equivalent, in_the_end = whole.uniform_equivalent_doses, whole.whole_epidemic.averted
        assert sampled.uniform_equivalent_doses == pytest.approx(equivalent, rel=1e-3)
        assert sampled.whole_epidemic.averted == pytest.approx(in_the_end, rel=0.01)


def test_the_table_of_the_plan_is_from_all_the_places():
    region, plan = dense_region(), planned()
    doses = plan.doses["doses"].to_numpy().astype(float)
    (true,) = expect(region, [Scenario(plan.parameters, doses)])
    np.testing.assert_allclose(plan.tables["plan"]["deaths"], true.deaths_by_area[0], rtol=1e-9)


def test_the_replicates_are_corrected_for_a_poor_sample(monkeypatch):
    monkeypatch.setattr(place_sample, "LINKS_PER_AREA", 1)
    monkeypatch.setattr(place_sample, "_FEWEST_PLACES", 1)
    monkeypatch.setattr(stand_in, "TOLERANCE", 1)
    region, parameters = dense_region(), Parameters(days=40, initial=0.01, replicates=64)
    plan = vaxplan.plan(region, parameters=parameters, **OPTIONS)
    true, sampled = (
        expect(one, [Scenario(plan.parameters)])[0].cases[0]
        for one in (region, place_sample.with_sampled_places(region))
    )
    cases = plan.baseline.cases
    assert abs(sampled - true) > 8 * cases.sd / 8
    assert abs(cases.mean - true) < 3.5 * cases.sd / 8
    days = plan.tables["by_day"].filter(pl.col("strategy") == "none")
    assert days["cases"].sum() == pytest.approx(cases.mean)


def test_a_sample_that_predicts_badly_is_not_used(monkeypatch):
    monkeypatch.setattr(stand_in, "TOLERANCE", 1e-9)
    plan = planned(strategies=["most-exposed"])
    assert any("compared on all of them" in text for text in plan.notes)
    whole = planned(strategies=["most-exposed"], sample_places=False)
    assert plan.tables["strategies"].equals(whole.tables["strategies"])


def test_the_search_ends_on_all_the_places_if_corrections_do_not_settle(monkeypatch):
    monkeypatch.setattr(search, "_CORRECTIONS", 0)
    whole = planned(sample_places=False)
    assert planned().doses.equals(whole.doses)


def test_corrections_spare_the_search_on_all_the_places(monkeypatch):
    regions, descended = [], search._descended

    def watched(problem, *arguments, **options):
        regions.append(problem.may_sample)
        return descended(problem, *arguments, **options)

    monkeypatch.setattr(search, "_descended", watched)
    planned()
    assert len(regions) > 1
    assert not any(regions)


def test_first_cases_spread_on_all_the_places():
    parameters = Parameters(first_cases=3000, first_area="001", replicates=16)
    assert not is_sampled(vaxplan.plan(dense_region(), parameters=parameters, **OPTIONS))
