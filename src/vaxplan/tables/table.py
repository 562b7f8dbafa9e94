"""A table as it was read, with typed access to its columns."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from vaxplan.core.arrays import Booleans, Floats
from vaxplan.core.errors import InputError


@dataclass(frozen=True)
class Table:
    """Rows from a file or a data frame. Errors name the source, the row and the column.

    Attributes:
        source: The file's path, or a description of the data frame.
        frame: The cells, under headers in lower case without padding.
        first_row: The number that the user sees on the first row of data.
    """

    source: str
    frame: pl.DataFrame
    first_row: int = 2

    def __len__(self) -> int:
        return self.frame.height

    def __contains__(self, column: str) -> bool:
        return column in self.frame.columns

    @property
    def columns(self) -> list[str]:
        """The headers."""
        return self.frame.columns

    def require(self, *columns: str) -> None:
        """Raise unless the table has these columns."""
        if missing := [column for column in columns if column not in self]:
            raise InputError(
                f"{self.source} has no column {', '.join(map(repr, missing))}. "
                f"It needs {', '.join(columns)}; it has {', '.join(self.columns)}."
            )

    def reject(self, bad: Booleans, column: str, problem: str) -> None:
        """Raise at the first of the ``bad`` rows, if any. ``problem`` follows the cell's value."""
        if not bad.any():
            return
        row, others = int(bad.argmax()), int(bad.sum()) - 1
        value = self.frame[column][row]
        cell = "a blank" if value is None else repr(value)
        more = f" The same goes for {others:,} more rows." if others else ""
        raise InputError(
            f"{self.source}, row {row + self.first_row}, column {column!r}: {cell} {problem}{more}"
        )

    def text(self, column: str) -> pl.Series:
        """A column as text, with null for blanks."""
        return self.frame[column].cast(pl.String).str.strip_chars().replace("", None)

    def ids(self, column: str, *, unique: bool = False, blanks: bool = False) -> pl.Series:
        """A column of ids, as text."""
        ids = self.text(column)
        if not blanks:
            self.reject(ids.is_null().to_numpy(), column, "is not an id. Fill it in.")
        if unique:
            repeated = ~ids.is_first_distinct().to_numpy()
            self.reject(repeated, column, "is repeated. Give each id one row.")
        return ids

    def is_numeric(self, column: str) -> bool:
        """Whether a column holds numbers and blanks alone, and at least one number."""
        text = self.text(column)
        return text.cast(pl.Float64, strict=False).null_count() == text.null_count() < len(text)

    def numbers(
        self, column: str, *, low: float = -math.inf, high: float = math.inf, blanks: bool = False
    ) -> Floats:
        """A column of finite numbers within a range, with NaN for blanks where they are allowed."""
        text = self.text(column)
        values: Floats = text.cast(pl.Float64, strict=False).to_numpy().copy()
        blank = text.is_null().to_numpy()
        self.reject(~np.isfinite(values) & ~(blank & blanks), column, "is not a number.")
        self.reject(values < low, column, f"must be at least {low:,.10g}.")
        self.reject(values > high, column, f"must be at most {high:,.10g}.")
        return values

    def shares(self, column: str, *, blanks: bool = False) -> Floats:
        """A column of shares from 0 to 1."""
        return self.numbers(column, low=0, high=1, blanks=blanks)

    def dates(self, column: str) -> pl.Series:
        """A column of calendar dates."""
        dates = self.text(column).str.to_date("%Y-%m-%d", strict=False)
        self.reject(dates.is_null().to_numpy(), column, "is not a date. Write it as 2020-03-31.")
        return dates

    def timestamps(self, column: str) -> pl.Series:
        """A column of times on the local clock, as written, without a time zone."""
        times = self.text(column).str.to_datetime(strict=False).dt.replace_time_zone(None)
        problem = "is not a time. Write it as 2020-03-31 14:00."
        self.reject(times.is_null().to_numpy(), column, problem)
        return times
