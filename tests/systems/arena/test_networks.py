"""Links in an arena, against networkx."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import essaim
from essaim import Arena, EssaimError, Phase, Simulation, system
from essaim.components import Component, Id, Neighbourhood, Position
from essaim.ecs import Leaving, Litter, Mut, index_links, kernel, linked_to
from essaim.systems import ring, uniform_start
from scaffolding import bowl

TORUS = Arena([(0, 20)] * 2, periodic=True)


class Heard(Component): ...


@essaim.recipe("villagers")
def villagers(arena, size: int = 12, own=()):
    return essaim.Recipe(size, uniform_start, own)


def village(topology=None, *own, **options):
    options |= {"own": own, "topology": topology}
    return Simulation(TORUS, "villagers", options=options, seed=1)


def edges(swarm):
    """By id, each link's weight."""
    near = swarm.linked()
    pairs = zip(near.id.tolist(), swarm[Id][near.agent].tolist(), strict=True)
    found = dict(zip(pairs, near.weight.tolist(), strict=True))
    assert len(found) == near.count.sum()
    return found


def edges_of(graph):
    return {(a, b): w for a, b, w in graph.to_directed().edges(data="weight", default=1)}


@pytest.mark.parametrize("form", [lambda g: g, nx.to_numpy_array, nx.to_scipy_sparse_array])
@pytest.mark.parametrize("graph", [nx.karate_club_graph(), nx.gn_graph(30, seed=1)])
def test_sums_over_links_are_products_with_the_adjacency_matrix(graph, form):
    swarm = village(form(graph)).swarms[0]
    near, values = swarm.linked(), np.random.default_rng(0).random(len(graph))
    matrix = nx.to_numpy_array(graph).T
    assert edges(swarm) == edges_of(graph)
    np.testing.assert_allclose(near.sum(values), (matrix > 0) @ values)
    np.testing.assert_allclose(near.sum_pairs(near.weight * values[near.row]), matrix @ values)
    steps = (swarm[Position][near.row] - swarm[Position][near.agent] + 10) % 20 - 10
    np.testing.assert_allclose(near.offset, steps)


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 2**32))
def test_links_follow_their_agents_through_any_births_and_deaths(seed):
    random, graph = np.random.default_rng(seed), nx.karate_club_graph()

    @system(Phase.MOVE, writes=[Leaving, Litter, Neighbourhood])
    def live(swarm, world):
        ids, next_id = swarm[Id], world.next_id
        a, b, c, d = random.choice(ids, 4, replace=False).tolist()
        swarm.link(a, b, weight=0.5)
        graph.add_edge(a, b, weight=0.5)
        swarm.link([c], [d])
        graph.add_edge(c, d)
        gone = list(graph.edges)[random.integers(len(graph.edges))]
        swarm.unlink(*gone)
        graph.remove_edge(*gone)
        swarm[Leaving] = random.random(len(ids)) < 0.2
        swarm[Litter] = random.poisson(0.3, len(ids))
        for parent, leaves, litter in zip(ids, swarm[Leaving], swarm[Litter], strict=True):
            children, next_id = list(range(next_id, next_id + litter)), next_id + litter
            if leaves and children:
                nx.relabel_nodes(graph, {parent: (parent := children.pop(0))}, copy=False)
            elif leaves:
                graph.remove_node(parent)
            graph.add_edges_from((parent, child) for child in children)
        swarm.spawn(1)
        graph.add_node(next_id)

    sim = village(graph, live)
    for _ in range(5):
        assert edges(sim.step().swarms[0]) == edges_of(graph)
        assert sim.swarms[0][Id].tolist() == sorted(graph)


@pytest.mark.parametrize(
    ("name", "graph"),
    [
        ("ring", nx.cycle_graph(12)),
        ("wheel", nx.star_graph(11)),
        ("global", nx.complete_graph(12)),
        ("von-neumann", nx.grid_2d_graph(3, 4, periodic=True)),
    ],
)
def test_a_topology_by_name_is_that_graph_less_the_dead(name, graph):
    swarm, graph = village(name).swarms[0], nx.convert_node_labels_to_integers(graph)
    swarm.remove([3])
    swarm.spawn(1)
    graph.remove_node(3)
    graph.add_edges_from((12, node) for node in list(graph) if name == "global")
    assert edges(swarm) == edges_of(graph)


