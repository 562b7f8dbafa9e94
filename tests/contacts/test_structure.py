import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vaxplan.contacts import structure
from vaxplan.contacts.reading.load import load_graph


@given(st.integers(1, 40), st.floats(0, 0.6), st.integers(0, 99))
def test_statistics_are_those_of_networkx(size, chance, seed):
    network = nx.gnp_random_graph(size, chance, seed=seed)
    graph = load_graph(network).adjacency
    shape = structure.shape_of(graph)
    assert shape.clustering == pytest.approx(nx.average_clustering(network))
    assert shape.density == pytest.approx(nx.density(network))
    giant = graph.giant()
    assert set(giant) == max(nx.connected_components(network), key=len)
    paths = structure.path_length(graph.among(giant), sources=40, seed=0)
    exact = nx.average_shortest_path_length(network.subgraph(giant))
    assert (paths.mean, paths.standard_error) == pytest.approx((exact, 0)) if exact else not paths


def test_a_sampled_path_length_has_the_error_that_it_claims():
    graph = load_graph(nx.barabasi_albert_graph(300, 1, seed=0)).adjacency
    exact = structure.path_length(graph, sources=300, seed=0).mean
    samples = [structure.path_length(graph, sources=25, seed=seed) for seed in range(400)]
    covered = np.mean([sample.low <= exact <= sample.high for sample in samples])
    assert covered == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / 400))


@pytest.mark.parametrize(
    ("nodes", "edges", "clustering", "paths", "rewiring"),
    [(214_393, 1_538_092, 0.300, 4.89, 0.244), (130_910, 351_512, 0.323, 7.17, 0.176)],
)
def test_the_comparisons_give_the_papers_figures(nodes, edges, clustering, paths, rewiring):
    degree = 2 * edges / nodes
    assert structure.erdos_renyi_path_length(nodes, degree) == pytest.approx(paths, abs=0.005)
    assert structure.watts_strogatz_rewiring(degree, clustering) == pytest.approx(
        rewiring, abs=1e-3
    )
