import numpy as np
import polars as pl
import pytest
from scipy.sparse import csr_array

from vaxplan.estimation.parents import Parents
from vaxplan.estimation.training import Training
from vaxplan.estimation.uncertainty import Posterior, Unexplained


def unexplained(sizes, area_sd, parent_sd):
    rng = np.random.default_rng(0)
    of_area = np.repeat(np.arange(len(sizes)), sizes)
    ids = pl.Series(np.arange(len(sizes)).astype(str))
    parents = Parents(ids, np.full(len(sizes), 0.5), of_area, 1 / sizes[of_area])
    errors = parents.mean(rng.normal(0, area_sd, len(of_area)))
    errors += rng.normal(0, parent_sd, len(sizes))
    return Unexplained.from_errors(Training(np.empty((len(of_area), 0)), parents), errors)


def test_the_errors_of_areas_and_of_parents_are_told_apart():
    found = unexplained(np.tile([1, 2, 5, 20], 5000), area_sd=0.08, parent_sd=0.04)
    # Both have a standard error of about 0.001.
    assert (found.area_sd, found.parent_sd) == pytest.approx((0.08, 0.04), abs=0.004)


@pytest.mark.parametrize(("area_sd", "expected"), [(0.06, 0.06), (0.2, 0.1)])
def test_parents_of_one_size_blame_their_areas_up_to_the_assumed_spread(area_sd, expected):
    found = unexplained(np.full(5000, 10), area_sd=area_sd, parent_sd=0)
    assert found.area_sd == pytest.approx(expected, rel=4 / np.sqrt(2 * 5000))


def test_an_area_is_never_surer_than_an_unseen_parent():
    found = unexplained(np.tile([1, 20], 5000), area_sd=0, parent_sd=0.05)
    assert found.area_sd == pytest.approx(0.05, abs=4 * 0.05 / np.sqrt(2 * 10_000))


def test_intervals_have_the_spread_of_the_drawn_maps_for_areas_and_for_zones():
    rng, draws = np.random.default_rng(0), 3000
    parents = Parents(
        pl.Series(list("abc")),
        np.array([0.5, np.nan, 0.45]),
        np.array([0, 0, 0, 1, 1, 2]),
        np.array([10.0, 30, 60, 5, 15, 7]),
    )
    centre = parents.meet_rates(np.full(6, 0.5))
    samples = np.array([parents.meet_rates(centre + rng.normal(0, 0.02, 6)) for _ in range(draws)])
    posterior = Posterior(parents, centre, samples.T, Unexplained(area_sd=0.05, parent_sd=0.03))
    maps = posterior.maps(seed=0)
    assert np.abs(parents.mean(maps.T)[[0, 2]].T - [0.5, 0.45]).max() < 1e-12

    zones = np.vstack([np.eye(6), [0.5, 0.5, 0, 0, 0, 0], [0, 0.2, 0.3, 0.1, 0.4, 0]])
    low, high = posterior.interval(csr_array(zones))
    spread = (maps @ zones.T).std(axis=0)
    assert (high - low) / 2 / 1.96 == pytest.approx(spread, rel=4 / np.sqrt(2 * draws), abs=1e-9)
    assert high[5] == pytest.approx(low[5])
