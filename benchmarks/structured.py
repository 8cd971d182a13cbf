"""`auto` on problems with a structure, beside the method that a specialist would use.

    python benchmarks/structured.py [PART ...] [--seeds N] [--first SEED] [--only TEXT ...]

The parts are growth, subsets, ordered, surfaces, kinks, integers and layouts. Each seed gives
another instance, and a row lists the outcomes of all. The default was tuned on seeds above 100.
"""

import argparse
import contextlib
import tracemalloc
from functools import cache
from itertools import product
from time import process_time

import moocore
import numpy as np
import structured_problems as jobs
from local_models import Finished
from scipy import optimize

import essaim

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("parts", nargs="*")
parser.add_argument("--seeds", type=int, default=5)
parser.add_argument("--first", type=int, default=1)
parser.add_argument("--only", nargs="*", default=[""], help="cases with one of these in the title")
parser.add_argument("--no-peers", action="store_true")


def table(heading, cases, *sides):
    """A row for each case. A side is called with the case's items and a seed."""
    print(heading)
    seeds = range(arguments.first, arguments.first + arguments.seeds)
    for case in cases:
        title, cells = ", ".join(map(str, case)), []
        if not any(text in title for text in arguments.only):
            continue
        for side in sides[: 1 if arguments.no_peers else None]:
            start, values = process_time(), [side(*case, seed) for seed in seeds]
            cells += [*(f"{each:8.4g}" for each in values), f"median {np.median(values):8.4g}"]
            cells += [f"({process_time() - start:.0f} s) |"]
        print(f"{title:32}", *cells, flush=True)


def least(problem, budget, seed, **settings):
    result = essaim.minimize(problem, max_evals=budget, seed=seed, **settings)
    return result.fun if result.feasible else np.inf


def peers_least(function, budget, search):
    """The least feasible value that restarts of `search` meet. Constraints have 1e-6 to spare."""
    best, calls = np.inf, 0

    def counted(x):
        nonlocal best, calls
        if (calls := calls + 1) > budget:
            raise Finished
        found = function(x)
        value, g = found if isinstance(found, tuple) else (found, 0)
        best = min(best, value) if np.max(g) <= 1e-6 else best
        return found

    with contextlib.suppress(Finished), np.errstate(all="ignore"):
        while True:
            search(counted)
    return best


