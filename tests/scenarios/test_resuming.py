"""`checkpoint=`: kills, Ctrl-C, errors, and calls that differ from the one that was saved."""

import os
import signal
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pandas
import pytest

import essaim
from essaim import EssaimError, Phase, Problem, Simulation
from essaim.components import Inertia, Position
from every_recipe import Spy, bits
from scaffolding import bowl

BOX = [(-5, 5)] * 3
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and fork")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run"


def start(path, fun=bowl, algorithm="pso", **settings):
    settings = {"seed": 1, "max_evals": 300} | settings
    return Simulation(Problem(fun, BOX), algorithm, checkpoint=path, **settings)


def with_other_systems(path, systems):
    return Simulation.load(path, Problem(bowl, BOX), systems, checkpoint=path)


def finished(sim):
    sim.run()
    return bits(sim)


# Children are forked from one warm process, so that the kills land in the runs and not in imports.
KILLED = """
import os, random, signal, sys, time, essaim

def cost(x):
    os.write(calls, b".")
    time.sleep(0.001)
    return float(((x - 1.3) ** 2).sum()), x[0] - x[1], x @ x - 4

def simulation(name, **settings):
    return essaim.Simulation(
        essaim.Problem(cost, [(-5, 5)] * 3), "fivht-hpso", options={"size": 10}, max_evals=1500,
        seed=1, checkpoint=name, log=name + ".csv", trajectory=name + ".paths", **settings,
    )

calls = os.open(os.devnull, os.O_WRONLY)
simulation("unbroken").run()
calls = os.open("calls", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
random.seed(0)
for kill in range(20):
    if (child := os.fork()) == 0:
        simulation("broken", checkpoint_every=[0, 0.02, 60][kill % 3]).run()
        os._exit(0)
    goal, limit = os.fstat(calls).st_size + random.randrange(70), time.monotonic() + 30
    while os.fstat(calls).st_size < goal and time.monotonic() < limit:
        time.sleep(0.001)
    time.sleep(random.uniform(0, 0.004))
    os.kill(child, signal.SIGKILL)
    assert os.waitpid(child, 0)[1] == signal.SIGKILL
assert os.fstat(calls).st_size > 400
simulation("broken").run()
"""


@posix
def test_killed_twenty_times_a_run_ends_with_the_bits_of_an_unbroken_one(tmp_path):
    subprocess.run([sys.executable, "-c", KILLED], cwd=tmp_path, check=True, timeout=200)
    for suffix in ("", ".csv", ".paths"):
        unbroken, broken = (tmp_path / f"{name}{suffix}" for name in ("unbroken", "broken"))
        if suffix == ".csv":
            logs = [pandas.read_csv(each).drop(columns="seconds") for each in (unbroken, broken)]
            assert logs[0].equals(logs[1]) and len(logs[0]) == 1500
        elif suffix:
            assert broken.read_bytes() == unbroken.read_bytes()
        if suffix:
            continue
        with np.load(unbroken) as ours, np.load(broken) as theirs:
            for name in set(ours) - {"manifest.json"}:
                np.testing.assert_array_equal(theirs[name], ours[name], name)
    # A kill costs the call in flight, and the one that checks the problem.
    assert 1500 <= (tmp_path / "calls").stat().st_size <= 1500 + 2 * 20
    assert not list(tmp_path.glob("broken.[0-9]*"))


class Killed(BaseException):
    """Passes every handler, and so leaves the files as a kill would."""


def slow_and_failing(at, error, spy=None):
    spy = spy or Spy()

    def cost(x):
        time.sleep(3e-4)
        if len(spy.points) == at:
            raise error
        return bowl(x)

    return spy(cost)


def test_the_journal_is_used_even_with_a_larger_budget_and_a_torn_last_line(path):
    before, after = Spy(), Spy()
    with pytest.raises(Killed):
        start(path, slow_and_failing(131, Killed, before), "fivht-hpso").run()
    with open(f"{path}.journal", "a") as journal:
        journal.write('\n[130, "00')
    sim = start(path, slow_and_failing(None, Killed, after), "fivht-hpso", max_evals=350, seed=None)
    assert sim.nfev == 130
    after.points.clear()
    assert sim.run().nfev == 130 + len(after.points) == 350
    np.testing.assert_array_equal(after.points[0], before.points[-1])
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("algorithm", ["pso", "auto"])
def test_a_journal_counts_even_if_the_run_goes_on_with_other_systems(path, algorithm):
    def shifting(step):
        @essaim.system(Phase.MOVE, writes=[Position])
        def shift(swarm, world):
            swarm[Position] += step

        return shift

    spy, log = Spy(), path.with_name("log.csv")
    with pytest.raises(Killed):
        cost = slow_and_failing(131, Killed, spy)
        start(path, cost, algorithm, systems=shifting(1e-3), log=log).run()
    sim = Simulation.load(path, Problem(bowl, BOX), shifting(0), checkpoint=path, log=log)
    values = list(map(bowl, spy.points[:130]))
    assert (sim.nfev, sim.result.fun) == (130, min(values))
    spent, logged = sim.run().nfev, pandas.read_csv(log)["value"]
    assert spent == len(logged)
    np.testing.assert_allclose(logged[:130], values, atol=1e-15)


@pytest.mark.parametrize("error", [KeyboardInterrupt, RuntimeError])
def test_an_error_in_the_objective_saves_the_run_and_a_mended_one_carries_on(path, error):
    with pytest.raises(error) as caught:
        start(path, slow_and_failing(51, error)).run()
    assert caught.value.result.nfev == 50 and str(path) in caught.value.__notes__[-1]
    assert start(path).nfev == 50
    assert finished(start(path)) == finished(start(None))


