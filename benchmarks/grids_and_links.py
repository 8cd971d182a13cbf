"""What ten times the agents cost, at the same density, on a grid and in a network.

python benchmarks/grids_and_links.py

Times are the processor's, on one thread, for 20 ticks with set-up included.
"""

import math
from time import process_time

import numpy as np
from bundled import example
from timing import shown

import essaim
from essaim.components import Position
from essaim.ecs import Leaving, Litter

schelling, epidemic = example("schelling"), example("epidemic")
SIZES, TICKS, ROUNDS = (1_000, 10_000, 100_000), 20, 5


@essaim.system(essaim.Phase.MOVE, writes=[Position])
def climb(swarm, world):
    swarm.move_to_best("height", within=3)


@essaim.system(essaim.Phase.MOVE, writes=[Position])
def jostle(swarm, world):
    swarm[Position] += swarm.random.integers(-1, 2, (len(swarm), 2))


@essaim.system(essaim.Phase.RECORD, writes=[Leaving, Litter])
def turn_over(swarm, world):
    swarm[Leaving], swarm[Litter] = swarm.random.random((2, len(swarm))) < 0.02


@essaim.recipe("crowd")
def crowd(size: int, own):
    return essaim.Recipe(size, essaim.systems.uniform_start, own)


def grid(size):
    side = round(math.sqrt(size / 0.8))
    return essaim.Grid((side, side), capacity=1, fields={"height": essaim.Field(initial=(0, 1))})


def town(size):
    return essaim.Arena([(0, math.sqrt(size / 0.4))] * 2)


def edges(size):
    return np.random.default_rng(1).integers(size, size=(3 * size, 2))


INFECTION = [epidemic.infect_the_first, epidemic.spread]
#: The habitat, the systems, and whether the links come from a random graph.
WORKS = {
    "around and move_to_empty": (grid, [schelling.draw_colours, schelling.move_house], False),
    "move_to_best": (grid, [climb], False),
    "contested steps, births and deaths": (grid, [jostle, turn_over], False),
    "links to those nearby": (town, [epidemic.meet, *INFECTION], False),
    "random links": (town, INFECTION, True),
    "random links, births and deaths": (town, [*INFECTION, turn_over], True),
}


def seconds(habitat, systems, has_graph, size):
    options = {"size": size, "own": systems, "topology": edges(size) if has_graph else None}
    start = process_time()
    essaim.Simulation(habitat(size), "crowd", options=options, seed=1, threads=1).step(TICKS)
    return process_time() - start


if __name__ == "__main__":
    print(f"| | {' | '.join(f'{size:,} agents' for size in SIZES)} | ratios |")
    for name, work in WORKS.items():
        rounds = [[seconds(*work, size) for size in SIZES] for _ in range(ROUNDS + 1)]
        times = np.median(rounds[1:], axis=0)
        ratios = ", ".join(f"{ratio:.1f}" for ratio in times[1:] / times[:-1])
        print(f"| {name} | {' | '.join(map(shown, times))} | {ratios} |", flush=True)
