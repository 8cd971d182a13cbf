"""Fronts beside pymoo's: their hypervolume, and the time and memory that they take.

    python benchmarks/fronts.py [quality] [nsga2] [speed] [--seeds N] [--out DIR]

pymoo's fronts are kept in DIR.
"""

import argparse
import tracemalloc
from collections import Counter
from functools import cache, partial
from pathlib import Path
from time import process_time

import moocore
import numpy as np
import pymoo.optimize
from front_problems import BUDGETS, PEERS, SUITES, peer_fronts, peers_for, problem_named
from pymoo.core.problem import Problem
from scipy.stats import mannwhitneyu
from timing import costs, faster

import essaim

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("parts", nargs="*", default=["quality", "nsga2", "speed"])
parser.add_argument("--seeds", type=int, default=11)
parser.add_argument("--suites", nargs="*", default=list(SUITES), choices=list(SUITES))
parser.add_argument("--out", type=Path, default=Path("front-results"))
arguments = parser.parse_args()
SEEDS = range(1, arguments.seeds + 1)
STANDARD = ("zdt", "dtlz", "wfg", "design")


def theirs(name, peer, budget):
    return [peer_fronts(name, peer, seed, arguments.out)[budget] for seed in SEEDS]


@cache
def scale(name):
    """The ideal and nadir points of the true front, or where that is unknown, of pymoo's."""
    problem, random = problem_named(name), np.random.default_rng(0)
    if name.startswith("wfg"):
        return 0, 2.0 * np.arange(1, problem.n_obj + 1)
    if name.startswith("dtlz"):
        points = np.full((5000, problem.n_var), 0.0 if name[:5] in ("dtlz6", "dtlz7") else 0.5)
        points[:, : problem.n_obj - 1] = random.beta(0.2, 0.2, (5000, problem.n_obj - 1))
        front = problem.evaluate(points)
    elif name.startswith("zdt"):
        front = problem.pareto_front()
    elif hasattr(problem, "extremes"):
        front = problem.extremes
    else:
        front = np.vstack([f for peer in peers_for(name) for f in theirs(name, peer, BUDGETS[-1])])
    front = moocore.filter_dominated(front)
    return front.min(axis=0), front.max(axis=0)


def volumes(name, fronts):
    ideal, nadir = scale(name)
    limit = np.full(len(nadir), 1.1)
    scaled = [(front - ideal) / (nadir - ideal) for front in fronts]
    return np.array([moocore.hypervolume(f, ref=limit) if len(f) else 0.0 for f in scaled])


def verdict(ours, peer):
    """By a two-sided Mann-Whitney test at 5%."""
    test = mannwhitneyu(ours, peer)
    if not test.pvalue < 0.05:
        return "level"
    return "above" if test.statistic > len(ours) * len(peer) / 2 else "below"


def compare(suite, run, peers=peers_for):
    """A row for each case, beside the peer with the greater median. Returns the verdicts."""
    verdicts = Counter()
    for name in SUITES[suite]:
        for budget in BUDGETS:
            ours = volumes(name, [run(problem_named(name), budget, seed) for seed in SEEDS])
            rivals = {peer: volumes(name, theirs(name, peer, budget)) for peer in peers(name)}
            peer = max(rivals, key=lambda each: np.median(rivals[each]))
            verdicts[word := verdict(ours, rivals[peer])] += 1
            medians = f"{np.median(ours):.4f} | {peer}: {np.median(rivals[peer]):.4f}"
            print(f"| {name} | {budget:,} | {medians} | {word} |", flush=True)
    print(f"{suite}: {dict(verdicts)}")
    return verdicts


def default_front(problem, budget, seed):
    return essaim.minimize(problem, max_evals=budget, seed=seed).pareto_fun


def last_population(problem, budget, seed):
    """What pymoo returns, so that the archive gives ours no advantage."""
    simulation = essaim.Simulation(problem, "nsga2", max_evals=budget, seed=seed).step(budget)
    swarm = simulation.swarms[0]
    return swarm["memory_objectives"][swarm["memory_violation"] <= 0]


def quality():
    each = {suite: compare(suite, default_front) for suite in arguments.suites}
    total = sum((each[suite] for suite in STANDARD if suite in each), Counter())
    print(f"ZDT, DTLZ, WFG and design: {dict(total)}")


def nsga2():
    suites = [suite for suite in STANDARD if suite in arguments.suites]
    total = sum((compare(s, last_population, lambda _: ["NSGA-II"]) for s in suites), Counter())
    print(f"nsga2: {dict(total)}")


def zdt1(x):
    g = 1 + 9 * x[:, 1:].mean(axis=1)
    return np.column_stack([x[:, 0], g - np.sqrt(g * x[:, 0])])


def plane(x):
    """Three objectives, on which nearly every late point is non-dominated."""
    shares = np.column_stack([x[:, 0] * x[:, 1], x[:, 0] * (1 - x[:, 1]), 1 - x[:, 0]])
    return shares * (1 + np.square(x[:, 2:] - 0.3).sum(axis=1, keepdims=True))


class Zdt1(Problem):
    def _evaluate(self, x, out):
        out["F"] = zdt1(x)


def cpu_seconds(work, rounds):
    times = []
    for _ in range(rounds):
        start = process_time()
        work()
        times.append(process_time() - start)
    return np.median(times)


def speed():
    def ours(algorithm, budget, fun=zdt1, objectives=2, dimensions=30):
        problem = essaim.Problem(fun, [(0, 1)] * dimensions, batch=True, objectives=objectives)
        return partial(essaim.minimize, problem, algorithm=algorithm, max_evals=budget, seed=1)

    def pymoo_run():
        problem = Zdt1(n_var=30, n_obj=2, xl=0, xu=1)
        pymoo.optimize.minimize(problem, PEERS["NSGA-II"](2), ("n_eval", 10_000), seed=1)

    peer = cpu_seconds(pymoo_run, 5)
    own, default = (cpu_seconds(ours(name, 10_000), 5) for name in ("nsga2", "auto"))
    faster("nsga2, ZDT1, 10,000", "pymoo", own, peer)
    print(f"auto takes {default / peer:.2f} times as long as pymoo")
    for name in ("nsga2", "auto"):
        for case in ((zdt1, 2, 30), (plane, 3, 6)):
            short, long = (
                cpu_seconds(ours(name, n, *case), k) for n, k in ((10**5, 3), (10**6, 1))
            )
            costs(f"{name}, {case[0].__name__}, 10⁶", "10⁵", long, short)
    for budget in (10**5, 3 * 10**5, 10**6):
        tracemalloc.start()
        ours("nsga2", budget, plane, 3, 6)()
        print(
            f"nsga2, plane, {budget:,}: {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB at most"
        )
        tracemalloc.stop()


arguments.out.mkdir(exist_ok=True)
parts = {"quality": quality, "nsga2": nsga2, "speed": speed}
for part in arguments.parts:
    parts[part]()
