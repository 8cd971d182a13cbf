"""Threads for large swarms. They sleep when idle, and take blocks of rows as they come free."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import pairwise

#: Fewer numbers than this do not repay waking a thread.
SMALLEST_BLOCK = 200_000
_BLOCKS_PER_THREAD = 8


def available_threads() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def available_cores() -> int:
    """How many processes can work at once. Unlike sleeping threads, they must heed a CPU quota."""
    import loky

    return int(loky.cpu_count())


def idle_cores() -> int:
    """How many of those have nothing else to do just now. It takes 50 ms to find out."""
    import psutil

    if (cores := available_cores()) == 1:
        return 1
    idle = sum(1 - percent / 100 for percent in psutil.cpu_percent(0.05, percpu=True))
    return min(round(idle), cores)


@cache
def _pool(process: int, helpers: int) -> ThreadPoolExecutor:
    """One pool for each process, since a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(helpers, thread_name_prefix="essaim")


def _run_shared(blocks: Sequence[Callable[[], object]], threads: int) -> None:
    waiting = iter(blocks)

    def work() -> None:
        for block in waiting:
            block()

    helpers = [_pool(os.getpid(), threads - 1).submit(work) for _ in range(threads - 1)]
    try:
        work()
    finally:
        for helper in helpers:
            if not helper.cancel():
                helper.result()


def over_rows(
    bind: Callable[[int, int], Callable[[], object]], rows: int, width: int, threads: int
) -> Callable[[], object]:
    """One call that covers all rows; `bind(start, stop)` gives the call for some of them."""
    count = min(rows * width // SMALLEST_BLOCK, threads * _BLOCKS_PER_THREAD, rows)
    if threads == 1 or count < 2:
        return bind(0, rows)
    edges = [rows * block // count for block in range(count + 1)]
    return partial(_run_shared, [bind(*span) for span in pairwise(edges)], threads)
