"""From tables of visits and places to the matrix that the engine reads."""

import datetime
from dataclasses import dataclass

import numpy as np
import polars as pl

from vaxplan.core.arrays import Floats, Integers, ratio
from vaxplan.core.errors import InputError
from vaxplan.core.provenance import note
from vaxplan.region.mixing import Crowds
from vaxplan.region.mobility import DAY, Mobility, Timing
from vaxplan.tables.ids import match_ids
from vaxplan.tables.table import Table

MAX_VISITS = 1e12
MAX_SPAN_DAYS = 3660

_EPOCH = datetime.date(1970, 1, 1)


@dataclass(frozen=True)
class VisitRows:
    """Checked rows of a visits table.

    Attributes:
        timing: What the time column is, if there is one.
        hour: Hours since 1970 on the local clock: midnight for dated rows, 0 for static ones.
        area: Positions in the table of areas.
        place: Ids.
        visits: Counts.
    """

    timing: Timing
    hour: Integers
    area: Integers
    place: pl.Series
    visits: Floats


def read_visit_rows(table: Table, area_ids: pl.Series) -> VisitRows:
    """Check a table of visits, or one batch of it, against the region's areas."""
    table.require("area", "place", "visits")
    area = match_ids(table.ids("area"), area_ids)
    table.reject(area < 0, "area", "is not in the areas table. Add it there, or remove its visits.")
    timing, hour = _times(table)
    visits = table.numbers("visits", low=0, high=MAX_VISITS)
    return VisitRows(timing, hour, area, table.ids("place"), visits)


def read_places(table: Table) -> pl.DataFrame:
    """Check a table of places and give each column its type."""
    table.require("place")
    columns = {"place": table.ids("place", unique=True)}
    if "floor_area" in table:
        floor_area = table.numbers("floor_area", blanks=True)
        table.reject(floor_area <= 0, "floor_area", "must be above 0 square feet.")
        if not np.isnan(floor_area).all():
            problem = "is not a floor area. Give one for every place, or for none."
            table.reject(np.isnan(floor_area), "floor_area", problem)
            columns["floor_area"] = pl.Series(floor_area)
    if "dwell_minutes" in table:
        dwell = pl.Series(table.numbers("dwell_minutes", low=0, blanks=True), nan_to_null=True)
        if 0 < dwell.null_count() < len(dwell):
            note(f"{dwell.null_count():,} places have no dwell time, so their dwell factor is 1.")
        columns["dwell_minutes"] = dwell
    if "category" in table:
        columns["category"] = table.text("category")
    return pl.DataFrame(columns)


