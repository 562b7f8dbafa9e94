"""A chart, its data and its axes, and the look that all charts share.

Data goes under fixed field names. Text from users' files is only ever a value or a title, never
part of a field's name or of an expression.
"""

import hashlib
import itertools
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self

import polars as pl

from vaxplan.report.charts.colours import INK, MUTED, OTHER, RULE, Key

Spec = dict[str, Any]

VEGA_LITE = "6.1"
MAX_MARKS = 8000
"""More marks than this make a browser slow, and are aggregated."""
HEIGHT = 230
TALLEST = 640
WIDTH = 720
"""Of an image, in pixels. In a page, the parameter ``room`` is the width that a chart has."""
LETTER = 6.4
"""The width of an average letter of a label, in pixels."""

_DIGITS = 6
_LEGEND_COLUMNS = 8

THEME: Spec = {
    "font": "Helvetica Neue, Helvetica, Arial, Liberation Sans, sans-serif",
    "aria": False,
    "background": "white",
    "padding": 2,
    "view": {"stroke": None},
    "axis": {
        **{"labelColor": MUTED, "labelFontSize": 12, "labelPadding": 6, "labelSeparation": 8},
        **{"titleColor": MUTED, "titleFontSize": 12, "titleFontWeight": "normal"},
        **{"gridColor": RULE, "domainColor": OTHER, "tickColor": OTHER, "titlePadding": 9},
    },
    "axisY": {"domain": False, "ticks": False},
    "legend": {
        **{"orient": "top", "offset": 12, "columnPadding": 11, "symbolOpacity": 1},
        **{"labelColor": INK, "labelFontSize": 12, "labelLimit": 260},
        **{"titleColor": MUTED, "titleFontSize": 12, "titleFontWeight": "normal"},
        "layout": {"top": {"anchor": "start"}},
    },
    "text": {"color": INK, "fontSize": 12},
    "title": {"anchor": "start", "color": INK, "fontSize": 16, "offset": 14}
    | {"subtitleColor": MUTED, "subtitleFontSize": 12, "subtitlePadding": 6},
}


@dataclass(frozen=True)
class Data:
    """Rows as JSON. A page holds them once, however many charts draw them."""

    text: str

    @classmethod
    def of(cls, frame: pl.DataFrame) -> Self:
        """The rows of a frame, without digits that nobody can see."""
        return cls(frame.with_columns(pl.col(pl.Float64).round_sig_figs(_DIGITS)).write_json())

    @cached_property
    def name(self) -> str:
        """A name that only the same rows have."""
        return "rows_" + hashlib.sha256(self.text.encode()).hexdigest()[:12]


@dataclass(frozen=True, eq=False)
class Chart:
    """Vega-Lite layers whose ``data`` is :class:`Data`.

    Attributes:
        spec: The specification, without a width or a theme.
        aspect: Height over width, where the height must follow the width.
    """

    spec: Spec
    aspect: float | None = None

    def resolved(self) -> tuple[Spec, dict[str, str]]:
        """The specification with its data named, and the JSON of each name's rows."""
        datasets = {}

        def named(data: Data) -> Spec:
            datasets[data.name] = data.text
            return {"name": data.name}

        spec = {"autosize": {"type": "fit-x", "contains": "padding"}, **self.spec}
        return json.loads(json.dumps(spec, default=named, allow_nan=False)), datasets

    def standalone(self) -> Spec:
        """The whole specification of an image."""
        spec, datasets = self.resolved()
        if self.aspect:
            spec["height"] = min(round(WIDTH * self.aspect), TALLEST)
        return spec | {
            "width": WIDTH,
            "padding": 14,
            "params": [{"name": "room", "value": WIDTH}],
            "config": THEME,
            "datasets": {name: json.loads(text) for name, text in datasets.items()},
        }


@dataclass(frozen=True)
class Axis:
    """What a direction measures.

    Attributes:
        title: The quantity and its unit.
        format: A d3 format for the ticks.
        scale: ``linear`` starts at zero, and ``tight`` where the data does.
        domain: The ends, where several charts must share them. For ``category``, every value.
        ticks: Where a ``log`` axis has its labels.
    """

    title: str
    format: str = ",~r"
    scale: Literal["linear", "tight", "log", "date", "category"] = "linear"
    domain: tuple[Any, ...] | None = None
    ticks: tuple[float, ...] = ()

    @property
    def is_share(self) -> bool:
        """Whether values are shown as percentages."""
        return self.format.endswith(("%", "p"))

    def encoding(self, field: str, *, across: bool) -> Spec:
        """The channel ``x`` (``across``) or ``y``."""
        ticks = {"expr": "clamp(round(width / 85), 4, 8)"} if across else 5
        axis: Spec = {"format": self.format, "tickCount": ticks, "grid": not across}
        kind, scale = "quantitative", dict[str, Any](zero=self.scale == "linear")
        if self.format == ",d":
            axis["tickMinStep"] = 1
        if self.scale == "log":
            scale = {"type": "log", "nice": False, "padding": 8}
            axis = {"format": self.format, "grid": not across, "labelOverlap": "greedy"}
            axis |= {"values": self.ticks} if self.ticks else {"tickCount": 4}
        elif self.scale == "date":
            kind, scale = "temporal", {"type": "utc"}
            axis["format"] = "%-d %b"
        elif self.scale == "category":
            kind, scale = "ordinal", {}
            axis = self._categories()
        elif self.scale == "tight":
            scale |= {"padding": 14, "nice": False}
        elif across:
            scale["nice"] = False
        if self.domain:
            scale["domain"] = self.domain
        return {"field": field, "type": kind, "title": self.title, "axis": axis, "scale": scale}

    def _categories(self) -> Spec:
        """An axis whose labels slant where they would not fit."""
        letters = [len(str(value)) for value in self.domain or ("",)]
        pair = max(map(sum, itertools.pairwise(letters)), default=0)
        is_tight = f"room - 50 < {round(len(letters) * (pair / 2 * LETTER + 4))}"
        return {
            "ticks": False,
            "labelAngle": {"expr": f"{is_tight} ? -35 : 0"},
            "labelAlign": {"expr": f"{is_tight} ? 'right' : 'center'"},
            "labelBaseline": "top",
        }


def colour_encoding(key: Key, *, legend: bool = True, symbol: str = "circle") -> Spec:
    """The channel ``color`` for the field ``series``, with a legend that wraps to fit."""
    widths = [round(LETTER * len(name)) + 22 for name in key]
    fitting = (
        f"room > {50 + sum(max(widths[column::count]) for column in range(count))} ? {count} : "
        for count in range(min(len(key), _LEGEND_COLUMNS), 1, -1)
    )
    shown = {"title": None, "columns": {"expr": "".join(fitting) + "1"}, "symbolType": symbol}
    return {
        "field": "series",
        "type": "nominal",
        "scale": {"domain": list(key), "range": list(key.values())},
        "legend": shown if legend and len(key) > 1 else None,
    }
