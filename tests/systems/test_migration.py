"""Mixed worlds: shares of one budget, and solutions that pass between swarms."""

import runpy

import numpy as np
import pytest

from essaim import EssaimError, Problem, Simulation, Swarm
from essaim.components import Elite, Fitness, Memory, Position
from essaim.scenarios.examples import examples
from essaim.systems import Migration
from scaffolding import bowl

BOX = [(-5, 5)] * 6
BEST = [1.3] * 6


def world(swarms, migration=(), problem=None, **settings):
    return Simulation(problem or Problem(bowl, BOX), swarms, systems=migration, seed=1, **settings)


def holders(sim):
    """Which swarms have the optimum, which only the first was given."""
    return [swarm[Elite].tolist() == BEST for swarm in sim.swarms]


def test_a_migrant_arrives_on_schedule_in_the_worst_row_and_costs_nothing():
    alone = world(["pso", "de"], x0=BEST).step(4)
    sim = world(["pso", "de"], Migration(every=3), x0=BEST)
    assert holders(sim.step(3)) == [True, False]
    assert holders(sim.step()) == [True, True]
    expected, worst = alone.swarms[1][Position].copy(), alone.swarms[1][Fitness].argmax()
    expected[worst] = BEST
    np.testing.assert_array_equal(sim.swarms[1][Position], expected)
    np.testing.assert_array_equal(sim.swarms[0][Position], alone.swarms[0][Position])
    assert sim.swarms[1][Memory][worst].tolist() == BEST
    assert sim.swarms[1][Fitness][worst] == 0 and sim.nfev == alone.nfev


@pytest.mark.parametrize(
    ("route", "reached"), [("all", [1, 1, 4, 4, 4]), ("ring", [1, 1, 2, 2, 3])]
)
def test_a_ring_passes_it_one_swarm_on_each_time(route, reached):
    sim = world(["pso"] * 4, Migration(2, route), x0=BEST)
    for count in reached:
        assert holders(sim.step()) == [True] * count + [False] * (4 - count)


def test_a_swarm_takes_in_no_second_copy():
    sim = world(["pso", "de"], Migration(every=1), x0=BEST)
    sim.step(2)
    for _ in range(3):
        assert (sim.step().swarms[1][Fitness] > 0).all()


@pytest.mark.parametrize(
    ("name", "column"),
    [(name, "memory") for name in ("de", "ga", "es", "harmony", "aco-r", "bat")]
    + [("cbso", "taboo")],
)
def test_each_species_keeps_it_by_its_own_rule(name, column):
    for every in (1, 5, 12, 13):  # A tick of each errand of the bees.
        species = Swarm(name, loudness=1) if name == "bat" else name
        sim = world(["pso", species], Migration(every), x0=BEST, max_ticks=26).step(26)
        assert BEST in sim.swarms[1][column].tolist()


def test_a_feasible_solution_travels_and_a_cheaper_infeasible_one_does_not():
    sim = world(["pso", "pso"], Migration(every=1), Problem(None, BOX), options={"size": 1})
    points = sim.ask().copy()
    sim.tell([0, 9], constraints=[[1], [-1]])
    sim.ask()
    sim.tell([-5, 20], constraints=[[2], [-1]])
    for swarm in sim.swarms:
        np.testing.assert_array_equal(swarm[Memory], points[[1]])
        assert swarm["memory_fitness"][0] == 9 and swarm["memory_violation"][0] <= 0


def test_the_greatest_travels_when_maximising_and_a_failure_never_does():
    problem = Problem(None, BOX, maximize=True)
    sim = world(["pso"] * 3, Migration(every=1), problem, options={"size": 1})
    points = sim.ask().copy()
    sim.tell([np.nan, 3, 7])
    sim.ask()
    sim.tell([np.nan, 1, 1])
    assert all((swarm[Elite] == points[2]).all() for swarm in sim.swarms)


@pytest.mark.parametrize("shares", [(1, 1, 1), (6, 3, 1), (0.1, 0.2, 0.7)])
def test_swarms_of_any_pace_spend_their_shares(shares):
    swarms = [
        Swarm(name, share=s) for name, s in zip(["pso", "harmony", "cbso"], shares, strict=True)
    ]
    sim = world(swarms, Migration(), max_evals=10_000)
    assert sim.run().nfev == 10_000
    spent = [swarm["spent"][0] for swarm in sim.swarms]
    np.testing.assert_allclose(spent, 10_000 * np.divide(shares, sum(shares)), atol=100)


def test_a_migrant_waits_for_a_swarm_that_rests():
    swarms = [Swarm("pso", share=20), Swarm("de", share=1)]
    sim = world(swarms, Migration(every=7), x0=BEST, max_evals=10_000)
    resting = sim.step(1).swarms[1]
    before, spent = resting[Position].copy(), resting["spent"][0]
    while resting["spent"][0] == spent:
        assert not sim.done
        np.testing.assert_array_equal(resting[Position], before)
        sim.step()
    assert sim.tick > 14 and sim.tick % 7 > 1
    assert BEST in resting[Memory].tolist()


def test_a_saved_world_carries_on_with_its_schedule_and_its_waiting_migrants(tmp_path):
    def mixed():
        swarms = [Swarm("pso", share=9), Swarm("bat", share=1), Swarm("cbso", share=3)]
        return world(swarms, Migration(every=4, route="ring"))

    saved = mixed().step(4)
    assert all(np.isfinite(swarm["migrant_fitness"][0]) for swarm in saved.swarms)
    saved.save(tmp_path / "run")
    resumed, unbroken = Simulation.load(tmp_path / "run", saved.problem).step(50), mixed().step(54)
    for one, other in zip(resumed.swarms, unbroken.swarms, strict=True):
        np.testing.assert_array_equal(one[Position], other[Position])
    assert "Migration(every=4, route='ring')" in map(repr, resumed.systems)


def test_it_can_start_late_and_be_stopped():
    sim = world(["pso", "de"], x0=BEST).step(3)
    sim.add_system(Migration(every=1))
    assert BEST in sim.step(2).swarms[1][Memory].tolist()
    stopped = world(["pso", "de"], Migration(every=3), x0=BEST).step(2)
    stopped.remove_system("migration")
    assert holders(stopped.step(5)) == [True, False]


def test_a_lone_swarm_is_unchanged():
    assert world("de", Migration(1)).step(9).history == world("de").step(9).history


@pytest.mark.parametrize("every", [0, -1, 2.5, "5", None, True, np.nan, np.inf])
def test_a_bad_period_is_refused(every):
    with pytest.raises(EssaimError, match="every must be a whole number"):
        Migration(every)


def test_a_misspelt_route_is_named():
    with pytest.raises(EssaimError, match='did you mean "ring"'):
        Migration(route="rings")


def test_the_example_mixes_three_species():
    sim = runpy.run_path(examples()["mixed-world"])["simulation"]
    assert [swarm.name for swarm in sim.swarms] == ["pso", "cso", "firefly"]
    assert sim.run().fun < 10


def test_swarms_that_share_a_budget_may_all_be_empty_for_a_while():
    swarms = [Swarm("pso", share=1), Swarm("pso", share=2)]
    sim = Simulation(Problem(bowl, [(-5, 5)] * 3), swarms, seed=1).step(2)
    spent = sim.nfev
    for swarm in sim.swarms:
        swarm.remove(swarm["id"])
    sim.step().swarms[0].spawn(5)
    assert sim.step().nfev == spent + 5
