from dataclasses import replace

import numpy as np
import pytest

from tests.features import FEATURES, example
from tests.regions import small_region
from vaxplan import Region
from vaxplan.epidemic.adjoint import Trajectory, share_lanes
from vaxplan.epidemic.expected import expect


def jacobian(region, scenario, outcome="cases"):
    """Each area's outcome per dose, as [area, delivery, cell], by central differences."""
    step = 0.5 if scenario.parameters.whole_epidemic else 0.01
    nudges = step * np.eye(scenario.doses.size).reshape(-1, *scenario.doses.shape)
    up, down = (
        expect(
            region,
            [replace(scenario, doses=scenario.doses + sign * n) for n in nudges],
            curves=False,
        )
        for sign in (1, -1)
    )
    change = [(a.by_area[outcome] - b.by_area[outcome])[0] for a, b in zip(up, down, strict=True)]
    return np.transpose(change).reshape(len(region), *scenario.doses.shape) / (2 * step)


@pytest.mark.parametrize("feature", FEATURES)
def test_gradient_matches_finite_differences(feature):
    region, scenario = example(feature)
    outcome = "life_years" if "ages" in feature else "cases"
    path, exact = Trajectory(region, scenario, outcome), jacobian(region, scenario, outcome)
    clipped = any(frame.clipped_at is not None for frame in path.frames_backwards())
    assert (clipped, path.rest is not None) == ("clipped" in feature, "whole" in feature)
    error = 1e-4 if "whole" in feature else 1e-6  # The final size is solved to a tolerance.
    tolerance = {"rtol": 10 * error, "atol": error * np.abs(exact).max()}
    np.testing.assert_allclose(path.gradient(np.eye(len(region))), exact, **tolerance)
    np.testing.assert_allclose(path.gradient(np.ones(len(region))), exact.sum(axis=0), **tolerance)
    np.testing.assert_allclose(
        path.harm, expect(region, [scenario], curves=False)[0].by_area[outcome][0]
    )


def test_a_whole_epidemic_on_dated_visits_is_differentiated_day_by_day():
    region, scenario = example("ages whole")
    region = small_region("dated", ages=True)
    scenario = replace(scenario, parameters=scenario.parameters.replace(start_date="2021-03-01"))
    path, direction = Trajectory(region, scenario, tape_bytes=0), scenario.doses / 100
    up, down = expect(
        region, [replace(scenario, doses=scenario.doses + s * direction) for s in (1, -1)]
    )
    assert path.rest is None
    slope = (path.gradient(np.ones(len(region))) * direction).sum()
    assert slope == pytest.approx((up.cases[0] - down.cases[0]) / 2, rel=5e-3)


@pytest.mark.parametrize(
    "feature", ["waning", "scaled deliveries", "deliveries", "clipped", "ages waning"]
)
def test_checkpoints_change_nothing_but_memory(feature):
    region, scenario = example(feature)
    whole, sparing = Trajectory(region, scenario), Trajectory(region, scenario, tape_bytes=0)
    assert len(sparing._last_frames) == len(sparing._checkpoints) == 4
    np.testing.assert_array_equal(sparing.gradient(region.ifr), whole.gradient(region.ifr))


@pytest.mark.parametrize("feature", ["plain", "clipped", "ages", "ages whole"])
def test_isolated_areas_keep_the_whole_benefit(feature):
    region, scenario = example(feature)
    visits = region.visits()
    apart = Region.from_tables(region.areas, visits.with_columns(place=visits["area"]))
    path = Trajectory(apart, scenario)
    np.testing.assert_allclose(path.local_gradient(apart.ifr), path.gradient(apart.ifr), rtol=1e-5)


@pytest.mark.parametrize("feature", ["plain", "deliveries", "ages"])
def test_own_part_is_the_jacobians_diagonal(feature):
    region, scenario = example(feature)
    cells = np.arange(scenario.doses.shape[1])
    diagonal = jacobian(region, scenario)[cells * len(region) // len(cells), :, cells].T
    path, weights = Trajectory(region, scenario), np.ones(len(region))
    np.testing.assert_allclose(path.own_gradient(weights), diagonal, rtol=1e-5, atol=1e-9)
    assert (path.local_gradient(weights) >= diagonal - 1e-9).all()


@pytest.mark.parametrize("feature", FEATURES)
def test_scenarios_side_by_side_have_their_own_gradients(feature):
    region, first = example(feature)
    other = first.parameters.replace(r0=first.parameters.r0 * 0.6, efficacy=0.5)
    scenarios = [first, replace(first, parameters=other, doses=first.doses / 2), first]
    assert share_lanes(scenarios) == (not feature.startswith(("ages", "whole", "first")))
    if share_lanes(scenarios):
        weights = np.arange(len(region), dtype=float)
        together = Trajectory(region, scenarios, "deaths", tape_bytes=0)
        for lane, scenario in enumerate(scenarios):
            alone = Trajectory(region, scenario, "deaths")
            np.testing.assert_array_equal(together.harm[lane], alone.harm)
            found = together.gradient(weights)[lane]
            np.testing.assert_allclose(found, alone.gradient(weights), rtol=1e-12)


def test_scenarios_with_other_windows_or_days_do_not_share_lanes():
    _, first = example("plain")
    for change in ({"step_hours": 6}, {"vaccination_day": 2}, {"latent_hours": 50}):
        other = replace(first, parameters=first.parameters.replace(**change))
        assert not share_lanes([first, other])
    assert not share_lanes([first] * 9)
