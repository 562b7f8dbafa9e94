import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from vaxplan.estimation.parents import Parents


def parents(rates, of_area, residents):
    ids = pl.Series([str(k) for k in range(len(rates))])
    return Parents(ids, np.array(rates, float), np.array(of_area), np.array(residents, float))


def test_what_a_full_area_cannot_take_goes_to_the_others():
    met = parents([0.8], [0, 0], [1, 3]).meet_rates(np.array([0.95, 0.5]))
    assert met == pytest.approx([1, 2.2 / 3])


def test_a_parent_without_a_rate_is_only_clipped():
    met = parents([np.nan, 0.5], [0, 1, 0], [1, 1, 1]).meet_rates(np.array([1.2, 0.1, 0.3]))
    assert met == pytest.approx([1, 0.5, 0.3])


def test_concentration_is_one_over_the_number_of_equal_areas():
    assert parents([0, 0], [0, 1, 1, 1, 1], [9, 2, 2, 2, 2]).concentration == pytest.approx(
        [1, 0.25]
    )


@given(
    st.lists(st.tuples(st.floats(0, 1), st.integers(1, 10**7)), min_size=1, max_size=30),
    st.floats(0, 1),
)
def test_rates_are_met_by_the_one_shift_that_a_root_finder_gives(areas, rate):
    values, residents = np.array(areas, float).T
    met = parents([rate], [0] * len(areas), residents).meet_rates(values)
    assert np.average(met, weights=residents) == pytest.approx(rate, abs=1e-12)
    assert ((met >= 0) & (met <= 1)).all()

    def gap(shift):
        return np.average((values + shift).clip(0, 1), weights=residents) - rate

    assert met == pytest.approx((values + brentq(gap, -2, 2, xtol=1e-14)).clip(0, 1), abs=1e-4)
