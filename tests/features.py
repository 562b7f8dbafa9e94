"""A small scenario for each feature of the area engines."""

import numpy as np

from tests.diseases import disease
from tests.regions import small_region
from vaxplan import Parameters
from vaxplan.epidemic.conditions import Conditions
from vaxplan.epidemic.scenario import Scenario

WHOLE = {"whole_epidemic": True, "days": 3650, "r0": 3, "step_hours": 24}
LEAKY = {"model": "leaky", "efficacy": [0.7, 0.6, 0.4]}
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
    "first cases": ("static", {"first_cases": 40, "first_area": "001"}, None),
    "first table": ("static", {"first_cases_table": {"001": 40, "004": 9}}, None),
    "first anyone": ("static", {"first_cases": 40, "first_among": "everyone"}, None),
    "imports": ("static", {"import_rate": 30, "isolation": 0.4, "isolation_day": 3}, (0, 2)),
    "ages in advance": (
        "static",
        {"disease": disease(), "first_cases_table": {"001": 40, "004": 9}, "in_advance": True},
        None,
    ),
    "whole": ("static", WHOLE, (0, 3)),
    "whole scaled": ("static", WHOLE | {"vaccine_model": "scaled"}, (0, 3)),
    "ages": ("static", {"disease": disease()}, (0, 2)),
    "ages at once": ("dated", {"disease": disease(vaccine={"delay_days": 0})}, None),
    "ages leaky": ("static", {"disease": disease(vaccine=LEAKY | {"delay_days": 0})}, (0, 4)),
    "ages in stages": ("static", {"disease": disease(stages=3, immune=[0.3, 0.2, 0.1])}, None),
    "ages waning": ("static", {"disease": disease(immunity_days=6)}, (0, 2)),
    "ages leak waning": (
        "static",
        {"disease": disease(vaccine=LEAKY | {"immunity_days": 4})},
        None,
    ),
    "ages from a date": ("hourly", {"disease": disease(), "start_date": "2021-03-02"}, None),
    "ages first cases": (
        "static",
        {
            "disease": disease(vaccine=LEAKY | {"delay_days": 0}),
            "first_cases": 90,
            "initial": 0.001,
        },
        None,
    ),
    "ages whole": ("static", WHOLE | {"disease": disease(vaccine=LEAKY, stages=2)}, (0, 9)),
    "ages whole at once": ("static", WHOLE | {"disease": disease(vaccine={"delay_days": 0})}, None),
    "ages not the ill": (
        "static",
        {"disease": disease(vaccine={"given_to_infectious": False}), "initial": 0.2},
        (0, 3),
    ),
    "ages after the end": ("static", {"disease": disease()}, (1, 7)),
}


def example(feature, areas=12):
    timing, options, days = FEATURES[feature]
    region, rng = (
        small_region(timing, areas=areas, ages="disease" in options),
        np.random.default_rng(0),
    )
    parameters = Parameters(**{"days": 8, "r0": 5, "step_hours": 12} | options)
    people = Conditions(region, Scenario(parameters)).cells.population
    doses = rng.uniform(0.02, 0.08, (len(days or [0]), len(people))) * people
    # Every third area runs out of willing people partway through the campaign.
    acceptance = np.where(np.arange(len(region)) % 3, 1, region.vaccinated + 0.06)
    risk = rng.uniform(0.7, 1.3, len(region))
    return region, Scenario(parameters, doses, days, acceptance=acceptance, risk=risk)
