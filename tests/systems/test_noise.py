"""Noisy objectives: found out, searched, and valued honestly."""

import itertools

import numpy as np
import pytest
from scipy import stats

import essaim
from essaim import EssaimError, Integer, Problem, Simulation
from essaim.components import Fitness, Position
from every_recipe import Spy, bits
from scaffolding import bowl

BOX = [(-5, 5)] * 3


def noisy(true=bowl, size=1.0, seed=0):
    random = np.random.default_rng(seed)
    return lambda x: true(x) + random.normal(0, size)


def run(fun, bounds=BOX, **settings):
    return essaim.minimize(fun, bounds, **{"seed": 1} | settings)


def repeats(points):
    return len(points) - len({tuple(x) for x in points})


@pytest.mark.parametrize("asynchronous", [False, True])
def test_the_default_finds_the_noise_and_reports_the_mean_of_fresh_values(asynchronous):
    result = run(noisy(), max_evals=900, keep_evaluations=True, asynchronous=asynchronous)
    assert result.nfev == 900 and bowl(result.x) < 0.1 and "noisy" in result.message
    fresh = result.evaluations.to_pandas().tail(int(result.message.split()[-5]))
    assert (fresh[["x0", "x1", "x2"]] == result.x).all(axis=None) and len(fresh) >= 12
    assert (result.fun, result.fun_stderr) == pytest.approx((fresh.value.mean(), fresh.value.sem()))
    assert result.history.values[-1] < result.fun - 1  # The luckiest value.


@pytest.mark.parametrize("algorithm", ["pso", "de", "cma-es", "cso"])
def test_any_algorithm_finds_the_noise_and_its_value_has_no_bias(algorithm):
    def error(seed):
        cost, settings = noisy(lambda x: -bowl(x), seed=seed), {"maximize": True}
        result = run(cost, algorithm=algorithm, max_evals=300, seed=seed, **settings)
        assert result.nfev == 300
        return (result.fun + bowl(result.x)) / result.fun_stderr

    assert abs(np.mean([error(seed) for seed in range(12)])) < 1


@pytest.mark.parametrize(("algorithm", "checks"), [("auto", 3), ("pso", 2), ("de", 2)])
def test_an_exact_objective_pays_a_few_evaluations(algorithm, checks):
    def bumpy(x):
        return bowl(x) + np.sin(40 * x).sum()

    counts = []
    for settings in {}, {"noisy": False}, {"cache": True}:
        spy = Spy()
        result = run(spy(bumpy), algorithm=algorithm, max_evals=400, **settings)
        assert "fun_stderr" not in result and result.fun == bumpy(result.x)
        counts.append(repeats(spy.points))
    assert counts == [checks, 0, 0]
    rounded = run(bowl, x0=[1.3, 1.3, 1.31], f0=0.0, max_evals=60)
    assert "fun_stderr" not in rounded
    assert "fun_stderr" not in run(lambda x: noisy(size=1e-13, seed=None)(x) + 1, max_evals=60)


@pytest.mark.parametrize(("algorithm", "size"), [("auto", 8), ("pso", 8), ("ga", 8), ("es", 1)])
def test_the_check_keeps_the_size_of_every_batch(algorithm, size):
    options = {"size": size} if size > 1 else {}
    sim = Simulation(Problem(None, BOX), algorithm, options=options, max_evals=240, seed=1)
    while len(points := sim.ask()):
        assert len(points) == size
        sim.tell([bowl(x) for x in points])
        positions, fitness = sim.swarms[0][Position], sim.swarms[0][Fitness]
        assert algorithm == "auto" or fitness == pytest.approx([*map(bowl, positions)])


def test_noise_that_spares_the_first_check_is_caught_by_the_last():
    calls = itertools.count()
    result = run(lambda x: bowl(x) - 1e3 * (next(calls) == 20), max_evals=70)
    assert result.fun == pytest.approx(bowl(result.x)) and "fun_stderr" in result


def test_an_exact_built_in_problem_is_not_checked():
    problem = essaim.problems.get("rastrigin", 3)
    results = [run(problem, None, algorithm="pso", max_evals=300, noisy=n) for n in (None, False)]
    assert results[0].history == results[1].history
    fenced = run(problem, None, algorithm="pso", max_evals=300, constraints=noisy(lambda x: x[0]))
    assert "fun_stderr" in fenced


STOPS = {
    "max_ticks": {"max_ticks": 25},
    "target": {"target": 0.5},
    "patience": {"patience": 6},
    "callback": {"callback": lambda result: result.nfev > 200},
}


