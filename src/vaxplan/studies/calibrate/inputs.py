"""A calibration's dates and places, from what the user gave."""

import datetime

from vaxplan.core.errors import InputError
from vaxplan.core.provenance import note
from vaxplan.epidemic.calibration.target import MIN_DAYS, Target
from vaxplan.epidemic.parameters import Parameters
from vaxplan.region.region import Region
from vaxplan.sources import census


def as_date(name: str, value: datetime.date | str | None) -> datetime.date | None:
    """A date, given as one or as text such as ``"2020-03-25"``."""
    if value is None:
        return None
    try:
        return datetime.datetime.fromisoformat(str(value).strip()).date()
    except ValueError:
        raise InputError(f"{name} must be a date such as 2020-03-25; got {value!r}.") from None


def change_day(target: Target, given: Parameters, date: datetime.date | str | None) -> int | None:
    """The day of the run from which transmission may differ, if any."""
    asked = as_date("change_date", date)
    day = given.change_day if asked is None else (asked - target.start).days
    if day is None:
        return None
    left = target.fitted.end - day
    if day < 1 or left < 1:
        raise InputError(
            f"Transmission is to change on day {day:,}, outside the days that are fitted. Give a "
            f"date from {target.date(1)} to {target.date(target.fitted.end - 1)}."
        )
    if left < MIN_DAYS:
        note(
            f"The fit ends {left} days after the change in transmission. Deaths follow infections "
            "by about three weeks, so they say little of it."
        )
    return day


def places_of(region: Region) -> list[str]:
    """The ids under which a file of many places may list the region's deaths."""
    if width := census.code_width(region.ids, "area"):
        counties = census.full_codes(region.ids, width).str.slice(0, census.COUNTY)
        return counties.unique().sort().to_list()
    columns = [name for name in ("area", "parent") if name in region.areas.columns]
    return sorted({place for name in columns for place in region.areas[name].drop_nulls()})
