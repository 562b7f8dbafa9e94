"""Whether a sample of the places can stand in for all of them, once the plans are known."""

from dataclasses import replace

import numpy as np

from vaxplan.feedback.provenance import note
from vaxplan.numerics.arrays import ratio
from vaxplan.studies.plan.choice import Choice

TOLERANCE = 0.03
"""How far the sample may miss the harm, or what a plan averts as a share of the best one's."""


def with_sample(choice: Choice) -> Choice:
    """Add the plans on a sample of the places, if that is seen to predict each of them well."""
    if (problem := choice.problem.on_sample()) is None:
        return choice
    baseline, *runs = problem.recall([None, *(one.doses for one in choice.allocations.values())])
    expected = dict(zip(choice.allocations, runs, strict=True))
    sample = replace(choice, problem=problem, baseline=baseline, expected=expected)
    true, found = (
        np.array([one.problem.harm(one.baseline).sum(), *map(one.averted, one.expected.values())])
        for one in (choice, sample)
    )
    scale = np.append(true[0], np.full(len(runs), true[1:].max()))
    if (error := ratio(np.abs(found - true), scale).max()) > TOLERANCE:
        note(
            f"A sample of the places was off by {error:.1%}, so the plans are compared on all of "
            "them, which takes longer.",
            aside=True,
        )
        return choice
    note(
        "The plans' expected values use every place. Their replicates, the uniform equivalent and "
        "any figure beyond the horizon use a sample of the places, which comes within "
        f"{error:.2%} of those values. The replicates are corrected for that. To use every place "
        "throughout, give --no-sample-places.",
        aside=True,
    )
    return replace(choice, on_sample=sample)
