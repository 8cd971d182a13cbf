import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import essaim
from essaim.ecs import Component, EssaimError, Id, Phase, World, system


class Mass(Component, default=2.0): ...


class Heading(Component, shape=("dimensions",)): ...


def table_of(count, *kinds):
    table = World(seed=1, sizes={"dimensions": 3}).add_table("flock")
    for kind in kinds:
        table.add(kind)
    table.spawn(count)
    return table


def tick(world):
    world.open_tick()
    world.close_tick()


def test_columns_are_live_contiguous_and_start_at_their_default():
    table = table_of(4, Mass, Heading)
    assert table[Heading].shape == (4, 3)
    assert table[Heading].flags.c_contiguous
    assert table[Mass].tolist() == [2.0] * 4
    table["mass"][1] = 7
    assert table[Mass][1] == 7


@given(st.lists(st.tuples(st.integers(0, 4), st.sets(st.integers(0, 20))), max_size=8))
def test_ids_and_values_follow_agents_through_spawns_and_removals(changes):
    table, alive, born = table_of(0, Mass), [], 0
    for count, doomed in changes:
        new = list(range(born, born + count))
        table.spawn(count, {Mass: [10.0 * each for each in new]})
        alive, born = alive + new, born + count
        table.remove([each for each in doomed if each in alive])
        alive = [each for each in alive if each not in doomed]
        assert table[Id].tolist() == alive
        assert table[Mass].tolist() == [10.0 * each for each in alive]


def test_spawns_and_removals_wait_for_the_end_of_the_tick():
    table, sizes = table_of(3, Mass), []

    @system(Phase.SHARE)
    def replace_the_first(swarm, world):
        swarm.spawn(2)
        swarm.remove(swarm[Id][0])

    @system(Phase.RECORD)
    def count(swarm, world):
        sizes.append(len(swarm))

    table.world.schedule.install(table, [replace_the_first, count])
    tick(table.world)
    assert sizes == [3]
    assert table[Id].tolist() == [1, 2, 3, 4]


def test_a_new_agent_is_started_then_sits_out_one_move():
    table = table_of(0)

    @system(Phase.START, writes=[Mass])
    def weigh(swarm, world):
        swarm[Mass][swarm.newcomers] = 100

    @system(Phase.MOVE, writes=[Mass])
    def grow(swarm, world):
        swarm[Mass] += 1

    table.world.schedule.install(table, [weigh, grow])
    table.spawn(1)
    tick(table.world)
    tick(table.world)
    table.spawn(1)
    table.spawn(1, {Mass: 5})
    tick(table.world)
    assert table[Mass].tolist() == [102, 100, 5]
    tick(table.world)
    assert table[Mass].tolist() == [103, 101, 6]


def test_queries_find_the_tables_with_all_the_components_in_order():
    world = World(seed=1, sizes={"dimensions": 2})
    tables = [world.add_table(str(number)) for number in range(40)]
    for number, table in enumerate(tables):
        table.add(Mass)
        if number % 3:
            table.add(Heading)
    assert world.query(Mass, Heading) == [t for number, t in enumerate(tables) if number % 3]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda table: table["mas"], 'did you mean "mass"'),
        (lambda table: table.remove([9]), "no agent 9"),
        (lambda table: table.remove(np.array([True, False])), "not a mask"),
        (lambda table: table.spawn(-1), "whole number"),
        (lambda table: table.spawn(10**12), "GB"),
        (lambda table: table.spawn(2, {Mass: [1, 2, 3]}), r"shape \(2,\)"),
    ],
)
def test_mistakes_are_named_and_change_nothing(mistake, message):
    table = table_of(2, Mass)
    with pytest.raises(EssaimError, match=message):
        mistake(table)
    assert table[Id].tolist() == [0, 1]


def test_an_extinct_swarm_keeps_its_place():
    seen = []

    @essaim.system(essaim.Phase.RECORD)
    def count(world):
        seen.append([(swarm.name, len(swarm)) for swarm in world.swarms])

    swarms = [essaim.Swarm("pso", size=3), essaim.Swarm("de", size=5)]
    sim = essaim.Simulation(essaim.problems.get("sphere", 2), swarms, systems=count).step()
    sim.swarms[0].remove(sim.swarms[0]["id"])
    sim.step()
    assert seen == [[("pso", 3), ("de", 5)], [("pso", 0), ("de", 5)]]


def test_births_and_deaths_in_a_tick_use_the_spare_rows():
    @essaim.system(essaim.Phase.RECORD)
    def turn_over(swarm, world):
        swarm.remove(swarm["id"][:2])
        swarm.spawn(3 if world.tick < 3 else 1)

    sim = essaim.Simulation(essaim.problems.get("sphere", 2), "pso", systems=turn_over, seed=1)
    sim.step()
    first = sim.swarms[0]["position"]
    assert np.shares_memory(first, sim.step(5).swarms[0]["position"])
    assert sim.swarms[0]["id"].tolist() == list(range(12, 52))
    for agent in sim.swarms[0]["id"]:  # Between ticks, a column that is held keeps its rows.
        sim.swarms[0].remove(agent)
    assert len(sim.swarms[0]) == 0


class Coins(Component, dtype=np.int64): ...


@pytest.mark.parametrize("value", [0.5, np.nan, np.inf])
def test_a_fraction_is_not_cut_to_fit_a_column_of_whole_numbers(value):
    @system(Phase.RECORD, writes=[Coins], adds=[Coins])
    def pay(swarm, world):
        swarm[Coins] = np.where(swarm[Id] == 1, value, 2.0)

    sim = essaim.Simulation(essaim.problems.get("sphere", 2), "pso", systems=pay)
    swarm = sim.swarms[0]
    swarm[Coins] = 3.0
    for mistake in (
        lambda: swarm.__setitem__(Coins, value),
        lambda: sim.agent(0).__setitem__("coins", value),
        lambda: swarm.spawn(2, {Coins: [1, value]}),
        lambda: type("Debt", (Component,), {}, dtype=int, default=value),
        sim.step,
    ):
        with pytest.raises(EssaimError, match=f"holds whole numbers, and {value} is not one"):
            mistake()
    assert swarm[Coins].tolist() == [3] * 40
