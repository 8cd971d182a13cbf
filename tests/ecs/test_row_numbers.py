"""Kernels do not check their indices, so no column of row numbers may point past the swarm."""

import numpy as np
import pytest

import essaim
from essaim import EssaimError, Phase
from essaim.components import Leader
from essaim.controllers import Linear
from scaffolding import simulation


@pytest.mark.parametrize(
    ("algorithm", "system", "column"),
    [("pso", "follow_the_best", "leader"), ("cso", "pick_quarry", "quarry")],
)
def test_rows_that_are_gone_are_forgotten_though_no_system_keeps_them(algorithm, system, column):
    sim = simulation(algorithm, ticks=2)
    swarm = sim.swarms[0]
    sim.remove_system(system)
    swarm[column] = len(swarm) - 1
    swarm.remove(swarm["id"][2:])
    assert swarm[column].tolist() == [0, 0]


@essaim.system(Phase.CONTROL, writes=[Leader])
def mislead(swarm, world):
    swarm[Leader] = len(swarm)


@essaim.system(Phase.CONTROL, writes=[Leader])
def mislead_every_swarm(world):
    world.swarms[0][Leader] = -2


@pytest.mark.parametrize("system", [mislead, mislead_every_swarm])
def test_an_added_system_that_names_no_row_is_refused_and_can_be_removed(system):
    sim = simulation(ticks=2)
    sim.add_system(system)
    with pytest.raises(EssaimError, match=f"{system.name} set Leader .* rows are 0 to 39"):
        sim.step()
    sim.remove_system(system)
    assert np.isin(sim.swarms[0][Leader], range(40)).all()
    assert sim.step().tick == 3


@pytest.mark.parametrize("output", ["leader", "memory_order", "stall", "task", "newcomers"])
def test_a_controller_may_not_set_the_engines_rows_and_counts(output):
    sim = simulation("proactive", particles=True)
    with pytest.raises(EssaimError, match=f'"{output}" is essaim\'s own'):
        sim.add_system(Linear(0, 1e9, output))
