"""Small regions for tests, with dense matrices to check them against."""

import datetime

import numpy as np
import polars as pl

from vaxplan import Region

START = datetime.datetime(2021, 3, 1)


def small_tables(timing="static", *, areas=12, places=7, days=3, people=20_000, seed=0, ages=False):
    """Areas with every feature, of which the last is empty, and their visits."""
    rng = np.random.default_rng(seed)
    population = np.append(rng.integers(people // 2, 2 * people, areas - 1), 0)
    ids = [f"{number:03d}" for number in range(areas)]
    area_table = pl.DataFrame(
        {
            "area": ids,
            "population": population,
            "parent": [f"p{number % 3}" for number in range(areas)],
            "vaccinated": rng.uniform(0.1, 0.6, areas),
            "ifr": rng.uniform(0.002, 0.03, areas),
            "older": rng.uniform(0.05, 0.3, areas),
            "income": rng.uniform(2e4, 1e5, areas),
            "essential": rng.uniform(0.2, 0.7, areas),
            "minority": rng.uniform(0, 1, areas),
        }
    )
    hours = {"static": [0], "dated": range(0, 24 * days, 24), "hourly": range(24 * days)}[timing]
    liking = rng.random((areas, places)) ** 3 * population[:, None]
    parts = []
    for hour in hours:
        counts = liking * rng.uniform(0.3, 1.7, liking.shape) / (24 if timing == "hourly" else 1)
        area, place = np.nonzero(np.round(counts))
        part = {"area": np.array(ids)[area], "place": [f"x{p}" for p in place]}
        part["visits"] = np.round(counts)[area, place]
        when = START + datetime.timedelta(hours=hour)
        part |= {"static": {}, "dated": {"date": when.date()}, "hourly": {"hour": when}}[timing]
        parts.append(pl.DataFrame(part))
    if ages:
        counts = (rng.dirichlet([8, 20, 6], areas) * population[:, None]).round().T
        bands = dict(zip(("age_0_19", "age_20_64", "age_65_plus"), counts, strict=True))
        area_table = area_table.drop("ifr", "older").with_columns(**bands)
    return area_table, pl.concat(parts)


def small_region(timing="static", **options):
    return Region.from_tables(*small_tables(timing, **options))


def write_region(folder, areas, visits):
    folder.mkdir()
    areas.write_csv(folder / "areas.csv")
    visits.write_csv(folder / "visits.csv")
    return folder


def dense_contact(areas, visits):
    """W of a static region without a places table, straight from its definition."""
    index = {area: position for position, area in enumerate(areas["area"])}
    contact = np.zeros((len(index), len(index)))
    for rows in visits.partition_by("place"):
        present = np.zeros(len(index))
        present[[index[area] for area in rows["area"]]] = rows["visits"].to_numpy() / 24
        contact += np.outer(present, present) / present.sum()
    return contact


def assert_same_mean(first, second, *, bias=0.0, errors=4):
    """Independent samples agree within some standard errors, plus a share of the mean."""
    error = np.sqrt(np.var(first, ddof=1) / len(first) + np.var(second, ddof=1) / len(second))
    assert abs(np.mean(first) - np.mean(second)) <= errors * error + bias * abs(np.mean(second))


def dense_region(*, areas=120, places=5000):
    """Areas in a ring, with hundreds of places each. The first has one, and the last is empty."""
    rng = np.random.default_rng(0)
    table, _ = small_tables(areas=areas, ages=True)
    home = rng.integers(areas, size=places).repeat(30)
    area = 1 + (home + rng.integers(-20, 20, len(home))) % (areas - 2)
    area[0] = 0
    place = np.arange(places).repeat(30)
    visits = rng.gamma(2, 10, len(area)) * rng.lognormal(0, 0.5, areas)[area]
    ids = [f"x{number:05d}" for number in range(places)]
    rows = pl.DataFrame({"area": table["area"].gather(area), "place": pl.Series(ids).gather(place)})
    floors = pl.DataFrame({"place": ids, "floor_area": 2000 * rng.lognormal(0, 0.7, places)})
    return Region.from_tables(table, rows.with_columns(visits=visits), floors)
