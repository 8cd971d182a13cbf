"""Made-up results with a known order of merit, for the tests of statistics and reports."""

from copy import copy
from itertools import product

import numpy as np

from essaim.studies import Goal, Results, Run, compare

AWKWARD_LABELS = ["=1+1", "<b>", "$x_1$", "_a", "a|b"]


def falling(speeds, problems=("sphere",), runs=12, seed=0, best_value=None):
    """Errors that fall from 100 by about `speed` decades over 1,000 evaluations."""
    rng = np.random.default_rng(seed)
    evaluations = np.arange(10, 1001, 30)

    def trace(speed):
        return 100 * 10 ** (-rng.normal(speed, 0.4) * evaluations / 1000)

    return Results(
        (
            Run(algorithm, problem, run, evaluations, trace(speed))
            for problem in problems
            for algorithm, speed in speeds.items()
            for run in range(runs)
        ),
        dict.fromkeys(problems, Goal(best_value)),
    )


def finals(values, problem="p"):
    """Runs that record only their final value, from {algorithm: values}."""
    return [
        Run(algorithm, problem, run, [100], [value])
        for algorithm, each in values.items()
        for run, value in enumerate(each)
    ]


def false_alarm_rate(algorithms, problems, runs, studies=2000):
    """The share of studies of identical algorithms whose verdict reports a difference.

    Values are rounded, so there are ties; about one run in six reaches the target, at one of two
    times, and one in twenty fails. Studies draw their runs from a pool, which is quicker than
    making them afresh and no less random.
    """
    rng = np.random.default_rng([algorithms, problems, runs])
    traces = rng.lognormal(size=(5000, 2)).round(1) * [4, 1]
    traces[rng.random(len(traces)) < 0.05] = np.nan
    pool = [Run("a", "p", 0, [50, 100], trace) for trace in traces]
    keys = list(product(*(map(str, range(count)) for count in (algorithms, problems, runs))))

    def drawn(key, index):
        run = copy(pool[index])
        run.algorithm, run.problem, run.run = key
        return run

    draws = rng.integers(len(pool), size=(studies, len(keys)))
    return np.mean([compare(Results(map(drawn, keys, each)), target=0.3).differ for each in draws])
