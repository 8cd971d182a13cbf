"""`asynchronous=True`: nobody waits for the slowest, and the budget stays exact."""

import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import essaim
from essaim import EssaimError, Integer, Problem, Simulation
from essaim.components import Fitness, Position
from every_recipe import ODD_BUDGET, Spy, cost_of, handling, kind_of, problem_for, random_points
from scaffolding import bowl

BOX = [(-5, 5)] * 3
GENERATIONAL = {"aco-r", "bat", "cbso", "depso-2s", "ga", "harmony", "pso-2s", "shclvnd", "tribes"}
GENERATIONAL |= {"compact-cso", "compact-firefly", "compact-ga"}
MUST = ["auto", "pso", "fivht-hpso", "qpso", "cso", "rio", "firefly", "de", "l-shade", "cma-es"]


def told(algorithm="auto", bounds=BOX, **settings):
    settings = {"seed": 1, "max_evals": 500} | settings
    return Simulation(Problem(None, bounds), algorithm, asynchronous=True, **settings)


def out_of_order(sim, cost, workers, seed=0):
    """Keep so many points out, and answer them in a random order. Returns them all."""
    random, out, seen = np.random.default_rng(seed), [], []
    while not sim.done:
        out.extend(sim.ask(workers - len(out)))
        seen.append(out.pop(random.integers(len(out))))
        sim.tell([cost(seen[-1])], points=[seen[-1]])
    assert not out
    return seen


@pytest.mark.parametrize("name", handling())
def test_every_recipe_spends_its_exact_budget_or_says_that_it_cannot(name):
    spy = Spy()
    try:
        sim = Simulation(
            problem_for(name, spy), name, asynchronous=True, max_evals=ODD_BUDGET, seed=1
        )
    except EssaimError as error:
        assert "cannot run asynchronously" in str(error) and name not in MUST
        return
    assert name not in GENERATIONAL
    result = sim.run()
    assert result.nfev == len(spy.points) == ODD_BUDGET
    assert result.fun == min(map(cost_of(kind_of(name)), spy.points))


@pytest.mark.parametrize("name", MUST)
def test_with_values_in_any_order_it_does_far_better_than_random_search(name):
    sim = told(name, max_evals=700)
    assert len(out_of_order(sim, bowl, workers=12)) == sim.nfev == 700
    assert sim.result.fun < min(map(bowl, random_points(sim.problem, 700))) / 5


def test_every_position_that_a_system_sees_has_its_own_fitness():
    @essaim.system(essaim.Phase.SHARE, reads=[Position, Fitness])
    def check(swarm, world):
        known = swarm[Fitness] < np.inf
        assert swarm[Fitness][known].tolist() == [bowl(x) for x in swarm[Position][known]]

    out_of_order(told("firefly", max_evals=150, systems=check, options={"size": 5}), bowl, 9)


@settings(max_examples=15)
@given(st.sampled_from(["pso", "cma-es", "l-shade"]), st.lists(st.integers(0, 30), max_size=5))
def test_ask_gives_as_many_new_points_as_it_is_asked_for(name, counts):
    sim, out = told(name, options={"size": 5}), []
    for count in counts:
        points = sim.ask(count)
        assert len(points) == count == len({*map(tuple, points)} - {*map(tuple, out)})
        out.extend(points)
        answered, out = out[1::2], out[::2]
        if answered:
            sim.tell([bowl(x) for x in answered], points=answered)
    assert sim.nfev == sum(counts) - len(out)


def test_what_is_out_survives_a_save_and_may_come_back_rounded(tmp_path):
    sim = told(max_evals=7, checkpoint=tmp_path / "lab")
    first, second = sim.ask(5), sim.ask(5)
    assert len(second) == 2 and len(sim.ask(1)) == 0
    sim.tell([3.0, 1.0], points=first[[4, 0]].round(8))

    sim = Simulation.load(tmp_path / "lab")
    assert sim.ask().tolist() == [*first[1:4].tolist(), *second.tolist()]
    with pytest.raises(EssaimError, match="awaits no value"):
        sim.tell([1.0], points=first[:1])
    sim.tell({"value": 0.5, "constraints": {"sag": -1}, "rig": "B"}, rows=4)
    sim.tell([2, 2, 2, 2])
    result = sim.result
    assert sim.done and (result.nfev, result.x.tolist()) == (7, second[1].tolist())
    assert (result.constraints, result.extras) == ({"sag": -1}, {"rig": "B"})


