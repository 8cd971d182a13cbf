"""Evaluation in real processes and on a real Dask cluster, with workers that die or hang."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pytest

import essaim
from essaim import EssaimError, Problem, ProblemError, Simulation
from essaim.runtime.evaluation.pool import Pool, WorkerError
from every_recipe import Spy, bits

BOX = [(-5, 5)] * 2


def finished(fun, batch=False, constraints=(), **settings):
    settings = {"seed": 1, "max_evals": 43, "options": {"size": 8}} | settings
    return Simulation(Problem(fun, BOX, batch, constraints=constraints), "pso", **settings).step(99)


def troubled(folder=None, trouble=None):
    """A closure, so that workers need not import this file. One call with x > 0 meets trouble."""

    def cost(x):
        if trouble is not None and x[0] > 0:
            try:
                (folder / "once").touch(exist_ok=False)
            except FileExistsError:
                pass
            else:
                trouble()
        return float(x @ x)

    return cost


def test_lambdas_and_constraints_run_in_the_workers_with_the_bits_of_one():
    home = os.getpid()
    cost = lambda x: (x * x).sum(axis=-1)  # noqa: E731
    alone = finished(cost, True, lambda x: 1 - x[0])
    shared = finished(cost, True, lambda x: 1 - x[0] + (os.getpid() == home), workers=2)
    assert bits(shared) == bits(alone)


@pytest.mark.parametrize(
    ("trouble", "settings"),
    [
        (lambda: os._exit(1), {"workers": 2}),
        (lambda: time.sleep(600), {"eval_timeout": 1, "retries": 1}),
        (lambda: 1 / 0, {"retries": 1}),
    ],
    ids=["death", "hang", "error"],
)
def test_a_passing_trouble_is_retried_and_changes_no_bit(tmp_path, trouble, settings):
    sim = finished(troubled(tmp_path, trouble), **settings)
    assert (tmp_path / "once").exists()
    assert bits(sim) == bits(finished(troubled()))


def test_a_point_that_always_kills_its_worker_counts_as_failed():
    sim = finished(lambda x: x @ x if x.any() else os._exit(1), x0=[0, 0], workers=2, max_evals=8)
    assert (sim.nfev, sim.result.failures, sim.result.feasible) == (8, 1, True)


def spin():
    while True:
        sum(range(1000))


def test_a_timeout_is_named_as_the_cause_of_a_failure():
    problem = Problem(lambda x: time.sleep(0.3), [(0, 1)])
    with ThreadPoolExecutor(1) as threads:
        result = Simulation(problem, "pso", max_evals=1, workers=threads, eval_timeout=0.01).run()
    assert "no answer within 0.01 s, at x = [" in result.message


def test_an_executor_gives_up_a_call_that_spins(tmp_path):
    with ThreadPoolExecutor(1) as threads:
        sim = finished(troubled(tmp_path, spin), workers=threads, eval_timeout=0.5)
    assert (sim.nfev, sim.result.failures) == (43, 1)


def test_a_run_outlives_the_process_pool_that_a_death_broke(tmp_path):
    pool = ProcessPoolExecutor(1, get_context("spawn"))
    with pool, pytest.warns(UserWarning, match="broke the executor"):
        sim = finished(troubled(tmp_path, lambda: os._exit(1)), workers=pool)
    assert bits(sim) == bits(finished(troubled()))


def test_max_time_ends_a_run_that_waits_and_keeps_what_finished_out_of_turn():
    release = threading.Event()
    with ThreadPoolExecutor(2) as threads:
        cost = lambda x: x @ x if x.any() else release.wait(60)  # noqa: E731
        sim = finished(cost, x0=[0, 0], workers=threads, max_time=0.5)
        release.set()
    assert sim.nfev == 7 and "max_time" in sim.result.message


def test_what_finished_after_a_failing_point_is_not_evaluated_again(tmp_path):
    others, spy = threading.Semaphore(0), Spy()

    def cost(x):
        if not x.any() and not (tmp_path / "mended").exists():
            for _ in range(7):
                others.acquire(timeout=60)
            raise OSError("no licence")
        others.release()
        return x @ x

    settings = {"x0": [0, 0], "checkpoint": tmp_path / "run"}
    with ThreadPoolExecutor(2) as threads, pytest.raises(OSError, match="no licence"):
        finished(spy(cost), workers=threads, **settings)
    (tmp_path / "mended").touch()
    assert bits(finished(spy(cost), **settings)) == bits(finished(cost, x0=[0, 0]))
    assert len(spy.points) == 43 + 1 + 1  # The point that failed, and the check on resuming.


@pytest.mark.parametrize("culprit", ["objective", "constraint"])
def test_errors_are_raised_or_skipped_as_with_one_worker(culprit):
    def fails(x):
        return 1 / 0 if x[0] > 3 else -1.0

    problem = (fails, False, ()) if culprit == "objective" else (sum, False, fails)
    with ThreadPoolExecutor(3) as threads:
        skipped = [finished(*problem, on_error="skip", workers=each) for each in (1, threads)]
        raised = []
        for each in (1, threads):
            with pytest.raises(ZeroDivisionError) as caught:
                finished(*problem, x0=[0, 0], workers=each)
            raised.append(caught.value)
        with pytest.raises(ProblemError, match="return"):
            finished(lambda x: None, on_error="skip", workers=threads)
    assert bits(skipped[0]) == bits(skipped[1]) and skipped[0].result.failures
    assert len({error.__notes__[0].split("at x")[1] for error in raised}) == 1
    assert raised[0].result.nfev == raised[1].result.nfev


def test_the_one_point_that_fails_a_batch_fails_alone():
    def cost(x):
        if (x[..., 0] > 3).any():
            raise ArithmeticError("too far")
        return (x * x).sum(axis=-1)

    singly = finished(cost, on_error="skip")
    assert 0 < singly.result.failures < 10
    with ThreadPoolExecutor(3) as threads:
        for workers in (1, threads):
            batched = finished(cost, True, on_error="skip", workers=workers)
            assert bits(batched) == bits(singly)
            assert "too far, at x = [" in batched.last_failure


def test_the_one_point_that_hangs_a_batch_fails_alone():
    cost = lambda x: x.sum(axis=1) if x.any(axis=1).all() else spin()  # noqa: E731
    with ThreadPoolExecutor(1) as threads:
        sim = finished(cost, True, x0=[0, 0], workers=threads, eval_timeout=0.5, max_evals=8)
    assert (sim.nfev, sim.result.failures) == (8, 1)


@pytest.mark.parametrize(("chosen", "expected"), [({}, "1"), ({"OMP_NUM_THREADS": "3"}, "3")])
def test_workers_share_the_cores_unless_told_otherwise(monkeypatch, chosen, expected):
    def threads():
        import numpy  # noqa: F401
        from threadpoolctl import threadpool_info

        pools = [each["num_threads"] for each in threadpool_info()]
        return os.environ.get("OPENBLAS_NUM_THREADS"), max(pools, default=1)

    kept = {name: value for name, value in os.environ.items() if "THREADS" not in name}
    monkeypatch.setattr(os, "environ", kept | chosen)
    with Pool(threads, -1) as pool:
        [(_, (variable, most), _)] = pool.run([()])
    assert variable == expected and most <= int(expected)


@pytest.mark.skipif(sys.platform != "linux", reason="control groups")
def test_a_cpu_quota_limits_the_workers(monkeypatch, tmp_path):
    (tmp_path / "cpu.max").write_text("100000 100000\n")  # One core, as `docker run --cpus 1`.

    def moved(function):
        quota = "/sys/fs/cgroup/cpu.max"
        return lambda p, *a, **k: function(tmp_path / "cpu.max" if p == quota else p, *a, **k)

    monkeypatch.setattr("builtins.open", moved(open))
    monkeypatch.setattr(os.path, "exists", moved(os.path.exists))
    assert Pool(sum, -1).size == 1


def test_a_pool_yields_values_errors_and_timeouts_by_place():
    def task(number):
        class AwkwardError(Exception):
            def __init__(self, first, second):
                super().__init__(f"{first}{second}")

        if number == 2:
            raise AwkwardError(4, 2)
        time.sleep(600 * (number == 3))
        return 1 / number

    with Pool(task, 2, timeout=1) as pool:
        places, values, errors = zip(*sorted(pool.run((n,) for n in range(5))), strict=True)
    assert (places, values) == ((0, 1, 2, 3, 4), (None, 1.0, None, None, 0.25))
    assert isinstance(errors[0], ZeroDivisionError) and "in task" in errors[0].__notes__[0]
    assert str(errors[2]) == "AwkwardError: 42"
    assert isinstance(errors[3], WorkerError)


@pytest.mark.filterwarnings("ignore:A worker")
def test_a_worker_that_loky_replaces_for_its_memory_gets_the_function_too():
    pytest.importorskip("psutil")

    def hoard():
        from loky import process_executor

        process_executor._MAX_MEMORY_LEAK_SIZE = process_executor._MEMORY_LEAK_CHECK_DELAY = -1e12
        return os.getpid()

    with Pool(hoard, 1) as pool:
        first, second = pool.run([(), ()])
    assert (first.error, second.error) == (None, None) and first.value != second.value


def test_bad_workers_and_functions_that_cannot_travel_are_refused():
    for workers in (0, 1.5, "2", True, ThreadPoolExecutor):
        with pytest.raises(EssaimError, match="workers must be"):
            finished(sum, workers=workers)
    lock = threading.Lock()
    with pytest.raises(EssaimError, match="cannot be sent to workers"):
        finished(lambda x: lock.locked(), workers=2)


TYPED = """
import os, pathlib, time, essaim
import ctypes, subprocess, sys
if sys.argv[1] == "subprocess":
    wait = lambda x: subprocess.run(["sh", "-c", "touch $$; exec sleep 600"])
