import numpy as np
import pytest
from scipy.spatial import KDTree

import vaxplan


@pytest.mark.parametrize("seed", [0, 1])
def test_features_go_together_as_in_real_cities(seed):
    city = vaxplan.synth("city", seed=seed)
    income = np.log(city.feature("income"))
    for name, sign in {"vaccinated": 1, "essential": -1, "minority": -1, "svi": -1}.items():
        assert sign * np.corrcoef(income, city.feature(name))[0, 1] > 0.4

    points = np.c_[city.feature("lat"), city.feature("lon")]
    nearest = KDTree(points).query(points, k=2)[1][:, 1]
    assert np.corrcoef(city.vaccinated, city.vaccinated[nearest])[0, 1] > 0.5

    size = city.visits()["place", "visits"].group_by("place").sum()["visits"]
    assert size.max() > 15 * size.median()
    assert "synthetic" in city.record.notes[0]
