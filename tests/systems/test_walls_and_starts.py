import numpy as np
import pytest
from scipy.stats import kstest

import essaim
from essaim.components import Fitness, Memory, Position, Velocity
from essaim.components.agent import Pending
from essaim.systems.movement.walls import WALLS
from essaim.systems.population.start import STARTS
from essaim.systems.topology import TOPOLOGIES
from scaffolding import draws, run_once, simulation


def after(wall, position, **options):
    """Two particles in a box of ±5 meet a wall. The second is inside, so nothing may change it."""
    sim = simulation(size=2, dimensions=4, walls=wall, **options)
    swarm = sim.swarms[0]
    swarm[Position], swarm[Velocity], swarm[Fitness] = [position, [-5, 5, 0, 1]], 4, 7
    swarm[Memory] = 3
    run_once(WALLS[wall], sim)
    assert swarm[Position][1].tolist() == [-5, 5, 0, 1] and (swarm[Velocity][1] == 4).all()
    assert swarm[Pending][1] and swarm[Fitness][1] == 7
    return sim


@pytest.mark.parametrize(
    ("wall", "position", "velocity"),
    [
        ("clamp", [5, -5, 5, 2], [4, 4, 4, 4]),
        ("bounce", [5, -5, 5, 2], [-2, -2, -2, 4]),
        ("absorb", [5, -5, 5, 2], [0, 0, 0, 4]),
        ("reflect", [4, -3, -2, 2], [4, 4, 4, 4]),
        ("wrap", [-4, 3, -2, 2], [4, 4, 4, 4]),
        ("midpoint", [4, -1, 4, 2], [4, 4, 4, 4]),
        ("let-out", [6, -7, 18, 2], [4, 4, 4, 4]),
    ],
)
def test_a_worked_example(wall, position, velocity):
    swarm = after(wall, [6, -7, 18, 2]).swarms[0]
    np.testing.assert_allclose([swarm[Position][0], swarm[Velocity][0]], [position, velocity])
    assert (swarm[Pending][0], swarm[Fitness][0]) == ((0, np.inf) if wall == "let-out" else (1, 7))


def test_the_rebound_is_an_option():
    swarm = after("bounce", [6, 0, 0, 0], rebound=1).swarms[0]
    assert swarm[Velocity][0].tolist() == [-4, 4, 4, 4]


def test_only_the_axes_that_are_out_are_drawn_again():
    sim = after("redraw", [6, -7, 18, 2])
    drawn = 10 * draws(WALLS["redraw"], sim, 3)["uniform"][0] - 5
    np.testing.assert_allclose(sim.swarms[0][Position][0], [*drawn, 2])


@pytest.mark.parametrize("wall", WALLS)
def test_what_is_not_a_number_is_caught(wall):
    swarm = after(wall, [np.nan, np.inf, -np.inf, 1e308]).swarms[0]
    assert (abs(swarm[Position][0]) <= 5).all() or not swarm[Pending][0]


@pytest.mark.parametrize("wall", WALLS)
@pytest.mark.parametrize("topology", TOPOLOGIES)
def test_the_objective_sees_only_the_box_even_if_the_swarm_explodes(wall, topology):
    low, high = np.array([[0, 0.29, 2e3], [10, 0.30, 2e4]])

    def outwards(points):
        assert ((low <= points) & (points <= high)).all()
        return -np.abs((points - low) / (high - low) - 0.4).sum(axis=1)

    problem = essaim.Problem(outwards, np.column_stack([low, high]), batch=True)
    options = {
        "size": 7,
        "walls": wall,
        "topology": topology,
        "inertia": [0.7] * 4 + [2, 1e3, 1e30],
    }
    assert essaim.minimize(problem, algorithm="pso", options=options, max_ticks=40, seed=1).feasible


@pytest.mark.parametrize("start", STARTS)
def test_a_start_is_uniform_with_independent_axes(start):
    swarm = simulation(size=2000, start=start).swarms[0]
    columns = np.hstack([swarm[Position], swarm[Position] + swarm[Velocity]])
    assert kstest(columns, "uniform", (-5, 10)).pvalue.min() > 0.001
    assert abs(np.corrcoef(columns.T) - np.eye(6)).max() < 0.08


@pytest.mark.parametrize("count", [1, 2, 17])
def test_each_batch_of_a_latin_hypercube_has_one_agent_in_each_slice(count):
    swarm = simulation(size=count).swarms[0]
    first = swarm[Position].copy()
    swarm.spawn(count)
    np.testing.assert_array_equal(swarm[Position][:count], first)
    for batch in np.split(swarm[Position], 2):
        slices = np.sort((batch + 5) / 10 * count // 1, axis=0)
        assert (np.arange(count) == slices.T).all()
