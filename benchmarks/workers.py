"""Two workers against one on an objective that computes for 20 ms.

python benchmarks/workers.py [--evaluations 800]
"""

import argparse
import multiprocessing
import sys

from timing import in_turn

import essaim

SECONDS = 0.02


def burn(rounds: int) -> None:
    total = 0
    for number in range(rounds):
        total += number * number


def rounds_that_take(seconds: float) -> int:
    """A fixed amount of work, so that workers that share a core are seen to be slower."""
    (took,) = in_turn(lambda: burn(3_000_000), rounds=51)
    return round(3_000_000 * seconds / took)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=800)
    budget, rounds = parser.parse_args().evaluations, rounds_that_take(SECONDS)
    results = []

    def cost(x):
        burn(rounds)
        return float(((x - 1.3) ** 2).sum())

    def run(workers: int) -> None:
        """The workers' start is counted."""
        settings = {"algorithm": "pso", "seed": 1, "max_evals": budget, "workers": workers}
        results.append(essaim.minimize(cost, [(-5, 5)] * 10, **settings))

    with multiprocessing.Pool(2) as pool:
        one, two, bare = in_turn(
            lambda: run(1), lambda: run(2), lambda: pool.map(burn, [rounds] * budget), rounds=5
        )
    first = results[0]
    same = all(r.history == first.history and r.x.tobytes() == first.x.tobytes() for r in results)
    print(f"{budget} evaluations: {one:.2f} s with 1 worker, {two:.2f} s with 2")
    print(f"{one / two:.2f} times as fast; same bits: {same}")
    print(f"two bare processes, which wait for no tick, are {one / bare:.2f} times as fast")
    return 0 if same else 1


if __name__ == "__main__":
    sys.exit(main())
