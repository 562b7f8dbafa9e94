"""Dates and times as people write them."""

import calendar
import datetime
import re
from collections.abc import Callable, Iterable
from typing import Literal

import polars as pl

DayOrder = Literal["day first", "month first"]

MICROSECONDS_A_DAY = 86_400_000_000

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_YEARS = range(1900, 2200)
_SERIALS = (20_000, 80_000)
_SERIAL_OF_1970 = 25_569
_EPOCH_SECONDS = (631_152_000, 4_102_444_800)  # 1990 to 2100

_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d\d|(?<=\D)\d)\2(\d\d|(?<=\D)\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|(?<=[/.])\d\d)")
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DAY, _MONTH, _YEAR = r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"(?P<m>[a-z]{3,9})", r"(?P<y>\d{4}|\d\d)"
_NAMED = [
    re.compile(_WEEKDAY + pattern)
    for pattern in (
        f"{_DAY}[-/. ]*{_MONTH}[-/., ]*{_YEAR}",
        f"{_MONTH}[-/. ]*{_DAY}[-/., ]+{_YEAR}",
        rf"(?P<y>\d{{4}})[-/. ]*{_MONTH}[-/. ]*{_DAY}",
    )
]
_DATE_AND_CLOCK = r"^(?<date>.*?),?(?<clock>[T\s]\s*\d\d?:\d\d.*)?$"
_CLOCK = (
    r"(?i)^(?:[T\s]\s*(?<hour>\d\d?)(?::(?<minute>[0-5]\d)(?::(?<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r"\s*(?<half>[AP]M)?\s*(?<utc>Z|UTC|GMT)?"
    r"(?:(?<sign>[-+])(?<hours>[01]\d):?(?<minutes>[0-5]\d)?)?)?$"
)


def parse_iso_dates(cells: pl.Series) -> pl.Series | None:
    """The dates of a column in which every cell is like 2020-03-31, which is quick, or None."""
    if cells.dtype != pl.String or not (cells.str.len_bytes() == len("2020-03-31")).all():
        return None
    dates = cells.str.to_date("%Y-%m-%d", strict=False)
    in_range = dates.unique().dt.year().is_between(_YEARS.start, _YEARS.stop, closed="left")
    return dates if in_range.all(ignore_nulls=False) else None


def split_times(text: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Each cell's date, and whatever follows it."""
    date = text.str.slice(0, 10)
    if date.unique().str.contains(r"^\d{4}-\d\d-\d\d$").all():
        return date, text.str.slice(10)
    parts = text.str.extract_groups(_DATE_AND_CLOCK).struct.unnest()
    return parts["date"], parts["clock"].fill_null("")


def evident_order(dates: Iterable[str]) -> DayOrder | None:
    """Whether days or months come first, or None if no date like 31/01/2020 shows it."""
    found = [match for date in dates if (match := _YEAR_LAST.fullmatch(date))]
    days_first = sum(int(match[1]) > 12 for match in found)
    months_first = sum(int(match[3]) > 12 for match in found)
    if days_first or months_first:
        return "day first" if days_first > months_first else "month first"
    return "day first" if any(match[2] == "." for match in found) else None


def is_two_dates(date: str) -> bool:
    """Whether a date depends on the order of day and month. With dots, the day is always first."""
    match = _YEAR_LAST.fullmatch(date)
    return match is not None and match[2] != "." and int(match[1]) != int(match[3])


def parse_date(text: str, order: DayOrder) -> datetime.date | None:
    """The date that some text spells, if any."""
    text = " ".join(text.lower().removesuffix(".0").split())
    if match := _YEAR_FIRST.fullmatch(text):
        return _date(match[1], int(match[3]), match[4])
    if match := _YEAR_LAST.fullmatch(text):
        day, month = match.group(1, 3) if order == "day first" else match.group(3, 1)
        return _date(match[4], int(month), day)
    for pattern in _NAMED:
        if match := pattern.fullmatch(text):
            months = (i for i, name in enumerate(_MONTHS, 1) if name.startswith(match["m"]))
            return _date(match["y"], next(months, 0), match["d"])
    return None


def parse_midnights(dates: pl.Series, order: DayOrder) -> pl.Series:
    """Microseconds from 1970 to the start of each date, or null where there is none."""

    def convert(distinct: pl.Series) -> pl.DataFrame:
        days = pl.Series([parse_date(date, order) for date in distinct], dtype=pl.Date)
        return days.dt.epoch("us").to_frame()

    return by_distinct(dates, convert).to_series()


def parse_clocks(text: pl.Series) -> pl.DataFrame:
    """Microseconds since midnight as ``clock``, null if unreadable, and any UTC ``offset``."""
    hour, half = pl.col("hour").cast(pl.Int64, strict=False), pl.col("half").str.to_lowercase()
    hour = (
        pl.when(half.is_null())
        .then(hour.fill_null(0))
        .when(hour <= 12)
        .then(hour % 12 + 12 * (half == "pm"))
    )
    second = pl.col("second").str.replace(",", ".").cast(pl.Float64, strict=False).fill_null(0)
    minute, hours, minutes = (
        pl.col(name).cast(pl.Int64, strict=False).fill_null(0)
        for name in ("minute", "hours", "minutes")
    )
    clock = (hour * 60 + minute) * 60_000_000 + (second * 1e6).round().cast(pl.Int64)
    sign = pl.when(pl.col("sign") == "-").then(-1).otherwise(1)
    has_offset = pl.col("sign").is_not_null() | pl.col("utc").is_not_null()
    return (
        text.str.extract_groups(_CLOCK)
        .struct.unnest()
        .select(
            clock=pl.when(text.str.contains(_CLOCK) & (clock <= MICROSECONDS_A_DAY)).then(clock),
            offset=pl.when(has_offset).then(sign * (hours * 60 + minutes) * 60_000_000),
        )
    )


def from_serials(numbers: pl.Series) -> pl.Series:
    """Microseconds since 1970 from a spreadsheet's count of days, or null outside 1954 to 2119."""
    seconds = ((numbers - _SERIAL_OF_1970) * 86_400).round().cast(pl.Int64, strict=False)
    return pl.select(pl.when(numbers.is_between(*_SERIALS)).then(seconds * 1_000_000)).to_series()


def from_epoch(numbers: pl.Series) -> pl.Series:
    """Microseconds since 1970 from a count of seconds, or of their thousandths and so on.

    Only one unit puts a number between 1990 and 2100. It is null if none does.
    """
    low, high = _EPOCH_SECONDS
    choices = (
        pl.when(numbers.is_between(low * unit, high * unit)).then(numbers * (1e6 / unit))
        for unit in (1e0, 1e3, 1e6, 1e9)
    )
    return pl.select(pl.coalesce(choices).round().cast(pl.Int64)).to_series()


def by_distinct(values: pl.Series, convert: Callable[[pl.Series], pl.DataFrame]) -> pl.DataFrame:
    """Convert a column that repeats itself, doing the work once for each distinct value."""
    distinct = values.unique().drop_nulls()
    positions = values.cast(pl.Enum(distinct)).to_physical().cast(pl.UInt32)
    return convert(distinct).select(pl.all().gather(positions))


def _date(year: str, month: int, day: str) -> datetime.date | None:
    full_year = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
    if full_year not in _YEARS or not 1 <= month <= 12:
        return None
    in_month = 1 <= int(day) <= calendar.monthrange(full_year, month)[1]
    return datetime.date(full_year, month, int(day)) if in_month else None