def build_mobility(
    table: Table, areas: pl.DataFrame, places: pl.DataFrame | None
) -> tuple[Mobility, pl.DataFrame]:
    """The mobility of a table of visits, and the places that it refers to."""
    if not len(table):
        raise InputError(f"{table.source} has no rows. A region needs at least one visit.")
    rows = read_visit_rows(table, areas["area"])
    if places is None:
        places = pl.DataFrame({"place": rows.place.unique().sort()})
    place = match_ids(rows.place, places["place"])
    table.reject(place < 0, "place", "is not in the places table. Add it there.")

    days, stored_day = np.unique(rows.hour // DAY, return_inverse=True)
    check_days(days)
    period = stored_day * DAY + rows.hour % DAY if rows.timing == "hourly" else stored_day
    cells = (
        pl.DataFrame({"period": period, "place": place, "area": rows.area, "visits": rows.visits})
        .group_by("period", "place", "area", maintain_order=True)
        .sum()
    )
    if repeats := len(table) - cells.height:
        note(
            f"{repeats:,} rows of {table.source} repeat an area, place and time, and were added up."
        )
    cells = cells.filter(pl.col("visits") > 0).sort("period", "place", "area")
    return _assemble(cells, rows.timing, days, len(areas), places), places


def check_days(days: Integers) -> None:
    """Refuse dates that span too long, and report the days between them that have no rows."""
    span = int(days[-1] - days[0]) + 1
    if span > MAX_SPAN_DAYS:
        raise InputError(
            f"The visits run from {date_of(days[0])} to {date_of(days[-1])}, which is more than "
            f"{MAX_SPAN_DAYS:,} days. Check the dates."
        )
    if span > len(days):
        first_missing = date_of(days[np.argmax(np.diff(days) > 1)] + 1)
        note(
            f"The visits have no rows for {span - len(days):,} of their {span:,} days, the first "
            f"being {first_missing}. Each of those uses the nearest same weekday with data, or "
            "else the nearest day."
        )


def place_factors(places: pl.DataFrame, mean_crowd: Floats) -> Floats:
    """``f``: the dwell factor over the floor area, for which the mean crowd can stand in."""
    dwell_factor = np.ones(places.height)
    if "dwell_minutes" in places.columns:
        dwell = places["dwell_minutes"].to_numpy()
        dwell_factor = np.nan_to_num((dwell / (dwell + 60)) ** 2, nan=1.0)
    has_floor_area = "floor_area" in places.columns
    return ratio(dwell_factor, places["floor_area"].to_numpy() if has_floor_area else mean_crowd)


def date_of(day: int) -> datetime.date:
    """The date of a count of days since 1970."""
    return _EPOCH + datetime.timedelta(days=int(day))


def _times(table: Table) -> tuple[Timing, Integers]:
    if "hour" in table:
        if "date" in table and table.is_numeric("hour"):
            clock = table.numbers("hour", low=0, high=DAY - 1)
            table.reject(clock % 1 > 0, "hour", "is not a whole hour.")
            return "hourly", _midnights(table) + clock.astype(np.int64)
        hour, seconds = np.divmod(table.timestamps("hour").dt.epoch("s").to_numpy(), 3600)
        table.reject(seconds > 0, "hour", "is not on the hour. Add the visits up by hour.")
        return "hourly", hour
    if "date" in table:
        return "dated", _midnights(table)
    return "static", np.zeros(len(table), dtype=np.int64)


def _midnights(table: Table) -> Integers:
    return table.dates("date").dt.epoch("d").to_numpy().astype(np.int64) * DAY


def _assemble(
    cells: pl.DataFrame, timing: Timing, days: Integers, area_count: int, places: pl.DataFrame
) -> Mobility:
    """The mobility of cells that are sorted by period, place and area."""
    period, place = cells["period"].to_numpy(), cells["place"].to_numpy()
    visits = cells["visits"].to_numpy().astype(np.float32)
    firsts = np.flatnonzero(np.diff(period * places.height + place, prepend=-1))
    mean_crowd = np.bincount(place, visits, places.height) / (DAY * len(days))
    crowds = Crowds(
        starts=np.append(firsts, cells.height),
        factor=place_factors(places, mean_crowd)[place[firsts]],
        area=cells["area"].to_numpy().astype(np.int32),
        visits=visits,
    )
    period_count = len(days) * (DAY if timing == "hourly" else 1)
    return Mobility(
        timing=timing,
        area_count=area_count,
        crowds=crowds,
        place=place[firsts].astype(np.int32),
        period_starts=np.searchsorted(period[firsts], np.arange(period_count + 1)),
        days=days - days[0],
        start=None if timing == "static" else date_of(days[0]),
    )


def visits_frame(mobility: Mobility, area_ids: pl.Series, place_ids: pl.Series) -> pl.DataFrame:
    """The tidy table of a mobility's visits."""
    row_sizes = np.diff(mobility.crowds.starts)
    columns = {
        "area": area_ids.gather(mobility.crowds.area),
        "place": place_ids.gather(np.repeat(mobility.place, row_sizes)),
        "visits": pl.Series(mobility.crowds.visits),
    }
    if mobility.start is None:
        return pl.DataFrame(columns)
    period_sizes = np.diff(mobility.crowds.starts[mobility.period_starts])
    hours = (mobility.days[:, None] * DAY + np.arange(0, DAY, mobility.period_hours)).ravel()
    times = np.datetime64(mobility.start, "us") + np.repeat(hours, period_sizes).astype("m8[h]")
    if mobility.timing == "hourly":
        return pl.DataFrame({"hour": times, **columns})
    return pl.DataFrame({"date": pl.Series(times).dt.date(), **columns})
