import os
import re
import subprocess
import sys

import numpy as np
import pytest

from essaim.ecs import Compiled, inline
from essaim.ecs.prefetch import prefetch, prefetch_ahead
from essaim.support.processor import LEVELS, processor

ONE_KERNEL = """
from essaim.ecs import Compiled
@Compiled
def double(number):
    return 2 * number
print(double.call(21))
"""


def run_one_kernel(folder, stderr=None, **variables):
    script = folder / "main.py"
    if not script.exists():
        script.write_text(ONE_KERNEL)
    ours = {key: value for key, value in os.environ.items() if "CACHE" not in key}
    command = [sys.executable, script]
    assert subprocess.check_output(command, stderr=stderr, env=ours | variables).strip() == b"42"


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is Linux's")
@pytest.mark.parametrize("has_a_home", [True, False])
def test_a_read_only_install_caches_in_the_users_folder_or_not_at_all(tmp_path, has_a_home):
    # Permissions do not stop root, but a file where a folder should be does.
    (tmp_path / "__pycache__").touch()
    home = tmp_path / "home"
    home.mkdir() if has_a_home else home.touch()
    run_one_kernel(tmp_path, HOME=str(home))
    assert [home in each.parents for each in tmp_path.rglob("*.kernel")] == [True] * has_a_home


@pytest.mark.skipif(processor().name not in LEVELS, reason="needs x86-64-v3")
def test_each_level_of_processor_has_its_own_code_which_any_can_compile(tmp_path):
    (tmp_path / "main.py").write_text(
        "import numpy as np\nfrom essaim.ecs import Compiled\n"
        "def square(x):\n    for i in range(len(x)):\n        x[i] *= x[i]\n"
        "x = np.full(64, 6)\nCompiled(square, distinct=True)(x)\nprint(x[-1] + 6)"
    )
    has_avx512 = {}
    for level in ("x86-64-v3", "x86-64-v4", "x86-64-v4"):  # The last finds it stored.
        before = set(tmp_path.rglob("*.kernel"))
        run_one_kernel(tmp_path, NUMBA_CACHE_DIR=str(tmp_path), ESSAIM_PROCESSOR=level)
        for path in set(tmp_path.rglob("*.kernel")) - before:
            # VPMULLQ on 512 bits: an EVEX prefix, and the opcode.
            has_avx512[level] = bool(re.search(rb"(?s)\x62..[\x40\x48]\x40", path.read_bytes()))
    assert has_avx512 == {"x86-64-v3": False, "x86-64-v4": True}


def test_a_helper_compiles_what_is_bound_while_the_caller_does_other_things(tmp_path):
    (tmp_path / "main.py").write_text("""
import time, numpy as np
from essaim.ecs.schedule import _is_awake
from essaim.runtime.ledger import count_pending
from essaim.support import calls, helpers
helpers.idle_cores = lambda: 2  # The other tests keep the real ones busy.
later = calls.bind(count_pending, np.ones(42, bool))
calls.bind(_is_awake, np.ones(1, bool))()
while not later.code.is_stored() and helpers._running[0].poll() is None:
    time.sleep(0.05)
print(later.code.is_stored() and not later.code.address and later())
""")
    run_one_kernel(tmp_path, NUMBA_CACHE_DIR=str(tmp_path))


def test_a_terminal_is_told_of_a_compilation_and_only_then(tmp_path):
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    with open(screen, "rb", buffering=0) as screen, open(terminal, "wb", buffering=0) as terminal:
        for _ in range(2):
            run_one_kernel(tmp_path, stderr=terminal, NUMBA_CACHE_DIR=str(tmp_path))
            terminal.write(b"|")
        shown = b""
        while shown.count(b"|") < 2:
            shown += screen.read(1000)
    assert [b"compiling" in each for each in shown.split(b"|")[:2]] == [True, False]


def test_prefetching_changes_nothing_even_beyond_the_array():
    @Compiled
    def gather(column, visits):
        total = 0.0
        for now in range(len(visits)):
            prefetch_ahead(column, visits, now)
            prefetch(column, 10**12)
            total += column[visits[now], 0]
        return total

    column, visits = np.arange(400.0).reshape(10, 40), np.array([7, 2, 2, 9])
    assert gather(column, visits) == column[visits, 0].sum()


def test_a_cached_kernel_is_compiled_again_when_what_it_inlines_changes(tmp_path):
    (tmp_path / "main.py").write_text(
        "from essaim.ecs import Compiled\nfrom helper import number\n"
        "@Compiled\ndef answer():\n    return number()\nprint(answer())\n"
    )
    for number in (1, 22):
        (tmp_path / "helper.py").write_text(
            f"from essaim.ecs import inline\n@inline\ndef number():\n    return {number}\n"
        )
        printed = subprocess.check_output([sys.executable, "main.py"], cwd=tmp_path, text=True)
        assert int(printed) == number


