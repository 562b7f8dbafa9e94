"""Joining tables by id."""

import numpy as np
import polars as pl

from vaxplan.core.arrays import Integers
from vaxplan.core.errors import InputError

_CENSUS_PREFIX = r"^(?:\d{3}[0-9A-Z]{2,4}US|ZCTA5 )(\d+)$"


def plain_ids(ids: pl.Series) -> pl.Series:
    """Ids without what an export adds: the ``0500000US`` before them, or the ``.0`` after."""
    return ids.str.replace(_CENSUS_PREFIX, "${1}").str.replace(r"^(\d+)[.,]0{1,2}$", "${1}")


def id_keys(ids: pl.Series) -> pl.Series:
    """What all spellings of an id share: ``6037`` for ``06037``, ``6037.0`` and so on."""
    return plain_ids(ids.str.normalize("NFKC")).str.replace(r"^0+(\d+)$", "${1}")


def match_ids(ids: pl.Series, known: pl.Series) -> Integers:
    """The position of each id among the ``known`` ones, which are distinct, or -1.

    An id that is not there as written joins the one known id that is another spelling of it.
    """
    ids, known = ids.cast(pl.String), known.cast(pl.String)
    positions = _positions(ids, known)
    lost = (positions < 0) & ids.is_not_null().to_numpy()
    if lost.any():
        spellings = ids.filter(lost).unique(maintain_order=True)
        keys, known_keys = id_keys(spellings), id_keys(known)
        _check_one_meaning(spellings, keys, known, known_keys)
        positions[lost] = _positions(keys, known_keys)[_positions(ids.filter(lost), spellings)]
    return positions


def _positions(ids: pl.Series, known: pl.Series) -> Integers:
    places = known.to_frame("id").with_row_index("position").unique("id", keep="first")
    joined = ids.to_frame("id").join(places, on="id", how="left", maintain_order="left")
    return np.array(joined["position"].cast(pl.Int64).fill_null(-1))


def _check_one_meaning(
    ids: pl.Series, keys: pl.Series, known: pl.Series, known_keys: pl.Series
) -> None:
    shared = keys.is_in(known_keys.filter(known_keys.is_duplicated()).implode())
    if shared.any():
        meanings = known.filter(known_keys == keys.filter(shared)[0])
        raise InputError(
            f"The id {ids.filter(shared)[0]!r} could be {' or '.join(map(repr, meanings))}. "
            "Write it the same way in both tables."
        )
