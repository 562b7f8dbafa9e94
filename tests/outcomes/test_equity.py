import numpy as np
import pytest

from vaxplan.outcomes.equity import Scorer
from vaxplan.outcomes.groups import Groups

PEOPLE = np.full(10, 100)
ORDERS = {"paired": np.arange(10.0), "alternate": np.arange(10.0) % 5}
SCORER = Scorer({name: Groups.cut(values, PEOPLE) for name, values in ORDERS.items()})

UNIFORM = np.array([1.0, 1, 2, 2, 3, 3, 4, 4, 5, 5])
PLAN = np.array([1.0, 1, 2, 2, 3, 3, 4, 4, 2, 2])


def test_gains_of_a_case_worked_on_paper():
    # By pairs, deaths go from (2 4 6 8 10) to (2 4 6 8 4): the Gini from 4/15 to 7/30.
    # By alternates, they go from (4 5 6 7 8) to (4 5 6 4 5): from 2/15 to 1/12.
    gains = SCORER.gains(PLAN[None], UNIFORM[None])
    assert gains.utility.mean == pytest.approx(1 / 5)
    assert gains.equity["paired"].mean == pytest.approx(1 / 8)
    assert gains.equity["alternate"].mean == pytest.approx(3 / 8)
    assert gains.overall.mean == pytest.approx(0.7)
    assert SCORER.ginis(UNIFORM[None])["paired"].mean == pytest.approx(4 / 15)


def test_weights_are_the_tally_as_a_matrix():
    assert SCORER.weights(10) @ PLAN == pytest.approx(SCORER.tally(PLAN))


def test_luck_that_both_plans_share_leaves_no_interval():
    luck = np.array([[0.5], [1], [3], [1.2]])
    overall = SCORER.gains(luck * PLAN, luck * UNIFORM).overall
    assert (overall.low, overall.high) == pytest.approx((0.7, 0.7))


def test_chance_differences_between_groups_are_not_inequity():
    assert SCORER.ginis(np.array([UNIFORM, UNIFORM[::-1]]))["paired"].mean == pytest.approx(0)


def test_intervals_cover_the_true_gain_95_times_in_100():
    rng, repeats = np.random.default_rng(0), 300
    covered = 0
    for _ in range(repeats):
        gain = SCORER.gains(*(rng.poisson(50 * d, (20, 10)) for d in (PLAN, UNIFORM))).overall
        covered += gain.low <= 0.7 <= gain.high
    assert abs(covered / repeats - 0.95) < 3.5 * np.sqrt(0.95 * 0.05 / repeats)
