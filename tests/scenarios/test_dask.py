"""A real Dask cluster on loopback, which grows, loses workers and has none."""

import os
import signal
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

import essaim
from essaim import Problem, Simulation
from essaim.runtime.evaluation import cluster, executors
from essaim.runtime.evaluation.pool import Pool
from essaim.studies import Study
from every_recipe import bits

distributed = pytest.importorskip("distributed")
BOX = [(-5, 5)] * 2


@contextmanager
def client_of(workers, processes=False):
    on_loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    settings = {"n_workers": workers, "threads_per_worker": 1, "processes": processes}
    with (
        distributed.LocalCluster(**settings, **on_loopback) as own,
        distributed.Client(own) as client,
    ):
        yield client


def mortal(folder, after, pause=lambda: None):
    """Its worker is killed once, after so many calls."""

    def cost(x):
        with (folder / "calls").open("a") as calls:
            calls.write(f"{os.getpid():40}\n")
            midway = calls.tell() > 41 * after
        if midway and not (folder / "victim").exists():
            (folder / "victim").touch()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        pause()
        return float(np.dot(x, x))

    return cost


def test_it_gives_the_bits_of_one_worker_though_one_is_killed_midway(tmp_path):
    def finished(cost, **settings):
        settings |= {"seed": 1, "max_evals": 43, "options": {"size": 8}}
        return bits(Simulation(Problem(cost, BOX), "pso", **settings).step(99))

    with client_of(2, processes=True) as client:
        shared = finished(mortal(tmp_path, 20), workers=client, eval_timeout=30)
    assert (tmp_path / "victim").exists()
    assert shared == finished(lambda x: float(np.dot(x, x)))


def test_an_adaptive_cluster_grows_for_an_asynchronous_run_and_loses_a_worker(tmp_path):
    cost = mortal(tmp_path, 30, lambda: time.sleep(np.random.default_rng().lognormal(-2.5, 1)))
    sizes = []

    def watch(result):
        sizes.append(len(client.nthreads()))
        if sizes[-1] == 3 and result.nfev > 40 and sizes.count(3) > 10:
            sim.set_limits(max_evals=min(result.nfev + 10, sim.world["max_evals"].item()))

    with client_of(0, processes=True) as client:
        client.cluster.adapt(minimum=0, maximum=3)
        settings = {"workers": client, "asynchronous": True, "callback": watch}
        sim = Simulation(Problem(cost, BOX), max_evals=1500, seed=1, **settings)
        result = sim.run()
    calls = (tmp_path / "calls").read_text().split()
    assert (tmp_path / "victim").exists() and max(sizes) == 3 and result.failures == 0
    assert result.nfev == sim.world["max_evals"].item() and 1 <= len(calls) - result.nfev <= 3


def test_an_adaptive_cluster_grows_for_the_points_of_one_tick():
    def cost(x):
        time.sleep(1)
        return {"value": 0.0, "worker": distributed.get_worker().address}

    with client_of(0) as client:
        client.cluster.adapt(minimum=0, maximum=4, interval="100ms", target_duration="2s")
        settings = {"options": {"size": 16}, "max_evals": 16, "keep_evaluations": True}
        result = essaim.minimize(cost, BOX, algorithm="pso", workers=client, **settings)
        names = {row["worker"] for row in result.evaluations}
    assert len(names) == 4


def soon(condition):
    limit = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < limit
        time.sleep(0.05)


def test_an_adaptive_cluster_grows_for_a_study(tmp_path):
    def once_there_are_four(objective, bounds, max_evals, seed):
        soon(lambda: len(distributed.get_client().nthreads()) == 4)
        objective([0, 0])

    with client_of(0) as client:
        client.cluster.adapt(minimum=0, maximum=4, interval="100ms", target_duration="1s")
        study = Study(
            [once_there_are_four], [essaim.problems.get("sphere", 2)], seeds=16, max_evals=5
        )
        assert study._unchecked().run(tmp_path, workers=client).failures() == []


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_cluster_shrinks_while_a_run_rests(monkeypatch, asynchronous):
    monkeypatch.setattr(cluster, "LEASE", 0.6, raising=False)
    with client_of(1) as client:
        sim = Simulation(Problem(sum, BOX), "pso", workers=client, asynchronous=asynchronous)
        sim.step()
        tasks = client.cluster.scheduler.tasks
        soon(lambda: not any(task.resource_restrictions for task in list(tasks.values())))
        client.cluster.adapt(minimum=0, maximum=2, interval="50ms", wait_count=1)
        soon(lambda: not client.nthreads())


def test_an_objective_with_a_timeout_finds_its_worker():
    def cost(x):
        return distributed.get_worker().state.nthreads

    with client_of(1) as client:
        result = essaim.minimize(cost, BOX, max_evals=2, workers=client, eval_timeout=30)
    assert result.fun == 1


def test_a_clients_executor_has_the_size_of_its_cluster():
    with client_of(5) as client:
        assert Pool(sum, client.get_executor()).size == 5


def test_waiting_for_the_first_worker_is_told_and_is_not_evaluating(monkeypatch):
    monkeypatch.setattr(cluster, "SILENT_FOR", 0.2)
    monkeypatch.setattr(executors, "START_UP", 0.0)
    with client_of(0) as client, pytest.warns(UserWarning, match="has no worker"):
        threading.Timer(2, client.cluster.scale, [1]).start()
        result = essaim.minimize(sum, BOX, max_evals=3, workers=client, eval_timeout=0.5)
    assert (result.nfev, result.failures) == (3, 0)


def test_large_arguments_are_sent_once():
    class Scales(distributed.SchedulerPlugin):
        name, heavy = "scales", 0

        def update_graph(self, scheduler, *, keys, **_):
            import cloudpickle

            specs = [scheduler.tasks[key].run_spec for key in keys]
            self.heavy += sum(len(cloudpickle.dumps(spec)) > 10**6 for spec in specs)

    with client_of(1, processes=True) as client:
        client.cluster.scheduler.add_plugin(scales := Scales())
        data = np.random.default_rng(0).random(300_000)
        essaim.minimize(lambda x, d: d[0], BOX, args=(data,), max_evals=12, workers=client)
    assert scales.heavy == 1
