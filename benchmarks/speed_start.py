"""What each new process, and each run, pays before any work is done."""

import os
import statistics
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from timing import costs, in_turn, seconds, shown

from essaim.support.processor import processor

#: The README's example.
PROBLEM = "lambda x: (x[0] - 1) ** 2 + abs(x[1]), [(-5, 5)] * 2"
FIRST_CALL = f"import essaim; essaim.minimize({PROBLEM}, max_evals=2_000, seed=1, algorithm={{!r}})"
SCIPYS_CALL = f"import scipy.optimize; scipy.optimize.differential_evolution({PROBLEM}, seed=1)"
# Two ticks, since the first moves nobody and so leaves some of the set-up undone.
SMALL_RUNS = """
import essaim, timeit
problem = essaim.problems.get("rastrigin", 50)
run = lambda: essaim.minimize(problem, algorithm="pso", max_ticks=2, seed=1)
run()
print(timeit.timeit(run, "import gc; gc.enable()", number=500) / 500)
"""


def python(*arguments, executable=sys.executable, **environment):
    command, environment = [executable, *arguments], os.environ | environment
    return lambda: subprocess.check_output(command, env=environment)


def compiling(algorithm, executable=sys.executable):
    """The seconds of a first `minimize` with an empty cache."""
    with tempfile.TemporaryDirectory() as empty:
        script = FIRST_CALL.format(algorithm)
        return seconds(python("-c", script, executable=executable, NUMBA_CACHE_DIR=empty))


def release_wheel(folder):
    """Build and unpack one with the default's kernels. Returns the variables that run it."""
    build = (
        "-m",
        "build",
        "--no-isolation",
        "--wheel",
        "--outdir",
        folder,
        Path(__file__).parents[1],
    )
    release = {"ESSAIM_RECIPES": "auto", "ESSAIM_PROCESSOR": processor().name}
    python(*build, HATCH_BUILD_HOOKS_ENABLE="1", **release)()
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder)
    (home := folder / "home").touch()  # Not even root can keep a cache in a file.
    return {"PYTHONPATH": folder, "HOME": home, "XDG_CACHE_HOME": home, "NUMBA_CACHE_DIR": ""}


def start():
    with tempfile.TemporaryDirectory() as folder:
        scipy, imported, helped, called, shipped = in_turn(
            python("-c", SCIPYS_CALL),
            python("-c", "import essaim"),
            python("-m", "essaim", "--help"),
            python("-c", FIRST_CALL.format("auto")),
            python("-c", FIRST_CALL.format("auto"), **release_wheel(Path(folder))),
            rounds=5,
        )
    yardstick = "scipy's `differential_evolution`"
    costs("`import essaim`", yardstick, imported, scipy)
    costs("`essaim --help`", yardstick, helped, scipy)
    costs("the README's `minimize`, from the wheel, with no cache", yardstick, shipped, scipy)
    costs("the same from source, kernels cached", yardstick, called, scipy)
    for algorithm in ("auto", "pso"):
        costs(f"the very first, `{algorithm}`", yardstick, compiling(algorithm), scipy)
    print(f"| setting up a small run | {shown(float(python('-c', SMALL_RUNS)()))} | | |")


def beside_release(other):
    """`other` is the Python of an environment that has another release."""

    def medians(measure, rounds):
        times = [[measure(each) for each in (sys.executable, other)] for _ in range(rounds)]
        return map(statistics.median, zip(*times, strict=True))

    times = medians(lambda each: compiling("auto", each), 3)
    costs("the very first `minimize`", "that release", *times)
    times = medians(lambda each: float(python("-c", SMALL_RUNS, executable=each)()), 1)
    costs("setting up a small run", "that release", *times)
