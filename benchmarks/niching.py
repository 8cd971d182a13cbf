"""The share of the global optima that `result.optima` holds, to 1e-4 in value.

    python benchmarks/niching.py [cec] [generated] [--seeds N] [--algorithm NAME]

`cec` is the 20 problems of CEC 2013's niching competition (Li, Engelbrecht and Epitropakis 2013),
from ioh, at its budgets and with its radii. `generated` is what the method was tuned on.
"""

import argparse

import numpy as np
from niching_problems import generated

import essaim

ACCURACY = 1e-4
BUDGETS = [50_000] * 5 + [200_000] * 2 + [400_000] * 2 + [200_000] * 4 + [400_000] * 7
DIMENSIONS = [1, 1, 1, 2, 2, 2, 2, 3, 3, 2, 2, 2, 2, 3, 3, 5, 5, 10, 10, 20]
RADII = [0.01] * 4 + [0.5, 0.5, 0.2, 0.5, 0.2] + [0.01] * 11


def cec():
    import ioh

    for number, (dimensions, budget) in enumerate(zip(DIMENSIONS, BUDGETS, strict=True), 1):
        problem = ioh.get_problem(1100 + number, 1, dimensions, ioh.ProblemClass.CEC2013)
        best, box = problem.optimum.y, np.column_stack([problem.bounds.lb, problem.bounds.ub])

        def function(x, problem=problem):
            return -np.array(problem(x.tolist()))

        yield f"F{number}", function, box, -best, len(problem.optima), RADII[number - 1], budget


def own():
    for name, function, box, optima, budget in generated():
        yield name, function, box, 0.0, len(optima), 0.01, budget


def found_in(result, best, radius):
    """The competition's count: points within the radius of a better one are the same optimum."""
    kept = []
    for x, value in result.optima:
        if value <= best + ACCURACY and all(np.linalg.norm(x - each) > radius for each in kept):
            kept.append(x)
    return len(kept)


SUITES = {"cec": cec, "generated": own}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("suites", nargs="*", default=["cec"])
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--algorithm", default="niching")
    arguments = parser.parse_args()
    for suite in arguments.suites:
        shares = []
        for name, function, box, best, count, radius, budget in SUITES[suite]():
            settings = {"algorithm": arguments.algorithm, "max_evals": budget, "batch": True}
            seeds = range(1, arguments.seeds + 1)
            results = [essaim.minimize(function, box, seed=seed, **settings) for seed in seeds]
            found = np.mean([min(found_in(each, best, radius), count) for each in results])
            listed = np.mean([len(each.optima) for each in results])
            shares.append(found / count)
            print(f"  {name:11} {found:6.1f} of {count:3}, with {listed:.1f} listed", flush=True)
        print(f"{suite}: {np.mean(shares):.3f} of the global optima")
