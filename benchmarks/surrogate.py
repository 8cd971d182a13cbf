"""What the surrogate adds on BBOB, as the share of 51 targets reached, and what time it takes."""

import argparse
import itertools
from time import process_time

import numpy as np

import essaim

TARGETS = np.logspace(2, -8, 51)


def measure(
    algorithm: str, surrogate: bool, budget: int, problems: list[essaim.Problem]
) -> tuple[float, float]:
    """The share of targets reached, and the processor's milliseconds for each evaluation."""
    options, start, reached = {"surrogate": surrogate}, process_time(), []
    for seed, problem in enumerate(problems):
        run = essaim.Simulation(problem, algorithm, options=options, max_evals=budget, seed=seed)
        reached.append(run.run().fun - problem.best_value <= TARGETS)
    return float(np.mean(reached)), 1e3 * (process_time() - start) / (budget * len(problems))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithms", nargs="+", default=["proactive", "pso"])
    parser.add_argument("--dimensions", type=int, default=5)
    parser.add_argument("--budgets", type=int, nargs="+", default=[50, 200], help="per dimension")
    parser.add_argument("--instances", type=int, nargs="+", default=[101, 102])
    given = parser.parse_args()
    problems = [
        essaim.problems.get(f"bbob-f{number}", given.dimensions, instance=instance)
        for number, instance in itertools.product(range(1, 25), given.instances)
    ]
    print("| recipe | evaluations | targets without | with | ms an evaluation without | with |")
    print("|---|---|---|---|---|---|")
    for algorithm, each in itertools.product(given.algorithms, given.budgets):
        budget = each * given.dimensions
        measure(algorithm, True, budget, problems[:1])  # Loads the kernels and scipy.
        plain, screened = (measure(algorithm, on, budget, problems) for on in (False, True))
        figures = [f"{x:.3f}" for pair in zip(plain, screened, strict=True) for x in pair]
        print(f"| {algorithm} | {budget:,} | {' | '.join(figures)} |", flush=True)


if __name__ == "__main__":
    main()