def nudging(phase, trouble):
    @essaim.system(phase, writes=[Position])
    def nudge(swarm, world):
        swarm[Position][::2] *= 0.99
        if world.tick == 3:
            trouble()
        swarm[Position][1::2] *= 0.99

    return nudge


@posix
@pytest.mark.parametrize("phase", [Phase.MOVE, Phase.SHARE])
def test_ctrl_c_in_a_system_waits_until_the_world_is_whole(path, phase):
    with pytest.raises(KeyboardInterrupt) as caught:
        start(path, systems=nudging(phase, partial(signal.raise_signal, signal.SIGINT))).run()
    assert caught.value.result.nfev == (120 if phase == Phase.MOVE else 160)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    calm = nudging(phase, lambda: None)
    assert with_other_systems(path, calm).nfev == caught.value.result.nfev
    assert finished(with_other_systems(path, calm)) == finished(start(None, systems=calm))


def test_an_error_in_a_system_does_not_save_a_half_changed_world(path):
    with pytest.raises(ZeroDivisionError):
        start(path, systems=nudging(Phase.MOVE, lambda: 1 / 0), checkpoint_every=0).run()
    calm = nudging(Phase.MOVE, lambda: None)
    assert finished(with_other_systems(path, calm)) == finished(start(None, systems=calm))


def test_a_finished_run_is_returned_and_a_larger_budget_extends_it(path):
    spy = Spy()
    cost = spy(bowl)
    call = partial(essaim.minimize, cost, BOX, algorithm="pso", checkpoint=path)
    first, again = call(max_evals=100), call()
    assert (again.seed, again.history, len(spy.points)) == (first.seed, first.history, 100 + 1)
    assert call(max_evals=250).nfev == len(spy.points) - 2 == 250
    assert call(max_ticks=10).nfev == 400


def test_beside_another_budget_each_job_gets_its_own_time(path):
    job = partial(start, path, slow_and_failing(None, None), max_evals=10**6, max_time=0.02)
    first, second = job().run(), job().run()
    assert second.nfev > first.nfev and "max_time" in second.message


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"seed": 2}, "seed is 1 there and 2 here"),
        ({"algorithm": "de"}, "algorithm is 'pso' there and 'de' here"),
        ({"options": {"size": 9}}, "size is None there and 9 here"),
        ({"systems": nudging(Phase.MOVE, print)}, "systems has 0 entries"),
        ({"fun": lambda x: x @ x}, "another problem"),
    ],
)
def test_a_checkpoint_of_another_run_is_refused_and_kept(path, change, words):
    start(path).step(2)
    saved = path.read_bytes()
    with pytest.raises(EssaimError, match=f"{words}.*afresh"):
        start(path, **change)
    assert path.read_bytes() == saved


def test_the_same_function_with_other_data_is_another_problem(path):
    def near(x, centre):
        return float(((x - centre) ** 2).sum())

    call = partial(essaim.minimize, near, BOX, algorithm="pso", checkpoint=path, max_evals=50)
    call(args=np.ones(3))
    with pytest.raises(EssaimError, match="another problem"):
        call(args=np.zeros(3))


def test_a_file_that_is_no_checkpoint_is_not_overwritten_and_a_bad_place_is_refused(path):
    path.write_text("my thesis")
    with pytest.raises(EssaimError, match="not an essaim checkpoint"):
        start(path)
    assert path.read_text() == "my thesis"
    with pytest.raises(EssaimError, match="no folder"):
        start(path.parent / "absent" / "run")


def test_a_script_that_is_run_again_keeps_its_functions_and_adds_its_controller_once(path):
    def script(path):
        sim = start(path, options={"social": lambda swarm, world: 2 - world.progress})
        rules = ["if progress is early then inertia is high"]
        terms = {"progress": {"early": 0, "late": 1}}, {"inertia": {"low": 0.3, "high": 0.9}}
        sim.add_system(essaim.FuzzyController(rules, inputs=terms[0], outputs=terms[1]))
        return sim

    script(path).step(3)
    assert sum(Inertia in system.writes for system in script(path).systems) == 1
    assert finished(script(path)) == finished(script(None))


@pytest.mark.parametrize("holder", ["dict", "list", "attribute"])
def test_data_that_the_objective_holds_tells_another_problem(path, holder):
    def centred_at(centre):
        settings, listed = {"centre": centre}, [centre]

        def on_itself(x):
            return bowl(x - on_itself.centre)

        on_itself.centre = centre
        forms = {"dict": lambda x: bowl(x - settings["centre"]), "list": lambda x: bowl(x - listed)}
        return forms.get(holder, on_itself)

    start(path, centred_at(1)).step(2)
    with pytest.raises(EssaimError, match="another problem"):
        start(path, centred_at(3))


def test_so_does_the_journal_of_a_run_that_was_killed_in_its_first_tick(path):
    with pytest.raises(Killed):
        start(path, slow_and_failing(20, Killed)).run()
    with pytest.raises(EssaimError, match="another problem"):
        start(path, lambda x: x @ x)


def test_a_second_run_is_told_that_the_checkpoint_is_in_use(path):
    refusals = []

    def meddle(result):
        with pytest.raises(EssaimError, match="in use by another run") as refused:
            start(path).run()
        refusals.append(refused)

    first = start(path, callback=meddle).step(1)
    assert len(refusals) == 1
    second = start(path).step(1)
    with pytest.raises(EssaimError, match="in use by another run"):
        first.step(1)
    assert finished(second) == finished(start(None))
