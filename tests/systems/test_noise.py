"""Noisy objectives: found out, searched, and valued honestly."""

import numpy as np
import pytest

import essaim
from essaim import EssaimError, Integer, Problem, Simulation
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
def test_any_algorithm_takes_noisy_and_its_value_has_no_bias(algorithm):
    def error(seed):
        cost, settings = noisy(lambda x: -bowl(x), seed=seed), {"noisy": True, "maximize": True}
        result = run(cost, algorithm=algorithm, max_evals=300, seed=seed, **settings)
        assert result.nfev == 300
        return (result.fun + bowl(result.x)) / result.fun_stderr

    assert abs(np.mean([error(seed) for seed in range(12)])) < 1


def test_a_deterministic_objective_pays_two_evaluations_at_most():
    def bumpy(x):
        return bowl(x) + np.sin(40 * x).sum()

    counts = []
    for settings in {}, {"noisy": False}, {"cache": True}:
        spy = Spy()
        result = run(spy(bumpy), max_evals=200, **settings)
        assert "fun_stderr" not in result and result.fun == bumpy(result.x)
        counts.append(repeats(spy.points))
    assert counts == [2, 0, 0]
    rounded = run(bowl, x0=[1.3, 1.3, 1.31], f0=0.0, max_evals=60)
    assert "fun_stderr" not in rounded
    assert "fun_stderr" not in run(lambda x: noisy(size=1e-13, seed=None)(x) + 1, max_evals=60)


def test_the_check_keeps_the_size_of_every_batch():
    sim = Simulation(Problem(None, BOX), "auto", options={"size": 8}, max_evals=240, seed=1)
    while len(points := sim.ask()):
        assert len(points) == 8
        sim.tell([bowl(x) for x in points])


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
