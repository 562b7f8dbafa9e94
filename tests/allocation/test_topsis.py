import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vaxplan.allocation.topsis import closeness

# Both criteria have length 5, so the alternatives lie at (0.6, 0), (0.8, 0.6) and (0, 0.8).
CRITERIA = np.array([[3.0, 4, 0], [0, 3, 4]])


def test_cases_worked_on_paper():
    equal = [0.6 / (0.6 + np.sqrt(0.68)), 1 / 1.2, 0.5]
    assert closeness(CRITERIA, np.array([1.0, 1])) == pytest.approx(equal)
    # With the first weight tripled, the ideal is (2.4, 0.8), and the first overtakes the last.
    tilted = [1.8 / 2.8, np.sqrt(6.12) / (np.sqrt(6.12) + 0.2), 0.8 / 3.2]
    assert closeness(CRITERIA, np.array([0.75, 0.25])) == pytest.approx(tilted)


def test_criteria_that_tell_nothing_change_nothing():
    padded = np.vstack([CRITERIA, np.zeros(3), np.ones(3)])
    assert closeness(padded, np.ones(4)) == pytest.approx(closeness(CRITERIA, np.ones(2)))
    assert closeness(padded[2:], np.ones(2)).tolist() == [0, 0, 0]


@given(st.integers(0, 2**32))
def test_units_do_not_matter_and_a_dominated_alternative_ranks_lower(seed):
    rng = np.random.default_rng(seed)
    criteria, weights = rng.random((4, 8)), rng.uniform(0.1, 1, 4)
    criteria[:, 1] = criteria[:, 0] * rng.uniform(0.1, 0.99, 4)
    found = closeness(criteria, weights)
    assert found == pytest.approx(closeness(criteria * rng.uniform(1, 99, (4, 1)), weights))
    assert found[1] < found[0]