@pytest.mark.parametrize("algorithm", ["auto", "pso", "de", "cma-es"])
@pytest.mark.parametrize("stop", STOPS)
def test_however_a_run_ends_its_value_is_a_mean_of_fresh_ones(algorithm, stop):
    draws = []

    def cost(x, noisy=noisy()):  # noqa: B008
        draws.append((tuple(x), noisy(x)))
        return {"value": draws[-1][1], "where": x[0]}

    result = run(cost, algorithm=algorithm, **STOPS[stop])
    points, values = zip(*draws[-int(result.message.split(" fresh")[0].split()[-1]) :], strict=True)
    assert set(points) == {tuple(result.x)} and len(values) >= 10 and stop in result.message
    assert (result.fun, result.fun_stderr) == pytest.approx((np.mean(values), stats.sem(values)))
    assert result.extras == {"where": result.x[0]} and (stop != "target" or result.fun <= 0.5)


@pytest.mark.parametrize("algorithm", ["auto", "pso"])
def test_a_call_that_outlasts_the_time_limit_leaves_an_earlier_estimate(algorithm, monkeypatch):
    calls, cost = itertools.count(1), noisy()
    clock = [0.0]
    for module in (essaim.runtime.ticker, essaim.problems.problem):
        monkeypatch.setattr(module, "monotonic", lambda: clock[0])

    def slow(x):
        clock[0] += 1e9 if next(calls) == 400 else 1
        return cost(x)

    result = run(slow, algorithm=algorithm, max_time=1e8)
    assert 400 <= result.nfev <= 440 and bowl(result.x) < 1
    assert abs(result.fun - bowl(result.x)) < 3 * result.fun_stderr < 2


def test_a_callback_is_not_called_again_once_it_has_stopped_the_run():
    seen = []
    result = run(noisy(), callback=lambda so_far: seen.append(so_far.nit) or so_far.nit == 9)
    assert seen[-1] == 9 < result.nit and result.fun_stderr < 1


def test_a_lucky_value_with_no_estimate_is_no_success():
    result = run(noisy(), algorithm="pso", noisy=True, target=1e3, max_ticks=1)
    assert not result.success and "likely too good" in result.message


def test_skewed_noise_is_judged_by_its_mean():
    """Most draws are best at 4, but one in ten then costs 32. The mean is least at 2."""
    random = np.random.default_rng(0)

    def cost(x):
        return (x[0] - 4) ** 2 / 5 + 2 * x[0] ** 2 * (random.random() < 0.1) + random.normal(0, 0.1)

    assert 1 < run(cost, [(0, 5)], max_evals=2000).x[0] < 3


def test_noise_that_only_good_points_have_is_found_before_the_answer_is_given():
    cost = noisy(size=0.01)
    result = run(lambda x: cost(x) if bowl(x) < 0.05 else bowl(x), algorithm="pso", target=0.0)
    assert "fun_stderr" in result


@pytest.mark.parametrize("algorithm", ["auto", "pso"])
def test_a_noisy_constraint_holds_in_the_mean(algorithm):
    fence = noisy(lambda x: 1 - x[0], size=0.1)
    result = run(lambda x: x @ x, algorithm=algorithm, constraints=fence, max_evals=1000)
    assert result.feasible and 1 <= result.x[0] < 1.15 and result.fun < 1.4
    assert result.constraints["constraint 0"] == pytest.approx(1 - result.x[0], abs=0.05)


def test_the_recommendation_is_feasible_and_valid_in_a_mixed_space():
    cost, fence = noisy(size=0.5), lambda x: 2 - x[0]
    result = run(cost, [(-5, 5), (-5, 5), Integer(-5, 5)], constraints=fence, max_evals=600)
    assert result.feasible and result.constraints == {"constraint 0": 2 - result.x[0]}
    assert result.x[2] in (1, 2) and bowl(result.x) < 1.5


def test_a_lucky_value_reaches_no_target_and_a_longer_run_searches_on():
    assert run(noisy(), noisy=True, target=-1, max_evals=500).nfev == 500
    spy = Spy()
    sim = Simulation(Problem(spy(noisy()), BOX), "pso", noisy=True, max_evals=200, seed=1)
    sim.run()
    sim.set_limits(max_evals=800)
    assert sim.run().fun_stderr < 0.5 and repeats(spy.points[250:650]) == 0
    assert run(noisy(), noisy=True, algorithm="pso", max_ticks=30).fun_stderr < 0.5


def test_it_resumes_to_the_same_bits_within_the_race(tmp_path):
    problem = essaim.problems.get("xin-she-yang1", 3)
    sim = Simulation(problem, "auto", max_evals=400, seed=1)
    while sim.nfev < 382:
        sim.step()
    sim.save(tmp_path / "run")
    assert bits(Simulation.load(tmp_path / "run").step(99)) == bits(sim.step(99))
    assert sim.result.fun_stderr >= 0


def test_a_cache_is_refused():
    with pytest.raises(EssaimError, match="cache"):
        run(noisy(), noisy=True, cache=True)
