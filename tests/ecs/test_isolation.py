"""Simulations share nothing: not with each other, and not with the caller's own esper."""

import gc
import weakref
from concurrent.futures import ThreadPoolExecutor

import esper
import numpy as np
import pytest

import essaim
from essaim.components import Position
from scaffolding import bowl, simulation

RECIPES = ["auto", "fivht-hpso", "proactive"]


def bits(sim):
    return sim.swarms[0][Position].tobytes(), sim.result.fun


@pytest.mark.parametrize("recipe", RECIPES)
def test_interleaved_simulations_give_the_bits_of_each_alone(recipe):
    first, second = simulation(recipe, seed=1), simulation(recipe, seed=2)
    for _ in range(20):
        first.step()
        second.step()
    assert [bits(first), bits(second)] == [bits(simulation(recipe, 3, 20, s)) for s in (1, 2)]
    assert bits(first) != bits(second)


@pytest.mark.parametrize("recipe", RECIPES)
def test_an_objective_may_itself_optimise(recipe):
    inner = []

    def nested(x):
        inner.append(bits(simulation(recipe, ticks=3, seed=2, size=5)))
        return bowl(x)

    problem = essaim.Problem(nested, [(-5, 5)] * 3)
    settings = {"seed": 1, "max_evals": 100_000, "noisy": False}
    outer = essaim.Simulation(problem, recipe, options={"size": 5}, **settings)
    assert bits(outer.step(4)) == bits(simulation(recipe, ticks=4, size=5))
    assert set(inner) == {bits(simulation(recipe, ticks=3, seed=2, size=5))}


@pytest.mark.parametrize("recipe", RECIPES)
def test_simulations_in_threads_give_the_bits_of_each_alone(recipe):
    def run(seed):
        return bits(simulation(recipe, ticks=60, seed=seed))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, range(8))) == [run(seed) for seed in range(8)]


def test_the_callers_esper_world_is_left_alone():
    class Counter(esper.Processor):
        calls = 0

        def process(self):
            self.calls += 1

    entity, counter, worlds = esper.create_entity("mine"), Counter(), esper.list_worlds()
    esper.add_processor(counter)
    try:
        simulation(ticks=3)
        assert list(esper.get_entities()) == [entity]
        assert (esper.list_worlds(), esper.current_world, counter.calls) == (worlds, "default", 0)
    finally:
        esper.remove_processor(Counter)
        esper.clear_database()


def test_a_dropped_simulation_is_freed():
    column = weakref.ref(simulation(ticks=2).swarms[0][Position])
    gc.collect()
    assert column() is None


@pytest.mark.parametrize("recipe", ["auto", "pso", "fivht-hpso"])
def test_the_number_of_threads_changes_no_bit(recipe):
    def run(threads):
        problem = essaim.problems.get("rastrigin", 20)
        options = {"size": 40_000}
        sim = essaim.Simulation(
            problem, recipe, options=options, seed=1, max_ticks=3, threads=threads
        )
        return sim.step(3).swarms[0][Position]

    assert np.array_equal(run(1), run(3))
