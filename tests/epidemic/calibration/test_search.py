import numpy as np
import pytest

from tests.regions import small_region
from vaxplan import InputError, Parameters
from vaxplan.epidemic.calibration.band import PRODUCT, Band
from vaxplan.epidemic.calibration.baselines import baseline_curves
from vaxplan.epidemic.calibration.grid import grid_axes, search_grid
from vaxplan.epidemic.calibration.search import explore, search
from vaxplan.epidemic.calibration.space import Space
from vaxplan.epidemic.calibration.target import Period
from vaxplan.epidemic.calibration.trials import Objective
from vaxplan.epidemic.expected import expect
from vaxplan.epidemic.scenario import Scenario
from vaxplan.epidemic.stochastic import run

REGION = small_region(people=100_000)
TRUTH = Parameters(days=70, step_hours=24, r0=4, initial=0.002, death_scale=1.6, replicates=8)


def died(model):
    return expect(REGION, [Scenario(model)])[0].by_day["died"][0]


def objective(model, deaths, **bounds):
    return Objective(Space.of(REGION, model, bounds), Period(0, deaths))


def test_exact_deaths_give_back_every_parameter_and_a_change():
    truth = TRUTH.replace(change_day=25, change_factor=0.5)
    tried = search(REGION, objective(truth, died(truth), home_rate=truth.home_rate), seed=0)
    best = tried.parameters(0)
    assert tried.nrmse[0] < 1e-4
    found = (best.r0_in(REGION), best.initial, best.death_scale, best.change_factor)
    assert found == pytest.approx((4, 0.002, 1.6, 0.5), rel=0.01)


def test_noisy_deaths_identify_r0_but_not_where_transmission_happens():
    deaths = run(REGION, [Scenario(TRUTH)], seed=1)[0].by_day["died"][0]
    aim = objective(TRUTH, deaths)
    band = Band(REGION, explore(REGION, search(REGION, aim, seed=0), seed=0))
    estimates = band.estimates()
    assert band.trials.nrmse[0] <= aim.period.nrmse(died(TRUTH))
    for name, value in {"r0": 4, "death_scale": 1.6, PRODUCT: 0.0032}.items():
        assert estimates[name].low < value < estimates[name].high
        assert estimates[name].identified
    assert not estimates["home_rate"].identified

    members = band.members(seed=0)
    errors = [aim.period.nrmse(died(members.parameters(row))) for row in range(len(members))]
    assert 1.2 * band.trials.nrmse[0] < max(errors) <= 1.5 * band.trials.nrmse[0] + 1e-9
    assert band.edges.nrmse[len(band.trials) :] == pytest.approx(band.limit)


def test_a_fit_that_ends_at_a_bound_says_so():
    aim = objective(TRUTH, died(TRUTH), death_scale=(0.5, 1), home_rate=0.005, r0=4)
    estimates = Band(REGION, search(REGION, aim, seed=0)).estimates()
    assert (estimates["death_scale"].best, estimates["death_scale"].at_bound) == (1, "upper")
    assert estimates["initial"].at_bound is None
    assert (estimates["r0"].role, estimates["place_rate"].role) == ("held", "derived")


def test_the_grid_is_the_papers_and_finds_its_own_point():
    axes = grid_axes(REGION, Space.of(REGION, TRUTH, {}), ())
    assert [len(values) for values in axes.values()] == [10, 10, 15]
    truth = TRUTH.replace(place_rate=axes["place_rate"][10], home_rate=0.02)
    aim = objective(truth, died(truth), home_rate=0.02, initial=0.002)
    best = search_grid(REGION, aim, bounded=(), seed=0).parameters(0)
    assert best.place_rate == pytest.approx(truth.place_rate)
    assert best.death_scale == pytest.approx(1.6, rel=0.03)


def test_baselines_cannot_match_deaths_that_ages_and_mobility_shaped():
    aim = objective(TRUTH, died(TRUTH), home_rate=0.005)
    own = search(REGION, aim, seed=0).nrmse[0]
    for curve in baseline_curves(REGION, aim, seed=0).values():
        assert 10 * own < aim.period.nrmse(curve) < 0.1


def test_the_window_shrinks_to_suit_the_best_fit():
    truth = TRUTH.replace(days=20, step_hours=None, r0=20, home_rate=0)
    aim = objective(truth, died(truth), r0=(0, 21), home_rate=0, initial=0.002)
    tried = search(REGION, aim, seed=0)
    assert tried.parameters(0).step_hours < 24
    assert tried.parameters(0).r0 == pytest.approx(20, rel=0.02)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"home": 0.1}, "Unknown parameter"),
        ({"initial": (0, 0.1)}, "above 0"),
        ({"initial": (0.1, 2)}, "at most 1"),
        ({"death_scale": (2, 1)}, "lowest value and then"),
        ({"death_scale": (1, np.nan)}, "must be a number"),
        ({"change_factor": 0.5}, "--change-date"),
        ({"r0": 2, "place_rate": 1}, "not both"),
        ({"r0": 1, "home_rate": 0.1}, "at home alone"),
    ],
)
def test_bad_bounds_are_refused(bounds, message):
    with pytest.raises(InputError, match=message):
        Space.of(REGION, TRUTH, bounds)
