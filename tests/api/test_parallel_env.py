"""Arenas as environments, by PettingZoo's own tests and against plain simulations."""

import copy

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pettingzoo.utils import parallel_to_aec

import essaim
from essaim import Arena, Disc, EssaimError, Swarm
from essaim.components import Component, Position, State
from essaim.ecs import Leaving

YARD = Arena([(0, 30)] * 2, obstacles=[Disc((15, 15), 3)], places={"source": Disc((25, 25), 2)})
MEADOW = Arena([(0, 10)] * 2, periodic=True)


def closeness(swarm, world):
    return -swarm.sense("source_distance")


def robots(**changes):
    settings = {"observe": ["source_distance", "source_bearing"], "act": ["turn"], "max_ticks": 60}
    settings |= {"reward": closeness, "options": {"size": 5, "noise": 0}}
    return essaim.ParallelEnv(YARD, "robots", **settings | changes)


def predators(**changes):
    settings = {
        "players": ["sheep", "wolves"],
        "observe": ["energy", "position", "sheep.wolves_distance"],
        "act": {"birth_rate": (0, 0.3)},
        "reward": lambda swarm, world: swarm["litter"] - 10.0 * swarm[Leaving],
        "max_ticks": 25,
    }
    species = [Swarm("sheep", size=20), Swarm("wolves", size=4)]
    return essaim.ParallelEnv(MEADOW, species, **settings | changes)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("make", [robots, predators])
def test_pettingzoos_own_tests(make):
    parallel_api_test(make(), num_cycles=100)
    parallel_seed_test(make)


def test_it_also_runs_turn_by_turn():
    env = parallel_to_aec(robots(max_ticks=3))
    env.reset(seed=1)
    for agent in env.agent_iter():
        env.step(None if env.last()[3] else env.action_space(agent).sample())
    assert env.unwrapped.simulation.tick == 3


def test_constant_actions_give_the_run_with_that_option():
    env = robots(act={"steering": (-0.25, 0.25)})
    env.reset(seed=3)
    while env.agents:
        seen, rewards, ended, cut, _ = env.step(dict.fromkeys(env.agents, 7.0))  # It is clipped.
    options = {"size": 5, "noise": 0, "steering": 0.25}
    run = essaim.Simulation(YARD, "robots", options=options, seed=3).step(60)
    plain, source = run.swarms[0], run.places["source"].centre
    assert np.array_equal(env.simulation.swarms[0][Position], plain[Position])
    distances = np.maximum(np.linalg.norm(plain[Position] - source, axis=1) - 2, 0)
    assert [row[0] for row in seen.values()] == pytest.approx(distances, rel=1e-6)
    assert list(rewards.values()) == pytest.approx(-distances)
    assert all(cut.values()) and not any(ended.values())


def test_each_action_reaches_its_own_agent_through_births_and_deaths():
    env = predators(observe=["id", "birth_rate"])
    seen, _ = env.reset(seed=2)
    ids, deaths = {agent: row[0] for agent, row in seen.items()}, 0
    while env.agents:
        actions = {agent: [ids[agent] % 4 / 16] for agent in reversed(env.agents)}
        seen, rewards, ended, _, _ = env.step(actions)
        for agent, row in seen.items():
            assert ids.setdefault(agent, row[0]) == row[0]
            assert env.observation_space(agent).contains(row)
            assert (rewards[agent] < 0) == ended[agent]
        assert all(seen[agent][1] == action[0] for agent, action in actions.items())
        deaths += sum(ended.values())
        assert len(env.agents) in (0, sum(map(len, env.simulation.swarms)))
    assert deaths > 5 and len(env.possible_agents) == len(set(ids.values())) > 30


class Gait(State, states=["still", "walking", "running"]):
    pass


class Calling(Component, dtype=bool):
    pass


@essaim.system(essaim.Phase.MOVE, adds=[Gait, Calling])
def carry_a_gait(swarm, world):
    pass


@pytest.mark.parametrize(
    ("act", "space"),
    [
        ([Gait], "Discrete(3)"),
        (["gait", "calling"], "MultiDiscrete([3 2])"),
        ({"velocity": (-1, 1), "speed": (0, 2)}, "Box([-1. -1.  0.], [1. 1. 2.], (3,), float32)"),
        ({"gait": None, "speed": (0, 2)}, "Dict('gait': Discrete(3), 'speed': Box(0.0, 2.0"),
    ],
)
def test_the_space_follows_the_columns(act, space):
    env = robots(act=act, systems=carry_a_gait, observe="gait")
    assert repr(env.action_space("robots_0")).startswith(space)
    env.action_space("robots_0").seed(1)
    actions = {agent: env.action_space(agent).sample() for agent in env.agents}
    gaits = [row[0] for row in env.step(actions)[0].values()]
    if "velocity" not in act:
        assert gaits == [
            a["gait"] if isinstance(a, dict) else np.ravel(a)[0] for a in actions.values()
        ]


def test_episodes_differ_and_a_seed_repeats_them_all():
    def starts(env):
        return [env.reset(seed=seed)[0]["robots_0"][0] for seed in (5, None, None)]

    env = robots()
    assert starts(env) == starts(copy.deepcopy(env)) and len(set(starts(env))) == 3


def test_an_arena_for_each_seed_and_its_picture():
    env = essaim.ParallelEnv(
        lambda seed: Arena([(0, 20 + seed)] * 2),
        "robots",
        observe="robots_distance",
        act="turn",
        reward=lambda swarm, world: 1,
        max_ticks=5,
        options={"size": 1},
        render_mode="rgb_array",
    )
    seen, _ = env.reset(seed=10)
    assert seen["robots_0"] == pytest.approx(30 * 2**0.5)  # There is no other robot.
    assert env.render().shape[2] == 3 and env.render().std() > 0


@pytest.mark.parametrize(
    ("changes", "actions", "message"),
    [
        ({"observe": ["sorce_distance"]}, {}, "sorce"),
        ({"act": ["sped"]}, {}, 'did you mean "speed"'),
        ({"act": ["id"]}, {}, "own record"),
        ({"act": {"speed": (-1, 1)}}, {}, "within 0 and inf"),
        ({"reward": lambda swarm, world: [1, 2]}, {}, "one for each of the 5 robots"),
        ({"reward": lambda swarm, world: None}, {}, "finite number"),
        ({"seed": 1}, {}, "setting of an environment"),
        ({}, {"robots_0": np.nan}, "action of robots_0 must be of Box"),
        ({}, {"robots_1": [1, 2]}, "action of robots_1"),
        ({}, {"robots_9": 0}, "not in env.agents"),
        ({"act": "gait", "systems": carry_a_gait}, {"robots_2": 3}, r"Discrete\(3\), not 3"),
    ],
)
def test_mistakes_are_named(changes, actions, message):
    with pytest.raises(EssaimError, match=message):
        robots(**changes).step(actions)
