"""A made-up city whose features go together as they do in real ones.

Neighbours resemble each other. Poorer areas have more essential workers, more minority residents,
larger households, more trips and lower uptake; the centre is younger than the suburbs.
"""

import numpy as np
import polars as pl
from scipy.spatial.distance import cdist
from scipy.special import expit, softmax
from scipy.stats import rankdata, zscore

from vaxplan.core.arrays import Floats
from vaxplan.core.quantities import check_number
from vaxplan.core.streams import generator
from vaxplan.region.areas import AGE_BANDS
from vaxplan.region.region import Region

DEFAULT_AREAS = 400
MAX_AREAS = 20_000

_CENTRE = (40.0, -90.0)
_KM_PER_DEGREE = 111.2
_PLACES_PER_AREA = 5
_BOROUGHS = ("east", "north", "west", "south")

# Category: share of places, typical dwell in minutes, square feet for each daily visit.
_CATEGORIES = {
    "shop": (0.35, 20, 25),
    "restaurant": (0.25, 50, 12),
    "workplace": (0.25, 240, 150),
    "school": (0.08, 300, 90),
    "worship": (0.07, 90, 40),
}


def city(*, areas: int = DEFAULT_AREAS, seed: int = 0) -> Region:
    """A city of five boroughs with about 2,500 people in each area, and every optional column."""
    check_number("areas", areas, low=10, high=MAX_AREAS, whole=True)
    rng = generator(seed, "city")
    # A sunflower's spiral spaces the areas evenly, and the power spreads out the suburbs.
    outward = (np.arange(areas) + 0.5) / areas
    angle = np.arange(areas) * np.pi * (3 - np.sqrt(5))
    km = 0.7 * np.sqrt(areas) * outward[:, None] ** 0.6 * np.c_[np.cos(angle), np.sin(angle)]
    km += rng.normal(0, 0.15, km.shape)
    area_table = _areas(rng, km, outward)
    place_table, place_km, size = _places(rng, km)
    visits = _visits(rng, area_table, km, place_table["place"], place_km, size)
    return Region.from_tables(area_table, visits, place_table)


def _smooth_field(rng: np.random.Generator, km: Floats) -> Floats:
    """Standardised noise that is alike over a few kilometres, from random waves."""
    waves = rng.normal(0, 1 / 3.5, (40, 2))
    phase = (km[:, None] * waves).sum(axis=2) + rng.uniform(0, 2 * np.pi, len(waves))
    return np.asarray(zscore(zscore(np.cos(phase).sum(axis=1)) + rng.normal(0, 0.4, len(km))))


def _areas(rng: np.random.Generator, km: Floats, outward: Floats) -> pl.DataFrame:
    def field() -> Floats:
        return _smooth_field(rng, km)

    suburban = zscore(outward)
    wealth = zscore(field() + 0.3 * suburban)
    age = zscore(0.3 * wealth + 0.4 * suburban + 0.8 * field())
    minority = expit(-0.4 - wealth - 0.3 * age + 0.8 * field())
    essential = expit(-0.1 - 0.35 * wealth + 0.2 * field())
    population = np.round(rng.lognormal(np.log(2400), 0.3, len(km))).astype(np.int64)
    years = np.linspace(2, 84, len(AGE_BANDS))
    by_band = softmax(-((years / 78) ** 5) + 0.35 * age[:, None] * years / 60, axis=1)
    quarter = np.round(np.arctan2(km[:, 1], km[:, 0]) / (np.pi / 2)).astype(int) % 4
    return pl.DataFrame(
        {
            "area": [f"tract-{number:04d}" for number in range(1, len(km) + 1)],
            "population": population,
            "parent": np.where(outward < 0.2, "centre", np.array(_BOROUGHS)[quarter]),
            "lat": np.round(_CENTRE[0] + km[:, 1] / _KM_PER_DEGREE, 5),
            "lon": np.round(
                _CENTRE[1] + km[:, 0] / (_KM_PER_DEGREE * np.cos(np.radians(_CENTRE[0]))), 5
            ),
            "vaccinated": expit(0.4 * wealth + 0.15 * age + 0.3 * field()).round(4),
            "income": np.round(60_000 * np.exp(0.45 * wealth)),
            "essential": essential.round(4),
            "minority": minority.round(4),
            "svi": (rankdata(zscore(minority) - wealth + 0.5 * field()) / len(km)).round(4),
            "household_size": np.round(2.6 * np.exp(-0.07 * wealth + 0.08 * field()), 2),
            **dict(zip(AGE_BANDS, rng.multinomial(population, by_band).T, strict=True)),
        }
    )


def _places(rng: np.random.Generator, km: Floats) -> tuple[pl.DataFrame, Floats, Floats]:
    """The places, where they are, and their heavy-tailed pull."""
    count = _PLACES_PER_AREA * len(km)
    shares, dwell, feet_per_visit = np.array(list(_CATEGORIES.values())).T
    kind = rng.choice(len(shares), count, p=shares)
    size = 1 + rng.pareto(1.6, count).clip(max=200)
    table = {
        "place": [f"place-{number:05d}" for number in range(1, count + 1)],
        "category": np.array(list(_CATEGORIES))[kind],
        "dwell_minutes": np.round(dwell[kind] * rng.lognormal(0, 0.25, count)),
        "floor_area": np.round(300 * size * feet_per_visit[kind] * rng.lognormal(0, 0.3, count)),
    }
    position = 0.9 * rng.choice(km, count) + rng.normal(0, 0.4, (count, 2))
    return pl.DataFrame(table), position, size


def _visits(
    rng: np.random.Generator,
    areas: pl.DataFrame,
    km: Floats,
    place_ids: pl.Series,
    place_km: Floats,
    size: Floats,
) -> pl.DataFrame:
    """Daily visits that decay with distance, in groups of ten as a panel of phones would see."""
    trips = areas["population"].to_numpy() * 3 * areas["essential"].to_numpy()
    parts = []
    for area, groups in enumerate(np.round(trips / 10).astype(int)):
        pull = size / (1 + cdist(km[area : area + 1], place_km)[0]) ** 2.5
        seen = rng.multinomial(groups, pull / pull.sum())
        place = np.flatnonzero(seen)
        parts.append(np.array([np.full_like(place, area), place, 10 * seen[place]]))
    home, place, visits = np.concatenate(parts, axis=1)
    return pl.DataFrame(
        {"area": areas["area"].gather(home), "place": place_ids.gather(place), "visits": visits}
    )
