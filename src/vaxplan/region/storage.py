"""Regions on disk: a folder of tables."""

import json
import os
from dataclasses import replace
from pathlib import Path

from vaxplan.core.errors import InputError, check_format_version
from vaxplan.core.provenance import note, record_file, recording
from vaxplan.region.region import Region
from vaxplan.tables.folder import SUMMARY
from vaxplan.tables.reader import find_table
from vaxplan.tables.result import FORMAT_VERSION

BOUNDARIES = "boundaries.geojson"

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
        boundaries = _boundaries(folder)
    return replace(region, boundaries=boundaries, record=record)


def as_region(source: RegionSource) -> Region:
    """The region that a study was given, with its notes and inputs added to the study's record."""
    region = source if isinstance(source, Region) else load_region(source)
    region.record.replay()
    return region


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
