"""A firefly tick against an iteration of NiaPy's, with 40 fireflies on a sphere of 30 dimensions.

    python benchmarks/firefly.py

Both include their evaluations. Needs essaim[peers].
"""

import statistics
import sys
from time import perf_counter

from niapy.algorithms.basic import FireflyAlgorithm
from niapy.task import Task

import essaim

SIZE, DIMENSIONS, LEAST_RATIO, ROUNDS = 40, 30, 100, 5


def ours(seed: int, ticks: int = 1_000) -> tuple[float, float]:
    """Seconds and evaluations a tick."""
    problem = essaim.problems.get("sphere", DIMENSIONS)
    simulation = essaim.Simulation(
        problem, "firefly", options={"size": SIZE}, max_ticks=ticks + 2, seed=seed
    ).step(2)
    start, before = perf_counter(), simulation.nfev
    simulation.step(ticks)
    return (perf_counter() - start) / ticks, (simulation.nfev - before) / ticks


def niapy(seed: int, iterations: int = 20) -> tuple[float, float]:
    task = Task(problem="sphere", dimension=DIMENSIONS, max_iters=iterations)
    algorithm = FireflyAlgorithm(population_size=SIZE, seed=seed)
    start = perf_counter()
    algorithm.run(task)
    return (perf_counter() - start) / iterations, task.evals / iterations


def main() -> int:
    rounds = [(*ours(seed), *niapy(seed)) for seed in range(ROUNDS)]
    tick, our_evals, iteration, their_evals = map(statistics.median, zip(*rounds, strict=True))
    print(f"essaim {tick * 1e6:8.0f} µs a tick, with {our_evals:.0f} evaluations")
    print(f"NiaPy  {iteration * 1e6:8.0f} µs an iteration, with {their_evals:.0f} evaluations")
    print(f"{iteration / tick:.0f} times quicker (target {LEAST_RATIO})")
    return 0 if iteration / tick >= LEAST_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())
