"""A long table as compressed CSV, which the page both shows and offers for download."""

import base64
import gzip
import tempfile
from dataclasses import asdict
from pathlib import Path

import polars as pl

from vaxplan.report.document import Listing
from vaxplan.tables.writer import write_table

MAX_BYTES = 7_500_000
"""Of compressed CSV. As Base64 beside the charts, this keeps a page under 15 MB."""

_MANY_ROWS = 20_000
_DIGITS = 4


def packed(listing: Listing) -> dict[str, object]:
    """The rows in order and how to show them.

    A long table keeps only the columns that are shown, rounded. If that is still too large, it
    keeps only its first rows.
    """
    frame = listing.frame.sort(
        listing.sorted_by, descending=True, nulls_last=True, maintain_order=True
    )
    total, is_long = frame.height, frame.height > _MANY_ROWS
    if is_long:
        frame = frame.select(column.name for column in listing.columns)
        frame = frame.with_columns(_rounded(pl.col(pl.Float64)))
    while len(content := _compressed(frame)) > MAX_BYTES:
        frame = frame.head(int(0.95 * frame.height * MAX_BYTES / len(content)))
    return {
        "file": listing.file_name,
        "columns": [asdict(column) for column in listing.columns],
        "sortedBy": listing.sorted_by,
        "total": total,
        "abridged": is_long or frame.height < total,
        "csv": base64.b64encode(content).decode(),
    }


def _rounded(value: pl.Expr) -> pl.Expr:
    return (
        pl.when(value.abs() >= 10 ** (_DIGITS - 1))
        .then(value.round())
        .otherwise(value.round_sig_figs(_DIGITS))
    )


def _compressed(frame: pl.DataFrame) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        write_table(frame, path)
        return gzip.compress(path.read_bytes(), compresslevel=1, mtime=0)
