"""Models beside Mesa's own examples: 100 ticks, or 20 of Schelling's, with set-up included.

python benchmarks/beside_mesa.py [flock-200 schelling ...]

Flocks, meadows and Schelling have the settings of the ABMFrameworksComparison. Times are the
processor's, on one thread.
"""

import gc
import inspect
import statistics
import sys
import warnings
from functools import cache, partial
from pathlib import Path
from time import process_time
from unittest import mock

import networkx
import numpy as np
from bundled import example
from mesa import Model
from mesa.discrete_space import OrthogonalVonNeumannGrid, PropertyLayer
from mesa.examples import BoidFlockers, Schelling, SugarscapeG1mt, VirusOnNetwork, WolfSheep
from mesa.examples.advanced.sugarscape_g1mt.agents import Trader, get_distance
from mesa.experimental.devs import ABMSimulator
from timing import shown

import essaim
from essaim.components import Component, Position, Velocity
from essaim.ecs import Leaving
from essaim.systems import random_heading, uniform_start

schelling, sugarscape, epidemic = map(example, ["schelling", "sugarscape", "epidemic"])
TICKS, SEEDS, OUR_RUNS = 100, (1, 2, 3), 5
COHERE, SEPARATE, MATCH, PERSONAL_SPACE = 0.03, 0.015, 0.05, 1.0


def mesa_flock(size, side, sight, seed):
    model = BoidFlockers(size, side, side, 1, sight, PERSONAL_SPACE, COHERE, SEPARATE, MATCH, seed)
    for _ in range(TICKS):
        model.step()


def flock(size, side, sight, seed):
    options = {"size": size, "sight": sight, "personal_space": PERSONAL_SPACE / sight}
    options |= {"cohesion": COHERE, "separation": SEPARATE, "alignment": MATCH}
    options |= {"min_speed": 1, "max_speed": 1}
    sky = essaim.Arena([(0, side)] * 2, periodic=True)
    essaim.Simulation(sky, "boids", options=options, seed=seed, threads=1).step(TICKS)


@essaim.recipe("numpy-boids")
def numpy_boids(size: int, sight: float):
    """Mesa's rules, as a user would write them."""

    @essaim.system(essaim.Phase.MOVE, writes=[Position, Velocity])
    def steer(swarm, world):
        near = swarm.within(sight)
        pull = np.where(near.distance < PERSONAL_SPACE, COHERE - SEPARATE, COHERE)
        urge = near.sum_pairs(pull[:, None] * near.offset) + MATCH * near.sum(swarm[Velocity])
        heading = swarm[Velocity] + urge / np.maximum(near.count, 1)[:, None]
        swarm[Velocity] = heading / np.linalg.norm(heading, axis=1, keepdims=True)
        swarm[Position] += swarm[Velocity]

    return essaim.Recipe(size, [uniform_start, random_heading], steer)


def numpy_flock(size, side, sight, seed):
    sky, options = essaim.Arena([(0, side)] * 2, periodic=True), {"size": size, "sight": sight}
    essaim.Simulation(sky, "numpy-boids", options=options, seed=seed, threads=1).step(TICKS)


def mesa_meadow(side, sheep, wolves, regrowth, sheep_births, wolf_births, seed):
    clock = ABMSimulator()
    model = WolfSheep(
        *(side, side, sheep, wolves, sheep_births, wolf_births, 13, True, regrowth, 5),
        seed=seed,
        simulator=clock,
    )
    clock.run_for(TICKS)
    counts = model.datacollector.model_vars
    return np.mean(counts["Sheep"]) + np.mean(counts["Wolves"])


def meadow(side, sheep, wolves, regrowth, sheep_births, wolf_births, seed):
    """It records what Mesa's example does."""
    grass = essaim.Field(regrowth=1 / regrowth, capacity=1, initial=(0, 2))
    arena = essaim.Arena([(0, side)] * 2, periodic=True, fields={"grass": grass})
    swarms = [
        essaim.Swarm("sheep", size=sheep, birth_rate=sheep_births),
        essaim.Swarm("wolves", size=wolves, birth_rate=wolf_births),
    ]
    sim = essaim.Simulation(arena, swarms, measures=["size", "grass"], seed=seed, threads=1)
    records = sim.step(TICKS).records
    return np.mean(records["sheep.size"] + records["wolves.size"])


