"""Senses are fresh, and usable in systems, measures, rules and the REPL."""

from typing import Annotated

import numpy as np
import pytest

import essaim
from arenas import populated
from essaim import Arena, Disc, EssaimError, FuzzyController, Phase, Simulation
from essaim.components import Component, Position, Radius, Sight, Velocity
from essaim.controllers import probe
from essaim.ecs import (
    Box,
    Mut,
    Of,
    Sensed,
    aim_ray,
    build_index,
    distance_to_wall,
    find_within,
    index_bodies,
    kernel,
    ray_to_body,
    ray_to_wall,
    set_view,
    through_walls,
)

NEST = Arena([(0, 20)] * 2, places={"nest": Disc((10, 5), 1)})


@essaim.system(Phase.MOVE, writes=[Position, Velocity])
def march(swarm, world):
    swarm[Velocity] = [1, 0]
    swarm[Position] += swarm[Velocity]


@essaim.system(Phase.MOVE, writes=[Position])
def drift(swarm, world):
    swarm[Position] += 1


def rule_on(name):
    terms = {name: {"low": 0, "high": 10}}, {"sight": {"short": 0, "long": 10}}
    rules = f"if {name} is low then sight is short\nif {name} is high then sight is long"
    return FuzzyController(rules, *terms)


def ants(*systems, arena=NEST, at=(2, 5)):
    sim = populated(arena, ants=[at])
    sim.swarms[0].add(Sight)
    sim.add_system(systems)
    return sim


@pytest.mark.parametrize("named_by_a_rule", [False, True])
def test_a_sense_is_fresh_in_records_and_in_the_repl(named_by_a_rule):
    measures = map(essaim.measure, ["nest_distance", "mean_nest_distance"])
    sim = ants(march, *[rule_on("nest_distance")] * named_by_a_rule, *measures)
    assert sim.agent(0)["nest_distance"] == 7
    sim.step(3)
    assert sim.records["nest_distance"]["value"].tolist() == [6, 5, 4]
    assert sim.records["mean_nest_distance"].tolist() == [6, 5, 4]
    assert sim.swarms[0]["nest_distance"] == 4 == sim.swarms[0].sense("nest_distance")


def test_a_system_may_list_a_sense_and_gets_it_as_of_now():
    seen = []

    @essaim.system(Phase.MOVE, reads=["nest_distance"], writes=[Position])
    def look_twice(swarm, world):
        seen.append(swarm["nest_distance"][0])
        swarm[Position] += [2, 0]
        seen.append(swarm.sense("nest_distance")[0])

    ants(look_twice).step(2)
    assert seen == [7, 5, 5, 3]


def test_a_probe_and_any_component_are_sensed_on_demand_and_nothing_changes():
    @probe
    def eastings(swarm, world):
        return swarm[Position][:, 0]

    sim = ants(march, essaim.measure("mean_eastings")).step(2)
    swarm = sim.swarms[0]
    assert sim.records["mean_eastings"].tolist() == [3, 4]
    assert swarm.sense("eastings") == 4 and swarm[eastings] == 3 and swarm.sense("tick") == 2


def test_the_arenas_own_wall_is_the_nearest_obstacle():
    sim = ants(march, rule_on("obstacle_distance"), at=(5, 1)).step()
    assert sim.agent(0)[Sight] == pytest.approx(1)
    assert sim.agent(0)["obstacle_bearing"] == pytest.approx(-np.pi / 2)


def test_in_a_ring_the_nearest_wall_is_the_inner_or_the_outer():
    ring = Arena(boundary=Disc((0, 0), 10), obstacles=[Disc((0, 0), 6)])
    fish = populated(ring, fish=[[7, 0], [9.5, 0]]).swarms[0]
    fish[Velocity] = [0, 1]
    np.testing.assert_allclose(fish.sense("obstacle_distance"), [1, 0.5])
    np.testing.assert_allclose(fish.sense("obstacle_bearing"), [np.pi / 2, -np.pi / 2])


@pytest.mark.parametrize(("ray", "length"), [("ray_right_90", 5), ("ray_left_135", 8**0.5)])
def test_a_rule_names_a_ray_and_a_checkpoint_keeps_it(ray, length, tmp_path):
    sim = ants(march, rule_on(ray))
    sim.agent(0)[Velocity] = [1, 0]
    sim.save(tmp_path / "run.ckpt")
    loaded = Simulation.load(tmp_path / "run.ckpt", systems=march)
    assert loaded.step().agent(0)[Sight] == pytest.approx(length)


