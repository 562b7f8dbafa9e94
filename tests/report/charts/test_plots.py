import json

import numpy as np
import polars as pl

from vaxplan.report.charts.labels import place_labels
from vaxplan.report.charts.plots import dots, histogram, line, plot, points
from vaxplan.report.charts.rankings import ranking
from vaxplan.report.charts.spec import MAX_MARKS, Axis


def rows_of(chart, layer=-1):
    return json.loads(chart.spec["layer"][layer]["data"].text)


def test_a_crowded_scatter_is_binned_and_loses_no_point():
    frame = pl.DataFrame(np.random.default_rng(0).random((50_000, 2)), ["a", "b"])
    rows = rows_of(plot(Axis("a"), Axis("b"), dots(points(frame, "a", "b"))))
    assert len(rows) <= MAX_MARKS
    assert sum(row["count"] for row in rows) == 50_000


def test_a_long_line_keeps_both_ends():
    frame = pl.DataFrame({"day": range(5003), "cases": 1.0})
    days = [
        row["x"] for row in rows_of(plot(Axis("a"), Axis("b"), line(points(frame, "day", "cases"))))
    ]
    assert (days[0], days[-1]) == (0, 5002)
    assert len(days) < 510


def test_a_histogram_holds_every_value_within_its_bin():
    for values in ([7], [0, 0, 30], [3, 90, 91, 300], [0.2, 0.25, 0.9]):
        bars = histogram(pl.Series(values))[0].frame.select("x", "end", "y").rows()
        assert sum(count for *_, count in bars) == len(values)
        assert all(any(low <= value <= high + 1e-12 for low, high, _ in bars) for value in values)


def test_bars_side_by_side_are_rounded_alike():
    frame = pl.DataFrame(
        {
            "name": ["a", "b"],
            "n": [1373.2, 751.14],
            "n_low": [1367, 751.0],
            "n_high": [1380, 751.3],
        },
        strict=False,
    )
    chart = ranking(points(frame, "name", "n"), Axis("Deaths"), {"": "blue"})
    assert [row["value"] for row in rows_of(chart, 0)] == ["1,373", "751"]


def test_labels_of_one_spot_go_to_different_places():
    frame = pl.DataFrame(
        {"x": [0.0, 1, *[0.5] * 5], "y": [0.0, 1, *[0.5] * 5], "label": "surrogate"}
    )
    assert place_labels(frame, frame.clear()).tail(5).n_unique(["side", "label_y"]) == 5
