"""Every way in which a run ends, and runs whose points the caller evaluates."""

import math
import pickle
import subprocess
import sys
import time

import numpy as np
import pytest

import essaim
from essaim import EssaimError, Phase, Problem, ProblemError, Simulation
from essaim.components.agent import Pending
from essaim.runtime.search import Search
from every_recipe import Spy, bits
from scaffolding import bowl

BOX = [(-5, 5)] * 2


def minimize(fun=bowl, bounds=BOX, **settings):
    return essaim.minimize(fun, bounds, **{"algorithm": "pso", "seed": 1} | settings)


def told(bounds=BOX, **settings):
    settings = {"seed": 1, "max_evals": 20, "options": {"size": 6}} | settings
    return Simulation(Problem(None, bounds), "pso", **settings)


def test_the_budget_is_evaluations_or_ticks_whichever_ends_first():
    assert minimize(bounds=[(0, 1)], target=-1).nfev == 10_000
    by_ticks = minimize(max_ticks=3, max_evals=1000)
    assert (by_ticks.nit, by_ticks.nfev) == (3, 120) and "max_ticks" in by_ticks.message
    assert minimize(max_ticks=3, max_evals=50).nfev == 50


def test_time_ends_a_run_within_a_tick():
    result = minimize(lambda x: time.sleep(0.02) or 1.0, max_time=0.1)
    assert 1 <= result.nfev <= 5 and result.feasible and "max_time" in result.message


@pytest.mark.parametrize("sign", [1, -1])
def test_a_target_ends_a_run_once_a_feasible_point_reaches_it(sign):
    result = minimize(
        lambda x: sign * bowl(x), maximize=sign < 0, constraints=lambda x: x[0], target=sign * 1.8
    )
    assert 1.69 <= sign * result.fun <= 1.8 and result.nfev < 2000 and "target" in result.message


def test_patience_counts_ticks_since_the_last_gain():
    values = iter([5, 5, 5, 4, *[4] * 99])
    assert minimize(lambda x: next(values), options={"size": 1}, patience=3).nit == 7


@pytest.mark.parametrize(
    "keep", [lambda r: r, dict, lambda r: {**r}, lambda r: pickle.loads(pickle.dumps(r))]
)
def test_a_callbacks_result_is_that_of_its_own_tick_whenever_it_is_read(keep):
    kept = []
    minimize(callback=lambda so_far: kept.append(keep(so_far)), max_ticks=3)
    expected = Simulation(Problem(bowl, BOX), "pso", seed=1, max_ticks=3).step(2).result
    assert list(kept[1]) == list(expected)
    assert all(kept[1][key] == expected[key] for key in ("fun", "nfev", "nit", "history"))


def test_a_plain_run_leaves_out_scipys_optimisers_and_numbas_compiler():
    script = """
import copy, pickle, sys, essaim
result = essaim.minimize(lambda x: x @ x, [(-1, 1)], algorithm="pso", max_ticks=2)
print({"scipy.optimize", "numba.np.arraymath", "matplotlib", "pydantic"} & set(sys.modules))
from scipy.optimize import OptimizeResult
for each in result, copy.deepcopy(result), pickle.loads(pickle.dumps(result)):
    assert isinstance(each, OptimizeResult) and each.fun == result["fun"] and "nit" in dir(each)
"""
    said = [subprocess.check_output([sys.executable, "-c", script]) for _ in range(2)]
    assert said[1].strip() == b"set()"  # The first may have had to compile.


def test_a_callback_that_reads_only_the_counts_has_no_result_built(monkeypatch):
    built, result = [], Search.result
    monkeypatch.setattr(Search, "result", lambda self: built.append(1) or result(self))
    assert minimize(callback=lambda so_far: so_far.nit == 5).nit == 5
    assert len(built) == 1


def test_a_callback_sees_each_tick_and_can_stop_the_run():
    seen = []
    result = minimize(callback=lambda so_far: seen.append(so_far.nfev) or len(seen) == 3)
    assert seen == [40, 80, 120] and "callback" in result.message
    assert minimize(callback=lambda so_far: next(iter(()))).nit == 1


def test_a_swarm_that_proposes_nothing_does_not_run_for_ever():
    @essaim.system(Phase.MOVE, writes=[Pending])
    def sit_still(swarm, world):
        swarm[Pending] = False

    result = Simulation(Problem(bowl, BOX), "pso", systems=sit_still, noisy=False).run()
    assert result.nfev == 40 and "no new point" in result.message


@pytest.mark.parametrize(
    "setting",
    [
        *({"max_evals": 0}, {"max_ticks": 1.5}, {"max_time": -1}, {"target": math.nan}),
        *({"patience": "3"}, {"callback": 3}, {"on_error": "ignore"}, {"retries": -1}),
        *({"eval_timeout": 0}, {"checkpoint": True}, {"checkpoint_every": -1}, {"seed": -1}),
        *({"f0": [1]}, {"trajectory_every": 0}),
    ],
    ids=str,
)
def test_a_bad_setting_is_refused_by_name(setting):
    with pytest.raises(EssaimError, match=next(iter(setting))):
        minimize(**setting)


