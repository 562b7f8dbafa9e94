import numpy as np
import pytest

from vaxplan.contacts.thresholds import FinalSizes

SHARES = np.arange(8) / 10


def sizes(means, runs=20):
    return FinalSizes(SHARES, np.repeat(np.array(means, float)[:, None], runs, axis=1), 1000, 50)


def test_the_line_goes_through_the_last_four_surviving_points():
    threshold = sizes([990, 980, 700, 500, 300, 100, 3, 1]).threshold(seed=0)
    assert threshold.share == pytest.approx(0.55)
    assert (threshold.line.first, threshold.last_established) == (0.2, 0.5)
    assert threshold.contained_from == 0.6


def test_runs_that_die_out_and_settings_with_a_tenth_left_are_dropped():
    final = sizes([990, 980, 700, 500, 300, 100, 3, 1])
    final.cases[3, :10] = 1
    final.cases[6, :2] = 400
    assert final.threshold(seed=0).share == pytest.approx(0.55)
    final.cases[6, 2] = 400
    assert final.threshold(seed=0).last_established == 0.6


def test_the_interval_is_as_wide_as_the_spread_between_experiments():
    rng = np.random.default_rng(0)
    thresholds = []
    for seed in range(30):
        final = sizes([990, 980, 700, 500, 300, 150, 3, 1], runs=50)
        final.cases[:6] += rng.normal(0, 20, (6, 50))
        thresholds.append(final.threshold(seed=seed))
    implied = np.mean([(each.high - each.low) / (2 * 1.96) for each in thresholds])
    # The standard deviation of 30 values has a relative error of 13%.
    assert np.std([each.share for each in thresholds], ddof=1) == pytest.approx(implied, rel=0.4)


@pytest.mark.parametrize("means", [[1] * 8, [900] + [1] * 7, [500] * 8])
def test_there_is_no_threshold_without_a_falling_line(means):
    assert sizes(means).threshold(seed=0).share is None


def test_the_scale_free_line_recovers_equation_d1():
    line = sizes(2000 * np.exp(-0.9 / (1 - SHARES))).scale_free_line()
    assert (line.slope, line.intercept, line.r_squared) == pytest.approx((-0.9, np.log(2), 1))
