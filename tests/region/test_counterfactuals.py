import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from vaxplan import Region
from vaxplan.region.counterfactuals import Counterfactuals


def patterns(vaccinated, population=100, visits=None, seed=0, **columns):
    """Areas that share one place, so centrality follows visits: by default, the last has most."""
    ids = [f"a{k}" for k in range(len(vaccinated))]
    areas = pl.DataFrame(
        {"area": ids, "population": population, "vaccinated": vaccinated} | columns
    )
    visits = visits or range(1, len(ids) + 1)
    region = Region.from_tables(areas, pl.DataFrame({"area": ids, "place": "p", "visits": visits}))
    return Counterfactuals(region, seed)


def test_reverse_mirrors_the_rates_about_their_mean():
    assert patterns([0.5, 0.6, 0.9, 0.8]).reverse() == pytest.approx([0.9, 0.8, 0.5, 0.6])


def test_reverse_works_within_each_parent_and_among_areas_without_one():
    made = patterns([0.1, 0.3, 0.7, 0.9, 0.4, 0.5], parent=["x", "x", "y", "y", None, None])
    assert made.reverse() == pytest.approx([0.3, 0.1, 0.9, 0.7, 0.5, 0.4])


def test_what_clipping_takes_from_some_areas_goes_to_the_others():
    assert patterns([1.0, 1.0, 1.0, 0.2]).reverse() == pytest.approx([2.2 / 3] * 3 + [1])


def test_exchange_swaps_neighbours_in_rank_and_leaves_an_odd_last_one():
    assert patterns([0.1, 0.2, 0.3, 0.4, 0.5]).exchange() == pytest.approx(
        [0.1, 0.3, 0.2, 0.5, 0.4]
    )


def test_exchange_spares_the_most_central_hundredth():
    rates = np.linspace(0.2, 0.8, 300)
    exchanged = patterns(rates).exchange()
    assert exchanged[-3:].tolist() == rates[-3:].tolist()
    assert exchanged[[-4, -5]] == pytest.approx(rates[[-5, -4]])


def test_order_gives_the_highest_rate_to_the_most_central():
    assert patterns([0.9, 0.1, 0.5], visits=[1, 3, 2]).order() == pytest.approx([0.1, 0.9, 0.5])


def test_a_rate_moved_to_a_larger_area_shifts_them_all():
    assert patterns([0.6, 0.2], population=[100, 300]).order() == pytest.approx([0, 0.4], abs=1e-12)


def test_ties_in_centrality_do_not_follow_the_rows():
    ordered = patterns(np.linspace(0, 1, 400), visits=[1] * 400).order()
    assert abs(np.corrcoef(ordered, np.arange(400))[0, 1]) < 4 / np.sqrt(400)


def test_shuffles_are_repeatable_and_every_permutation_is_as_likely():
    made = patterns([0.1, 0.5, 0.9])
    draws = np.array([made.shuffle(draw) for draw in range(240)]).round(9)
    counts = np.unique(draws, axis=0, return_counts=True)[1]
    assert len(counts) == 6
    assert chisquare(counts).pvalue > 0.001
    assert made.shuffle(7).tolist() == patterns([0.1, 0.5, 0.9]).shuffle(7).tolist()


def test_an_empty_area_neither_gives_nor_gets_a_rate():
    made = patterns([0.4, 1, 0.6], population=[100, 0, 100])
    for rates in (made.reverse(), made.exchange(), made.shuffle(0), made.order()):
        assert rates[1] == 1
        assert sorted(rates[[0, 2]]) == pytest.approx([0.4, 0.6])


def test_constant_uptake_comes_back_exactly():
    made = patterns([1 / 3] * 3, population=[7, 11, 13])
    for rates in (made.reverse(), made.exchange(), made.shuffle(0), made.order()):
        assert rates.tolist() == [1 / 3] * 3


AREA = st.tuples(
    st.sampled_from([0.0, 1.0]) | st.floats(0, 1),
    st.sampled_from([0, 1, 10**7]) | st.integers(0, 5000),
    st.sampled_from(["x", "y", None]),
)


@given(st.lists(AREA, max_size=12))
def test_every_pattern_keeps_the_weighted_mean_after_clipping(areas):
    rates, people, parent = map(list, zip((0.5, 10, "x"), *areas, strict=True))
    made = patterns(rates, population=people, parent=parent)
    for changed in (made.reverse(), made.exchange(), made.shuffle(0), made.order()):
        assert ((changed >= 0) & (changed <= 1)).all()
        assert abs(np.average(changed - rates, weights=people)) < 1e-9
    in_x = np.multiply(people, [name == "x" for name in parent])
    assert abs(np.average(made.reverse() - rates, weights=in_x)) < 1e-9
