"""A sweep's peak memory against its size: runs of 500 ticks with 5 measures.

    python benchmarks/sweep_memory.py [--runs 1000]

Each measurement is a new process, which makes the runs into a store and exports them as CSV.
It needs Linux or macOS.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

SWEEP = """
import sys, essaim
from essaim.studies import Algorithm, Study

model = Algorithm("vicsek", options={"size": 20}, grid={"noise": [0.5, 1, 2, 3, 4]})
arena = essaim.Arena([(0, 5)] * 2, periodic=True, places={"nest": essaim.Disc((1, 1), 1)})
measures = ["order", "size", "nest", "mean_noise", "mean_sight"]
study = Study(model, arena, measures=measures, max_ticks=500, seeds=int(sys.argv[1]) // 5)
runs = study.run("store", workers=1)
assert not runs.failures()
runs.to_csv("runs.csv")
"""


def measure(runs: int) -> tuple[float, float, float]:
    """The CPU seconds, the peak megabytes, and the megabytes of the store."""
    with tempfile.TemporaryDirectory() as folder:
        process = subprocess.Popen([sys.executable, "-c", SWEEP, str(runs)], cwd=folder)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        if process.returncode:
            sys.exit("the sweep failed")
        stored = Path(folder, "store", "study.sqlite").stat().st_size / 1e6
    peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return usage.ru_utime + usage.ru_stime, peak, stored


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=1_000)
    large = parser.parse_args().runs
    measure(5)  # Compiles the kernels.
    print(f"{'runs':>7} {'CPU s':>8} {'peak MB':>8} {'store MB':>9}")
    peaks = []
    for runs in large // 10, large:
        seconds, peak, stored = measure(runs)
        peaks.append(peak)
        print(f"{runs:7,} {seconds:8.1f} {peak:8.0f} {stored:9.1f}")
    print(f"\nten times the runs take {peaks[1] / peaks[0]:.2f} times the memory")


if __name__ == "__main__":
    main()