@pytest.mark.parametrize("asynchronous", [True, False])
def test_each_of_many_points_is_found_from_either_side_of_its_rounding(asynchronous):
    problem, random = essaim.Problem(None, [(0, 1)] * 2), np.random.default_rng(0)
    settings = {"asynchronous": asynchronous, "keep_evaluations": True, "options": {"size": 200}}
    sim = essaim.Simulation(problem, "pso", seed=1, **settings)
    points = sim.ask()
    for x in random.permutation(points):
        sim.tell(x[0], points=np.clip(x + random.choice([-0.99e-6, 0.99e-6]), 0, 1))
    told = sorted((row["x0"], row["value"]) for row in sim.result.evaluations)
    assert told == sorted(zip(points[:, 0], points[:, 0], strict=True))


def test_a_synchronous_run_is_told_by_point_too_and_refuses_a_number():
    sim = Simulation(Problem(None, BOX), "pso", options={"size": 3}, seed=1)
    points = sim.ask()
    sim.tell([5, 4], points=points[[2, 0]])
    assert sim.ask().tolist() == points[1:2].tolist() and sim.result.x.tolist() == [*points[0]]
    with pytest.raises(EssaimError, match="asynchronous=True"):
        sim.ask(2)


def test_the_others_go_on_while_one_point_takes_long():
    spy, most_done = Spy(), threading.Event()

    def cost(x):
        if len(spy.points) >= 100:
            most_done.set()
        return bowl(x) if x.any() or most_done.wait(60) else np.nan

    with ThreadPoolExecutor(3) as threads:
        settings = {"workers": threads, "asynchronous": True, "x0": [0, 0, 0], "max_evals": 120}
        result = essaim.minimize(spy(cost), BOX, algorithm="de", **settings)
    assert (result.nfev, len(spy.points), result.failures) == (120, 120, 0)


def test_after_an_error_nothing_finished_is_lost_and_only_that_point_is_repeated():
    spy, broken = Spy(), [True]

    def cost(x):
        time.sleep(0.002)
        if len(spy.points) >= 30 and broken and broken.pop():
            raise OSError("no licence")
        return bowl(x)

    with ThreadPoolExecutor(4) as threads:
        sim = Simulation(Problem(spy(cost), BOX), workers=threads, asynchronous=True, max_evals=80)
        with pytest.raises(OSError, match="no licence") as caught:
            sim.run()
        assert caught.value.result.nfev == len(spy.points) - 1
        assert sim.run().nfev == len(spy.points) - 1 == 80


def test_equalities_guesses_and_several_swarms():
    swarms = [essaim.Swarm("de", size=8, share=1), essaim.Swarm("cma-es", share=3)]
    guesses = np.linspace(-1, 1, 30).reshape(10, 3)
    sim = told(swarms, max_evals=1200, x0=guesses)
    seen = out_of_order(sim, lambda x: {"value": x.sum(), "equalities": x @ x - 3}, 6)
    assert {*map(tuple, guesses)} <= {*map(tuple, seen[:40])}
    assert sim.result.feasible and sim.result.fun < -2.9
    spent = [swarm["spent"].item() for swarm in sim.swarms]
    assert spent[1] / spent[0] == pytest.approx(3, rel=0.2)


def test_with_a_cache_no_point_goes_out_twice_and_the_space_runs_out():
    sim = told("pso", [Integer(0, 5)] * 2, cache=True)
    seen = out_of_order(sim, bowl, workers=5)
    assert len({*map(tuple, seen)}) == len(seen) == 36 and "Exhausted" in sim.result.message


