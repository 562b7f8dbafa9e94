"""graph-tool's SEIR model, in daily steps until nobody is infected."""

import json
import sys
import time

import graph_tool
import numpy as np
from graph_tool.dynamics import SIRState

SUSCEPTIBLE, INFECTIOUS, EXPOSED = 0, 1, 3

given = np.load(sys.argv[1])
graph = graph_tool.Graph(directed=False)
graph.add_edge_list(given["edges"])
graph_tool.seed_rng(1)
rng, seconds, cases = np.random.default_rng(0), [], []
for _ in range(int(given["runs"])):
    first = graph.new_vertex_property("int32_t")
    first.a[rng.choice(graph.num_vertices(), int(given["initial"]), replace=False)] = INFECTIOUS
    start = time.perf_counter()
    state = SIRState(
        graph,
        beta=-np.expm1(-float(given["beta"])),
        gamma=1 / float(given["infectious_days"]),
        exposed=True,
        epsilon=1 / float(given["latent_days"]),
        s=first,
    )
    while ((now := state.get_state().a) == INFECTIOUS).any() or (now == EXPOSED).any():
        state.iterate_sync()
    seconds.append(time.perf_counter() - start)
    cases.append(int((now != SUSCEPTIBLE).sum()))
print(json.dumps([np.median(seconds), np.mean(cases)]))
