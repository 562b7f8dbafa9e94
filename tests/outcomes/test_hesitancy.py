import numpy as np
import polars as pl
import pytest

from vaxplan import Region
from vaxplan.outcomes.hesitancy import acceptance_scenarios


def region_of(incomes):
    ids = [f"a{k}" for k in range(len(incomes))]
    areas = pl.DataFrame({"area": ids, "population": 100, "income": incomes})
    return Region.from_tables(areas, pl.DataFrame({"area": ids, "place": "x", "visits": 5}))


def test_the_five_scenarios():
    region = region_of([150_000, 30_000, 30_001, 60_001, 60_000, None])
    found = acceptance_scenarios(region, np.array([0.9, 0.5, np.nan, 0.8, 0.74, 0.1]))
    assert found["estimated"] == pytest.approx([0.86, 0.72, 0.74, 0.81, 0.74, 0.774])
    assert found["capability"] == pytest.approx([0.86, 0.5, 0.74, 0.8, 0.74, 0.1])
    assert found["hypothetical-1"] == pytest.approx([1, 0.6, 0.7, 0.9, 0.8, 0.8])
    assert found["hypothetical-2"] == pytest.approx([1, 0.2, 0.4, 0.8, 0.6, 0.6])
    assert found["hypothetical-3"] == pytest.approx([1, 0.1, 0.3, 0.7, 0.5, 0.52])


def test_fewer_than_five_groups_still_span_poorest_to_richest():
    found = acceptance_scenarios(region_of([1, 2, 3]), None)
    assert "capability" not in found
    assert found["hypothetical-2"] == pytest.approx([0.2, 0.6, 1])
