"""Groups of areas of equal population, and how unequal their rates are."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from vaxplan.feedback.provenance import note
from vaxplan.numerics.arrays import Floats, Integers, ratio
from vaxplan.region.region import Region
from vaxplan.tables.table import header_name

DIMENSIONS = {"age": "older", "income": "income", "occupation": "essential", "minority": "minority"}
"""Chen's dimensions of equity, and the feature that ranks the areas in each."""

UPTAKE = "uptake"
"""The name under which a plan reports the tenths of existing uptake."""

FIFTHS = 5

_RESERVED = (*DIMENSIONS, UPTAKE)
_MANY_TIED = 0.1


@dataclass(frozen=True, eq=False)
class Groups:
    """Areas ranked by a feature and cut into groups, from the lowest values to the highest.

    Attributes:
        values: The feature in each area.
        population: The residents of each area.
        member: Each area's group, or -1 where it has no residents or a blank feature.
    """

    values: Floats
    population: Integers
    member: Integers

    @classmethod
    def cut(cls, values: Floats, population: Integers, count: int = FIFTHS) -> Self:
        """Cut into ``count`` equal shares of the people. An area goes where its midpoint falls.

        Where a few large areas leave a share without any, there are fewer groups.
        """
        known = np.flatnonzero(~np.isnan(values) & (population > 0))
        order = known[np.argsort(values[known], kind="stable")]
        people = population[order]
        share = (2 * people.cumsum() - people) * count // (2 * max(people.sum(), 1))
        member = np.full(len(values), -1)
        member[order] = np.unique(share, return_inverse=True)[1]
        return cls(values, population, member)

    def __len__(self) -> int:
        return int(self.member.max()) + 1

    @cached_property
    def people(self) -> Floats:
        """Each group's residents."""
        return self.totals(self.population.astype(float))

    def totals(self, by_area: Floats) -> Floats:
        """Sums by group, from ``[..., area]`` to ``[..., group]``."""
        rows = by_area.reshape(-1, len(self.member))
        return (self._members @ rows.T).T.reshape(*by_area.shape[:-1], len(self))

    @cached_property
    def _members(self) -> sparse.csr_array:
        areas = np.flatnonzero(self.member >= 0)
        entries = np.ones(len(areas)), (self.member[areas], areas)
        return sparse.csr_array(entries, shape=(len(self), len(self.member)))

    def rates(self, by_area: Floats) -> Floats:
        """Counts per resident, from ``[..., area]`` to ``[..., group]``."""
        return self.totals(by_area) / self.people

    def bounds(self) -> list[tuple[float, float]]:
        """The lowest and highest value of the feature in each group."""
        members = (self.values[self.member == group] for group in range(len(self)))
        return [(float(values.min()), float(values.max())) for values in members]

    def largest_split_tie(self) -> float:
        """The largest share of the people whose areas have one value but are in several groups."""
        split = [high for (_, high), (low, _) in itertools.pairwise(self.bounds()) if high == low]
        tied = (self.population[self.values == value].sum() for value in split)
        return float(max(tied, default=0) / self.people.sum())


def gini(rates: Floats) -> Floats:
    """The Gini coefficient along the last axis: 0 where all rates are equal, or all are 0."""
    gaps = np.abs(rates[..., :, None] - rates[..., None, :]).sum(axis=(-2, -1))
    return ratio(gaps, 2 * rates.shape[-1] * rates.sum(axis=-1))


def equity_groups(region: Region, columns: Sequence[str] = ()) -> dict[str, Groups]:
    """The fifths of each of Chen's dimensions that the region has, and of any further columns."""
    features = {name: feature for name, feature in DIMENSIONS.items() if region.has(feature)}
    if missing := [f"{name} ({DIMENSIONS[name]})" for name in DIMENSIONS if name not in features]:
        note(
            f"Equity is not measured by {', '.join(missing)}: the areas lack the columns.",
            aside=True,
        )
    for column in map(header_name, columns):
        if column not in features.values() and (column not in features or region.has(column)):
            features[f"{column}_column" if column in _RESERVED else column] = column
    dimensions = {}
    for name, feature in features.items():
        groups = Groups.cut(region.feature(feature), region.population)
        if len(np.unique(groups.values[groups.member >= 0])) < 2 or len(groups) < 2:
            note(f"Equity is not measured by {name}: it does not tell the areas apart.", aside=True)
            continue
        if len(groups) < FIFTHS:
            note(
                f"The areas are so few or uneven that {name} has {len(groups)} groups, not 5.",
                aside=True,
            )
        if groups.largest_split_tie() > _MANY_TIED:
            note(
                f"Many areas tie on {name}, and their order in the table divides them into groups.",
                aside=True,
            )
        dimensions[name] = groups
    return dimensions
