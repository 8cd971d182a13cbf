"""Recipes that users write, and what they change in a running swarm."""

import numpy as np
import pytest

import essaim
from essaim import EssaimError, Phase, Recipe
from essaim.components import Leader, MemoryFitness, Neighbourhood, Position
from essaim.systems import fly, latin_hypercube
from scaffolding import informants, simulation


@essaim.system(Phase.START, writes=[Neighbourhood])
def chain(swarm, world):
    rows = np.arange(len(swarm))
    swarm.replace(Neighbourhood, np.column_stack([rows[:-1], rows[1:]]))


@pytest.fixture
def own_recipes(own_recipes_forgotten):
    essaim.recipe("chained")(lambda: Recipe(9, latin_hypercube, [fly, chain]))
    essaim.recipe("unlinked")(lambda: Recipe(9, latin_hypercube, [fly]))


def test_agents_follow_the_links_that_their_recipe_lays(own_recipes):
    swarm = simulation("chained", ticks=3).swarms[0]
    best = [min(row, max(row - 1, 0), key=swarm[MemoryFitness].item) for row in range(9)]
    assert swarm[Leader].tolist() == best


def test_agents_with_no_topology_follow_the_best(own_recipes):
    swarm = simulation("unlinked", ticks=3).swarms[0]
    assert set(swarm[Leader]) == {swarm[MemoryFitness].argmin()} != {0}


@pytest.mark.parametrize("name", ["chained", "unlinked"])
def test_the_topology_of_such_recipes_is_an_option(own_recipes, name):
    sim = simulation(name, ticks=2, topology="ring")
    assert informants(sim)[0] == {1, 8} and "chain" not in sim.systems


def test_a_recipes_function_stands_for_its_name(own_recipes):
    def flock():
        return Recipe(9, latin_hypercube, [fly])

    with pytest.raises(EssaimError, match="needs a name"):
        simulation(flock)
    assert simulation(essaim.recipe("flock")(flock)).swarms[0].name == "flock"


def test_an_option_of_other_algorithms_names_them():
    with pytest.raises(EssaimError, match=r'no de option "inertia"; name .* has it \(pso, '):
        simulation("de", inertia=0.5)


def test_added_walls_replace_the_swarms_own():
    added, chosen = simulation(), simulation(walls="wrap")
    added.add_system("wrap")
    assert np.array_equal(added.step(5).swarms[0][Position], chosen.step(5).swarms[0][Position])


def test_an_agent_sets_only_what_is_its_own():
    sim = simulation(size=4)
    sim.agent(2)["inertia"] = 0.25
    assert (sim.swarms[0]["inertia"] == 0.25).tolist() == [False, False, True, False]
    with pytest.raises(EssaimError, match="the whole swarm shares floor_fade"):
        sim.agent(2)["floor_fade"] = 1
    with pytest.raises(EssaimError, match=r"sim.agent\(id\)"):
        sim.swarms[0][2]


def test_printed_tables_leave_out_a_controllers_bookkeeping():
    sim = simulation("fi-pso", ticks=2)
    for table in map(repr, (sim.agent(0), sim.swarms[0], sim.systems)):
        assert "inertia" in table and "_saw_" not in table


def test_a_trace_shows_a_long_vector_from_where_it_changed():
    @essaim.system(essaim.Phase.CONFINE, writes=[Position], last=True)
    def nudge(swarm, world):
        swarm[Position][:, 6] = 0.125

    sim = essaim.Simulation(essaim.problems.get("sphere", 8), "pso", systems=nudge, seed=1)
    (line,) = (line for line in repr(sim.step().trace(0)).splitlines() if "nudge" in line)
    assert "position[6:]" in line and "[0.125 " in line
