from dataclasses import replace

import numpy as np
import pytest

from tests.regions import small_region
from vaxplan import Parameters, Region
from vaxplan.epidemic.adjoint import Trajectory
from vaxplan.epidemic.expected import expect
from vaxplan.epidemic.scenario import Scenario

FEATURES = {
    "plain": ("static", {}, None),
    "dated": ("dated", {"change_day": 3, "change_factor": 0.5}, None),
    "hourly": ("hourly", {"step_hours": 1}, None),
    "hourly in windows": ("hourly", {"step_hours": 6}, None),
    "waning": ("static", {"immunity_days": 5}, None),
    "later": ("static", {"vaccination_day": 4, "immunity_days": 9}, None),
    "scaled": ("dated", {"vaccine_model": "scaled", "vaccination_day": 2}, None),
    "clipped": ("static", {"r0": 150, "initial": 0.05}, None),
    "clipped hourly": ("hourly", {"r0": 150, "initial": 0.05, "step_hours": 3}, None),
    "deliveries": ("static", {"immunity_days": 9}, (0, 2, 5)),
    "scaled deliveries": ("static", {"vaccine_model": "scaled"}, (1, 2, 5)),
}


def example(feature):
    timing, options, days = FEATURES[feature]
    region, rng = small_region(timing), np.random.default_rng(0)
    parameters = Parameters(**{"days": 8, "r0": 5, "step_hours": 12} | options)
    doses = rng.uniform(0.02, 0.08, (len(days or [0]), len(region))) * region.population
    # Every third area runs out of willing people partway through the campaign.
    acceptance = np.where(np.arange(len(region)) % 3, 1, region.vaccinated + 0.06)
    return region, Scenario(parameters, doses, days, acceptance=acceptance)


def jacobian(region, scenario):
    """Each area's cases per dose, as [case area, delivery, dose area], by central differences."""
    nudges = 0.01 * np.eye(scenario.doses.size).reshape(-1, *scenario.doses.shape)
    up, down = (
        expect(region, [replace(scenario, doses=scenario.doses + sign * n) for n in nudges])
        for sign in (1, -1)
    )
    change = [(a.cases_by_area - b.cases_by_area)[0] / 0.02 for a, b in zip(up, down, strict=True)]
    return np.transpose(change).reshape(len(region), *scenario.doses.shape)


@pytest.mark.parametrize("feature", FEATURES)
def test_gradient_matches_finite_differences(feature):
    region, scenario = example(feature)
    path, exact = Trajectory(region, scenario), jacobian(region, scenario)
    assert any(frame.clipped for frame in path.frames_backwards()) == ("clipped" in feature)
    tolerance = {"rtol": 1e-5, "atol": 1e-6 * np.abs(exact).max()}
    np.testing.assert_allclose(path.gradient(np.eye(len(region))), exact, **tolerance)
    np.testing.assert_allclose(path.gradient(np.ones(len(region))), exact.sum(axis=0), **tolerance)


@pytest.mark.parametrize("feature", ["waning", "scaled deliveries", "deliveries", "clipped"])
def test_checkpoints_change_nothing_but_memory(feature):
    region, scenario = example(feature)
    whole, sparing = Trajectory(region, scenario), Trajectory(region, scenario, tape_bytes=0)
    assert len(sparing._last_frames) == len(sparing._checkpoints) == 4
    np.testing.assert_array_equal(sparing.gradient(region.ifr), whole.gradient(region.ifr))


@pytest.mark.parametrize("feature", ["plain", "clipped"])
def test_isolated_areas_keep_the_whole_benefit(feature):
    region, scenario = example(feature)
    visits = region.visits()
    apart = Region.from_tables(region.areas, visits.with_columns(place=visits["area"]))
    path = Trajectory(apart, scenario)
    np.testing.assert_allclose(path.local_gradient(apart.ifr), path.gradient(apart.ifr), rtol=1e-10)


@pytest.mark.parametrize("feature", ["plain", "deliveries"])
def test_own_part_is_the_jacobians_diagonal(feature):
    region, scenario = example(feature)
    diagonal = np.diagonal(jacobian(region, scenario), axis1=0, axis2=2)
    path, weights = Trajectory(region, scenario), np.ones(len(region))
    np.testing.assert_allclose(path.own_gradient(weights), diagonal, rtol=1e-5, atol=1e-9)
    assert (path.local_gradient(weights) >= diagonal - 1e-9).all()
