import numpy as np
import polars as pl

from vaxplan.region.locality import area_ranks, curve_position


def test_the_curve_always_moves_to_a_neighbour():
    cells = np.indices((32, 32)).reshape(2, -1)
    position = curve_position(*((cells + 0.5) / 32 * 360 - 180))
    assert (np.abs(np.diff(cells[:, np.argsort(position)])).sum(axis=0) == 1).all()


def test_areas_without_coordinates_come_last_in_their_own_order():
    areas = pl.DataFrame({"lat": [None, 40.0, None, 40.0], "lon": [1.0, 270.0, None, -90.0]})
    assert area_ranks(areas).tolist() == [2, 0, 3, 1]
    assert area_ranks(areas.drop("lon")).tolist() == [0, 1, 2, 3]
