"""Ratios of times that are taken in turn, in one run."""

import statistics
from time import perf_counter


def seconds(work):
    start = perf_counter()
    work()
    return perf_counter() - start


def in_turn(*works, rounds=7):
    """Each one's median time over some rounds, after one that warms it up."""
    times = [[seconds(work) for work in works] for _ in range(rounds + 1)][1:]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def row(work, ours, theirs, ratio):
    """Print one line of a Markdown table."""
    print(f"| {work} | {ours} | {theirs} | {ratio:.3g} |", flush=True)


def shown(time):
    return f"{time:.3g} s" if time >= 1 else f"{time * 1e3:.3g} ms"


def faster(work, rival, ours, theirs):
    row(work, shown(ours), f"{rival}: {shown(theirs)}", theirs / ours)


def costs(work, yardstick, ours, theirs):
    row(work, shown(ours), f"{yardstick}: {shown(theirs)}", ours / theirs)
