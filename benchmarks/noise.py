"""Answers under noise.

    python benchmarks/noise.py [quality] [stops] [skewed] [--seeds FIRST STOP] [--alone]

quality: the median true value at `x`, beside that at the mean of pycma with its noise handler.
stops: how often `fun` is within two standard errors of the true value, however the run ends.
skewed: a controller's gains on a random plant, beside pycma on means of 30 draws.
"""

import argparse
import itertools
import warnings
from collections.abc import Callable

import numpy as np

import essaim

Function = Callable[[np.ndarray], float]


def problems(seed: int) -> dict[str, tuple[Function, int, str, float]]:
    """Each is a true value, its dimensions, the kind of noise and its size."""
    random = np.random.default_rng(seed)
    shift, turn = random.uniform(-3, 3, 10), np.linalg.qr(random.normal(size=(10, 10)))[0]

    def moved(function: Function) -> Function:
        return lambda x: float(function(x - shift[: len(x)]))

    def rosenbrock(z: np.ndarray) -> float:
        return float((100 * (z[1:] + 1 - (z[:-1] + 1) ** 2) ** 2 + z[:-1] ** 2).sum())

    scales = np.logspace(0, 2, 10)
    return {
        "bowl": (moved(lambda z: z @ z), 5, "added", 1),
        "ellipsoid": (moved(lambda z: (turn @ z) ** 2 @ scales), 10, "added", 1),
        "cone": (moved(lambda z: np.abs(z).sum()), 5, "added", 0.5),
        "rosenbrock": (moved(rosenbrock), 4, "added", 0.1),
        "skewed": (moved(lambda z: 3 + (np.exp(z) - z - 1).sum()), 3, "relative", 0.2),
        "ripples": (moved(lambda z: (z**2 + 2 - 2 * np.cos(4 * z)).sum()), 3, "added", 1),
    }


def with_noise(true: Function, kind: str, size: float, seed: int) -> Function:
    random = np.random.default_rng(seed)
    return lambda x: (
        (value := true(x)) + random.normal(0, size) * (value if kind == "relative" else 1)
    )


def pycma(noisy: Function, dimensions: int, budget: int, seed: int) -> np.ndarray:
    import cma

    start = np.random.default_rng(seed).uniform(-4, 4, dimensions)
    options = {"bounds": [-5, 5], "maxfevals": budget, "seed": seed + 1, "verbose": -9}
    options |= {"verb_log": 0, "tolstagnation": 0, "tolflatfitness": 1e9}
    handler = cma.NoiseHandler(dimensions, maxevals=[1, 1, 30])
    strategy = cma.fmin2(noisy, start, 2, options, noise_handler=handler)[1]
    return np.asarray(strategy.result.xfavorite)


def quality(given: argparse.Namespace) -> None:
    print("problem     evaluations  essaim    pycma     covered")
    covered_in_all = []
    for name in problems(0):
        for budget in given.budgets:
            ours, theirs, covered = [], [], []
            for seed in range(*given.seeds):
                true, dimensions, *noise = problems(seed)[name]
                noisy, box = with_noise(true, *noise, seed), [(-5, 5)] * dimensions
                result = essaim.minimize(
                    noisy, box, algorithm=given.algorithm, max_evals=budget, seed=seed
                )
                ours.append(true(result.x))
                covered.append(abs(result.fun - ours[-1]) <= 2 * result.fun_stderr)
                theirs.append(
                    np.nan if given.alone else true(pycma(noisy, dimensions, budget, seed))
                )
            covered_in_all += covered
            medians = f"{np.median(ours):<9.4g} {np.median(theirs):<9.4g}"
            print(f"{name:11} {budget:11,}  {medians} {np.mean(covered):.0%}", flush=True)
    print(f"covered in all: {np.mean(covered_in_all):.1%} of {len(covered_in_all)}")


def stops(given: argparse.Namespace) -> None:
    limits = {
        "max_evals": {"max_evals": 300},
        "max_ticks": {"max_ticks": 20},
        "max_time": {"max_time": 0.2},
        "target": {"target": 0.5, "max_evals": 3_000},
        "patience": {"patience": 5},
        "callback": {"callback": lambda result: result.nfev >= 200},
    }
    print("A bowl in 5 dimensions, σ = 1: the share of runs that are covered")
    print("       ", *(f"{name:>9}" for name in limits))
    noises = itertools.count(1000 * given.seeds[0])  # No two runs share their draws.
    for algorithm in ("auto", "pso", "de", "cma-es"):
        covered = {name: [] for name in limits}
        for name, seed in itertools.product(limits, range(*given.seeds)):
            true, dimensions, *noise = problems(seed)["bowl"]
            noisy, box = with_noise(true, *noise, next(noises)), [(-5, 5)] * dimensions
            result = essaim.minimize(noisy, box, algorithm=algorithm, seed=seed, **limits[name])
            error = result.get("fun_stderr", np.nan)
            covered[name].append(abs(result.fun - true(result.x)) <= 2 * error)
        print(f"{algorithm:7}", *(f"{np.mean(each):9.0%}" for each in covered.values()), flush=True)


def tracking_error(gains, gain, lag):
    """Of a PI controller on a first-order plant with a delay. High gains may make it unstable."""
    (proportional, integral), output, total, cost = map(float, gains), 0.0, 0.0, 0.0
    commands = [0.0] * 3
    for _ in range(40):
        total = total + 0.1 * (error := 1 - output)
        commands = [*commands[1:], proportional * error + integral * total]
        output, cost = output + 0.1 * (gain * commands[0] - output) / lag, cost + 0.1 * error**2
    return np.minimum(cost, 10)


def skewed(given: argparse.Namespace) -> None:
    import cma

    def plants(random, *count):
        return np.exp(random.normal(size=(*count, 2)) * [0.35, 0.3]).T

    many, ours, theirs, covered = plants(np.random.default_rng(10**6), 20_000), [], [], []
    for seed in range(*given.seeds):
        random = np.random.default_rng(seed)
        result = essaim.minimize(
            lambda gains, random=random: tracking_error(gains, *plants(random).tolist()),
            [(0, 8)] * 2,
            max_evals=2_000,
            seed=seed,
        )
        ours.append(tracking_error(result.x, *many).mean())
        covered.append(abs(result.fun - ours[-1]) <= 2 * result.fun_stderr)
        options = {"bounds": [0, 8], "seed": seed + 1, "verbose": -9}
        strategy = cma.CMAEvolutionStrategy(random.uniform(1.6, 6.4, 2), 2, options)
        while 30 * (strategy.countevals + strategy.popsize) <= 2_000:
            points = strategy.ask()
            strategy.tell(points, [tracking_error(x, *plants(random, 30)).mean() for x in points])
        theirs.append(tracking_error(strategy.result.xfavorite, *many).mean())
    print("A random plant, 2,000 evaluations: the true mean cost at x")
    for name, costs in ("auto", ours), ("pycma", theirs):
        print(f"  {name:6} median {np.median(costs):.3f}, mean {np.mean(costs):.3f}")
    print(f"  covered: {np.mean(covered):.0%}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (quality, stops, skewed)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 12), metavar=("FIRST", "STOP"))
    parser.add_argument("--budgets", type=int, nargs="+", default=[500, 5_000])
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--alone", action="store_true", help="leave pycma out of quality")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in arguments.parts:
        parts[name](arguments)
