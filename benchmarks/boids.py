"""A boids tick with 100,000 agents against one with 10,000, at the same density.

python benchmarks/boids.py
"""

import math
import statistics
import sys
from time import process_time

import essaim

SIZES, MOST_RATIO, ROUNDS, TICKS = (10_000, 100_000), 15, 15, 4


def flock(size: int, dimensions: int) -> essaim.Simulation:
    """One boid to a unit of volume. The recipe's sight and speeds are then the same at any size."""
    box = essaim.Problem(None, [(0, math.pow(size, 1 / dimensions))] * dimensions)
    options = {"size": size}
    return essaim.Simulation(box, "boids", options=options, max_ticks=10**6, seed=1, threads=1)


def seconds_a_tick(simulation: essaim.Simulation) -> float:
    """Processor time, since a busy machine interrupts long ticks more often than short ones."""
    start = process_time()
    simulation.step(TICKS)
    return (process_time() - start) / TICKS


def main() -> int:
    ratios = []
    for dimensions in (2, 3):
        flocks = [flock(size, dimensions).step(2) for size in SIZES]
        # In turns, so that both are timed at the same age and under the same load.
        rounds = [[seconds_a_tick(each) for each in flocks] for _ in range(ROUNDS)]
        small, large = map(statistics.median, zip(*rounds, strict=True))
        ratios.append(large / small)
        print(
            f"{dimensions}-D: {small * 1e3:.1f} ms with {SIZES[0]:,}, {large * 1e3:.1f} ms with "
            f"{SIZES[1]:,}: {large / small:.1f} times (target {MOST_RATIO} at most)"
        )
    return 0 if max(ratios) <= MOST_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())