def test_a_scenario_file_runs_a_program_so(tmp_path):
    (tmp_path / "run.toml").write_text(
        f"""
        [problem]
        bounds = [[-5, 5]]
        program.command = ['{sys.executable}', "-S", "-c", "print(abs({{{{x0}}}}))"]
        [evaluation]
        workers = 2
        asynchronous = true
        [stop]
        max_evals = 12
        """
    )
    result = essaim.load_scenario(tmp_path / "run.toml", keep_evaluations=True).run()
    assert result.nfev == 12 == len({row["tick"] for row in result.evaluations})


# Children are forked from one warm process, so that the kills land in the runs and not in imports.
KILLED = """
import os, random, signal, sys, time, uuid, essaim
from concurrent.futures import ThreadPoolExecutor

def cost(x):
    call = str(uuid.uuid4())  # Its point would not tell it apart: `auto` comes back to some.
    os.write(calls, f"{call}\\n".encode())
    time.sleep(random.uniform(0, 0.01))
    return {"value": ((x - 1.3) ** 2).sum(), "constraints": [x[0] - x[1]], "call": call}

def simulation(name, **settings):
    return essaim.Simulation(
        essaim.Problem(cost, [(-5, 5)] * 3), sys.argv[1], max_evals=700, seed=1, checkpoint=name,
        log=name + ".csv", asynchronous=True, verify="never", noisy=False, **settings,
    )

calls = os.open("calls", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
simulation("warm").step(150)
os.truncate(calls, 0)
random.seed(0)
for kill in range(20):
    if (child := os.fork()) == 0:
        every = [0, 0.02, 60][kill % 3]
        simulation("run", checkpoint_every=every, workers=ThreadPoolExecutor(4)).run()
        os._exit(0)
    goal, limit = os.fstat(calls).st_size + random.randrange(900), time.monotonic() + 30
    while os.fstat(calls).st_size < goal and time.monotonic() < limit:
        time.sleep(0.001)
    time.sleep(random.uniform(0, 0.004))
    os.kill(child, signal.SIGKILL)
    assert os.waitpid(child, 0)[1] == signal.SIGKILL
    os.write(calls, b"killed\\n")
simulation("run", workers=ThreadPoolExecutor(4)).run()
"""


@pytest.mark.skipif(os.name != "posix", reason="needs signals and fork")
@pytest.mark.parametrize("name", ["auto", "pso"])
def test_killed_twenty_times_it_repeats_only_what_was_in_flight(tmp_path, name):
    subprocess.run([sys.executable, "-c", KILLED, name], cwd=tmp_path, check=True, timeout=300)
    log = pandas.read_csv(tmp_path / "run.csv")
    assert log["evaluation"].tolist() == list(range(1, 701)) and log["call"].is_unique
    *killed, last = [each.split() for each in (tmp_path / "calls").read_text().split("killed")]
    assert sum(map(len, killed)) > 150
    # A call that the run does not count can only be one of the four that were running.
    assert max(len(set(calls) - set(log["call"])) for calls in killed) <= 4
    assert set(last) <= set(log["call"]) <= set(last).union(*killed)
    if name == "pso":  # The check for noise, which is no swarm, repeats points on purpose.
        assert not log[log["swarm"] == 0].duplicated(["x0", "x1", "x2"]).any()


def test_a_journal_that_the_run_no_longer_follows_still_counts(tmp_path):
    class Killed(BaseException):
        pass

    def start(cost, inertia):
        @essaim.system(essaim.Phase.CONTROL, writes=[essaim.components.Inertia])
        def edited(swarm, world):
            swarm["inertia"] = inertia

        options = {"size": 5, "systems": edited}
        settings = {"asynchronous": True, "checkpoint": tmp_path / "run", "max_evals": 100}
        problem = Problem(cost, BOX)
        return Simulation(problem, "pso", options=options, seed=1, verify="never", **settings)

    spy = Spy()

    def dying(x):
        if len(spy.points) > 60:
            raise Killed
        return bowl(x)

    with pytest.raises(Killed):
        start(spy(dying), 0.7).run()
    sim = start(bowl, 0.3)
    assert (sim.nfev, sim.result.fun) == (60, min(map(bowl, spy.points[:60])))
    assert sim.run().nfev == 100