def test_a_helper_keeps_its_own_arithmetic_whichever_kernel_is_compiled_first():
    @inline
    def rounded_away(large, small):
        return (large + small) - large

    def call(large, small):
        return rounded_away(large, small)

    assert [Compiled(call, sums=sums)(1e17, 1.0) for sums in (True, False)] == [0, 0]


@pytest.mark.parametrize("order", [(True, False), (False, True)])
def test_a_helper_may_hand_back_an_array_to_kernels_that_allocate_or_not(order):
    script = """
import sys, numpy as np
from essaim.ecs import Compiled, inline
@inline
def same(row):
    return row
def first(row):
    return same(row)[0]
def kept(row):
    ones = np.ones(len(row))
    for _ in range(3):  # If nobody counted the references, the ones would be freed here.
        row[1] = same(ones)[0] + np.full(len(row), 5.0)[0]
    return ones[0] + row[1]
for allocates in eval(sys.argv[1]):
    print(Compiled(kept if allocates else first, allocates=allocates)(np.full(50, 7.0)))
"""
    printed = subprocess.check_output([sys.executable, "-c", script, str(order)], text=True)
    assert printed.split() == ["7.0", "7.0"]


def test_a_power_has_the_same_bits_whichever_kernel_is_compiled_first():
    script = """
import sys
from essaim.ecs import Compiled
def fused_or_not(x, y):
    return x**2 - y
x = 1 + 2**-30
found = {sums: Compiled(fused_or_not, sums=sums)(x, x * x) for sums in eval(sys.argv[1])}
print(found[False], found[True])
"""
    first, second = (
        subprocess.check_output([sys.executable, "-c", script, order], text=True)
        for order in ("True, False", "False, True")
    )
    assert first == second
    assert first.split()[0] == "0.0"


STRIDING = """
import os, essaim, helpers
from essaim.components import Position
from essaim.ecs import Mut, kernel
from helpers import STEP
FROM_ENVIRONMENT = int(os.environ["STEP"])

@kernel(essaim.Phase.MOVE)
def stride(position: Mut[Position]):
    for axis, step in enumerate((STEP, helpers.value(), FROM_ENVIRONMENT, helpers.jitted())):
        position[0, axis] = step

def steps():
    world = essaim.ecs.World(0, {"dimensions": 4})
    world.schedule.install(table := world.add_table("one"), [stride])
    table.spawn(1)
    for _ in range(2):
        world.open_tick(), world.close_tick()
    return table[Position][0].astype(int).tolist()
"""
HELPERS = """
import numba
from essaim.ecs import inline
STEP, VALUE, JITTED = {}, {}, {}
value = inline(lambda: VALUE)
jitted = numba.njit(lambda: JITTED)
"""


def strides(folder, constants=(1, 1, 1), environment=1, then="print(steps())", limit=""):
    (folder / "helpers.py").write_text(HELPERS.format(*constants))
    (folder / "main.py").write_text(STRIDING + then)
    variables = {"STEP": str(environment), "NUMBA_CACHE_DIR": str(folder / "cache")}
    command = ["sh", "-c", f'{limit} exec "$0" -B main.py', sys.executable]
    return subprocess.check_output(command, cwd=folder, env=os.environ | variables, text=True)


@pytest.mark.skipif(os.name != "posix", reason="needs a shell")
def test_no_kernel_runs_stale_code(tmp_path):
    assert strides(tmp_path) == "[1, 1, 1, 1]\n"
    # The disk fills while the edited kernel is being stored.
    assert strides(tmp_path, (2, 1, 1), limit="ulimit -f 4;") == "[2, 1, 1, 1]\n"
    assert strides(tmp_path, (2, 1, 1)) == "[2, 1, 1, 1]\n"
    assert strides(tmp_path, environment=2) == "[1, 1, 2, 1]\n"
    in_a_repl = (
        "print(steps()); helpers.VALUE = 3; print(steps()); helpers.JITTED = 4; print(steps())"
    )
    assert strides(tmp_path, then=in_a_repl) == "[1, 1, 1, 1]\n[1, 3, 1, 1]\n[1, 3, 1, 4]\n"
    assert strides(tmp_path, (1, 3, 4)) == "[1, 3, 1, 4]\n"


def test_a_damaged_kernel_is_compiled_again_and_a_whole_one_is_not_written_to(tmp_path):
    def stamps():
        run_one_kernel(tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"))
        return {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").rglob("*")}

    (kernel,) = [path for path in stamps() if path.is_file()]
    whole = kernel.read_bytes()
    kernel.write_bytes(whole[: len(whole) // 2])
    mended = stamps()
    assert kernel.stat().st_size > 0.9 * len(whole)
    # Not even the folder changes, so a cache that is read-only serves as well.
    assert stamps() == mended
