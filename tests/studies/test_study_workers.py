"""Real processes and a real cluster. Starting a worker costs a second, so each test does much."""

import os
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import numpy as np
import pytest

import essaim
from essaim import EssaimError, Problem
from essaim.components import Inertia
from essaim.controllers import FuzzyController, probe
from essaim.recipes.catalogue import find_recipe
from essaim.recipes.recipe import OWN_RECIPES
from essaim.runtime.evaluation.worker import WorkerError
from essaim.studies import Algorithm, Store, Study, Workers, dispatch
from essaim.systems.movement.flight import fly

MODEL = """
import os, time

def cost(x):
    time.sleep(float(os.environ.get("DAWDLE", 0)))
    return ((x - 1) ** 2).sum(axis=1)
"""
STUDY = """
seeds = 30
max_evals = 120
algorithms = { name = "pso", grid.inertia = [0.4, 0.7] }
problems = ["sphere", { objective = "model.py:cost", batch = true, bounds = [[-5, 5], [-5, 5]] }]
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


def rows(out):
    with closing(sqlite3.connect(out / "study.sqlite")) as database:
        return set(database.execute("SELECT algorithm, problem, run, seconds FROM runs"))


def wait_for_runs(out, count):
    deadline = time.monotonic() + 120
    while time.monotonic() < deadline:
        with suppress(EssaimError):
            if len(Store(out)) >= count:
                return
        time.sleep(0.02)
    raise TimeoutError


def test_a_study_that_is_killed_and_run_again_equals_an_unbroken_one(file, tmp_path):
    out, unbroken = tmp_path / "out", Study.load(file).run(workers=1).results()
    command = [sys.executable, "-m", "essaim", "study", file, "--out", out, "--workers", "1"]
    with subprocess.Popen(command, env=os.environ | {"DAWDLE": "0.05"}) as process:
        try:
            wait_for_runs(out, 10)
        finally:
            process.kill()
    kept = rows(out)
    assert 10 <= len(kept) < 120
    assert Study.load(file).run(out, workers=1).results() == unbroken
    assert kept < rows(out) and len(rows(out)) == 120  # Their timings show that they were kept.


def test_so_does_one_on_a_cluster_that_loses_a_worker(file, tmp_path):
    from distributed import Client, LocalCluster

    out, study = tmp_path / "out", Study.load(file)
    unbroken = study.run(workers=1).results()
    (tmp_path / "model.py").unlink()  # A cluster cannot see the user's folder.
    settings = {"host": "127.0.0.1", "dashboard_address": None, "env": {"DAWDLE": "0.02"}}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        Client(cluster) as client,
    ):
        victim, stored_then = min(client.run(os.getpid).values()), []

        def kill():
            wait_for_runs(out, 10)
            os.kill(victim, signal.SIGKILL)
            stored_then.append(len(Store(out)))

        killer = threading.Thread(target=kill)
        killer.start()
        store = study.run(out, workers=cluster.scheduler_address)
        killer.join()
    assert stored_then[0] < 120
    assert store.results() == unbroken and len(rows(out)) == 120


def test_live_workers_take_code_from_a_session_and_outlast_a_crash(tmp_path, request):
    @essaim.system(essaim.Phase.CONTROL, writes=[Inertia])
    def jitter(swarm, world):
        swarm[Inertia][:] = swarm.random.random(len(swarm))

    @essaim.recipe("sent-pso")
    def sent(size: int = 10):
        pso = find_recipe("pso")[1](size)
        return essaim.Recipe(
            size, pso.start, [jitter, *(fly if s is fly else s for s in pso.systems)]
        )

    request.addfinalizer(lambda: OWN_RECIPES.pop("sent-pso"))

    @probe
    def sent_mood(swarm, world):
        return np.linspace(0, 1, len(swarm))

    def controller(low):
        return FuzzyController(
            [
                "if sent_mood is low then inertia is low",
                "if sent_mood is high then inertia is high",
            ],
            inputs={"sent_mood": {"low": 0, "high": 1}},
            outputs={"inertia": {"low": low, "high": 0.9}},
        )

    def where(fun, bounds, max_evals, seed):
        (tmp_path / f"{os.getpid()}.pid").touch()
        fun(bounds[:, 0])

    problem = Problem(lambda x: float(x @ x), [(-5, 5)] * 2)
    with Workers(2) as workers:
        for low in 0.1, 0.2:
            tuned = Algorithm("pso", options={"inertia": controller(low)})
            study = Study({"a": sent, "b": tuned, "c": where}, problem, seeds=4, max_evals=200)
            found = study.run(tmp_path, workers=workers)
            assert found.failures() == []
            assert found.results() == study.run(workers=1).results()
        assert len(list(tmp_path.glob("*.pid"))) <= 3

        fatal = _seed_of_run(tmp_path, 3)

        def crash(fun, bounds, max_evals, seed):
            fun(bounds[:, 0])
            if seed == fatal:
                os._exit(1)

        store = Study(crash, problem, seeds=3).run(workers=workers)
    [failure] = store.failures()
    assert (failure.run, len(store)) == (3, 3) and "worker died" in failure.error


def _seed_of_run(out, run):
    with closing(sqlite3.connect(out / "study.sqlite")) as database:
        return database.execute("SELECT seed FROM results WHERE run = ?", [run]).fetchone()[0]


def test_what_cannot_be_sent_says_so():
    lock = threading.Lock()
    study = Study("pso", Problem(lambda x: lock.locked() + x[0], [(0, 1)]), seeds=1, max_evals=9)
    with pytest.raises(EssaimError, match=r"cannot be sent to a worker.*run with 1 worker"):
        study.run(workers=2)


def test_a_chunk_that_kills_its_worker_loses_only_the_guilty_run(monkeypatch):
    work_on, fatal = dispatch._work_on, []

    def dies_on_run_20(release, chunk, parcels):
        if any(trial.run == 20 for trial in chunk):
            fatal.append(len(chunk))
            raise WorkerError("its worker died")
        return work_on(release, chunk, parcels)

    monkeypatch.setattr(dispatch, "_work_on", dies_on_run_20)
    with ThreadPoolExecutor(1) as thread:
        store = Study("pso", "sphere", seeds=40, max_evals=40).run(workers=thread)
    assert [failure.run for failure in store.failures()] == [20] and len(store) == 40
    assert fatal[0] > 1 and fatal[-1] == 1
