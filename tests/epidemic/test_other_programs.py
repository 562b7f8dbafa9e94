"""The default engine on real regions, against runs of Yuan's and Chen's own programs."""

from functools import cache

import numpy as np
import pytest

import vaxplan

CHEN = {"place_rate": 0.3, "initial": 0.0002, "days": 63}
CHEN_DOSES = {"vaccination_day": 31, "vaccine_model": "scaled", "efficacy": 1}

# Region, options, doses, their number of runs, and each outcome's mean and standard deviation.
PUBLISHED = [
    ("us-counties", {"place_rate": 1.3}, None, 50, {"cases": (2_201_651, 11_492)}),
    (
        "us-counties",
        {"place_rate": 1.3, "infectious_hours": 120, "immunity_days": 90},
        None,
        50,
        {"cases": (7_644_396, 36_883)},
    ),
    ("nyc", {"place_rate": 0.28}, None, 50, {"cases": (108_836, 3_285)}),
    (
        "milwaukee",
        CHEN,
        None,
        200,
        {"cases": (284_027, 23_687), "deaths": (1_501, None), "died": (492.5, 58.9)},
    ),
    (
        "milwaukee",
        CHEN | CHEN_DOSES,
        "10%",
        200,
        {"cases": (204_287, 19_555), "deaths": (1_079, None), "died": (392.2, 45.3)},
    ),
]

load = cache(vaxplan.load_region)


@pytest.mark.parametrize(("name", "options", "doses", "runs", "theirs"), PUBLISHED)
def test_published_engines_are_met(data, name, options, doses, runs, theirs):
    parameters = vaxplan.Parameters(replicates=runs, **options)
    result = vaxplan.simulate(load(data / "regions" / name), parameters=parameters, doses=doses)
    for outcome, (mean, sd) in theirs.items():
        ours = result.summary[outcome]
        error = np.hypot(ours["sd"], sd or ours["sd"]) / np.sqrt(runs)
        assert abs(ours["mean"] - mean) <= 3 * error + 0.01 * mean
        assert sd is None or abs(np.log(ours["sd"] / sd)) < 4 / np.sqrt(runs - 1)
