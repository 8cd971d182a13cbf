"""Small problems of a kind that a given recipe can search, for the tests that cover them all."""

import inspect
import sys
from functools import cache
from pathlib import Path

import numpy as np

import essaim
from essaim.components import Position
from essaim.recipes.catalogue import find_recipe

ODD_BUDGET = 203
_VARIABLES = {
    "real": lambda size: [(-5, 5)] * size,
    "integer": lambda size: [essaim.Integer(-20, 20)] * size,
    "boolean": lambda size: [essaim.Boolean()] * (8 * size),
    "permutation": lambda size: essaim.Permutation(3 * size),
}


@cache
def recipe_of(name):
    maker = find_recipe(name)[1]
    known = {"dimensions": 3, "budget": 1000}
    return maker(**{k: v for k, v in known.items() if k in inspect.signature(maker).parameters})


def handling(*kinds):
    """The recipes that can search all these kinds of variable."""
    recipes = {name: recipe_of(name) for name in essaim.list_algorithms()}
    return [name for name, r in recipes.items() if set(kinds) <= set(r.kinds)]


def kind_of(name):
    return next(kind for kind in _VARIABLES if kind in recipe_of(name).kinds)


def bounds_of(kind, size=3):
    return _VARIABLES[kind](size)


def optimum_of(kind, size=3):
    if kind == "boolean":
        return (np.arange(8 * size) % 3 == 0).astype(float)
    if kind == "permutation":
        return np.random.default_rng(5).permutation(3 * size)
    return np.resize([2.0, -3.0, 1.0], size)


def cost_of(kind, size=3):
    """A function of one point or of rows, which is 0 at an optimum off the centre."""
    optimum = optimum_of(kind, size)
    if kind != "permutation":
        return lambda x: ((x - optimum) ** 2).sum(axis=-1)
    towns = np.exp(2j * np.pi * np.argsort(optimum) / len(optimum))

    def length(order):
        stops = towns[np.asarray(order, int)]
        return np.abs(stops - stops[..., np.arange(-1, len(towns) - 1)]).sum(axis=-1)

    return lambda order: length(order) - length(optimum)


def problem_for(name, wrap=lambda cost: cost, size=3, **settings):
    kind = kind_of(name)
    return essaim.Problem(wrap(cost_of(kind, size)), bounds_of(kind, size), **settings)


def random_points(problem, count, seed=0):
    space = problem.space
    shape = (count, len(space.lower))
    return space.decode(np.random.default_rng(seed).uniform(space.lower, space.upper, shape))


class Spy:
    """Wraps an objective, and keeps the points that it is given."""

    def __init__(self):
        self.points = []

    def __call__(self, cost):
        def spied(x):
            self.points.append(np.array(x) if isinstance(x, np.ndarray) else x)
            return cost(x)

        return spied


def bits(sim):
    """Where the agents are, and all that a user can read of the run."""
    result, history = sim.result, sim.history
    arrays = [table[Position] for table in sim.swarms]
    arrays += [result.x, result.fun, history.evaluations, history.values, history.violations]
    return [sim.tick, sim.nfev, *(np.asarray(array).tobytes() for array in arrays)]


if __name__ == "__main__":  # Carry each checkpoint of a folder on for three ticks.
    for path in sorted(Path(sys.argv[1]).glob("*.before")):
        sim = essaim.Simulation.load(path, problem_for(path.stem))
        sim.step(3).save(path.with_suffix(".after"))
