"""What a map shows, and how its values are cut into shades."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from vaxplan.report.charts.colours import NOTHING
from vaxplan.report.charts.spec import Spec

_BLANK = -1


@dataclass(frozen=True)
class Measure:
    """A column to colour areas by.

    Attributes:
        column: Its name.
        label: A word or two for it.
        title: The quantity and its unit.
        format: A d3 format.
        ramp: Five colours from low to high.
        is_count: Whether it adds up over areas. Otherwise they are averaged by population.
        caption: What it means.
    """

    column: str
    label: str
    title: str
    format: str
    ramp: Sequence[str]
    is_count: bool = False
    caption: str = ""


@dataclass(frozen=True)
class Classes:
    """Up to five classes that hold about as many marks each, between round ``limits``."""

    measure: Measure
    limits: list[float]
    has_blanks: bool

    @classmethod
    def of(cls, measure: Measure, values: pl.Series) -> Self:
        """Cut the values. A count of zero is blank, as a missing value is."""
        known = values.drop_nulls().cast(pl.Float64)
        known = known.filter(known > 0) if measure.is_count else known
        fifths = pl.Series([known.quantile(k / 5) for k in range(1, 5)], dtype=pl.Float64)
        limits = fifths.round_sig_figs(2)
        if limits.n_unique() < fifths.n_unique() and measure.format != ".0%":
            limits = fifths.round_sig_figs(3)
        ordered = limits.drop_nulls().unique().sort()
        inner = [limit for limit in ordered if (known < limit).any() and (known >= limit).any()]
        return cls(measure, inner, len(known) < len(values))

    def expression(self) -> str:
        """Vega's expression for a mark's class."""
        value = f"datum.{self.measure.column}"
        is_known = f"{value} > 0" if self.measure.is_count else f"isValid({value})"
        return f"{is_known} ? 0{''.join(f' + ({value} >= {k})' for k in self.limits)} : {_BLANK}"

    def encoding(self) -> Spec:
        """The channel ``color`` for the field ``shade``, which holds the class."""
        ramp, count = self.measure.ramp, len(self.limits) + 1
        steps = np.linspace(0, len(ramp) - 1, count).round() if self.limits else [len(ramp) // 2]
        shades = {_BLANK: NOTHING} if self.has_blanks else {}
        shades |= {number: ramp[int(step)] for number, step in enumerate(steps)}
        legend = {
            **{"title": self.measure.title, "titleLimit": 340, "columnPadding": 8},
            **{"symbolType": "square", "symbolSize": 150, "symbolStrokeWidth": 0},
            "labelExpr": f"[{', '.join(self._labels())}][datum.value - {_BLANK}]",
            "columns": {"expr": "room > 490 ? 6 : 3"},
        }
        scale = {"domain": list(shades), "range": list(shades.values())}
        return {"field": "shade", "type": "nominal", "scale": scale, "legend": legend}

    def _labels(self) -> list[str]:
        """Vega's expression for the name of each class, from the blank one."""
        blank = "'None'" if self.measure.is_count else "'No data'"
        if not self.limits:
            return [blank, "'About the same in all'"]
        texts = [f"format({limit}, '{self.measure.format}')" for limit in self.limits]
        between = (f"{low} + '–' + {high}" for low, high in itertools.pairwise(texts))
        return [blank, f"'< ' + {texts[0]}", *between, f"'≥ ' + {texts[-1]}"]
