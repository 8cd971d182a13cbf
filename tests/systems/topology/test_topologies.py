import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

import essaim
from essaim.components import Fitness, Id, Leader, Memory, MemoryFitness, Position, Velocity
from essaim.components.topology.structures import NbestOffset
from essaim.systems.topology import TOPOLOGIES
from essaim.systems.topology.distance_ratio import find_near_bests, pull_towards_near_bests
from scaffolding import draws, informants, run_once, simulation


def told(topology, values, **options):
    """A swarm whose first tick gave these values."""
    problem = essaim.Problem(None, [(-5, 5)] * 2)
    options |= {"topology": topology, "size": len(values)}
    sim = essaim.Simulation(problem, "pso", options=options, seed=1)
    sim.ask()
    sim.tell(values)
    return sim


def graph(topology, size, **options):
    return informants(simulation(ticks=1, topology=topology, size=size, **options))


def diameter(heard):
    pairs = np.array([(i, j) for i, others in enumerate(heard) for j in others])
    return shortest_path(coo_array((np.ones(len(pairs)), pairs.T)).tocsr()).max()


def assert_each_follows_its_best_informant(sim):
    value = sim.swarms[0][MemoryFitness]
    best = [min(value[j] for j in {i, *others}) for i, others in enumerate(informants(sim))]
    np.testing.assert_array_equal(value[sim.swarms[0][Leader]], best)


@pytest.mark.parametrize("topology", TOPOLOGIES)
def test_any_size_and_any_coming_and_going(topology):
    sim = simulation(topology=topology, size=1)
    swarm = sim.swarms[0]
    for change in (1, 1, 4, -2, 18, -22, 12):
        assert_each_follows_its_best_informant(sim.step(2))
        if change > 0:
            swarm.spawn(change)
        else:
            swarm.remove(swarm[Id][:-change])
        assert_each_follows_its_best_informant(sim)
    assert len(swarm) == 13


@pytest.mark.parametrize("topology", TOPOLOGIES)
@pytest.mark.parametrize("value", [np.nan, -np.inf, np.inf, -3, 1e300])
def test_a_controller_may_write_anything(topology, value):
    sim = simulation(topology=topology, size=9)
    tuned = "informants redraw_after rank_gap cliques branching connected_at near_pull"
    for name in tuned.split():
        if name in sim.swarms[0]:
            sim.swarms[0][name] = value
    assert_each_follows_its_best_informant(sim.step(4))
    sim.swarms[0].spawn(2)
    assert_each_follows_its_best_informant(sim.step(2))


@pytest.mark.parametrize(
    "topology", sorted(set(TOPOLOGIES) - {"global", "four-clusters", "dcluster", "fdr"})
)
def test_a_sparse_graph_takes_room_in_proportion_to_the_swarm(topology):
    links = simulation(topology=topology, size=20_000).swarms[0]["neighbourhood"]
    assert len(links) <= 16 * 20_000


def test_a_dense_graph_too_large_to_hold_is_refused():
    with pytest.raises(essaim.EssaimError, match="links would take"):
        simulation(topology="four-clusters", size=10**6, dimensions=1)


def test_ring_and_wheel():
    assert graph("ring", 4) == [{1, 3}, {0, 2}, {1, 3}, {0, 2}]
    assert graph("wheel", 4) == [{1, 2, 3}, {0}, {0}, {0}]


def test_grids_wrap_round():
    #  0  1  2  3  4
    #  5  6  7  8  9
    # 10 11 12 13 14
    # 15 16 17 18 19
    assert graph("von-neumann", 20)[0] == {1, 4, 5, 15}
    assert graph("von-neumann", 20)[7] == {2, 6, 8, 12}
    assert graph("moore", 20)[0] == {1, 4, 5, 6, 9, 15, 16, 19}


@pytest.mark.parametrize("size", [13, 22, 40, 101])
def test_grids_of_any_size_are_regular_and_mutual(size):
    for topology, degree in [("von-neumann", 4), ("moore", 8)]:
        heard = graph(topology, size)
        assert {len(others) for others in heard} == {degree}
        assert all(i in heard[j] for i, others in enumerate(heard) for j in others)
        assert diameter(heard) <= 1.2 * size**0.5


def test_four_clusters_are_cliques_with_three_gates_each():
    heard = graph("four-clusters", 20)
    assert [len(others) for others in heard] == [5, 5, 5, 4, 4] * 4
    assert heard[0] == {1, 2, 3, 4, 5} and heard[17] == {15, 16, 18, 19, 12}
    assert diameter(heard) == diameter(graph("four-clusters", 23)) == 3


def test_random_links_stay_and_a_controller_sets_their_number():
    sim = simulation(ticks=1, topology="random", size=500)
    first = informants(sim)
    assert sum(map(len, first)) == pytest.approx(1500, abs=20)
    assert informants(sim.step(5)) == first
    sim.swarms[0]["informants"] = 5
    more = informants(sim.step())
    assert sum(map(len, more)) == pytest.approx(2500, abs=40)
    assert all(before <= after for before, after in zip(first, more, strict=True))


def test_adaptive_links_are_drawn_again_after_two_idle_ticks():
    sim = told("adaptive-random", np.full(20, 9))
    changed = []
    for best in (8, 8, 7, 7, 7, 7, 7):
        before = informants(sim)
        sim.tell(np.full(len(sim.ask()), best))
        changed.append(informants(sim) != before)
    assert changed == [False, False, False, False, True, False, True]


