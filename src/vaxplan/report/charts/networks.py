"""A network of areas, on their map or else laid out by its links."""

import itertools

import numpy as np
import polars as pl

from vaxplan.report.charts.maps import Basemap, links
from vaxplan.report.charts.measures import Measure
from vaxplan.report.charts.spec import MAX_MARKS, Chart

_LAID_OUT = 400
_MAX_LINKS = 20_000


def network(nodes: pl.DataFrame, edges: pl.DataFrame, measure: Measure) -> tuple[Chart, str]:
    """The chart, and what a reader must know of what it leaves out.

    Args:
        nodes: ``area``, ``population``, ``centrality``, the measure, and perhaps ``lon``, ``lat``.
        edges: ``source``, ``target`` and ``weight``.
        measure: What the nodes' colours show.
    """
    shown = nodes.sort("centrality", descending=True, maintain_order=True)
    is_located = {"lon", "lat"} <= set(nodes.columns) and nodes["lat"].count() > 0
    if is_located:
        shown, notes = shown.drop_nulls(["lon", "lat"]).head(MAX_MARKS), []
    else:
        shown, notes = _laid_out(shown, edges), ["Linked areas are drawn close together."]
    if shown.height < nodes.height:
        which = "most central" if is_located else "nearest to the hubs"
        notes.append(f"Of {nodes.height:,} areas, the {shown.height:,} {which} are shown.")
    layout = Basemap.of(shown.with_columns(label="area"), [measure], insets=is_located)
    assert layout is not None
    places = layout.rows.select("label", "x", "y", "part")
    joined = edges.sort("weight", descending=True, maintain_order=True)
    for end in ("source", "target"):
        joined = joined.join(
            places, left_on=end, right_on="label", suffix="2", maintain_order="left"
        )
    joined = joined.filter(pl.col("part") == pl.col("part2"))
    if joined.height > _MAX_LINKS:
        notes.append(f"Only the {_MAX_LINKS:,} strongest links are drawn.")
    ends = joined.head(_MAX_LINKS).select("x", "y", "x2", "y2").to_numpy().reshape(-1, 2, 2)
    return layout.chart(measure, under=[links(ends)]), " ".join([*notes, layout.caption]).strip()


def _laid_out(nodes: pl.DataFrame, edges: pl.DataFrame) -> pl.DataFrame:
    """The first nodes and those linked to them, placed by springs within a degree of (0, 0)."""
    import networkx as nx

    graph: nx.Graph[str] = nx.Graph(edges.select("source", "target").rows())
    graph.add_nodes_from(nodes["area"])
    searches = (itertools.chain.from_iterable(nx.bfs_layers(graph, hub)) for hub in nodes["area"])
    kept: dict[str, None] = {}
    for area in itertools.chain.from_iterable(searches):
        kept[area] = None
        if len(kept) == min(_LAID_OUT, nodes.height):
            break
    part: nx.Graph[str] = nx.Graph()
    part.add_nodes_from(kept)
    part.add_edges_from((one, other) for one in kept for other in graph[one] if other in kept)
    positions = nx.spring_layout(part, seed=0, method="force")
    shown = nodes.filter(pl.col("area").is_in(list(kept)))
    lon, lat = np.array([positions[area] for area in shown["area"]]).T.round(4)
    return shown.with_columns(lon=lon, lat=lat)
