import numpy as np
import pytest

import essaim
from essaim import EssaimError, FuzzyController
from essaim.components import Activity, Distance, Fitness, Inertia, Leader, Memory, Position
from essaim.controllers import probe
from essaim.controllers.probes import sense_activity
from essaim.ecs import COMPONENTS
from scaffolding import bowl, run_once, simulation

UNEVEN = essaim.Problem(bowl, [(-5, 5), (0, 1000), (1, 1.5)])


def box_length(steps):
    return np.linalg.norm(steps / [10, 1000, 0.5], axis=1) / np.sqrt(3)


def following(name):
    rules = [f"if {name} is {term} then inertia is {term}" for term in ("low", "high")]
    terms = {"low": 0, "high": 1}
    return FuzzyController(rules, {name: terms}, {"inertia": terms})


def test_distance_is_to_the_leaders_memory_in_box_units():
    sim = essaim.Simulation(UNEVEN, "fi-pso", seed=1).step(4)
    swarm = sim.swarms[0]
    expected = box_length(swarm[Position] - swarm[Memory][swarm[Leader]])
    np.testing.assert_allclose(sim.step().swarms[0][Distance], expected)


def test_with_no_leaders_distance_is_to_the_swarms_best(own_recipes_forgotten):
    @essaim.recipe("standing-still")
    def still(size: int = 6):
        return essaim.Recipe(size, essaim.systems.latin_hypercube, [following("distance")])

    sim = essaim.Simulation(UNEVEN, "standing-still", seed=1).step(2)
    swarm = sim.swarms[0]
    np.testing.assert_allclose(swarm[Distance], box_length(swarm[Position] - sim.result.x))


def test_activity_is_the_scaled_change_times_the_step():
    sim = essaim.Simulation(UNEVEN, "fi-pso", seed=1, options={"range_refresh": 3})
    swarm, seen = sim.swarms[0], []
    for tick in range(8):
        sim.step()
        if tick >= 2:
            (x0, f0), (x1, f1) = seen[-2:]
            span = np.ptp(seen[(tick - 1) // 3 * 3][1])
            expected = np.clip((f1 - f0) / span, -1, 1) * box_length(x1 - x0)
            np.testing.assert_allclose(swarm[Activity], expected)
        else:
            assert not swarm[Activity].any()
        seen.append((swarm[Position].copy(), swarm[Fitness].copy()))


@pytest.mark.parametrize(
    ("before", "now", "loss"),
    [
        ((1, 0), (np.inf, np.inf), 1),
        ((np.inf, np.inf), (1, 0), -1),
        ((np.inf, np.inf), (np.inf, np.inf), 0),
        ((0, 4), (100, 1), -0.75),
        ((100, 0), (0, 2), 1),
        ((3, -1), (1, -2), -0.2),
        ((-1e308, 0), (1e308, 0), 1),
    ],
)
def test_activity_puts_failure_and_violation_first(before, now, loss):
    sim = simulation("fi-pso", ticks=3)
    swarm = sim.swarms[0]
    swarm["sensed_fitness"], swarm["sensed_violation"] = before
    swarm["fitness"], swarm["violation"] = now
    swarm["sensed_position"], swarm["fitness_range"] = swarm[Position] + 5, (10, 0)
    run_once(sense_activity, sim)
    np.testing.assert_allclose(swarm[Activity], loss / 2)


@pytest.mark.parametrize("objective", [lambda x: 1.0, lambda x: np.nan if x[0] > 0 else x[1]])
def test_flat_and_failing_objectives_leave_the_probes_in_range(objective):
    sim = essaim.Simulation(essaim.Problem(objective, [(-1, 1)] * 2), "fivht-hpso", seed=1)
    for _ in range(10):
        assert (np.abs(sim.step().swarms[0][Activity]) <= 1).all()


def test_a_users_probe_is_an_input_and_survives_a_checkpoint(tmp_path):
    @probe
    def eastness(swarm, world):
        return (swarm[Position][:, 0] - world.lower[0]) / world.width[0]

    sim = simulation(inertia=following("eastness"), ticks=3)
    expected = (sim.swarms[0][Position][:, 0] + 5) / 10
    sim.save(tmp_path / "run")
    for each in (sim, essaim.Simulation.load(tmp_path / "run", sim.problem, [eastness])):
        np.testing.assert_allclose(each.step().swarms[0][eastness], expected)
        np.testing.assert_allclose(each.swarms[0][Inertia], expected)


def test_a_bad_probe_is_named():
    @probe
    def too_wide(swarm, world):
        return swarm[Position]

    with pytest.raises(EssaimError, match=r"probe too_wide must return a number.*\(40, 3\)"):
        simulation(inertia=following("too_wide"), ticks=2)
    with pytest.raises(EssaimError, match="with def"):
        probe(lambda swarm, world: 0)


def test_a_probe_may_share_its_name_with_one_of_essaims(monkeypatch, tmp_path):
    untouched = simulation("proactive", ticks=9).result.fun
    monkeypatch.setitem(COMPONENTS, "stagnation", COMPONENTS["stagnation"])  # Put back afterwards.

    @probe
    def stagnation(swarm, world):
        return np.linspace(0, 1, len(swarm))

    simulation(inertia=following("stagnation"), ticks=2).save(tmp_path / "own")
    own = essaim.Simulation.load(tmp_path / "own", simulation().problem).step()
    assert own.swarms[0]["stagnation"].tolist() == np.linspace(0, 1, 40).tolist()
    simulation("proactive", ticks=4).save(tmp_path / "default")
    default = essaim.Simulation.load(tmp_path / "default", simulation().problem)
    assert default.step(5).result.fun == untouched
    with pytest.raises(EssaimError, match="both your probe and a part of proactive"):
        simulation("proactive", particles=True, inertia=following("stagnation"))