@pytest.mark.parametrize("dimensions", [2, 15])
def test_geometric_informants_are_the_nearest_in_box_units(dimensions):
    widths, wanted = 10.0 ** np.arange(dimensions), np.arange(30) % 6
    problem = essaim.Problem(np.sum, [(0, width) for width in widths])
    options = {"topology": "geometric", "size": 30, "informants": wanted}
    sim = essaim.Simulation(problem, "pso", options=options, seed=1).step()
    units = sim.swarms[0][Position] / widths
    nearest = cdist(units, units).argsort(axis=1)
    assert informants(sim) == [set(nearest[i, 1 : 1 + k]) for i, k in enumerate(wanted)]


def test_the_fitness_ring_runs_from_the_worst_to_the_best():
    values = [3, 1, 5, 2, 4]  # Worst first, the rows are 2, 4, 0, 3, 1.
    assert informants(told("fitness", values, informants=1)) == [{3}, {2}, {4}, {1}, {0}]
    assert informants(told("fitness", values, informants=2, rank_gap=1))[2] == {0, 3}


@pytest.mark.parametrize(("by_memory", "heard"), [(0, [{1}, {2}, {0}]), (1, [{2}, {0}, {1}])])
def test_sorting_is_by_position_or_by_memory(by_memory, heard):
    sim = told("fitness", [1, 2, 3], informants=1, sort_by_memory=by_memory)
    sim.ask()
    sim.tell([6, 5, 4])
    assert informants(sim) == heard


def test_dcluster_links_the_worst_clique_to_the_worst_of_each_other():
    # Worst first: (1, 4), (0, 5), (3, 2).
    heard = informants(told("dcluster", [4, 6, 1, 2, 5, 3]))
    assert heard == [{5, 1}, {4, 0}, {3}, {2, 4}, {1, 3}, {0}]
    heard = informants(told("dcluster", -np.arange(20)))
    assert [len(others) for others in heard] == [4] * 4 + [4, 3, 3, 3] * 4
    assert heard[2] == {0, 1, 3, 12}
    assert informants(told("dcluster", -np.arange(6), cliques=2))[0] == {1, 2, 3}


@pytest.mark.parametrize("size", [2, 3, 7, 19, 21, 41])
def test_dcluster_is_connected_at_any_size(size):
    assert diameter(graph("dcluster", size)) <= 5


def test_in_the_hierarchy_the_good_climb_a_level_a_tick():
    # Node 0 has the children 1 and 2; 1 has 3 and 5; 2 has 4.
    values = [1, 2, 3, 4, 0, 5]
    sim = told("hierarchy", values)
    assert informants(sim) == [set(), {0}, {4}, {1}, {0}, {1}]
    sim.ask()
    sim.tell(values)
    assert informants(sim) == [{4}, {4}, {0}, {1}, set(), {1}]
    sim.swarms[0].remove([3])
    assert informants(sim)[3] == set()
    assert informants(told("hierarchy", [0, 1, 2], branching=1)) == [set(), {0}, {1}]


def test_the_ring_grows_as_in_the_example_of_the_thesis():
    """12 particles and 9,600 evaluations: a link more every 64 ticks, and all after 640."""
    sim = simulation(topology="growing", size=12, max_evals=9600)
    assert informants(sim.step(63))[11] == {0}
    assert informants(sim.step(3))[11] == {0, 1}
    assert len(informants(sim.step(570))[0]) == 10
    assert len(informants(sim.step(6))[0]) == 11


def test_fdr_pulls_each_axis_to_the_greatest_gain_for_its_distance():
    sim = simulation(ticks=3, topology="fdr", size=12, near_pull=2)
    swarm = sim.swarms[0]
    x, v = swarm[Position].copy(), swarm[Velocity].copy()
    gain = swarm[Fitness][:, None] - swarm[MemoryFitness]
    np.fill_diagonal(gain, 0)
    ways = swarm[Memory] - x[:, None]
    chosen = (gain[..., None] / np.maximum(abs(ways), 1e-300)).argmax(axis=1)
    offset = np.take_along_axis(ways, chosen[:, None], 1)[:, 0] * (gain > 0).any(axis=1)[:, None]
    run_once(find_near_bests, sim)
    np.testing.assert_array_equal(swarm[NbestOffset], offset)
    run_once(pull_towards_near_bests, sim)
    pull = 2 * draws(pull_towards_near_bests, sim, 3)["uniform"] * offset
    np.testing.assert_allclose([swarm[Position], swarm[Velocity]], [x + pull, v + pull])


def test_a_fuzzy_controller_reshapes_the_graph():
    widen = essaim.FuzzyController(
        ["if progress is early then branching is few", "if progress is late then branching is all"],
        inputs={"progress": {"early": 0.3, "late": 0.6}},
        outputs={"branching": {"few": 1, "all": 9}},
    )
    sim = simulation(topology="hierarchy", size=10, max_evals=200, branching=widen)
    assert diameter(mutual(informants(sim.step(3)))) == 9
    assert diameter(mutual(informants(sim.step(15)))) == 2


def mutual(heard):
    return [own | {j for j, each in enumerate(heard) if i in each} for i, own in enumerate(heard)]
