"""Joining tables by id."""

import numpy as np
import polars as pl

from vaxplan.core.arrays import Integers


def match_ids(ids: pl.Series, known: pl.Series) -> Integers:
    """The position of each id among the ``known`` ones, or -1."""
    positions = ids.replace_strict(known, np.arange(len(known)), default=-1, return_dtype=pl.Int64)
    return positions.to_numpy()
