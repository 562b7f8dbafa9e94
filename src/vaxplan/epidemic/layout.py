"""How the cells and runs of a batch lie in the wide rows that the stochastic kernels work on."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vaxplan.compiled.lanes import ABREAST, aligned_zeros, width

LANES = width(np.float32)


def wide_zeros(rows: int, dtype: type[np.generic] = np.int32) -> NDArray[Any]:
    """So many of the kernels' rows."""
    return aligned_zeros((rows, ABREAST, LANES), dtype)


@dataclass(frozen=True)
class Layout:
    """A row holds a few cells with all their runs, or many cells of a single run.

    Attributes:
        cells: How many there are. Empty ones fill the last row.
        lanes: ``(LANES,)``, or ``()`` for a single run, whose arrays have no axis of lanes.
    """

    cells: int
    lanes: tuple[int, ...]

    @property
    def per_row(self) -> int:
        """The cells of a row."""
        return ABREAST * LANES // math.prod(self.lanes)

    @property
    def rows(self) -> int:
        """The rows of one value for each cell."""
        return -(-self.cells // self.per_row)

    def wide(self, values: NDArray[Any], dtype: type[np.generic] = np.float32) -> NDArray[Any]:
        """A copy of ``[..., cell, lane]`` as rows."""
        rows = wide_zeros(values.size // (self.cells * math.prod(self.lanes)) * self.rows, dtype)
        self.narrow(rows)[:] = values.reshape(-1, self.cells, *self.lanes)
        return rows

    def narrow(self, rows: NDArray[Any]) -> NDArray[Any]:
        """A view of rows as ``[kind, cell, lane]``."""
        return rows.reshape(-1, self.rows * self.per_row, *self.lanes)[:, : self.cells]

    def repeated(self, values: NDArray[Any], kinds: int = 1) -> NDArray[np.float32]:
        """Rows of values that recur along the cells, such as one for each age group."""
        by_kind = values.reshape(kinds, 1, -1)
        rows = wide_zeros(values.size // math.prod(self.lanes), np.float32)
        rows.reshape(kinds, self.per_row, -1)[:] = by_kind
        return rows

    def each_cell(self, values: NDArray[Any]) -> NDArray[np.float32]:
        """Rows of values by cell, or one row of a value that stands for all."""
        return self.wide(values) if len(values) == self.cells else self.repeated(values)

    def places(self) -> NDArray[np.uint32]:
        """A row of each cell's position in it."""
        row = wide_zeros(1, np.uint32)
        row.reshape(self.per_row, -1)[:] = np.arange(self.per_row)[:, None]
        return row

    def totals(self, rows: NDArray[np.int32]) -> NDArray[np.int32]:
        """Each row's sum over its cells, as ``[row, run]``."""
        return rows.reshape(len(rows), self.per_row, -1).sum(axis=1)