else:  # PyDLL keeps the GIL.
    wait = lambda x: (pathlib.Path(str(os.getpid())).touch(), ctypes.PyDLL(None).sleep(600))
essaim.minimize(wait, [(0, 1)], algorithm="pso", workers=2)
"""


def soon(condition):
    limit = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < limit
        time.sleep(0.05)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(
    ("ending", "busy_in"), [("SIGKILL", "C"), ("SIGINT", "C"), ("SIGTERM", "subprocess")]
)
def test_workers_of_a_typed_lambda_end_with_their_parent(tmp_path, ending, busy_in):
    quiet = {"stdin": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-", busy_in], cwd=tmp_path, **quiet) as parent:
        try:
            parent.stdin.write(TYPED.encode())
            parent.stdin.close()
            soon(lambda: len(list(tmp_path.iterdir())) == 2)
            parent.send_signal(signal.Signals[ending])
            assert parent.wait(60)
        finally:
            parent.kill()
    soon(lambda: not any(is_running(file.name) for file in tmp_path.iterdir()))


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_with_no_process_groups_as_on_windows_a_worker_waits_for_its_parent():
    # The parent that is watched is not the worker's own, so getppid() tells nothing.
    with subprocess.Popen(["sleep", "600"]) as parent:
        script = f"""
