import networkx as nx
import numpy as np
import pytest
from scipy import stats

from vaxplan.contacts.parameters import ContactParameters
from vaxplan.contacts.reading.load import load_graph
from vaxplan.contacts.strategies import STRATEGIES, rank

DEFAULTS = ContactParameters()


@pytest.fixture(scope="module")
def graph():
    network, rng = nx.barabasi_albert_graph(60, 2, seed=0), np.random.default_rng(0)
    nx.set_edge_attributes(
        network, {edge: rng.exponential(0.1) for edge in network.edges}, "weight"
    )
    network.add_node(60)
    return load_graph(network).adjacency


@pytest.mark.parametrize("name", STRATEGIES)
def test_every_strategy_ranks_everyone_once(graph, name):
    assert sorted(rank(name, graph, DEFAULTS, seed=0)) == list(range(61))


def test_degree_and_strength_descend(graph):
    assert (np.diff(graph.degrees[rank("degree", graph, DEFAULTS, seed=0)]) <= 0).all()
    strengths = graph.matrix().sum(axis=1)
    assert (np.diff(strengths[rank("strength", graph, DEFAULTS, seed=0)]) <= 0).all()


def test_noisy_degree_loses_its_grip_as_the_error_grows(graph):
    def agreement(error):
        order = rank("noisy-degree", graph, ContactParameters(degree_error=error), seed=0)
        return stats.kendalltau(-graph.degrees[order], np.arange(61)).statistic

    exact = stats.kendalltau(np.sort(-graph.degrees), np.arange(61)).statistic
    assert agreement(0) == pytest.approx(exact)
    assert agreement(0) > agreement(0.5) > agreement(5)


def test_acquaintance_names_people_as_a_survey_would():
    # Ask one of five people: the hub has 3 contacts, one of whom has a further contact.
    graph = load_graph(nx.Graph([(0, 1), (0, 2), (0, 3), (3, 4)])).adjacency
    firsts = [rank("acquaintance", graph, DEFAULTS, seed=0, run=run)[0] for run in range(3000)]
    chances = np.array([1 + 1 + 1 / 2, 1 / 3, 1 / 3, 1 / 3 + 1, 1 / 2]) / 5
    assert stats.chisquare(np.bincount(firsts), 3000 * chances).pvalue > 1e-4


def test_adaptive_always_takes_whoever_would_infect_most_of_those_left(graph):
    rates = DEFAULTS.beta * graph.matrix().toarray()
    chances = rates / (rates + 1 / DEFAULTS.infectious_days)
    for person in rank("adaptive", graph, DEFAULTS, seed=0):
        assert chances[person].sum() == pytest.approx(chances.sum(axis=1).max())
        chances[person] = chances[:, person] = 0
