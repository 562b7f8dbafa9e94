"""A weighted sample of a region's places, which mixes its areas nearly as all of them do.

An area of a national network is linked to thousands of places, and a hundred of them tell its
hazard to within a few percent. Places are drawn systematically along the map, each with a chance
that follows its share of its visitors' contact. One that is drawn stands for ``1 / chance`` like
it. The visits are then raked, so that every area keeps its centrality.
"""

from dataclasses import replace

import numpy as np

from vaxplan.compiled.kernel import kernel
from vaxplan.numerics.arrays import Floats, Integers, dot, ratio
from vaxplan.region.mixing import Crowds
from vaxplan.region.mobility import DAY, Mobility
from vaxplan.region.region import Region
from vaxplan.scheduling.executor import map_threads, thread_count

LINKS_PER_AREA = 100
"""How many links of each area a sample keeps, on average."""

FEWEST_LINKS = 4_000_000
"""Smaller networks are quick enough as they are."""

_LEAST_SAVING = 4
_FEWEST_PLACES = 6
"""How many of its places each area can expect to keep, however small a part of theirs it is."""
_ROUNDS = 8
_RAKING_POWER = 0.65
"""An area's factor acts on those whom it meets too, so the whole correction would overshoot."""


def is_worth_sampling(region: Region) -> bool:
    """Whether the visits are the same every day, and so many that a sample saves much time."""
    least = max(FEWEST_LINKS, _LEAST_SAVING * LINKS_PER_AREA * len(region))
    return region.mobility.timing == "static" and len(region.mobility.crowds.area) >= least


def with_sampled_places(region: Region) -> Region:
    """The same areas, linked by the sample alone. It depends on nothing but the visits."""
    mobility = region.mobility
    chance = _chances(mobility)
    rows = np.flatnonzero(np.diff(np.floor(chance.cumsum() + 0.5), prepend=0))
    crowds = _standing_for_all(mobility.crowds, rows, chance[rows])
    periods = np.array([0, len(rows)])
    drawn = Mobility("static", len(region), crowds, mobility.place[rows], periods, mobility.days)
    scale = np.ones(len(region))
    for _ in range(_ROUNDS):
        scale *= ratio(mobility.centrality, scale * drawn.contact_product(scale)) ** _RAKING_POWER
    visits = crowds.visits * scale.astype(np.float32)[crowds.area]
    return replace(region, mobility=replace(drawn, crowds=crowds._replace(visits=visits)))


def _chances(mobility: Mobility) -> Floats:
    """The chances that make the areas' hazards vary least, for the links that they cost."""
    crowds, per_contact = mobility.crowds, ratio(1 / DAY**2, mobility.centrality)
    typical, largest = np.zeros((2, len(crowds.factor)))
    cuts = np.linspace(0, len(typical), thread_count() + 1).astype(np.int64)

    def measure(part: int) -> None:
        rows = slice(cuts[part], cuts[part + 1])
        _shares(crowds.rows(rows.start, rows.stop), per_contact, typical[rows], largest[rows])

    map_threads(measure, range(len(cuts) - 1))
    links, wanted = np.diff(crowds.starts).astype(float), LINKS_PER_AREA * mobility.area_count
    least = np.minimum(_FEWEST_PLACES * largest, 1)
    chance = typical
    for _ in range(_ROUNDS):
        typical = typical * ratio(wanted, dot(chance, links))
        chance = np.clip(typical, least, 1)
    return chance


@kernel(allocates=False, error_model="numpy")
def _shares(crowds: Crowds, per_contact: Floats, typical: Floats, largest: Floats) -> None:
    """Each place's share of a visiting area's contact: the root mean square, and the largest."""
    for row in range(len(crowds.factor)):
        first, end = np.uint64(crowds.starts[row]), np.uint64(crowds.starts[row + 1])
        crowd = squares = most = 0.0
        for entry in range(first, end):
            share = crowds.visits[entry] * per_contact[np.uint32(crowds.area[entry])]
            crowd, squares = crowd + crowds.visits[entry], squares + share * share
            most = max(most, share)
        typical[row] = crowds.factor[row] * crowd * np.sqrt(squares / max(float(end - first), 1.0))
        largest[row] = crowds.factor[row] * crowd * most


def _standing_for_all(crowds: Crowds, rows: Integers, chance: Floats) -> Crowds:
    """These rows, each as ``1 / chance`` places in one. A visit's risk there stays as it is."""
    sizes = crowds.starts[rows + 1] - crowds.starts[rows]
    starts = np.append(0, sizes.cumsum())
    entries = np.arange(starts[-1]) + np.repeat(crowds.starts[rows] - starts[:-1], sizes)
    visits = crowds.visits[entries] / np.repeat(chance.astype(np.float32), sizes)
    return Crowds(starts, crowds.factor[rows] * chance, crowds.area[entries], visits)
