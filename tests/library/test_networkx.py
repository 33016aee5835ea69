import networkx as nx
import pytest

from tests import definitions
from trussline import Engine, InvalidEventError


def test_the_karate_club_comes_back_with_its_indexes_and_properties():
    club = nx.relabel_nodes(nx.karate_club_graph(), str)
    exported = Engine.from_networkx(nx.karate_club_graph()).to_networkx()
    assert dict(exported.nodes(data="core")) == nx.core_number(club)
    found = {definitions.edge(u, v): k for u, v, k in exported.edges(data="trussness")}
    assert found == definitions.trussness(club)
    assert exported.nodes["33"]["properties"] == {"club": ["Officer"]}


def test_all_four_kinds_of_attribute_survive_a_round_trip():
    graph = nx.MultiDiGraph([("a", "b"), ("b", "a"), ("a", "a")])
    graph.add_node("c", keywords={"x"}, labels="p/q", age=3, pos=(0, 1), transactions=[{"tea"}])
    once = Engine.from_networkx(graph).to_networkx()
    assert once.number_of_edges() == 1
    assert once.nodes["c"] == {
        "core": 0,
        "keywords": ["x"],
        "labels": ["p/q"],
        "properties": {"age": ["3"]},
        "transactions": {"0": ["tea"]},
    }
    assert nx.utils.graphs_equal(Engine.from_networkx(once).to_networkx(), once)


def test_what_cannot_be_imported_is_named():
    with pytest.raises(InvalidEventError, match="not a tuple; see networkx"):
        Engine.from_networkx(nx.grid_2d_graph(2, 2))
    graph = nx.Graph()
    graph.add_node("a", keywords=[1.5])
    with pytest.raises(InvalidEventError, match="node 'a': set_keywords"):
        Engine.from_networkx(graph)
