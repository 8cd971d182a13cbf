"""Whether `auto` plans as well from a time limit, from workers or from nothing as from `max_evals`.

    python benchmarks/plans.py [time] [workers] [open] [phases] [--instances 1 2 3]

Shares are of BBOB's 51 targets. `time` runs on a simulated clock, on which a call takes 20 ms on
average, so that its figures do not depend on the machine.
"""

import argparse
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
from scipy import optimize

import essaim

TARGETS = np.logspace(2, -8, 51)


def bbob(dimensions):
    for number in range(1, 25):
        for instance in arguments.instances:
            yield essaim.problems.get(f"bbob-f{number}", dimensions, instance=instance), instance


def share(problem, result):
    return np.mean(result.fun - problem.best_value <= TARGETS)


def beside(label, pairs):
    ours, theirs = np.transpose(pairs)
    error = np.std(ours - theirs, ddof=1) / len(ours) ** 0.5
    print(f"{label}: {ours.mean():.3f} and {theirs.mean():.3f} (± {error:.3f})", flush=True)


def timed_run(problem, seconds, seed):
    now, random = 0.0, np.random.default_rng(seed)

    def slow(points):
        nonlocal now
        now += 0.02 * random.lognormal(-0.125, 0.5, len(points)).sum()
        return problem.fun.values(points)

    with mock.patch("essaim.runtime.ticker.monotonic", lambda: now):
        box = [(-5, 5)] * problem.dimensions
        return essaim.minimize(slow, box, batch=True, max_time=seconds, seed=seed)


def time():
    for dimensions, seconds in ((5, 2), (5, 10), (10, 20), (10, 400)):
        pairs = []
        for problem, seed in bbob(dimensions):
            timed = timed_run(problem, seconds, seed)
            counted = essaim.minimize(problem, max_evals=timed.nfev, seed=seed)
            pairs.append([share(problem, timed), share(problem, counted)])
        beside(f"D = {dimensions}, about {50 * seconds:,} calls, by max_time and max_evals", pairs)


def batches_of(problem, workers, **settings):
    """The result, and each tick's evaluations. The pool only says how many workers there are."""
    with ThreadPoolExecutor(workers) as pool:
        simulation = essaim.Simulation(problem, workers=pool, **settings)
        sizes = []
        while len(points := simulation.ask()):
            simulation.tell(problem.fun.values(np.asarray(points)))
            sizes.append(len(points))
    return simulation.result, np.array(sizes)


def workers():
    for count in (4, 16, 32):
        rosenbrock = essaim.problems.get("bbob-f8", 10, instance=arguments.instances[0])
        for budget in (500, 5_000, 50_000):
            sizes = batches_of(rosenbrock, count, max_evals=budget, seed=1)[1]
            fullness = sizes.sum() / (count * np.ceil(sizes / count).sum())
            print(f"{count} workers, {budget:,} evaluations: batches are {fullness:.1%} full")
    pairs = []
    for problem, seed in bbob(5):
        shared, sizes = batches_of(problem, 16, max_evals=2_000, seed=seed)
        alone = essaim.minimize(problem, max_evals=500, seed=seed)
        spent = sizes[np.ceil(sizes / 16).cumsum() <= 125].sum()
        shared.fun = shared.history.values[shared.history.evaluations <= spent][-1]
        pairs.append([share(problem, shared), share(problem, alone)])
    beside("D = 5, 125 rounds of 16 and 500 evaluations of one", pairs)


def one_valley():
    for n in (2, 5, 10, 20):
        random = np.random.default_rng(n)
        turn, centre = np.linalg.qr(random.normal(size=(n, n)))[0], random.uniform(-3, 3, n)
        steep = np.logspace(0, 3, n)
        yield f"bowl {n}", n, lambda x, c=centre: ((x - c) ** 2).sum()
        yield f"ellipsoid {n}", n, lambda x, c=centre, t=turn * steep: (((x - c) @ t) ** 2).sum()
        yield f"cosh {n}", n, lambda x, c=centre, t=turn: (np.cosh((x - c) @ t) - 1).sum()
        yield f"quartic {n}", n, lambda x, c=centre, t=turn: (((x - c) @ t) ** 4).sum()
    yield "rosenbrock 2", 2, optimize.rosen
    yield "rosenbrock 3", 3, optimize.rosen


def open_ended():
    ratios = {}
    for name, dimensions, function in one_valley():
        result = essaim.minimize(function, [(-5, 5)] * dimensions, seed=arguments.instances[0])
        took = result.history.evaluations[np.argmax(result.history.values <= result.fun + 1e-8)]
        ratios[name] = result.nfev / took if result.success and result.fun < 1e-6 else np.inf
    worst = max(ratios, key=ratios.get)
    print(
        f"One valley: a run takes a median of {np.median([*ratios.values()]):.1f} times the "
        f"evaluations to come within 1e-8 of its answer, and at most {ratios[worst]:.1f} ({worst})"
    )
    pairs, spent = [], []
    for problem, seed in bbob(5):
        free = essaim.minimize(problem, seed=seed)
        solved = problem.best_value + 1e-8
        full = essaim.minimize(problem, max_evals=50_000, seed=seed, target=solved)
        pairs.append([share(problem, free), share(problem, full)])
        spent.append(free.nfev)
    beside(f"D = 5, no budget (a median of {np.median(spent):,.0f} evaluations) and 50,000", pairs)


def phases():
    """A damped oscillation of 6 to 30 periods, whose frequency may be up to 50."""
    t, box = np.linspace(0, 1, 200), [(0, 5), (0, 3), (0.5, 50), (0, 2 * np.pi)]
    for residuals in (False, True):
        reached = []
        for seed in range(10 * len(arguments.instances)):
            random = np.random.default_rng([arguments.instances[0], seed])
            phase = np.pi + random.choice([-1, 1]) * random.uniform(2.9, 3.1)
            truth, noise = [2, 1, random.uniform(6, 30), phase], random.normal(0, 0.2, len(t))

            def wave(p):
                return p[0] * np.exp(-p[1] * t) * np.sin(2 * np.pi * p[2] * t + p[3])

            def misfits(p, measured=wave(truth) + noise):  # noqa: B008
                return wave(p) - measured

            least = 2 * optimize.least_squares(misfits, truth, bounds=np.transpose(box)).cost
            function = misfits if residuals else lambda p, f=misfits: (f(p) ** 2).sum()
            settings = {"residuals": residuals, "seed": seed, "target": least * (1 + 1e-6)}
            reached.append(essaim.minimize(function, box, max_evals=2_000, **settings).success)
        form = "residuals" if residuals else "one number"
        print(f"An oscillation as {form}: the least χ² in {sum(reached)} of {len(reached)} runs")


PARTS = {"time": time, "workers": workers, "open": open_ended, "phases": phases}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--instances", type=int, nargs="+", default=[1, 2, 3])
    arguments = parser.parse_args()
    for part in arguments.parts:
        PARTS[part]()
