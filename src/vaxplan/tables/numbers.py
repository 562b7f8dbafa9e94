"""Numbers as people write them: ``1,234.5``, ``1.234,5``, ``45%``, ``$300``, ``n/a``, ``-999``."""

from typing import Literal

import polars as pl

DecimalMark = Literal[".", ","]

MISSING_WORDS = ("", "na", "n/a", "#n/a", "nan", "<na>", "null", "none", "-", "–", ".", "(x)", "**")

SENTINELS = (-999.0, -9999.0, *(-111_111_111.0 * digit for digit in (2, 3, 5, 6, 8, 9)))
"""What CDC, the Census Bureau and others write for a missing number."""

_SYMBOLS = r"^[$€£]\s*|\s*[$€£%]$"
_SPACED = r"^[-+]?\d{1,3}([ '’]\d{3})+([.,]\d+)?$"
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"


def evident_mark(text: pl.Series) -> DecimalMark | None:
    """The decimal mark that most cells prove, if any does. ``1,234`` proves neither."""
    bare = _bare(text)
    telling = bare.filter(bare.str.contains("[.,]") & ~bare.str.contains(_EITHER))
    points, commas = (telling.str.contains(_pattern(mark)).sum() for mark in ".,")
    return None if points == commas == 0 else "." if points >= commas else ","


def is_ambiguous(text: pl.Series) -> pl.Series:
    """Which cells, like ``1,234``, are a thousand times larger by one mark than by the other."""
    return _bare(text).str.contains(_EITHER).fill_null(False)


def is_missing(text: pl.Series) -> pl.Series:
    """Which cells are blank, or a word for that."""
    return text.str.to_lowercase().is_in(MISSING_WORDS).fill_null(True)


def is_percentage(text: pl.Series) -> pl.Series:
    """Which cells end in a percent sign."""
    return text.str.contains("[%\uff05]$").fill_null(False)


def parse_numbers(text: pl.Series, mark: DecimalMark) -> pl.Series:
    """The number in each cell, or null where there is none."""
    bare = _bare(text)
    plain = bare.str.replace_all("," if mark == "." else ".", "", literal=True)
    plain = plain.str.replace(",", ".", literal=True)
    # Moving the point by an exponent gives exactly the number that 0.45 would.
    scaled = pl.when(is_percentage(text)).then(plain + "e-2").otherwise(plain)
    number = pl.when(bare.str.contains(_pattern(mark))).then(scaled.cast(pl.Float64, strict=False))
    return pl.select(number).to_series()


def _bare(text: pl.Series) -> pl.Series:
    """Cells without symbols, and without spaces or apostrophes between thousands."""
    plain = text.str.normalize("NFKC").str.strip_chars().str.replace("−", "-", literal=True)
    plain = plain.str.replace_all(_SYMBOLS, "")
    joined = plain.str.replace_all("[ '’]", "")
    return joined.zip_with(plain.str.contains(_SPACED).fill_null(False), plain)


def _pattern(mark: str) -> str:
    group = "," if mark == "." else "."
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group}]\d{{3}})+)"
    return rf"^[-+]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?$"
