"""Whether `success` tells the truth, on BBOB and on pymoo's smooth constrained problems.

    python benchmarks/verdicts.py [ALGORITHM ...] [--instances 1 2] [--dimensions 5]

A success is false if a local solver, started at its x, gains more than the stated tolerance. The
solvers are scipy's SLSQP, and with no constraints Nelder-Mead from a simplex of 1e-5 of the box.
"""

import argparse
import re
import warnings
from collections import Counter

import local_models as local
import numpy as np
from scipy import optimize

import essaim


def bbob_cases(dimensions, instances):
    for number in range(1, 25):
        for instance in instances:
            problem = essaim.problems.get(f"bbob-f{number}", dimensions, instance=instance)
            box = np.array([(-5.0, 5.0)] * dimensions)
            yield f"f{number}", problem.fun.function, box, problem.best_value, instance


def constrained_cases(seeds):
    for name in local.SMOOTH:
        function, box, target = local.constrained_problem(name)
        best = target / (1 + 1e-4 * np.sign(target))
        yield from ((name, function, box, best, seed) for seed in seeds)


def least_nearby(function, box, x):
    """The least feasible value that the solvers meet."""
    least, has_constraints = np.inf, isinstance(function(x), tuple)

    def outputs(point):
        nonlocal least
        found = function(np.clip(point, *box.T))
        f, g, h = found if has_constraints else (found, np.zeros(0), np.zeros(0))
        if (g <= 0).all() and (np.abs(h) <= 1e-8).all():
            least = min(least, f)
        return f, g, h

    # SLSQP's first step is the gradient, so it is scaled to stay in x's own valley.
    width = 1e-3 * np.ptp(box, axis=1)
    slope = optimize.approx_fprime(np.zeros(len(x)), lambda u: outputs(x + width * u)[0], 1e-5)
    size = max(np.linalg.norm(slope), 1)
    constraints = [
        {"type": "ineq", "fun": lambda u: -outputs(x + width * u)[1] - 1e-10},
        {"type": "eq", "fun": lambda u: outputs(x + width * u)[2]},
    ]
    optimize.minimize(
        lambda u: outputs(x + width * u)[0] / size,
        np.zeros(len(x)),
        method="SLSQP",
        bounds=((box.T - x) / width).T,
        constraints=constraints * has_constraints,
        tol=1e-14,
    )
    if not has_constraints:
        simplex = np.vstack([x, x + np.diag(width / 100)])
        options = {"initial_simplex": simplex, "xatol": 1e-10, "fatol": 1e-12, "adaptive": True}
        optimize.minimize(lambda point: outputs(point)[0], x, method="Nelder-Mead", options=options)
    return least


def tally(algorithm, cases, budgets):
    counts, false, missed = Counter(), Counter(), Counter()
    for name, function, box, best, seed in cases:
        for budget in budgets:
            settings = {"algorithm": algorithm, "max_evals": budget * len(box), "seed": seed}
            result = essaim.minimize(lambda x, f=function: f(x), box, **settings)
            is_solved = result.feasible and abs(result.fun - best) <= 1e-8
            counts.update(runs=1, successes=int(result.success), solved=int(is_solved))
            if is_solved and not result.success:
                missed[f"{name}@{budget}"] += 1
            if result.success:
                tolerance = float(re.search(r"no more than (\S+)", result.message)[1])
                if result.fun - least_nearby(function, box, result.x) > tolerance:
                    false[f"{name}@{budget}"] += 1
    print(
        f"  {counts['successes']} of {counts['runs']} runs have success, and {false.total()} of "
        f"those are false {dict(false)}\n  {counts['solved']} are within 1e-8 of the optimum, and "
        f"{missed.total()} of those lack it {dict(missed)}",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("algorithms", nargs="*", default=["auto", "pso", "de", "cma-es"])
    parser.add_argument("--instances", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--dimensions", type=int, default=5)
    parser.add_argument("--budgets", type=int, nargs="+", default=[20, 100, 400, 2_000])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for algorithm in arguments.algorithms:
        print(f"{algorithm}, BBOB, {arguments.budgets} evaluations a variable")
        tally(algorithm, bbob_cases(arguments.dimensions, arguments.instances), arguments.budgets)
        print(f"{algorithm}, constrained problems, {arguments.budgets[:3]}")
        tally(algorithm, constrained_cases(arguments.instances[:1]), arguments.budgets[:3])
