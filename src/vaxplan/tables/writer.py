"""The one writer behind every table output.

A spreadsheet runs a cell that starts with ``=``, ``+``, ``-`` or ``@``. Such text is written after
an apostrophe, which reading removes. Text that already looks escaped gets one more.
"""

import gzip
import re
from pathlib import Path

import polars as pl

_FORMULA = r"'*(?:\s*[=+\-@]|[\t\r])"
_PLAIN_NUMBER = r"^[-+]?[0-9]+(\.[0-9]+)?$"


def write_table(frame: pl.DataFrame, path: Path) -> None:
    """Write a table in the format that the file's name says: CSV, gzipped CSV or Parquet."""
    if path.suffix == ".parquet":
        frame.write_parquet(path)
        return
    text = [
        name for name, kind in frame.schema.items() if kind in (pl.String, pl.Categorical, pl.Enum)
    ]
    safe = frame.with_columns(_escaped(frame[name].cast(pl.String)) for name in text)
    safe.columns = _escaped(pl.Series(frame.columns, dtype=pl.String)).to_list()
    if path.suffix == ".gz":
        path.write_bytes(gzip.compress(safe.write_csv().encode(), compresslevel=6, mtime=0))
    else:
        safe.write_csv(path)


def read_written(path: Path, schema: pl.Schema) -> pl.DataFrame:
    """Read back, exactly, a table that :func:`write_table` wrote."""
    if path.suffix == ".parquet":
        return pl.read_parquet(path, glob=False)
    headers = _escaped(pl.Series(schema.names(), dtype=pl.String))
    stored = pl.Schema(zip(headers, schema.dtypes(), strict=True))
    frame = pl.read_csv(path, schema=stored, glob=False)
    frame.columns = schema.names()
    return restore_columns(frame)


def restore_text(text: str) -> str:
    """One cell as it was before it was written."""
    return text[1:] if re.match(f"'{_FORMULA}", text) else text


def restore_columns(frame: pl.DataFrame) -> pl.DataFrame:
    """Every column of text as it was before it was written."""
    return frame.with_columns(pl.col(pl.String).str.replace(f"^'({_FORMULA})", "${1}"))


def _escaped(text: pl.Series) -> pl.Series:
    live = text.str.contains(f"^{_FORMULA}") & ~text.str.contains(_PLAIN_NUMBER)
    return ("'" + text).zip_with(live, text).alias(text.name) if live.any() else text
