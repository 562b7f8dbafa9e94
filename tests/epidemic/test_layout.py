import numpy as np
import pytest

from tests.features import FEATURES, example
from vaxplan.epidemic import expected
from vaxplan.epidemic.stochastic import run


@pytest.mark.parametrize("feature", FEATURES)
def test_a_single_replicate_is_the_same_as_in_a_batch(feature):
    region, scenario = example(feature, areas=70)  # More than a row of the kernels holds.
    (batch,), (alone,) = (run(region, [scenario], seed=3, replicates=range(k, 3)) for k in (0, 2))
    assert alone.cases[0] > 0
    for name, values in alone.by_area.items():
        np.testing.assert_array_equal(values[0], batch.by_area[name][2])
    for name, (values,) in alone.by_day.items():
        np.testing.assert_array_equal(values, batch.by_day[name][2, : len(values)])


def test_expected_runs_of_many_cells_are_the_same_apart(monkeypatch):
    region, scenario = example("ages whole")
    together = expected.expect(region, [scenario] * 3, curves=False)
    assert not expected._are_faster_apart(region, [scenario] * 3)
    monkeypatch.setattr(expected, "_MANY_CELLS", 0)
    assert expected._are_faster_apart(region, [scenario] * 3)
    apart = expected.expect(region, [scenario] * 3, curves=False)
    np.testing.assert_allclose(apart[2].cases_by_area, together[2].cases_by_area, rtol=1e-8)
