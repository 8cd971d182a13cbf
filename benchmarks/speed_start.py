"""What each new process pays before any work is done."""

import os
import subprocess
import sys
import tempfile

from timing import costs, in_turn, seconds, shown

FIRST_CALL = "import essaim; essaim.minimize(lambda x: x @ x, [(-5, 5)] * 3, max_evals=1000{})"


def python(*arguments, **environment):
    command, environment = [sys.executable, *arguments], os.environ | environment
    return lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=environment)


def start():
    scipy, imported, helped, called = in_turn(
        python("-c", "import scipy.optimize"),
        python("-c", "import essaim"),
        python("-m", "essaim", "--help"),
        python("-c", FIRST_CALL.format("")),
    )
    yardstick = "`import scipy.optimize`"
    yield costs("`import essaim`", yardstick, imported, scipy, 1)
    yield costs("`essaim --help`", yardstick, helped, scipy, 1)
    yield costs("a first small `minimize`, kernels cached", yardstick, called, scipy, 4)
    for algorithm in ("auto", "pso"):
        with tempfile.TemporaryDirectory() as empty:
            call = python("-c", FIRST_CALL.format(f", {algorithm=}"), NUMBA_CACHE_DIR=empty)
            print(
                f"| the very first, which compiles `{algorithm}` | {shown(seconds(call))} | | | |"
            )
