"""Two workers against one on an objective that computes for 20 ms. The target is 1.7 times.

python benchmarks/workers.py [--evaluations 800]
"""

import argparse
import sys
import time

import essaim

TARGET = 1.7
SECONDS = 0.02


def burn(rounds: int) -> None:
    total = 0
    for number in range(rounds):
        total += number * number


def rounds_that_take(seconds: float) -> int:
    """A fixed amount of work, so that workers that share a core are seen to be slower."""
    start = time.process_time()
    burn(3_000_000)
    return round(3_000_000 * seconds / (time.process_time() - start))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=800)
    budget, rounds = parser.parse_args().evaluations, rounds_that_take(SECONDS)

    def cost(x, rounds):
        burn(rounds)
        return float(((x - 1.3) ** 2).sum())

    def timed(rounds: int, workers: int):
        settings = {"algorithm": "pso", "seed": 1, "max_evals": budget, "workers": workers}
        start = time.perf_counter()
        result = essaim.minimize(cost, [(-5, 5)] * 10, args=rounds, **settings)
        return time.perf_counter() - start, result

    timed(0, 1)  # Loads the kernels. The workers' start is counted.
    (one, alone), (two, shared) = timed(rounds, 1), timed(rounds, 2)
    same = alone.history == shared.history and alone.x.tobytes() == shared.x.tobytes()
    print(f"{budget} evaluations: {one:.2f} s with 1 worker, {two:.2f} s with 2")
    print(f"{one / two:.2f} times as fast (target {TARGET}); same bits: {same}")
    return 0 if same and one / two >= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
