import numpy as np
import pytest

import essaim
from essaim import EssaimError, FuzzyController
from scaffolding import simulation

SPEEDS = "min_speed max_speed"


@pytest.mark.parametrize(
    ("name", "moves", "controlled"),
    [
        ("spso2007", "fly", ""),
        ("fi-pso", "fly", "inertia"),
        ("fiv-pso", "fly", f"inertia {SPEEDS}"),
        ("fs-pso", "fly", "social"),
        ("fivs-pso", "fly", f"inertia {SPEEDS} social"),
        ("qpso", "jump", ""),
        ("fl-qpso", "jump", "localisation"),
        ("hpso", "fly jump", ""),
        ("fiv-hpso", "fly jump", f"inertia {SPEEDS}"),
        ("fivh-hpso", "fly jump", f"inertia {SPEEDS} quantum_rate"),
        ("fivht-hpso", "fly jump", f"inertia {SPEEDS} quantum_rate informants"),
        ("fivhtg-hpso", "fly jump", f"inertia {SPEEDS} quantum_rate informants breeding_rate"),
        ("fst-pso", "fly", f"inertia social cognitive {SPEEDS}"),
    ],
)
def test_the_letters_name_what_each_agent_sets_for_itself(name, moves, controlled):
    sim = simulation(name, ticks=10)
    rules = [system for system in sim.systems if isinstance(system, FuzzyController)]
    assert [output for each in rules for output in each.outputs] == controlled.split()
    assert [move for move in ("fly", "jump") if move in sim.systems] == moves.split()
    for output in controlled.split():
        assert np.ptp(sim.swarms[0][output]) > 0


@pytest.mark.parametrize(("name", "size"), [("spso2007", 20), ("fst-pso", 20), ("fivht-hpso", 40)])
def test_default_sizes_in_thirty_dimensions(name, size):
    assert len(simulation(name, dimensions=30).swarms[0]) == size


def test_starting_velocities():
    assert not simulation("fst-pso").swarms[0]["velocity"].any()
    swarm = simulation("spso2007", size=200).swarms[0]
    assert 4.9 < abs(swarm["position"] + 2 * swarm["velocity"]).max() <= 5


def test_the_readings_are_options():
    anchors = {"distance": [0.1, 0.2, 0.3]}
    sim = simulation("fivht-hpso", ticks=3, decoding="centroid", anchors=anchors)
    rules = [system for system in sim.systems if isinstance(system, FuzzyController)]
    assert [each.inputs["distance"] for each in rules] == [
        {"near": 0.1, "mid": 0.2, "far": 0.3}
    ] * 4
    seen = {name: sim.swarms[0][name] for name in ("activity", "distance")}
    sugeno = rules[0].replace(defuzzification="sugeno").evaluate(**seen)["inertia"]
    np.testing.assert_array_equal(sim.swarms[0]["inertia"], rules[0].evaluate(**seen)["inertia"])
    assert abs(sim.swarms[0]["inertia"] - sugeno).max() > 0.01
    for bad in ({"distance": [3, 2, 1]}, {"distance": 1}, {"speed": [1, 2, 3]}, [1, 2, 3]):
        with pytest.raises(EssaimError, match="anchors"):
            simulation("fi-pso", anchors=bad)


@pytest.mark.parametrize(("function", "published"), [("ackley", 2.06e-4), ("rosenbrock", 45.9)])
def test_the_full_hybrid_is_near_roys_mean_error(function, published):
    problem = essaim.problems.get(function, 50)
    runs = [essaim.Simulation(problem, "fivht-hpso", max_evals=40_000, seed=s) for s in range(3)]
    assert np.mean([run.run().fun for run in runs]) < 3 * published
