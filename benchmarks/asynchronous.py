"""How busy workers are when run times are uneven, and how soon the default reaches a value.

Each evaluation sleeps for a log-normal time: sigma 1, median 80 ms. The workers are processes, and
are timed from when the last of them has begun until the last point goes out.

    python benchmarks/asynchronous.py [busy] [passes] [time] [dask]
"""

import os
import signal
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import essaim

BOX = [(-5, 5)] * 6
TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0]
PROBLEMS = {
    "ellipsoid": (lambda x: (TURN @ (x - 1.3)) ** 2 @ np.logspace(0, 3, 6), 1e-3),
    "kinked cone": (lambda x: np.abs(TURN @ (x - 1.3)).sum(), 0.05),
}


def uneven(x, function=PROBLEMS["kinked cone"][0]):
    began = time.time()
    time.sleep(np.random.default_rng().lognormal(np.log(0.08), 1))
    return {"value": function(x), "began": began, "ended": time.time(), "worker": os.getpid()}


def busy_share(evaluations, workers):
    table = evaluations.to_pandas()
    start, stop = table.groupby("worker")["began"].min().max(), table["began"].max()
    spans = table["ended"].clip(start, stop) - table["began"].clip(start, stop)
    return spans.sum() / (workers * (stop - start))


def print_busy_share(workers, budget, asynchronous):
    result = essaim.minimize(
        uneven,
        BOX,
        options={} if asynchronous else {"size": workers},
        workers=workers,
        asynchronous=asynchronous,
        max_evals=budget,
        keep_evaluations=True,
        noisy=False,
        seed=1,
    )
    share = busy_share(result.evaluations, workers)
    print(f"{workers} workers, asynchronous={asynchronous}: {share:.1%} busy", flush=True)


def busy():
    for workers, budget in (8, 800), (32, 4000):
        print_busy_share(workers, budget // 4, False)
        print_busy_share(workers, budget, True)


def passes():
    for _ in range(5):
        print_busy_share(32, 4000, True)


def seconds_to(function, target, asynchronous, seed):
    """On threads, so that starting 32 processes is no part of it."""
    with ThreadPoolExecutor(32) as threads:
        began = time.perf_counter()
        result = essaim.minimize(
            uneven,
            BOX,
            args=(function,),
            options={} if asynchronous else {"size": 32},
            workers=threads,
            asynchronous=asynchronous,
            max_evals=5000,
            target=target,
            seed=seed,
        )
        return time.perf_counter() - began if result.fun <= target else np.inf


def time_to_a_value():
    for name, problem in PROBLEMS.items():
        waiting, going_on = (
            statistics.median(seconds_to(*problem, asynchronous, seed) for seed in range(3))
            for asynchronous in (False, True)
        )
        print(f"{name}, 32 workers: {going_on:.1f} s against {waiting:.1f} s", flush=True)


def dask():
    """An adaptive cluster of up to 4 workers with 2 threads each, one of which is killed."""
    from distributed import Client, LocalCluster

    victim = Path(tempfile.mkdtemp(), "victim")

    def mortal(x):
        if np.random.default_rng().random() < 0.01 and not victim.exists():
            victim.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return uneven(x)

    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(n_workers=0, threads_per_worker=2, **on_loopback)
    with cluster, Client(cluster) as client:
        cluster.adapt(minimum=0, maximum=4)
        sizes = []
        result = essaim.minimize(
            mortal,
            BOX,
            workers=client,
            asynchronous=True,
            max_evals=1500,
            keep_evaluations=True,
            callback=lambda _: sizes.append(len(cluster.scheduler.workers)),
        )
    print(
        f"Dask: grew to {max(sizes)} workers, lost {int(victim.exists())}, {result.nfev:,} "
        f"evaluations, {result.failures} failed, {busy_share(result.evaluations, 8):.1%} busy"
    )


PARTS = {"busy": busy, "passes": passes, "time": time_to_a_value, "dask": dask}

if __name__ == "__main__":
    if set(sys.argv[1:]) - set(PARTS):
        sys.exit(__doc__)
    essaim.minimize(PROBLEMS["kinked cone"][0], BOX, max_evals=500, asynchronous=True)  # Compile.
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
