import numpy as np
import pytest

import essaim
from essaim import Arena, Swarm
from essaim.controllers.social import KIN
from essaim.studies.imitation.films import Scenes, sensed

WHAT = ("distance", "bearing", "heading", "speed")


def by_definition(position, velocity, count, period):
    """With points as complex numbers."""
    z, v = position @ [1, 1j], velocity @ [1, 1j]
    offset = z - z[:, None]
    if period:
        offset -= period * np.round(offset / period)
    others = np.argsort(np.abs(offset), axis=1)[:, 1 : count + 1]
    centre = np.take_along_axis(offset, others, 1).mean(axis=1)
    heading = (v / abs(v))[others].sum(axis=1)
    return abs(centre), np.angle(centre / v), np.angle(heading / v), abs(v)[others].mean(axis=1)


@pytest.mark.parametrize("periodic", [False, True])
def test_kin_are_sensed_by_their_definitions_and_only_within_a_replicate(periodic):
    random, sizes = np.random.default_rng(1), [2, 5, 7, 8, 40, 300]
    position, velocity = random.uniform(0, 10, (362, 2)), random.normal(size=(362, 2))
    scenes = Scenes(position, velocity, velocity, np.repeat(np.arange(6), sizes))
    names = [f"{whom}_{what}" for whom in KIN for what in WHAT]
    seen = sensed(Arena([(0, 10)] * 2, periodic=periodic), scenes, names)
    for whom, count in KIN.items():
        groups = [by_definition(*each[:2], count, 10 * periodic) for each in scenes.split()]
        for what, expected in zip(WHAT, np.hstack(groups), strict=True):
            np.testing.assert_allclose(seen[f"{whom}_{what}"], expected, atol=1e-9)


def test_kin_behind_a_wall_give_way_to_the_nearest_in_sight():
    random, names = np.random.default_rng(2), [f"{whom}_distance" for whom in KIN]
    position = np.vstack([random.uniform(0, 4.9, (20, 2)), random.uniform((5.1, 0), 10, (80, 2))])
    velocity, rooms = random.normal(size=(100, 2)), (slice(20), slice(20, 100))
    arena = Arena([(0, 10)] * 2, obstacles=essaim.Block((5, 5), (0.1, 12)))
    seen = sensed(arena, Scenes(position, velocity, velocity, np.zeros(100, int)), names)
    for name, count in zip(names, KIN.values(), strict=True):
        expected = [by_definition(position[room], velocity[room], count, 0)[0] for room in rooms]
        np.testing.assert_allclose(seen[name], np.hstack(expected), atol=1e-9)


def test_no_rule_on_kin_fires_for_an_animal_that_is_alone():
    follow = essaim.FuzzyController(
        "if nearest_bearing is anywhere then steering is left",
        {"nearest_bearing": {"anywhere": 0}},
        {"steering": {"left": 0.1}},
    )
    for size, steering in (1, 0), (2, 0.1):
        swarm = Swarm("imitators", size=size, systems=follow)
        sim = essaim.Simulation(Arena([(0, 10)] * 2), swarm, seed=1).step(3)
        assert sim.swarms[0]["steering"].tolist() == [steering] * size


def test_the_last_turn_and_speed_are_those_of_the_last_step():
    swarm = Swarm("imitators", size=3, steering=0.25, acceleration=0.5)
    arena = Arena([(0, 100)] * 2, periodic=True)
    sim = essaim.Simulation(arena, swarm, measures=["last_turn", "last_speed"], seed=1).step(4)
    np.testing.assert_allclose(sim.swarms[0].sense("last_turn"), 0.25)
    np.testing.assert_allclose(sim.swarms[0].sense("last_speed"), 2.5)
