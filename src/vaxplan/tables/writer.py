"""The one writer behind every table output."""

from pathlib import Path

import polars as pl


def write_table(frame: pl.DataFrame, path: Path) -> None:
    """Write a table in the format that the file's name says: CSV or Parquet."""
    if path.suffix == ".parquet":
        frame.write_parquet(path)
    else:
        frame.write_csv(path)


def read_written(path: Path, schema: pl.Schema) -> pl.DataFrame:
    """Read back, exactly, a table that :func:`write_table` wrote."""
    return pl.read_parquet(path) if path.suffix == ".parquet" else pl.read_csv(path, schema=schema)
