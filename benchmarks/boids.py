"""A tick of boids against one with ten times as many, at the same density, up to a million.

python benchmarks/boids.py
"""

import math
import statistics
from itertools import pairwise
from time import process_time

from timing import costs

import essaim

SIZES, ROUNDS = (10_000, 100_000, 1_000_000), 5


def flock(size: int, dimensions: int) -> essaim.Simulation:
    """One boid to a unit of volume. The recipe's sight and speeds are then the same at any size."""
    sky = essaim.Arena([(0, math.pow(size, 1 / dimensions))] * dimensions, periodic=True)
    return essaim.Simulation(sky, "boids", options={"size": size}, seed=1, threads=1)


def seconds_a_tick(simulation: essaim.Simulation) -> float:
    """Processor time, since a busy machine interrupts long ticks more often than short ones."""
    start = process_time()
    simulation.step()
    return process_time() - start


def main() -> None:
    for dimensions in (2, 3):
        flocks = [flock(size, dimensions).step() for size in SIZES]
        # In turns, so that all are timed at the same age and under the same load.
        rounds = [[seconds_a_tick(each) for each in flocks] for _ in range(ROUNDS)]
        times = zip(SIZES, map(statistics.median, zip(*rounds, strict=True)), strict=True)
        for (fewer, short), (more, long) in pairwise(times):
            work = f"a tick of {more:,} boids in {dimensions}-D"
            costs(work, f"{fewer:,}", long, short)


if __name__ == "__main__":
    main()