import subprocess, time
from essaim.runtime.evaluation import worker
worker.serve({parent.pid}, None, b"")
print(subprocess.Popen(["sleep", "600"]).pid, flush=True)
time.sleep(600)
"""
        with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as worker:
            child = int(worker.stdout.readline())
            assert worker.poll() is None
            parent.kill(), parent.wait()
            assert worker.wait(60) == 1
    soon(lambda: not is_running(child))


WITHOUT_A_SHELL = """
import subprocess, sys
def refuse(event, arguments):
    if event == "subprocess.Popen" and arguments[0].endswith("sh"):
        raise FileNotFoundError(arguments[0])
sys.addaudithook(refuse)
from essaim.problems.processes import guarded_group
with guarded_group() as group:
    sleeper = [sys.executable, "-c", "import time; time.sleep(60)"]
    child = subprocess.Popen(sleeper, process_group=group)
sys.exit(child.wait() != -9)
"""


@pytest.mark.skipif(os.name != "posix", reason="process groups")
def test_a_process_group_needs_no_shell(tmp_path):
    variables = os.environ | {"PATH": str(tmp_path)}
    subprocess.run([sys.executable, "-c", WITHOUT_A_SHELL], env=variables, check=True)


@pytest.mark.skipif(os.name != "posix", reason="needs fork")
def test_a_timeout_inside_multiprocessings_pool_names_the_cause():
    settings = {"algorithm": "pso", "eval_timeout": 1}
    with get_context("fork").Pool(1) as pool, pytest.raises(EssaimError, match="may not start"):
        pool.apply(essaim.minimize, (sum, BOX), settings)
