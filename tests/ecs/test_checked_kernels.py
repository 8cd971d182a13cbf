"""A user's kernel cannot reach outside its arrays, unless it opts out."""

from typing import Annotated

import numpy as np
import pytest

import essaim
from arenas import populated
from essaim.components import Position
from essaim.ecs import FieldGrid, Mut, Of, Phase, Rows, cell_at, inline, kernel

ARENA = essaim.Arena([(0, 10)] * 2, fields={"odour": essaim.Field(cells=4)})


def third_axis(rows: Rows, x: Mut[Position]):
    for i in range(rows.start, rows.stop - 1):
        put(x, i, 2)


@inline
def put(x, i, axis):
    x[i, axis] = 5.0


@kernel(Phase.MOVE)
def far_row(x: Mut[Position]):
    for i in range(len(x)):
        x[i * 10**9, 0] = 5.0


@kernel(Phase.MOVE)
def sniff_for_nobody(x: Mut[Position], odour: Annotated[FieldGrid, Of("odour")]):
    x[0, 0] = cell_at(odour, x, len(x))


def in_arena(system):
    return populated(ARENA, [system], dots=np.ones((4, 2)))


@pytest.mark.parametrize("system", [kernel(Phase.MOVE)(third_axis), far_row, sniff_for_nobody])
def test_an_index_out_of_bounds_names_the_system(system):
    with pytest.raises(IndexError, match=f"kernel {system.name}: index is out of bounds"):
        in_arena(system).step(3)


@pytest.mark.parametrize("cache", [False, True], ids=["fused", "in turn"])
def test_it_does_so_in_an_optimisation(cache):
    problem = essaim.problems.get("sphere", 2)
    sim = essaim.Simulation(problem, "pso", systems=far_row, cache=cache, max_evals=500, seed=1)
    with pytest.raises(IndexError, match="kernel far_row"):
        sim.run()


def test_a_kernel_that_opts_out_has_no_checks_in_its_helpers_either():
    sim = in_arena(kernel(Phase.MOVE, checked=False)(third_axis))
    sim.step(3)
    assert np.all(sim.swarms[0][Position][1:, 0] == 5)
