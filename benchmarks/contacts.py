"""The contact engine on Gowalla's graph: beside other programs, and the paper's experiment.

    python -m benchmarks.contacts [peers] [experiment] [strategies]

EoN and epiworldpy come with the dependency group ``benchmark``, graph-tool from the system's
packages, and the graph from ``$VAXPLAN_DATA``.
"""

import argparse
import math
import random
import tempfile
from collections import defaultdict
from operator import itemgetter
from pathlib import Path

import networkx as nx
import numpy as np

from benchmarks.measure import hardware, real_data, run_command, run_peer, show, timed
from vaxplan import Result, contacts_simulate
from vaxplan.contacts.graph import Adjacency
from vaxplan.contacts.parameters import ContactParameters
from vaxplan.contacts.reading.load import load_graph
from vaxplan.scheduling.executor import execution

DISEASE = ContactParameters(beta=0.05, initial=10, min_cases=0)
RUNS = 100


def eon(graph: Adjacency) -> tuple[float, float]:
    """The seconds and cases of one run of ``fast_simple_contagion``, apart from setting up."""
    import EoN

    network = nx.from_scipy_sparse_array(graph.matrix())
    own, induced = nx.DiGraph(), nx.DiGraph()
    own.add_edge("E", "I", rate=1 / DISEASE.latent_days)
    own.add_edge("I", "R", rate=1 / DISEASE.infectious_days)
    induced.add_edge(("I", "S"), ("I", "E"), rate=DISEASE.beta)
    first_cases = random.Random(0).sample(range(len(graph)), DISEASE.initial)
    states = defaultdict(lambda: "S", dict.fromkeys(first_cases, "I"))
    seconds, (_, recovered) = timed(
        lambda: EoN.fast_simple_contagion(
            network, own, induced, states, ["R"], tmax=math.inf, rng=np.random.default_rng(0)
        )
    )
    return seconds, recovered[-1]


def epiworld(graph: Adjacency, days: int) -> tuple[float, float]:
    """The median seconds of five runs in daily steps, and the cases of the last."""
    from epiworldpy import epimodels

    model = epimodels.ModelSEIR(
        name="virus",
        prevalence=(DISEASE.initial + 0.5) / len(graph),
        transmission_rate=-math.expm1(-DISEASE.beta),
        incubation_days=DISEASE.latent_days,
        recovery_rate=1 / DISEASE.infectious_days,
    )
    once = graph.owners < graph.neighbours
    ends = graph.owners[once].tolist(), graph.neighbours[once].tolist()
    model.agents_from_edgelist(*ends, len(graph), False)
    model.verbose_off()
    seeds = iter(range(1, 6))
    seconds, _ = timed(lambda: model.run(days, next(seeds)), repeats=5)
    return seconds, len(graph) - model.get_db().get_today_total()["counts"][0]


def graph_tool(graph: Adjacency) -> tuple[float, float] | None:
    """The median seconds of five runs in daily steps, and their mean cases."""
    once = graph.owners < graph.neighbours
    names = ("beta", "initial", "latent_days", "infectious_days")
    return run_peer(
        "graph_tool",
        edges=np.c_[graph.owners[once], graph.neighbours[once]],
        runs=5,
        **{name: getattr(DISEASE, name) for name in names},
    )


def peers(file: Path) -> None:
    """Time a run of each program, from a loaded graph to the epidemic's end."""
    graph = load_graph(file)
    contacts_simulate(graph, DISEASE, runs=2)
    seconds, result = timed(lambda: contacts_simulate(graph, DISEASE, runs=RUNS))
    each, cases = seconds / RUNS, result.summary["cases"]
    show("vaxplan, a run", f"{each:.4f} s, {cases['mean']:,.0f} ± {cases['sd']:,.0f} cases")
    with execution(threads=1):
        alone, _ = timed(lambda: contacts_simulate(graph, DISEASE, runs=RUNS))
    show("vaxplan on one thread", f"{alone / RUNS:.4f} s")
    days = round(result.tables["trajectories"].group_by("run").max()["day"].mean())
    found = {
        "EoN": eon(graph.adjacency),
        f"epiworldpy, {days} days": epiworld(graph.adjacency, days),
        "graph-tool": graph_tool(graph.adjacency),
    }
    for name, (theirs, their_cases) in filter(itemgetter(1), found.items()):
        show(name, f"{theirs:.2f} s, {their_cases:,.0f} cases: {theirs / each:.0f} times as long")


def compare(file: Path, *options: object) -> None:
    """Time ``contacts compare`` as a command, and print each strategy's row."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = "contacts", "compare", file, "--beta", DISEASE.beta, *options
        usage = run_command(*arguments, "--out", folder)
        result = Result.load(folder)
    settings, runs = (
        result.tables["by_share"].height,
        result.summary["provenance"]["options"]["runs"],
    )
    show(f"{settings} settings, {runs} runs each", usage)
    (table,) = result.overview
    for name, *cells in (table.columns, *table.rows):
        show(name, " | ".join(cells))


def experiment(file: Path) -> None:
    """The paper's two strategies, 20 shares and 100 runs."""
    compare(file)


def strategies(file: Path) -> None:
    """Every strategy, on the same shares."""
    compare(file, "--strategy", "all", "--runs", 30)


def main() -> None:
    """Run the parts that were asked for, or all."""
    parts = {part.__name__: part for part in (peers, experiment, strategies)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    chosen = parser.parse_args().parts or parts
    data = real_data()
    if data is None:
        show("contact networks", "skipped: VAXPLAN_DATA is not set")
        return
    print(hardware())
    for name in chosen:
        print(parts[name].__doc__)
        parts[name](data / "contacts" / "gowalla.txt.gz")


if __name__ == "__main__":
    main()
