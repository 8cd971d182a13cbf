"""Hold `fivht-hpso` against Roy's table 6.5, and `spso2007` against Clerc's check values.

python benchmarks/roy.py [--seeds 100]
"""

import argparse

import numpy as np

import essaim
from essaim.studies.study import read_study

BUDGET = 40_000
#: Roy 2019, table 6.5: mean error of 100 runs of FIVHT-HPSO, with D = 50 and 40 particles.
ROY = read_study("roy-6-5").published[0].column("fivht-hpso")
#: Clerc's mean errors for Standard PSO 2007, with D = 30 in a box of ±10.
CLERC = {"rastrigin": 54.8, "rosenbrock": 38.7}


def errors(problem: essaim.Problem, algorithm: str, seeds: int) -> np.ndarray:
    runs = (essaim.Simulation(problem, algorithm, max_evals=BUDGET, seed=s) for s in range(seeds))
    return np.array([run.run().fun - problem.best_value for run in runs])


def compare(algorithm: str, published: dict, seeds: int, dimensions: int, **box: object) -> None:
    print(f"\n{algorithm:16} {'published':>10} {'mean':>10} {'median':>10} {'ratio':>9}")
    for name, theirs in published.items():
        found = errors(essaim.problems.get(name, dimensions, **box), algorithm, seeds)
        figures = f"{found.mean():10.3g} {np.median(found):10.3g} {found.mean() / theirs:9.3g}"
        print(f"{name:16} {theirs:10.3g} {figures}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds = parser.parse_args().seeds
    compare("fivht-hpso", ROY, seeds, 50)
    compare("spso2007", CLERC, seeds, 30, bounds=(-10, 10))
