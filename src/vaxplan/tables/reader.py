"""The one reader behind every table input."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol

import polars as pl

from vaxplan.core.errors import InputError
from vaxplan.core.provenance import record_file, record_input
from vaxplan.tables.table import Table

SUFFIXES = (".csv", ".csv.gz", ".parquet")


class FrameLike(Protocol):
    """A Polars or pandas data frame."""

    @property
    def columns(self) -> Any:
        """The headers."""


TableSource = str | os.PathLike[str] | FrameLike


def read_table(source: TableSource, *, name: str, expect: Sequence[str] = ()) -> Table:
    """Read a file or a data frame, and record its hash.

    Args:
        source: A path, or a Polars or pandas data frame.
        name: What the table is, for messages about a data frame.
        expect: The columns that it must have.
    """
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        if not path.is_file():
            raise InputError(f"There is no file {path}. Check the path of the {name} table.")
        record_file(path)
        is_parquet = path.suffix == ".parquet"
        frame = pl.read_parquet(path) if is_parquet else pl.read_csv(path, infer_schema=False)
        label = str(path)
    else:
        frame = source if isinstance(source, pl.DataFrame) else pl.DataFrame(source)
        label = f"the {name} data frame"
        record_input(name, hashlib.sha256(frame.write_csv().encode()).hexdigest())
    table = Table(label, frame.rename(lambda header: header.strip().lower()))
    table.require(*expect)
    return table


def read_batches(
    source: TableSource, *, name: str, expect: Sequence[str] = (), rows: int = 1_000_000
) -> Iterator[Table]:
    """Read a table about ``rows`` rows at a time."""
    table = read_table(source, name=name, expect=expect)
    for start in range(0, len(table), rows):
        yield Table(table.source, table.frame.slice(start, rows), table.first_row + start)


def find_table(folder: Path, stem: str) -> Path | None:
    """The file that holds the table ``stem`` in a folder, in whichever format it has."""
    found = [path for suffix in SUFFIXES if (path := folder / f"{stem}{suffix}").is_file()]
    if len(found) > 1:
        names = " and ".join(path.name for path in found)
        raise InputError(f"{folder} holds {names}. Keep only one {stem} table there.")
    return found[0] if found else None
