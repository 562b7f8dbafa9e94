"""Named things in rows, each with a bar or a point, its interval and its value."""

import polars as pl

from vaxplan.report.charts import colours
from vaxplan.report.charts.spec import Axis, Chart, Data, Spec, colour_encoding
from vaxplan.report.numbers import interval_text


def ranking(
    frame: pl.DataFrame, axis: Axis, key: colours.Key, *, around: float | None = None, row: int = 27
) -> Chart:
    """Rows in the order of a frame from ``plots.points``, whose ``x`` names them.

    Args:
        frame: The rows.
        axis: What ``y`` measures.
        key: The colour of each series. The rows' names stand in for a legend.
        around: Draw points about a line at this value, in place of bars from zero.
        row: The height of a row, in pixels.
    """
    percent = "%" in axis.format
    values = frame.select("y", "low", "high").rows()
    rows = frame.with_columns(
        end=pl.max_horizontal("y", "high", pl.lit(0 if around is None else None)),
        value=pl.Series(
            [interval_text(*one, percent=percent, interval=False) for one in values],
            dtype=pl.String,
        ),
        tip=pl.Series([interval_text(*one, percent=percent) for one in values], dtype=pl.String),
    ).with_columns(tip=pl.format("{}\n{}: {}", "x", pl.lit(axis.title), "tip"))
    labels = {"labelColor": colours.INK, "labelLimit": {"expr": "room * 0.42"}, "labelPadding": 8}
    name = {"field": "x", "type": "ordinal", "title": None, "axis": labels}
    name["scale"] = {"domain": rows["x"].to_list()}

    def layer(mark: Spec, field: str, source: pl.DataFrame = rows, **channels: Spec) -> Spec:
        across = axis.encoding(field, across=True)
        across["axis"] |= {"grid": True, "domain": False, "ticks": False}
        encoding = {"y": name, "x": across, "tooltip": {"field": "tip"}, **channels}
        return {"data": Data.of(source), "mark": mark, "encoding": encoding}

    colour = colour_encoding(key, legend=False)
    bar = {"type": "bar", "height": 0.63 * row}
    point = {"type": "circle", "size": 110, "opacity": 1}
    rule = {"type": "rule", "color": colours.INK, "strokeWidth": 1.3}
    layers = [
        layer(bar if around is None else point, "y", color=colour),
        layer({"type": "text", "align": "left", "dx": 8}, "end", text={"field": "value"}),
    ]
    if (bounded := rows.drop_nulls(["low", "high"])).height:
        layers.append(layer(rule, "low", bounded, x2={"field": "high"}))
    if around is not None:
        mark = {"type": "rule", "color": colours.REFERENCE, "strokeDash": [4, 3]}
        guide = layer(mark, "y", pl.DataFrame({"y": [around]}))
        layers.insert(0, guide | {"encoding": {"x": guide["encoding"]["x"]}})
    return Chart({"height": row * max(rows.height, 1), "layer": layers})