def test_more_guesses_than_agents_all_go_first():
    spy, guesses = Spy(), np.linspace([-4, -4], [4, 4], 9)
    minimize(spy(bowl), x0=guesses, options={"size": 4}, max_evals=20)
    assert sorted(map(tuple, spy.points[:9])) == sorted(map(tuple, guesses))


def test_importing_and_minimising_print_nothing_and_write_nothing(tmp_path):
    code = "import essaim; essaim.minimize(sum, [(0, 1)], algorithm='pso', max_evals=99)"
    ended = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, b"", b"")
    assert not list(tmp_path.iterdir())


def test_ask_repeats_what_is_pending_and_ends_with_the_budget():
    sim = told(max_evals=8)
    points = sim.ask()
    sim.tell([3.0, 1.0], rows=[4, 1])
    sim.tell(math.nan, rows=0)
    np.testing.assert_array_equal(sim.ask(), points[[2, 3, 5]])
    sim.tell([9, 9, 9])
    assert len(sim.ask()) == 2
    sim.tell([0.0, 9.0], constraints=[1, -1])
    assert sim.done and len(sim.ask()) == 0
    assert (sim.result.fun, sim.result.x.tolist()) == (1.0, points[1].tolist())
    assert sim.result.failures == 1


def test_a_wrong_tell_is_refused_and_changes_nothing():
    sim = told()
    with pytest.raises(EssaimError, match=r"ask\(\) before"):
        sim.tell([1] * 6)
    with pytest.raises(EssaimError, match=r"ask\(\) and tell"):
        sim.run()
    sim.ask()
    with pytest.raises(ProblemError, match="each of the 6 points"):
        sim.tell([1, 2])
    sim.tell([1], rows=[2])
    for rows in ([2], [6], [0, 0]):
        with pytest.raises(EssaimError, match="told already"):
            sim.tell([1] * len(rows), rows=rows)
    assert sim.nfev == 1


def test_ask_and_tell_go_on_across_loads_in_the_middle_of_a_batch(tmp_path):
    path, space = tmp_path / "run", {"width": (0, 4), "metal": essaim.Choice(["tin", "zinc"])}

    def outcome(x):
        return x["width"] + len(x["metal"]), 1 - x["width"], x["width"] ** 2 - 2

    told(space, checkpoint=path, max_evals=30).ask()
    while points := Simulation.load(path, checkpoint=path).ask():
        for row, x in enumerate(points):
            value, g, h = outcome(x)
            Simulation.load(path, checkpoint=path).tell(value, g, equalities=h, rows=row)
    unbroken = Simulation(Problem(outcome, space), "pso", seed=1, max_evals=30, options={"size": 6})
    assert Simulation.load(path).history == unbroken.run().history
    assert unbroken.result.feasible


def test_the_cache_keeps_known_points_across_a_checkpoint(tmp_path):
    spy, grid = Spy(), [essaim.Integer(0, 7)] * 2
    settings = {"cache": True, "x0": [[1, 1], [1, 1], [7, 0]], "f0": [0.18, 0.18, 34]}
    minimize(spy(bowl), grid, checkpoint=tmp_path / "run", max_evals=45, **settings)
    sim = Simulation.load(tmp_path / "run", Problem(spy(bowl), grid), max_evals=1000)
    assert "Exhausted" in sim.run().message and sim.tick < 100
    seen = {tuple(x) for x in spy.points}
    assert len(seen) - 1 == sim.nfev == 62 and (7, 0) not in seen  # The best known one is checked.
    assert len(spy.points) == 63 + 1  # Loading checks one.


def test_the_cache_changes_nothing_where_no_point_repeats():
    problem = Problem(bowl, [(-5, 5)] * 8)
    cached, plain = (
        Simulation(problem, "de", seed=1, cache=on, noisy=False).step(9) for on in (True, False)
    )
    assert bits(cached) == bits(plain)


def test_with_a_cache_ask_gives_each_point_once():
    sim, seen = told([essaim.Boolean()] * 3, cache=True), []
    while len(points := sim.ask()):
        seen += map(tuple, points)
        sim.tell(points.sum(axis=1))
    assert len(set(seen)) == len(seen) == 8


def test_a_run_in_which_everything_failed_says_why():
    result = essaim.minimize(
        lambda x: x[7], [(0, 1)], algorithm="pso", max_evals=9, on_error="skip"
    )
    assert "The last failed with IndexError: index 7" in result.message


def test_a_finished_run_takes_the_answer_to_its_empty_ask():
    sim = Simulation(Problem(bowl, [(0, 1)]), "pso", max_evals=9)
    sim.run()
    sim.tell([bowl(x) for x in sim.ask()])
    with pytest.raises(EssaimError, match="the run is done"):
        sim.tell([1.0])
    assert sim.nfev == 9
