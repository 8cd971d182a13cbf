"""How near runs come to the optimum under equalities that only the objective knows.

python benchmarks/equalities.py [ALGORITHM ...]

The problems are numbers 7, 39, 40, 63 and 78 of Hock and Schittkowski (1981), put in boxes.
None was used to choose the slack's constants. The reference is the best of 30 runs of SLSQP.
"""

import sys

import numpy as np
from scipy import optimize

import essaim

EVALUATIONS, SEEDS = 10_000, 10


def hs7(a, b):
    return np.log1p(a * a) - b, [(1 + a * a) ** 2 + b * b - 4]


def hs39(a, b, c, d):
    return -a, [b - a**3 - c * c, a * a - b - d * d]


def hs40(a, b, c, d):
    return -a * b * c * d, [a**3 + b * b - 1, a * a * d - c, d * d - b]


def hs63(a, b, c):
    value = 1000 - a * a - 2 * b * b - c * c - a * b - a * c
    return value, [8 * a + 14 * b + 7 * c - 56, a * a + b * b + c * c - 25]


def hs78(a, b, c, d, e):
    sphere = a * a + b * b + c * c + d * d + e * e - 10
    return a * b * c * d * e, [sphere, b * c - 5 * d * e, a**3 + b**3 + 1]


BOXES = {
    hs7: [(-3, 4)] * 2,
    hs39: [(-3, 4)] * 4,
    hs40: [(-3, 4)] * 4,
    hs63: [(0, 10)] * 3,
    hs78: [(-3, 4)] * 5,
}


def reference(model, box):
    equalities = {"type": "eq", "fun": lambda x: model(*x)[1]}
    starts = np.random.default_rng(0).uniform(*np.transpose(box), (30, len(box)))
    settings = {"method": "SLSQP", "bounds": box, "constraints": equalities, "tol": 1e-10}
    runs = [optimize.minimize(lambda x: model(*x)[0], start, **settings) for start in starts]
    return min(run.fun for run in runs if run.feasible)


def objective(points, model):
    values, residuals = model(*points.T)
    return values, None, np.column_stack(residuals)


def main():
    print(f"{EVALUATIONS:,} evaluations: feasible runs of {SEEDS}, and median relative error")
    for model, box in BOXES.items():
        least, cells = reference(model, box), []
        problem = essaim.Problem(objective, box, batch=True, args=model)
        for name in sys.argv[1:] or ["proactive", "l-shade", "pso"]:
            runs = [
                essaim.minimize(problem, algorithm=name, max_evals=EVALUATIONS, seed=seed)
                for seed in range(SEEDS)
            ]
            errors = [abs(run.fun / least - 1) if run.feasible else np.inf for run in runs]
            cells.append(f"{name} {sum(run.feasible for run in runs)} {np.median(errors):.0e}")
        print(f"{model.__name__:5} {least:11.6f}  " + "  ".join(cells))


if __name__ == "__main__":
    main()
