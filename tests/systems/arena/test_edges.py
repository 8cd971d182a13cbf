"""Walls, periodic edges and obstacles."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import essaim
from arenas import populated
from essaim import Arena, Block, Disc, Phase, Polygon, Wall
from essaim.components import Position, Velocity
from essaim.components.arena.bookkeeping import LastPosition
from essaim.ecs import Mut, kernel


@essaim.system(Phase.MOVE, writes=[Position])
def coast(swarm, world):
    swarm[Position] += swarm[Velocity]


def after_a_step(arena, position, velocity):
    sim = populated(arena, [coast], balls=[position])
    sim.swarms[0][Velocity] = velocity
    swarm = sim.step().swarms[0]
    return np.append(swarm[Position], swarm[Velocity])


@pytest.mark.parametrize("obstacles", [[], [Disc((5, 5), 1)]])
def test_a_ball_wraps_along_one_axis_and_bounces_along_the_other(obstacles):
    arena = Arena([(0, 10)] * 2, periodic=[True, False], obstacles=obstacles)
    np.testing.assert_allclose(after_a_step(arena, [9, 9], [2, 3]), [1, 8, 2, -3], atol=1e-6)


@pytest.mark.parametrize(
    ("obstacle", "position", "velocity", "expected"),
    [
        (Disc((5, 5), 2**0.5), [2, 6], [4, 0], [4, 8, 0, 4]),
        (Block((5, 5), (0.01, 4)), [4, 4], [3, 1], [2.99, 5, -3, 1]),
        (Block((0, 5), (2, 4)), [8, 5], [3, 0], [7, 5, -3, 0]),
        (Disc((5, 5), 1), [5.5, 5], [0, 0], [6, 5, 0, 0]),
        (Block((5, 5), (2, 4)), [4.5, 4], [0, 0], [4, 4, 0, 0]),
    ],
)
def test_worked_bounces(obstacle, position, velocity, expected):
    arena = Arena([(0, 10)] * 2, periodic=True, obstacles=[obstacle])
    np.testing.assert_allclose(after_a_step(arena, position, velocity), expected, atol=1e-6)


@kernel(Phase.MOVE, adds=[Velocity])
def coast_unchecked(position: Mut[Position], velocity: Mut[Velocity]):
    """A system in Python is refused a NaN, but a kernel's reaches the edges."""
    for i in range(len(position)):
        for axis in range(position.shape[1]):
            position[i, axis] += velocity[i, axis]


@settings(max_examples=25, deadline=None)
@given(st.integers(0, 999), st.lists(st.booleans(), min_size=2, max_size=3))
def test_no_agent_ever_ends_a_tick_in_an_obstacle_even_a_moving_one(seed, periodic):
    random, axes = np.random.default_rng(seed), len(periodic)
    discs = [Disc(random.uniform(0, 10, axes), random.uniform(0.1, 2)) for _ in range(3)]
    blocks = [Block(random.uniform(0, 10, axes), random.uniform(0.1, 5, axes)) for _ in range(3)]
    arena = Arena([(0, 10)] * axes, periodic=periodic, obstacles=discs + blocks)
    sim = populated(arena, [coast_unchecked], balls=random.uniform(0, 10, (100, axes)))
    swarm, obstacles = sim.swarms[0], sim.obstacles
    swarm[Velocity] = random.normal(size=(100, axes)) * random.choice([0.1, 1, 30], (100, 1))
    swarm[Velocity][0] = np.nan
    speeds = np.linalg.norm(swarm[Velocity], axis=1)
    for _ in range(15):
        obstacles[0].centre += 0.3
        sim.step()
        assert min(each.distance(swarm[Position]).min() for each in obstacles) >= 0
        assert ((swarm[Position] >= 0) & (swarm[Position] <= 10)).all()
    np.testing.assert_allclose(np.linalg.norm(swarm[Velocity], axis=1), speeds)


def test_a_thin_wall_holds_fast_agents():
    arena = Arena([(0, 10)] * 2, obstacles=[Block((5, 5), (0.001, 11))])
    sim = populated(arena, [coast], balls=[[2, 5]] * 200)
    sim.swarms[0][Velocity] = np.random.default_rng(0).normal(size=(200, 2)) * 4
    assert 4 < sim.step(100).swarms[0][Position][:, 0].max() < 5


def test_the_live_obstacles_behave_as_a_list_of_any_shapes():
    shapes = [Disc((2, 2), 1), Wall((1, 5), (4, 6), 1), Polygon([(6, 6), (9, 6), (8, 9)])]
    sim, plain = populated(Arena([(0, 10)] * 2, obstacles=shapes), ants=[[5, 1]]), shapes.copy()
    stale = sim.obstacles[0]
    for each in (sim.obstacles, plain):
        each.insert(1, each.pop())
        each[0], each[2] = shapes[1], Block((5, 3), (1, 1))
        each.extend(shapes)
        del each[3:5]
    assert [each.describe() for each in sim.obstacles] == [each.describe() for each in plain]
    assert sim.swarms[0].sense("obstacle_distance") == 1
    with pytest.raises(essaim.EssaimError, match="fetch it again"):
        stale.centre = 3, 3


def test_a_system_that_fails_leaves_the_steps_and_the_walls_as_they_were():
    failures = [ZeroDivisionError]

    @essaim.system(Phase.MOVE, writes=[Position])
    def stumble(swarm, world):
        swarm[Position] += swarm[Velocity]
        swarm.nearest()
        if failures:
            world.obstacles[0] = Wall((1, 0), (2, 10), 0.2)
            swarm.nearest()
            raise failures.pop()

    arena = Arena([(0, 10)] * 2, obstacles=[Wall((5, 0), (5, 10), 0.2)])
    sim = populated(arena, [stumble], balls=[[4, 5]])
    sim.swarms[0][Velocity] = [2, 0]
    with pytest.raises(ZeroDivisionError):
        sim.step()
    swarm = sim.step().swarms[0]
    np.testing.assert_allclose([*swarm[Position], *swarm[Velocity]], [[3.8, 5], [-2, 0]], atol=1e-6)


def test_an_agent_jumps_a_wall_if_its_last_position_is_set_too():
    @essaim.system(Phase.MOVE, writes=[Position, LastPosition])
    def jump(swarm, world):
        swarm[Position] = swarm["last_position"] = [8, 5]

    sim = populated(Arena([(0, 10)] * 2, obstacles=[Block((5, 5), (1, 10))]), [jump], a=[[1, 1]])
    assert sim.step().swarms[0][Position].tolist() == [[8, 5]]
