import numpy as np
import polars as pl
import pytest
from scipy.stats import binomtest, kstest

from vaxplan import InputError
from vaxplan.region.synthetic.networks import centralized, clustered, mixed

AREAS = 1000


def edges(region):
    number = pl.col("area", "place").str.slice(1).cast(pl.Int64)
    return region.visits().select(number, people=pl.col("visits") / 24).sort("area", "place")


def test_clustered_edges_follow_the_paper():
    region = clustered(areas=AREAS)
    table = edges(region)
    inside = (table["area"] // 100 == table["place"] // 100).sum()
    assert binomtest(inside, AREAS * 100, 0.4).pvalue > 0.001
    # A tenth of the paper's places, at ten times its chance.
    assert binomtest(table.height - inside, AREAS * (AREAS - 100), 0.005).pvalue > 0.001
    assert table["people"].min() == 1
    assert table["people"].mean() == pytest.approx(2, abs=4 / np.sqrt(table.height))
    by_cluster = region.vaccinated.reshape(-1, 100)
    assert sorted(by_cluster[:, 0]) == [0.2] * 5 + [0.8] * 5
    assert (by_cluster == by_cluster[:, :1]).all()
    assert set(region.population) == {10_000}
    assert set(region.mobility.crowds.factor) == {1}


def test_centralized_degree_and_uptake_follow_one_power_law():
    region = centralized(areas=AREAS)
    hubness = (region.vaccinated - 0.4) / 0.5
    assert kstest(hubness, lambda d: d.clip(0) ** 0.25).pvalue > 0.001
    assert np.bincount(edges(region)["area"]).tolist() == (np.floor(100 * hubness) + 1).tolist()


@pytest.mark.parametrize(("mix", "pure"), [(0, clustered), (1, centralized)])
def test_the_ends_of_the_mix_are_the_pure_networks(mix, pure):
    blend, network = mixed(mix=mix, areas=200), pure(areas=200)
    assert edges(blend).equals(edges(network))
    assert blend.vaccinated == pytest.approx(network.vaccinated)


def test_a_mix_weights_edges_and_rates_alike():
    blend, hubs, clusters = (
        mixed(mix=0.3, areas=AREAS),
        centralized(areas=AREAS),
        clustered(areas=AREAS),
    )
    assert blend.vaccinated == pytest.approx(0.3 * hubs.vaccinated + 0.7 * clusters.vaccinated)
    pairs = [set(edges(region)["area", "place"].iter_rows()) for region in (blend, hubs, clusters)]
    for own, chance in ((pairs[1] - pairs[2], 0.3), (pairs[2] - pairs[1], 0.7)):
        assert binomtest(len(own & pairs[0]), len(own), chance).pvalue > 0.001


def test_the_seed_decides_the_network():
    assert edges(mixed(areas=200, seed=1)).equals(edges(mixed(areas=200, seed=1)))
    assert not edges(mixed(areas=200, seed=1)).equals(edges(mixed(areas=200, seed=2)))


@pytest.mark.parametrize(
    "options", [{"mix": 1.1}, {"mix": -0.1}, {"mix": np.nan}, {"areas": 300}, {"areas": 0}]
)
def test_impossible_networks_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        mixed(**options)