def growth():
    print("10 variables and 300 evaluations: inequalities, value, processor time, and peak memory")
    least(jobs.polytope(200, 1), 300, 1)
    for rows in (200, 2_000, 30_000, 300_000):
        problem, start = jobs.polytope(rows, 1), process_time()
        value, seconds = least(problem, 300, 1), process_time() - start
        tracemalloc.start()
        least(problem, 300, 1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{rows:8,} {value:10.6g} {seconds:6.2f} s {peak / 1e6:6.0f} MB", flush=True)


def subsets():
    @cache
    def exact(name, k, n, seed):
        return jobs.best_subset(k, n, getattr(jobs, name)(n, seed))

    def ours(name, k, n, form, seed):
        problem, best = (
            jobs.at_most(k, n, getattr(jobs, name)(n, seed), form),
            exact(name, k, n, seed),
        )
        return least(problem, 5_000, seed, target=best * (1 + 1e-4)) / best

    kinds = [("blend", 3, 12), ("portfolio", 4, 14), ("pigments", 3, 12)]
    cases = [(*kind, form) for kind, form in product(kinds, jobs.FORMS)]
    table("At most k of n, 5,000 evaluations: the cost over the least of all subsets", cases, ours)


def ordered():
    def ours(n, gap, seed):
        return least(jobs.thresholds(n, seed, gap), 100, seed)

    def sorted_samples(n, gap, seed):
        samples = np.random.default_rng(seed + 1).integers(100, 9001 - gap * (n - 1), (100, n))
        return min(map(jobs.thresholds(n, seed, gap).fun, np.sort(samples) + gap * np.arange(n)))

    heading = "Thresholds and their least gap, 100 evaluations: the error, beside sorted samples'"
    table(heading, [(8, 1), (8, 500), (20, 1)], ours, sorted_samples)


def surfaces():
    def ours(name, n, seed):
        job = jobs.on_a_surface(name, n, seed) if name in jobs.SURFACES else jobs.assets(n, seed)
        (objectives, equality, box), exact = job, jobs.exact_front(*job)
        problem = essaim.Problem(lambda x: (objectives(x), None, equality(x)), box, objectives=2)
        found = essaim.minimize(problem, max_evals=3_000, seed=seed).pareto_fun
        scaled = [(front - exact.min(axis=0)) / np.ptp(exact, axis=0) for front in (found, exact)]
        return np.divide(*(moocore.hypervolume(each, ref=[1.1, 1.1]) for each in scaled))

    heading = "Fronts under equalities, 3,000 evaluations: the share of the exact hypervolume"
    table(heading, [("risk and return", 8), *product(jobs.SURFACES, (3, 8))], ours)


def kinks(n=500, budget=50_000):
    box, options = [(-5, 5)] * n, {"maxfun": budget}

    def ours(name, seed):
        return least(essaim.Problem(jobs.kinked(n, seed)[name], box), budget, seed)

    def l_bfgs_b(name, seed):
        random = np.random.default_rng(seed + 1)

        def search(f):
            start = random.uniform(-5, 5, n)
            optimize.minimize(f, start, method="L-BFGS-B", bounds=box, options=options)

        return peers_least(jobs.kinked(n, seed)[name], budget, search)

    heading = f"Kinks in {n} dimensions, {budget:,} evaluations: the value, beside L-BFGS-B's"
    table(heading, [(name,) for name in jobs.kinked(n, 0)], ours, l_bfgs_b)


def integers(each=300):
    import cma

    def ours(shape, whole, reals, seed):
        problem = jobs.coupled(shape, whole, reals, seed)
        return least(problem, each * (whole + reals), seed, target=1e-8)

    def pycma(shape, whole, reals, seed):
        random, n = np.random.default_rng(seed + 1), whole + reals
        settings = {"bounds": [-10, 10], "integer_variables": [*range(whole)], "verbose": -9}
        function = jobs.coupled(shape, whole, reals, seed).fun

        def search(f):
            seeded = settings | {"seed": int(random.integers(1, 2**31))}
            strategy = cma.CMAEvolutionStrategy(random.uniform(-8, 8, n), 4, seeded)
            while not strategy.stop():
                strategy.tell(points := strategy.ask(), [f(x) for x in points])
            settings["popsize"] = 2 * strategy.popsize

        return peers_least(
            lambda x: function(np.r_[np.rint(x[:whole]), x[whole:]]), each * n, search
        )

    cases = [(shape, *sizes) for shape, sizes in product(jobs.SHAPES, [(10, 10), (24, 6)])]
    heading = f"Integers and reals, {each} evaluations a variable: the error, beside pycma's"
    table(heading, cases, ours, pycma)


def layouts(each=400):
    def ours(kind, count, seed):
        return least(essaim.Problem(*jobs.layout(kind, count, seed)), each * count, seed)

    def slsqp(kind, count, seed):
        random, (function, box) = np.random.default_rng(seed + 1), jobs.layout(kind, count, seed)

        def search(f):
            outputs = cache(lambda x: f(np.array(x)))
            apart = {"type": "ineq", "fun": lambda x: -outputs(tuple(x))[1]}
            start = random.uniform(*np.transpose(box))
            optimize.minimize(lambda x: outputs(tuple(x))[0], start, bounds=box, constraints=apart)

        return peers_least(function, each * count, search)

    kinds = ("points in a square", "discs in a circle", "workshops", "wind farm")
    heading = f"Layouts, {each} evaluations an item: the cost, beside restarted SLSQP's"
    table(heading, product(kinds, (10, 20)), ours, slsqp)


if __name__ == "__main__":
    arguments = parser.parse_args()
    parts = {p.__name__: p for p in (growth, subsets, ordered, surfaces, kinks, integers, layouts)}
    for name in arguments.parts or parts:
        parts[name]()