def test_topologies_that_are_drawn_and_those_that_a_recipe_lists():
    swarm = village("geometric", informants=2).swarms[0]
    steps = (swarm[Position][:, None] - swarm[Position] + 10) % 20 - 10
    nearest = np.linalg.norm(steps, axis=2).argsort(axis=1)[:, 1:3]
    assert set(edges(swarm)) == {(j, i) for i in range(12) for j in nearest[i]}
    drawn = village("random", size=500, informants=4).swarms[0].linked()
    assert 3.9 < drawn.count.mean() <= 4 and np.bincount(drawn.row).max() == 4
    assert edges(village(None, ring).swarms[0]) == edges_of(nx.cycle_graph(12))
    assert set(edges(village([(0, 1)], ring, size=4).swarms[0])) == {(0, 1), (1, 0)}


@system(Phase.MOVE, writes=[Neighbourhood])
def befriend(swarm, world):
    swarm.link(swarm[Id][0], swarm.random.choice(swarm[Id]), weight=world.tick)


@kernel(Phase.MOVE, allocates=True, adds=[Heard])
def listen(links: Neighbourhood, ids: Id, heard: Mut[Heard]):
    index = index_links(links, len(ids))
    for i in range(len(ids)):
        heard[i] = 0
        for j in linked_to(index, i):
            heard[i] += ids[j]


def test_a_kernel_sees_the_links_as_they_are_and_so_do_forks_and_checkpoints(tmp_path):
    sim = village(nx.karate_club_graph(), befriend, listen).step(2)
    sim.swarms[0].remove([5, 6])
    sim.save(path := tmp_path / "village.ckpt")
    copies = sim.fork(), Simulation.load(path, systems=[befriend, listen])
    for _ in range(4):
        swarm = sim.step().swarms[0]
        assert swarm[Heard].tolist() == swarm.linked().sum(swarm[Id]).tolist()
    assert all(edges(each.step(4).swarms[0]) == edges(swarm) for each in copies)


def test_a_checkpoint_of_another_graph_is_refused(tmp_path):
    def run(graph):
        options, path = {"topology": graph}, tmp_path / "village.ckpt"
        return Simulation(TORUS, "villagers", options=options, seed=1, checkpoint=path).step(2)

    assert [run(nx.path_graph(6)).tick for _ in range(2)] == [2, 4]
    with pytest.raises(EssaimError, match=r"topology|link_as_given"):
        run(nx.cycle_graph(6))


def test_a_neighbour_is_chosen_evenly():
    near, random = (
        village([(0, 1), (0, 2), (0, 3)], size=5).swarms[0].linked(),
        np.random.default_rng(1),
    )
    chosen = np.array([near.choose(random) for _ in range(900)])
    assert (chosen[:, 1:] == [0, 0, 0, -1]).all()
    np.testing.assert_allclose(np.bincount(chosen[:, 0]), [0, 300, 300, 300], atol=45)


@pytest.mark.parametrize(("topology", "count"), [("ring", 2), ("global", 5)])
def test_an_optimisers_informants_are_its_links(topology, count):
    swarm = essaim.Swarm("pso", size=6, topology=topology)
    sim = Simulation(essaim.Problem(bowl, [(0, 1)] * 2), swarm).step()
    assert sim.swarms[0].linked().count.tolist() == [count] * 6


@system(Phase.MOVE)
def meddle(swarm, world):
    swarm.link(0, 1)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: village().swarms[0].linked(), 'no links; give it the option "topology"'),
        (lambda: village("fitness"), "no topology for an arena"),
        (lambda: village(nx.path_graph(5), size=7), "the graph has 5 nodes"),
        (lambda: village(nx.Graph([(0, 1, {"weight": "a"})])), "must be a finite number"),
        (lambda: village(-sparse.eye(3)), "with a positive number"),
        (lambda: village("ring", meddle).step(), r"must list it in writes"),
        (lambda: village().swarms[0].link(0, 99), "has no agent 99"),
        (lambda: village().swarms[0].link([True, False], 1), "by their ids"),
        (lambda: village().swarms[0].link([0, 1], [2, 3, 4]), "not 2 and 3"),
        (lambda: village().swarms[0].link([0, 1], 2, weight=[1, 2, 3]), "each of the 2 links"),
    ],
)
def test_a_mistake_is_explained(make, words):
    with pytest.raises(EssaimError, match=words):
        make()