def mesa_segregation(side, seed):
    model = Schelling(side, side, density=0.8, minority_pc=0.5, homophily=0.4, seed=seed)
    for _ in range(20):
        model.step()
    near = ((a, list(a.cell.neighborhood.agents)) for a in model.agents)
    return lambda: np.mean([sum(b.type == a.type for b in n) / max(len(n), 1) for a, n in near])


def segregation(side, seed):
    """The manual's model. It records the share of like neighbours, as Mesa's does the happy."""
    town, options = essaim.Grid((side, side), capacity=1), {"size": round(0.8 * side**2)}
    settings = {"options": options, "measures": schelling.similarity, "seed": seed, "threads": 1}
    return essaim.Simulation(town, "households", **settings).step(20).records["similarity"][-1]


class Forager(Trader):
    """Mesa's trader, with the one good and the rules of the manual's forager."""

    def move(self):
        near = self.cell.get_neighborhood(self.vision)
        cells = [self.cell, *(cell for cell in near if cell.is_empty)]
        most = max(sugar := [cell.sugar for cell in cells])
        best = [cell for cell, amount in zip(cells, sugar, strict=True) if amount == most]
        self.random.shuffle(best)
        self.cell = min(best, key=lambda cell: get_distance(self.cell, cell))


def mesa_sugar(size, seed):
    model = Model(seed=seed)
    grid = OrthogonalVonNeumannGrid(sugarscape.HILLS.shape, random=model.random)
    grid.add_property_layer(PropertyLayer.from_data("sugar", sugarscape.HILLS.copy()))
    traits = {"sugar": (5, 26), "metabolism_sugar": (1, 5), "vision": (1, 7)}
    drawn = {name: model.rng.integers(*ends, size).tolist() for name, ends in traits.items()}
    Forager.create_agents(model, size, model.random.sample(grid.all_cells.cells, size), **drawn)
    for _ in range(TICKS):
        grid.sugar.data = np.minimum(grid.sugar.data + 1, sugarscape.HILLS)
        for agent in model.agents.shuffle():
            agent.move()
            agent.sugar += agent.cell.sugar - agent.metabolism_sugar
            agent.cell.sugar = 0
            if agent.sugar <= 0:
                agent.remove()
    return len(model.agents)


def sugar(size, seed):
    settings = {"options": {"size": size}, "seed": seed, "threads": 1}
    return len(essaim.Simulation(sugarscape.land, "foragers", **settings).step(TICKS).swarms[0])


def mesa_spice(size, seed):
    model = SugarscapeG1mt(initial_population=size, enable_trade=False, seed=seed)
    with warnings.catch_warnings(action="ignore"):  # With no trade, its mean price is NaN.
        model.run_model(TICKS)
    return len(model.agents)


class Goods(Component, shape=(2,)): ...


class Needs(Component, shape=(2,)): ...


SUGAR_MAP = np.genfromtxt(Path(inspect.getfile(SugarscapeG1mt)).with_name("sugar-map.txt"))
MOST_GOODS = np.stack([SUGAR_MAP, SUGAR_MAP[:, ::-1]])


@essaim.recipe("traders")
def traders(size: int):
    """The two goods of Mesa's example, and its Cobb-Douglas welfare."""

    @essaim.system(essaim.Phase.START, writes=[Goods, Needs, sugarscape.Vision])
    def endow(swarm, world):
        swarm[Goods] = swarm.random.integers(25, 51, (len(swarm), 2))
        swarm[Needs] = swarm.random.integers(1, 6, (len(swarm), 2))
        swarm["vision"] = swarm.random.integers(1, 6, len(swarm))

    @essaim.system(essaim.Phase.MOVE, writes=[Position, Goods, Leaving])
    def forage(swarm, world):
        fields, goods, needs = list(world.fields.values()), swarm[Goods].T, swarm[Needs].T
        for field, most in zip(fields, MOST_GOODS, strict=True):
            field.values = np.minimum(field.values + 1, most)

        def welfare(agent, cell):
            parts = zip(fields, goods, needs, strict=True)
            return sum(
                need[agent] * np.log(good[agent] + f.values[cell]) for f, good, need in parts
            )

        swarm.move_to_best(welfare, within=swarm["vision"])
        goods += [field.take(swarm[Position], 4) for field in fields] - needs
        swarm[Leaving] = goods.min(axis=0) <= 0

    return essaim.Recipe(size, uniform_start, [endow, forage])


