"""Bayesian optimisation of real variables, and what earlier runs found."""

import itertools

import numpy as np
import pandas as pd
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import essaim
from essaim import Integer, Problem, ProblemError, Real, Simulation, minimize
from essaim.systems.methods.leading_model import LeadingModel
from essaim.systems.surrogate.gaussian_process import Posterior, Prior, Warp, fitted
from every_recipe import Spy, bits
from scaffolding import bowl

BOX = [(-5, 5)] * 5
TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0]
OLD = np.random.default_rng(1).uniform(-5, 5, (80, 5))


def quadratic(x):
    return float((TURN @ (x - 1.3)) ** 2 @ np.logspace(0, 2, 5))


def wells(x):
    return -np.exp(-bowl(x) / 4) - 0.6 * np.exp(-bowl(x + 4) / 8)


def test_the_posterior_is_that_of_scikit_learn():
    points, others = np.random.default_rng(0).random((2, 15, 2))
    logs = np.log([4, 25, 1.5, 1e-30, 1e-30, 1e-4, 2])
    ours = Posterior(points, Warp(np.sin(5 * points).sum(1)), points[:0], np.zeros(2, bool), logs)
    kernel = 1.5 * kernels.Matern([1 / 2, 1 / 5], nu=2.5)
    theirs = GaussianProcessRegressor(kernel, alpha=1e-4, optimizer=None).fit(points, ours.targets)
    np.testing.assert_allclose(ours.predict(others), theirs.predict(others, True), atol=1e-7)


def test_the_fit_gives_most_weight_to_the_axis_that_varies_fastest():
    points = np.random.default_rng(1).random((25, 3))
    warp = Warp(np.sin(9 * points[:, 0]) + np.sin(4 * points[:, 1]))
    logs = fitted(points, warp, np.zeros(3, bool), Prior.of(3).means)
    assert logs[0] > 1 + max(logs[1:3])


def test_a_process_leads_a_tiny_budget_and_resumes_to_the_same_bits(tmp_path):
    sim = Simulation(problem := Problem(wells, BOX[:2]), max_evals=36, seed=2).step(24)
    assert len(sim.systems) <= 20 and len(sim.swarms[0].kinds) <= 60
    sim.save(tmp_path / "run")
    assert bits(Simulation.load(tmp_path / "run", problem).step(99)) == bits(sim.step(99))
    assert sim.result.fun < -1
    sim.set_limits(max_evals=400)
    assert sim.run().success and "leading_model" not in str(sim.systems)


def test_it_hands_a_bowl_over_to_local_search():
    result = minimize(bowl, BOX[:3], max_evals=45, seed=1)
    assert result.fun < 1e-12


def test_a_batch_is_spread_out():
    sim = Simulation(Problem(None, BOX[:2]), options={"size": 6}, max_evals=36, seed=2)
    while len(points := sim.ask()):
        assert len(np.unique(points, axis=0)) == 6
        sim.tell([np.log1p(bowl(x)) for x in points])
    assert sim.result.fun < 1e-3


def test_each_constraint_has_a_process():
    """Gramacy et al. (2016): the local optima are 0.861, to which x0 leads, 0.75 and 0.5998."""

    def toy(x):
        wave = 1.5 - x[0] - 2 * x[1] - 0.5 * np.sin(2 * np.pi * (x[0] ** 2 - 2 * x[1]))
        return x.sum(), [wave, x @ x - 1.5]

    result = minimize(toy, [(0, 1)] * 2, x0=[0.7, 0.2], max_evals=50, seed=1)
    assert result.feasible and result.fun < 0.75


@pytest.mark.parametrize("budget", [10, 500])
def test_known_points_fix_a_quadratic(budget):
    values = [quadratic(x) for x in OLD]
    result = minimize(quadratic, BOX, x0=OLD, f0=values, max_evals=budget, seed=1, target=1e-3)
    assert result.fun <= 1e-3 < min(values) / 1000 and result.nfev <= 10


@pytest.mark.parametrize("algorithm", ["auto", "pso"])
def test_old_points_outside_the_bounds_inform_and_are_never_the_answer(algorithm):
    old, box = np.vstack([OLD, np.full(5, 1.3)]), [(1.5, 4), *[(0, 3)] * 4]
    settings = {"algorithm": algorithm, "options": {"surrogate": True}, "seed": 1}
    settings["max_evals"] = 15 if algorithm == "auto" else 150
    result = minimize((spy := Spy())(bowl), box, x0=old, f0=[*map(bowl, old)], **settings)
    assert min(x[0] for x in spy.points) >= 1.5 and result.fun == bowl(result.x)
    assert result.fun == pytest.approx(0.04, abs=0.01)
    with pytest.raises(ProblemError, match="point 0: variable x"):
        minimize(bowl, box, x0=old)


def test_a_log_gives_points_with_their_values_and_violations(tmp_path):
    def cost(p):
        return (np.log10(p["rate"]) + 2) ** 2 + (p["depth"] - 4) ** 2, 5 - p["depth"]

    wide = {"rate": Real(1e-6, 1, log=True), "depth": Integer(1, 12)}
    minimize(cost, wide, algorithm="pso", max_evals=40, seed=1, log=(log := tmp_path / "log.csv"))
    narrow = {"rate": Real(1e-4, 0.1, log=True), "depth": Integer(3, 8)}
    rows = pd.read_csv(log).query("1e-4 <= rate <= 0.1 and 5 <= depth <= 8")
    for table in log, pd.read_csv(log):
        sim = Simulation(Problem(cost, narrow), x0=table, f0="value", max_evals=9, seed=1)
        assert sim.nfev == 0 and sim.result.fun == pytest.approx(rows.value.min())
    assert sim.run().fun < 1.01
    with pytest.raises(essaim.EssaimError, match=r"f0.*cost"):
        minimize(cost, narrow, x0=log, f0="cost")


AWKWARD = {
    "constant": lambda x: 7.0,
    "huge": lambda x: 1e300 * bowl(x),
    "tiny": lambda x: 1e-300 * bowl(x),
    "steps": lambda x: np.floor(bowl(x)),
    "a corner": lambda x: x.sum(),
    "NaN on a half": lambda x: bowl(x) if x[0] > 0 else np.nan,
    "a constant for failure": lambda x: bowl(x) if x[0] > 0 else 1e10,
}


@pytest.mark.parametrize(("dimensions", "name"), list(zip(itertools.cycle([2, 1]), AWKWARD)))
def test_an_awkward_objective_gives_a_valid_result(dimensions, name):
    function, least = AWKWARD[name], np.full(dimensions, -5 if name == "a corner" else 1.3)
    result = minimize((spy := Spy())(function), BOX[:dimensions], max_evals=26, seed=1)
    assert result.nfev == 26 and np.abs(spy.points).max() <= 5
    assert function(least) <= result.fun == function(result.x) <= function(least + 0.3)


def test_it_joins_once_the_clock_shows_that_calls_are_costly(monkeypatch):
    clock = [0.0]
    for module in (essaim.runtime.ticker, essaim.problems.problem):
        monkeypatch.setattr(module, "monotonic", lambda: clock[0])

    def slow(x):
        clock[0] += 1e6
        return np.log1p(bowl(x))

    sim = Simulation(Problem(slow, BOX[:2]), max_time=36e6, seed=1)
    assert sim.run().fun < 1e-4 and LeadingModel.of(sim.swarms[0]).steps > 10
