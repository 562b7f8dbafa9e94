import math

import pytest

from tests.regions import dense_contact, small_region, small_tables
from vaxplan import InputError, Parameters
from vaxplan.epidemic.expected import expect
from vaxplan.epidemic.parameters import Fit
from vaxplan.epidemic.scenario import Scenario


def test_r0_follows_its_definition():
    region = small_region()
    contact = dense_contact(*small_tables()).sum() / region.population.sum()
    assert Parameters(place_rate=0.3).r0_in(region) == pytest.approx(84 * (0.005 + 0.3 * contact))
    assert Parameters().r0_in(region) == pytest.approx(2.5)


def test_r0_is_what_the_first_generation_causes():
    region = small_region()
    parameters = Parameters(r0=0.001, home_rate=0, efficacy=0, initial=1e-6, days=90)
    (runs,) = expect(region, [Scenario(parameters)])
    seeds = 1e-6 * region.population.sum()
    assert runs.cases[0] / seeds == pytest.approx(0.001, rel=2e-3)


@pytest.mark.parametrize(
    "options",
    [
        *({"days": 0}, {"days": 2.5}, {"days": 10**6}, {"days": None}, {"replicates": -1}),
        *({"efficacy": 1.1}, {"initial": math.nan}, {"r0": math.inf}, {"home_rate": "high"}),
        *({"latent_hours": 0.5}, {"immunity_days": 0}, {"step_hours": 5}, {"days": True}),
        *({"r0": 2, "place_rate": 1}, {"vaccine_model": "leaky"}, {"vaccination_day": 30}),
        {"change_factor": 2},
    ],
)
def test_impossible_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        Parameters(**options)


def test_r0_below_the_homes_own_is_refused():
    with pytest.raises(InputError, match=r"home alone gives 0\.42"):
        Parameters(r0=0.3).place_rate_in(small_region())


def test_a_fit_survives_only_changes_that_it_does_not_rest_on():
    fitted = Parameters(place_rate=0.2, fit=Fit(0.5))
    assert fitted.replace(efficacy=0.9, place_rate=0.2).fit == Fit(0.5)
    assert fitted.replace(r0=3) == Parameters(r0=3)
