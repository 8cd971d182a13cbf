"""Group sequential testing: runs are added until the rank bands part (after Barrette 2008).

Testing again after each batch would inflate the type I error. So the looks are fixed beforehand,
and each gets an equal share of alpha (Bonferroni), which holds whichever look ends a problem.
"""

import math
import os
from contextlib import ExitStack
from tempfile import TemporaryDirectory
from typing import Any

from ..support.errors import EssaimError
from .comparison import Comparison, compare
from .dispatch import hiring
from .results import Results
from .statistics import studentised_range
from .study import Study


def looks(algorithms: int, most: int, alpha: float) -> list[int]:
    """The numbers of runs at which to test: `most`, halved for as long as the bands could part."""
    sizes = [most]
    while _could_part(algorithms, sizes[0] // 2, alpha / (len(sizes) + 1)):
        sizes.insert(0, sizes[0] // 2)
    return sizes


def _could_part(k: int, m: int, alpha: float) -> bool:
    """Whether k algorithms of m runs can all differ: their mean ranks are at best m apart (2.9)."""
    variance = k * m * (k * m + 1) / 12
    return m > 1 and m > studentised_range(k, alpha) * math.sqrt(variance / m)


def run_until_parted(
    study: Study,
    out: str | os.PathLike[str] | None = None,
    *,
    alpha: float = 0.05,
    workers: Any = None,
    progress: bool = False,
    retry_failed: bool = False,
    verify: str = "always",
) -> Comparison:
    """Double each problem's runs until all algorithms differ on it, or `study.seeds` are made.

    On each problem, the chance of any false difference at the full budget stays within `alpha`.
    The comparison's own `alpha` is the smaller risk of each look. The rest is as in `Study.run`.
    """
    count = len(study.algorithms)
    if count < 2 or not 0 < alpha < 1:
        raise EssaimError("parting ranks takes two algorithms or more, and an alpha such as 0.05")
    sizes, parted = looks(count, study.seeds, alpha), dict[str, int]()
    with ExitStack() as stack:
        pool = stack.enter_context(hiring(workers))
        folder = stack.enter_context(TemporaryDirectory()) if out is None else out
        for size in sizes:
            stage = study._limited(size, parted)
            store = stage.run(
                folder, workers=pool, progress=progress, retry_failed=retry_failed, verify=verify
            )
            verify = "never"  # Once is enough.
            results = store.results()
            # An earlier study may have left more runs than this look is allowed to see.
            seen = [run for run in results if int(run.run) <= parted.get(run.problem, size)]
            allowed = Results(seen, results.goals)
            allowed.unit = results.unit
            comparison = compare(allowed, alpha=alpha / len(sizes))
            for problem, found in comparison.problems.items():
                if found.final.beats.sum() == math.comb(count, 2):
                    parted.setdefault(problem, size)
            if len(parted) == len(study.problems):
                break
    return comparison
