"""A study of short runs: its speed on 2 workers against 1, and its memory against its size.

    python benchmarks/study_scaling.py [--runs 10000]

Each measurement is a whole `essaim study --no-report`, start-up included, into a new store.
They are taken in turn, and the medians of three rounds count.
It needs two idle cores, and Linux or macOS.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

STUDY = """
max_evals = 4_000
algorithms = ["pso", "spso2007"]
problems = ["sphere", "rastrigin", "ackley", "griewank", "rosenbrock"]
"""
RUNS_A_SEED, ROUNDS = 10, 3


def measure(runs: int, workers: int) -> tuple[float, float]:
    """The seconds taken, and the peak megabytes of the largest of the study's processes."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "short.toml").write_text(STUDY)
        command = [sys.executable, "-m", "essaim", "study", "short.toml", "--no-report", "--quiet"]
        command += [f"--seeds={max(runs // RUNS_A_SEED, 1)}", f"--workers={workers}"]
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if process.returncode:
        sys.exit("the study failed")
    return seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=10_000)
    large = parser.parse_args().runs
    small = large // 10

    measure(RUNS_A_SEED, 1)  # Compiles the kernels.
    print(f"{'runs':>7} {'workers':>8} {'seconds':>8} {'peak MB':>8}")
    keys = (small, 1), (small, 2), (large, 1), (large, 2)
    rounds = [[measure(*key) for key in keys] for _ in range(ROUNDS)]
    seconds, memory = {}, {}
    for key, medians in zip(keys, np.median(rounds, axis=0), strict=True):
        seconds[key], memory[key] = medians
        print(f"{key[0]:7,} {key[1]:8} {seconds[key]:8.1f} {memory[key]:8.0f}")

    speed_up = seconds[large, 1] / seconds[large, 2]
    growth = max(memory[large, workers] / memory[small, workers] for workers in (1, 2))
    print(f"\n2 workers are {speed_up:.2f} times as fast as 1")
    print(f"ten times the runs take {growth:.2f} times the memory")


if __name__ == "__main__":
    main()
