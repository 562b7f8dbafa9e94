import numpy as np
import pytest

import vaxplan
from vaxplan import InputError, Region, execution, load_region, synth_nation
from vaxplan.region.areas import AGE_BANDS


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nation")
    return synth_nation(folder, scale=0.01), load_region(folder)


def test_a_hundredth_has_a_hundredth_of_yuans_network(made):
    result, region = made
    assert (len(region), region.places.height) == (2147, 43_103)
    assert len(region.mobility.crowds.area) == result.summary["entries"]
    assert result.summary["entries"] == pytest.approx(5.32e6, rel=0.001)
    assert region.population.sum() == pytest.approx(3.3e6, rel=0.03)
    assert "synthetic" in region.record.notes[0]
    columns = {"parent", "vaccinated", "income", "essential", "minority", "svi", *AGE_BANDS}
    assert columns <= set(region.areas.columns)


def test_place_sizes_have_a_heavy_tail(made):
    sizes = np.diff(made[1].mobility.crowds.starts)
    assert np.quantile(sizes, 0.99) > 10 * np.median(sizes)


def test_most_visits_are_local_and_a_tenth_of_the_links_are_long(made):
    result, region = made
    starts, _, area, visits = region.mobility.crowds
    sizes = np.diff(starts)
    home = np.repeat(
        area[visits == np.repeat(np.maximum.reduceat(visits, starts[:-1]), sizes)], sizes
    )
    lat, lon = (np.radians(region.feature(name)) for name in ("lat", "lon"))
    km = 6371 * np.hypot(lat[area] - lat[home], (lon[area] - lon[home]) * np.cos(lat[home]))
    assert (km > 100).mean() == pytest.approx(result.summary["long_range"], abs=0.005)
    assert 0.1 < (km > 100).mean() < 0.4
    assert visits[km < 50].sum() > visits.sum() / 2


def test_uptake_is_clustered_and_the_default_epidemic_grows(made):
    region = made[1]
    assert np.corrcoef(region.vaccinated[1:], region.vaccinated[:-1])[0, 1] > 0.5
    result = vaxplan.simulate(region, parameters=vaxplan.Parameters(replicates=2))
    assert 0.005 < result.summary["cases"]["mean"] / region.population.sum() < 0.1


def test_the_seed_alone_decides_the_file(tmp_path):
    files = []
    for seed, threads in ((0, 1), (0, 3), (1, 3)):
        with execution(threads=threads):
            synth_nation(tmp_path, scale=0.004, seed=seed, force=True)
        files.append((tmp_path / "region.vaxpack").read_bytes())
    assert files[0] == files[1] != files[2]


def test_its_rows_are_those_that_its_tables_would_give(tmp_path):
    synth_nation(tmp_path, scale=0.001)
    region = load_region(tmp_path)
    again = Region.from_tables(region.areas, region.visits(), region.places)
    assert all(map(np.array_equal, region.mobility.crowds, again.mobility.crowds))


@pytest.mark.parametrize("scale", [0, -1, 100, float("nan")])
def test_a_bad_scale_is_refused(tmp_path, scale):
    with pytest.raises(InputError, match="scale must be"):
        synth_nation(tmp_path / "out", scale=scale)
    assert not any(tmp_path.iterdir())
