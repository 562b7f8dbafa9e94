"""Tables and wording that describe a graph, for every study that has one."""

import numpy as np
import polars as pl

from vaxplan.contacts.graph import Adjacency, ContactGraph

_BINS_A_DOUBLING = 4
_MINUTES_A_DAY = 1440


def graph_size(graph: ContactGraph) -> dict[str, object]:
    """The entries of a summary that say which graph it is about."""
    return {"nodes": len(graph), "edges": graph.adjacency.edge_count, "weighted": graph.weighted}


def degree_table(graph: Adjacency) -> pl.DataFrame:
    """Each degree that occurs: its nodes, their share, and the share with at least it."""
    degrees, nodes = np.unique(graph.degrees, return_counts=True)
    at_least = nodes[::-1].cumsum()[::-1] / len(graph)
    return pl.DataFrame(
        {"degree": degrees, "nodes": nodes, "share": nodes / len(graph), "at_least": at_least}
    )


def duration_table(graph: Adjacency) -> pl.DataFrame:
    """Edges by their contact time, in the bins of a logarithmic scale that hold any."""
    minutes = graph.weights * _MINUTES_A_DAY
    bins, entries = np.unique(np.floor(np.log2(minutes) * _BINS_A_DOUBLING), return_counts=True)
    low, high = (np.exp2((bins + step) / _BINS_A_DOUBLING) for step in (0, 1))
    return pl.DataFrame({"from_minutes": low, "to_minutes": high, "edges": entries // 2})


def percent(share: float) -> str:
    """A share that the user chose, such as ``12.5%``."""
    return f"{100 * share:.4g}%"


def figure(value: float | None) -> str:
    """A count in full, any other number to four digits, and a dash for none."""
    if value is None:
        return "–"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