def test_a_ray_hits_the_first_of_several_species_but_not_its_own_agent():
    sim = populated(NEST, ants=[[2, 5], [6, 5]], flies=[[4, 5], [2, 9]])
    for swarm in sim.swarms:
        swarm.add(Radius, 0.5)
    sim.swarms[0][Velocity] = [1, 0]
    rays = sim.swarms[0].rays([[0, np.pi / 2], [np.pi, 0]], length=9, of=["ants", "flies"])
    np.testing.assert_allclose(rays.distance, [[1.5, 3.5], [1.5, np.inf]])
    assert rays.species.tolist() == [[1, 1], [1, -1]] and rays.id.tolist() == [[2, 3], [2, -1]]


def test_in_open_space_agents_go_anywhere_and_find_each_other():
    sim = populated(Arena(dimensions=3), [drift], birds=[[0, 0, 0], [-50, 0, 0]]).step(100)
    birds = sim.swarms[0]
    assert birds[Position].tolist() == [[100] * 3, [50, 100, 100]]
    assert birds.nearest().distance.tolist() == [50, 50]
    assert (birds.sense("obstacle_distance") == np.inf).all()


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: ants(drift, rule_on("nest_bearing")).step(), "nest_bearing is measured from"),
        (lambda: ants(drift).swarms[0].sense("nest_bearing"), "no system sets its Velocity"),
        (lambda: ants(drift).swarms[0].within(1, angle=1), "field of view is measured from"),
        (lambda: ants(drift).swarms[0].rays([0]), "ants has none"),
        (lambda: ants(march).swarms[0].sense("nets_distance"), 'did you mean "nest_distance"'),
        (lambda: ants(march).swarms[0].within(1, angle=270), "in radians, from 0 to 2π"),
        (lambda: ants(march).swarms[0].rays([-45, 45]), "in radians"),
        (lambda: ants(march).swarms[0].rays([0], length=-1), "length must be 0 or more"),
        (lambda: ants(march).swarms[0].rays([0], of="ants"), "are points; give .* a radius"),
        (
            lambda: Simulation(essaim.problems.get("sphere", 5), "pso").swarms[0].rays([0]),
            "needs an Arena",
        ),
        (lambda: ants(march, rule_on("cats_ray_ahead")), 'no species "cats"'),
        (
            lambda: ants(essaim.system(Phase.MOVE, reads=["nest_distanse"])(lambda s, w: None)),
            'did you mean "nest_distance"',
        ),
    ],
)
def test_what_cannot_be_sensed_is_explained(ask, words):
    with pytest.raises(EssaimError, match=words):
        ask()


class Seen(Component, shape=(5,)): ...


@kernel(Phase.SHARE, allocates=True, adds=[Seen])
def look_around(
    position: Position,
    velocity: Velocity,
    radius: Radius,
    seen: Mut[Seen],
    nest: Annotated[Sensed, Of("nest_distance")],
    box: Box,
) -> None:
    bodies, index = (
        index_bodies(position, radius, box),
        build_index(position, through_walls(box), 5.0),
    )
    for i in range(len(position)):
        ray = aim_ray(position, velocity, i, 0.5)
        set_view(index, velocity, i, 2.0)
        seen[i, 0], seen[i, 1] = ray_to_wall(box, ray, 9.0), ray_to_body(bodies, ray, 9.0, i)[0]
        seen[i, 2], seen[i, 3] = distance_to_wall(box, position, i), nest[i]
        seen[i, 4] = find_within(index, position, i, 5.0, i)


def test_a_kernel_senses_what_numpy_does_as_agents_come():
    arena = Arena([(0, 20)] * 2, obstacles=[Disc((9, 9), 3)], places=NEST.places)
    sim = Simulation(arena, "vicsek", options={"size": 100}, seed=1)
    (swarm := sim.swarms[0]).add(Radius, 0.2)
    sim.add_system(look_around)
    for _ in range(3):
        swarm.spawn(60)
        sim.step()
        expected = [swarm.rays(0.5, 9).distance, swarm.rays(0.5, 9, of="vicsek").row]
        expected += [swarm.sense("obstacle_distance"), swarm.sense("nest_distance")]
        expected += [swarm.within(5, angle=2, through_walls=True).count]
        np.testing.assert_array_equal(swarm[Seen], np.column_stack(expected))
