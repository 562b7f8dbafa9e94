import numpy as np
import pytest
from scipy import stats

from vaxplan.outcomes.statistic import Statistic


def test_interval_is_students():
    samples = [3.0, 5, 4, 9, 7]
    found = Statistic.of(samples)
    assert (found.low, found.high) == pytest.approx(
        stats.ttest_1samp(samples, 0).confidence_interval()
    )


def test_intervals_of_a_ratio_cover_the_truth_95_times_in_100():
    rng, trials = np.random.default_rng(0), 1000
    covered = np.zeros(2)
    for _ in range(trials):
        bottom = rng.normal(100, 10, 25)
        top = 0.3 * bottom + rng.normal(0, 2, 25)
        both = Statistic.of_ratio(top, bottom), Statistic.of_function(np.divide, top, bottom)
        covered += [found.low <= 0.3 <= found.high for found in both]
    np.testing.assert_allclose(covered / trials, 0.95, atol=4 * np.sqrt(0.95 * 0.05 / trials))


@pytest.mark.parametrize(
    ("statistic", "options", "text"),
    [
        (Statistic(8803.4, 1, 8611.2, 8995.6), {}, "8,800 (8,610 to 9,000)"),
        (Statistic(0.0912, 1, 0.0899, 0.0925), {"percent": True}, "9.12% (8.99% to 9.25%)"),
        (Statistic.of([0, 0]), {}, "0"),
        (Statistic.of([123456.7]), {}, "123,500"),
    ],
)
def test_text_is_rounded_to_what_the_interval_supports(statistic, options, text):
    assert statistic.text(**options) == text
