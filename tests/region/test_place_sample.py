import numpy as np
import pytest

from tests.regions import dense_region
from vaxplan.region import place_sample
from vaxplan.region.mixing import mix
from vaxplan.region.place_sample import is_worth_sampling, with_sampled_places
from vaxplan.scheduling.executor import execution


@pytest.fixture(scope="module")
def region():
    return dense_region()


@pytest.fixture(scope="module")
def sample(region):
    return with_sampled_places(region)


def test_a_sample_keeps_the_links_that_it_aims_at(region, sample):
    assert len(region.mobility.crowds.area) > 500 * len(region)
    kept = len(sample.mobility.crowds.area) / len(region)
    assert kept == pytest.approx(place_sample.LINKS_PER_AREA, rel=0.1)


def test_every_area_keeps_its_centrality(region, sample):
    np.testing.assert_allclose(sample.centrality, region.centrality, rtol=1e-3)


def test_hazards_from_uneven_prevalence_are_nearly_the_same(region, sample):
    prevalence = np.random.default_rng(0).gamma(2, 1, len(region))
    true, found = (one.mobility.contact_product(prevalence)[:-1] for one in (region, sample))
    from_centrality_alone = region.centrality[:-1] * prevalence.mean()
    assert np.std(found / true) < np.std(from_centrality_alone / true) / 2


def test_a_place_that_stands_for_others_is_as_risky_to_visit(region, sample):
    def risks(mobility):
        starts, factor, _, visits = mobility.crowds
        return dict(zip(mobility.place, factor * np.add.reduceat(visits, starts[:-1]), strict=True))

    true, found = risks(region.mobility), risks(sample.mobility)
    assert np.median([risk / true[place] for place, risk in found.items()]) == pytest.approx(
        1, abs=0.03
    )
    ones, rate, ceiling = np.ones(len(region)), np.ones(1), np.median(list(true.values()))
    clipped = [mix(one.mobility.crowds, ones, rate, ceiling)[0].sum() for one in (region, sample)]
    assert clipped[1] == pytest.approx(clipped[0], rel=0.1)


def test_an_area_with_few_places_keeps_them(region, monkeypatch):
    monkeypatch.setattr(place_sample, "LINKS_PER_AREA", 1)
    sample = with_sampled_places(region)

    def places_of_first(mobility):
        rows = np.repeat(mobility.place, np.diff(mobility.crowds.starts))
        return set(rows[mobility.crowds.area == 0])

    assert len(places_of_first(region.mobility)) == 1
    assert places_of_first(sample.mobility) == places_of_first(region.mobility)


def test_the_sample_is_the_same_on_any_number_of_threads(region, sample):
    with execution(threads=3):
        again = with_sampled_places(region)
    for ours, theirs in zip(again.mobility.crowds, sample.mobility.crowds, strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_only_large_and_dense_networks_are_sampled(region, sample, monkeypatch):
    assert not is_worth_sampling(region)
    monkeypatch.setattr(place_sample, "FEWEST_LINKS", 0)
    assert is_worth_sampling(region)
    assert not is_worth_sampling(sample)
