"""Jobs whose cost could grow faster than they do, at two sizes. These are processor times."""

import tempfile
from pathlib import Path
from time import process_time

import numpy as np
from timing import costs

import essaim

BOX = [(-5, 5)] * 6


def spent(work, *arguments):
    start = process_time()
    work(*arguments)
    return process_time() - start


def front(evaluations, callback):
    def three(x):
        return x[0], x[1], (x[2:] ** 2).sum() - x[0] - x[1]

    essaim.minimize(three, BOX, objectives=3, max_evals=evaluations, callback=callback, seed=1)


def single_tells(count, by="rows"):
    problem = essaim.Problem(None, BOX)
    sim = essaim.Simulation(problem, asynchronous=True, max_evals=10 * count, seed=1)
    points = sim.ask(count)
    for row in np.random.default_rng(1).permutation(count):
        x = points[row]
        sim.tell(x @ x, **{by: row if by == "rows" else x})


def new_names(evaluations, every):
    calls = iter(range(evaluations))

    def objective(x):
        return {"value": x @ x, f"extra {next(calls) // every}": 1.0}

    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.csv")
        essaim.minimize(objective, BOX, algorithm="pso", max_evals=evaluations, log=log, seed=1)


def growth():
    front(500, None), single_tells(250), new_names(100, 1)  # These compile.
    for size in (5_000, 50_000):
        times = spent(front, size, lambda result: None), spent(front, size, None)
        costs(f"3 objectives, {size:,} evaluations, an idle callback", "none", *times)
    for by in ("rows", "points"):
        times = [spent(single_tells, size, by) for size in (250, 2_500, 25_000)]
        for size, less, more in zip((250, 2_500), times, times[1:], strict=False):
            work = f"`ask({10 * size:_})`, then single tells by `{by}`"
            costs(work, f"`ask({size:_})`", more, less)
    plain = spent(new_names, 50_000, 50_000)
    for every in (1, 500):
        work = f"a log of 50,000 rows, with a new extra every {every}"
        took = spent(new_names, 50_000, every)
        costs(work, "5,000 rows", took, spent(new_names, 5_000, max(every // 10, 1)))
        costs("the same", "one extra", took, plain)