def spice(size, seed):
    fields = {
        "sugar": essaim.Field(initial=MOST_GOODS[0]),
        "spice": essaim.Field(initial=MOST_GOODS[1]),
    }
    land = essaim.Grid((50, 50), capacity=1, neighbourhood="von-neumann", fields=fields)
    settings = {"options": {"size": size}, "measures": "size", "seed": seed, "threads": 1}
    return essaim.Simulation(land, "traders", **settings).step(TICKS).records["size"][-1]


@cache
def contacts(size):
    """Both get it ready made: networkx takes longer to draw it than essaim to run on it."""
    return networkx.fast_gnp_random_graph(size, 6 / size, seed=1)


def mesa_outbreak(size, seed):
    with mock.patch("networkx.erdos_renyi_graph", return_value=contacts(size)):
        model = VirusOnNetwork(size, initial_outbreak_size=5, virus_spread_chance=0.1, seed=seed)
    for _ in range(TICKS):
        model.step()
    return model.datacollector.model_vars["Resistant"][-1] / size


def outbreak(size, seed):
    settings = {"options": {"topology": contacts(size)}, "seed": seed, "threads": 1}
    sim = essaim.Simulation(epidemic.town, "people", measures=epidemic.Health, **settings)
    return sim.step(TICKS).records["health[immune]"][-1] / size


#: Ours, Mesa's, their arguments, and what both return. The models' rules differ in details.
WORKS = {
    "flock-200": (flock, mesa_flock, (200, 100, 5), ""),
    "flock-400": (flock, mesa_flock, (400, 150, 15), ""),
    "numpy-200": (numpy_flock, mesa_flock, (200, 100, 5), ""),
    "meadow-25": (meadow, mesa_meadow, (25, 60, 40, 20, 0.2, 0.1), "animals"),
    "meadow-100": (meadow, mesa_meadow, (100, 1000, 500, 10, 0.4, 0.2), "animals"),
    "schelling": (segregation, mesa_segregation, (100,), "share of like neighbours"),
    "sugar": (sugar, mesa_sugar, (400,), "survivors"),
    "sugar-and-spice": (spice, mesa_spice, (200,), "survivors"),
    "epidemic-1000": (outbreak, mesa_outbreak, (1_000,), "share of immune"),
    "epidemic-10000": (outbreak, mesa_outbreak, (10_000,), "share of immune"),
}


def timed(work):
    """An outcome that is no part of the work comes as a function."""
    start, outcome = process_time(), work()
    return process_time() - start, outcome() if callable(outcome) else outcome


def compare(name):
    ours, theirs, arguments, outcome = WORKS[name]
    ours(*arguments, 0)
    our_runs, their_runs = [], []
    for seed in SEEDS:
        their_runs.append(timed(partial(theirs, *arguments, seed)))
        gc.collect()  # Mesa's agents are cyclic garbage.
        our_runs += [timed(partial(ours, *arguments, seed)) for _ in range(OUR_RUNS)]
    (our_times, our_ends), (their_times, their_ends) = (
        zip(*runs, strict=True) for runs in (our_runs, their_runs)
    )
    our_time, their_time = map(statistics.median, (our_times, their_times))
    ends = outcome and f"{outcome}: {np.mean(our_ends):.4g}, Mesa's {np.mean(their_ends):.4g}"
    times = f"{shown(our_time)} | Mesa: {shown(their_time)} | {their_time / our_time:.3g}"
    print(f"| {name} | {times} | {ends} |", flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or WORKS:
        compare(name)
