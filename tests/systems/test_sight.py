"""Searches through the cell grid against all pairs, and the rules of a flock."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist

import essaim
from essaim.components import Leader, Position, Rank, Sight, Velocity
from essaim.ecs import Box, build_index
from essaim.ecs.space.cells import CELLS
from essaim.systems import align, cohere, cruise, pick_quarry, separate, socialise
from essaim.systems.movement.flocking import sense_flock
from scaffolding import run_once

# On both sides of the size at which cells take over, and of the axes that the grid covers.
swarms = given(
    size=st.sampled_from([1, 2, 30, 64, 250]),
    dimensions=st.integers(1, 5),
    sight=st.sampled_from([0, 0.03, 0.2, 3]),
    huddled=st.booleans(),
)


def scattered(algorithm, size, dimensions, sight, huddled, **options):
    """A swarm in a lopsided box, each agent with its own sight, and its distances in box units."""
    width, random = 10.0 ** np.arange(dimensions), np.random.default_rng(size)
    problem = essaim.Problem(lambda x: np.sin(1e3 * x.sum()), [(-w, 0) for w in width])
    if algorithm == "boids":  # An arena has 2 or 3 axes, and no units but its own.
        width = np.ones(2 + dimensions % 2)
        problem = essaim.Arena([(-w, 0) for w in width])
    options |= {"size": size, "sight": sight * random.uniform(0.2, 2, size)}
    sim = essaim.Simulation(problem, algorithm, options=options, max_ticks=9, seed=1).step()
    position = sim.swarms[0][Position]
    if huddled:
        position[: size // 2] = position[0]
        position[:, 0] = position[0, 0]
    return sim, sim.swarms[0], cdist(position / width, position / width)


@settings(max_examples=30)
@swarms
def test_the_quarry_is_the_best_in_sight(size, dimensions, sight, huddled):
    sim, swarm, distance = scattered("cso", size, dimensions, sight, huddled)
    run_once(pick_quarry, sim)
    seen = np.where(distance <= swarm[Sight][:, None], swarm[Rank], size)
    np.testing.assert_array_equal(swarm["quarry"], seen.argmin(axis=1))


@pytest.mark.parametrize("size", [20, 200])
def test_a_roach_follows_the_best_memory_within_a_share_of_the_swarms_spread(size):
    sim, swarm, distance = scattered("rio", size, 2, 0.3, huddled=False)
    run_once(socialise, sim)
    spread = np.sqrt(np.mean(pdist(swarm[Position] / sim.world["width"]) ** 2))
    seen = np.where(distance <= spread * swarm[Sight][:, None], swarm["memory_fitness"], np.inf)
    np.testing.assert_array_equal(swarm[Leader], seen.argmin(axis=1))


@pytest.mark.parametrize(
    ("size", "side", "counts"),
    [(400, 0.11, [9, 9, 1]), (400, 1e-9, [20, 20, 1]), (40, 0.11, [1] * 3)],
)
def test_cells_follow_the_sight_and_never_outnumber_the_agents(size, side, counts):
    position = np.linspace([0, 0], [1, 50], size)
    width = np.array([1.0, 50])
    index = build_index(position, Box(0 * width, width, np.inf * width, width), side)
    assert index.axes[CELLS].tolist() == counts


@settings(max_examples=30)
@swarms
def test_boids_sense_their_neighbours(size, dimensions, sight, huddled):
    sim, swarm, distance = scattered("boids", size, dimensions, sight, huddled)
    run_once(sense_flock, sim)
    x, v, radius = swarm[Position], swarm[Velocity], swarm[Sight][:, None]
    seen = (distance <= radius) & ~np.eye(size, dtype=bool)
    share = seen / np.maximum(seen.sum(axis=1, keepdims=True), 1)
    push = np.maximum(0.4 * radius / np.where(distance > 0, distance, np.inf) - 1, 0)
    for urge, weights, values in [
        ("crowding", -push, x),
        ("to_flock_velocity", share, v),
        ("to_flock_centre", share, x),
    ]:
        expected = np.einsum("ij,ijd->id", weights, values - values[:, None])
        np.testing.assert_allclose(swarm[urge], expected, atol=1e-8)


def flock(**options):
    sky = essaim.Arena([(0, 10)] * 2, periodic=True)
    return essaim.Simulation(sky, "boids", options=options, max_ticks=400, seed=1).step()


@pytest.mark.parametrize(
    ("rule", "change"), [(separate, [-0.5, 0]), (align, [-0.5, 0.5]), (cohere, [0.5, 0])]
)
def test_each_rule_on_two_boids_one_apart(rule, change):
    sim = flock(size=2, sight=5, separation=0.5, alignment=0.5, cohesion=0.5)
    swarm = sim.swarms[0]
    swarm[Position], swarm[Velocity] = [[4, 5], [5, 5]], np.eye(2)
    run_once(sense_flock, sim)
    run_once(rule, sim)
    np.testing.assert_allclose(swarm[Velocity] - np.eye(2), np.outer([1, -1], change), atol=1e-12)


def test_a_boid_keeps_its_heading_within_the_speed_limits():
    sim = flock(size=4, min_speed=0.5, max_speed=1)
    swarm = sim.swarms[0]
    swarm[Position], swarm[Velocity] = 5, [[3, 4], [0.03, -0.04], [0.7, 0], [0, 0]]
    run_once(cruise, sim)
    expected = np.array([[0.6, 0.8], [0.3, -0.4], [0.7, 0], [0, 0]])
    np.testing.assert_allclose([swarm[Velocity], swarm[Position] - 5], [expected, expected])


def test_a_flock_forms_by_alignment_and_not_without():
    def order(**options):
        heading = flock(**options).step(400).swarms[0][Velocity] @ [1, 1j]
        return abs(np.mean(heading / abs(heading)))

    assert order() > 0.9 and order(alignment=0) < 0.3
