"""compact-cso against its published means on CEC 2014, and its memory against its population.

    python benchmarks/compact.py [--seeds 11]

Each seed is 30 runs of 100,000 evaluations in 10 dimensions. Needs essaim[cec].
"""

import argparse
import statistics

import essaim
from essaim.studies.study import read_study

# Mean errors over 51 runs on F1 to F30: Berbar and Medjahed (2019), table III.2.
PUBLISHED = read_study("compact-10").published[0].column("compact-cso").values()
TOLERANCE = 3


def mean_error(problem: essaim.Problem, seeds: int) -> float:
    return statistics.fmean(
        essaim.Simulation(problem, "compact-cso", max_evals=100_000, seed=seed).run().fun
        - problem.best_value
        for seed in range(seeds)
    )


def bytes_held(population: int) -> int:
    problem, options = essaim.problems.get("sphere", 10), {"virtual_population": population}
    simulation = essaim.Simulation(problem, "compact-cso", options=options, seed=0).step(100)
    return sum(array.nbytes for _, array in simulation.swarms[0].items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=11)
    seeds = parser.parse_args().seeds

    small, large = bytes_held(300), bytes_held(300_000_000)
    print(f"the swarm holds {small:,} bytes for 300 agents, and {large:,} for 300 million\n")
    print(f"function  {'ours':>10}  {'published':>10}  ratio")
    close = 0
    for number, published in enumerate(PUBLISHED, start=1):
        ours = mean_error(essaim.problems.get(f"cec2014-f{number}", 10), seeds)
        close += ours <= TOLERANCE * published
        print(f"F{number:<7}  {ours:10.4g}  {published:10.4g}  {ours / published:5.2f}", flush=True)
    print(f"\n{close} of 30 within {TOLERANCE} times; {seeds} seeds")


if __name__ == "__main__":
    main()
