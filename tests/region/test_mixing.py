import numpy as np
import pytest

from tests.regions import small_region
from vaxplan.region import mixing


@pytest.mark.parametrize("lanes", [(), (8,)])
@pytest.mark.parametrize("lead", [1, 10**9], ids=["near", "past the end"])
def test_fetching_ahead_changes_no_bit(monkeypatch, lanes, lead):
    region = small_region()
    crowds, rate = region.mobility.crowds, np.ones((1, *lanes))
    values, clipped_by = np.random.default_rng(0).random((2, len(region), *lanes))

    def passes(ceiling=12):
        mixed, is_clipped = mixing.mix(crowds, values, rate, ceiling)
        derivative = mixing.mix_unclipped(crowds, values, rate, ceiling, clipped_by)
        assert is_clipped
        assert derivative.any()
        return mixed, derivative

    plain = passes()
    monkeypatch.setattr(mixing, "_CACHED_BYTES", 0)
    monkeypatch.setattr(mixing, "_LOOK_AHEAD", lead)
    np.testing.assert_array_equal(passes(), plain)
