"""Regions on disk: a folder of tables."""

import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from vaxplan.core.arrays import Floats
from vaxplan.core.errors import InputError, check_format_version
from vaxplan.core.provenance import note, record_file, recording
from vaxplan.region.region import Region
from vaxplan.tables.folder import SUMMARY
from vaxplan.tables.ids import match_ids
from vaxplan.tables.reader import find_table, read_table
from vaxplan.tables.result import FORMAT_VERSION

BOUNDARIES = "boundaries.geojson"
UPTAKE_DRAWS = "uptake_draws"

_MAX_CSV_ROWS = 1_000_000  # A spreadsheet opens no more.

RegionSource = Region | str | os.PathLike[str]


def load_region(path: str | os.PathLike[str]) -> Region:
    """Read a region from its folder, which holds ``areas``, ``visits`` and perhaps ``places``."""
    folder = Path(path)
    if not folder.is_dir():
        problem = "is a file, not a region" if folder.exists() else "does not exist"
        raise InputError(f"{folder} {problem}. Give a folder with areas.csv and visits.csv.")
    with recording() as record:
        _repeat_makers_notes(folder)
        areas, visits = _required(folder, "areas"), _required(folder, "visits")
        region = Region.from_tables(areas, visits, find_table(folder, "places"))
        boundaries, draws = _boundaries(folder), _uptake_draws(folder, region)
    return replace(region, boundaries=boundaries, uptake_draws=draws, record=record)


def as_region(source: RegionSource) -> Region:
    """The region that a study was given, with its notes and inputs added to the study's record."""
    region = source if isinstance(source, Region) else load_region(source)
    region.record.replay()
    return region


def region_files(region: Region) -> tuple[dict[str, pl.DataFrame], dict[str, bytes]]:
    """The tables and attachments of a result whose folder is to be this region."""
    visits = region.visits()
    tables = {"areas": region.areas}
    tables["visits" if visits.height <= _MAX_CSV_ROWS else "visits.parquet"] = visits
    if region.places.width > 1:
        tables["places"] = region.places
    if region.uptake_draws is not None:
        draws = {f"draw_{k}": draw for k, draw in enumerate(region.uptake_draws, start=1)}
        tables[UPTAKE_DRAWS] = pl.DataFrame({"area": region.ids, **draws})
    return tables, {BOUNDARIES: region.boundaries.encode()} if region.boundaries else {}


def _required(folder: Path, stem: str) -> Path:
    if path := find_table(folder, stem):
        return path
    raise InputError(f"{folder} has no {stem} table. Add {stem}.csv, .csv.gz or .parquet.")


def _boundaries(folder: Path) -> str | None:
    path = folder / BOUNDARIES
    if not path.is_file():
        return None
    record_file(path)
    return path.read_text(encoding="utf-8-sig", errors="replace")


def _uptake_draws(folder: Path, region: Region) -> Floats | None:
    path = find_table(folder, UPTAKE_DRAWS)
    if path is None:
        return None
    table = read_table(path, name="uptake draws", expect=("area", "draw_1"))
    row = match_ids(region.ids, table.ids("area", unique=True))
    if (row < 0).any():
        missing = region.ids[int(row.argmin())]
        raise InputError(f"{path} has no row for area {missing!r}. Estimate again, or remove it.")
    return np.array([table.shares(name)[row] for name in table.columns if name.startswith("draw_")])


def _repeat_makers_notes(folder: Path) -> None:
    """A region that vaxplan made keeps its caveats, such as being synthetic, in every study."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
        notes = summary["notes"] if "areas.csv" in summary["files"] else None
    except (OSError, ValueError, KeyError, TypeError):
        return
    if notes is not None:
        found = summary.get("format_version")
        check_format_version(found, newest=FORMAT_VERSION, source=str(folder / SUMMARY))
        for text in notes:
            note(text)
