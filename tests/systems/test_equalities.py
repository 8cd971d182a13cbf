"""Equalities in every form, against known optima and scipy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint

import essaim
from essaim import Phase, Problem, Simulation
from essaim.components import MemoryViolation, Velocity
from essaim.components.run import EpsilonLevel
from essaim.systems.methods.equalities import set_epsilon
from essaim.systems.movement.planes import onto_planes
from every_recipe import Spy

BOX = [(-5, 5)] * 3
FORMS = {
    "linear": {"constraints": LinearConstraint([1, 1, 0], 2, 2)},
    "nonlinear": {"constraints": NonlinearConstraint(lambda x: x[0] + x[1], 2, 2)},
    "dict": {"constraints": {"type": "eq", "fun": lambda x: x[0] + x[1] - 2}},
    "returned": {"fun": lambda x: (x @ x, None, x[0] + x[1] - 2)},
}


def minimize(fun=lambda x: x @ x, bounds=BOX, **settings):
    return essaim.minimize(fun, bounds, **{"seed": 1, "max_evals": 3000} | settings)


def on_a_circle(x):
    return x[0] + x[1], None, x[0] ** 2 + x[1] ** 2 - 1


@pytest.mark.parametrize("algorithm", ["auto", "pso"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_met_near_the_optimum(form, algorithm):
    result = minimize(algorithm=algorithm, **FORMS[form])
    assert result.feasible and abs(result.x[0] + result.x[1] - 2) <= 1e-6
    assert result.fun == pytest.approx(2, abs=0.01)


def test_problem_71_of_hock_and_schittkowski_has_an_active_inequality_too():
    def problem(x):
        value = x[:, 0] * x[:, 3] * x[:, :3].sum(axis=1) + x[:, 2]
        return value, 25 - x.prod(axis=1), (x * x).sum(axis=1) - 40

    result = minimize(problem, [(1, 5)] * 4, batch=True, algorithm="l-shade", max_evals=20_000)
    assert result.feasible and result.fun == pytest.approx(17.0140173, rel=1e-3)


@pytest.mark.parametrize("cache", [False, True])
def test_repairs_pass_over_failures_and_stay_out_of_sight(cache):
    @essaim.system(Phase.RECORD)
    def look_at_every_swarm(world):
        assert all(Velocity in swarm for swarm in world.swarms)

    problem = Problem(lambda x: math.nan if x[2] > -1 else on_a_circle(x), BOX)
    sim = Simulation(
        problem, "pso", systems=look_at_every_swarm, seed=1, max_evals=2000, cache=cache
    )
    assert sim.run().feasible and sim.result.fun == pytest.approx(-math.sqrt(2), abs=0.01)
    assert len(sim.swarms) == 1


def test_an_equality_that_cannot_hold_is_reported():
    result = minimize(lambda x: (x[0], None, x @ x + 1), algorithm="pso")
    assert not result.success and result.nfev == 3000
    assert result.violation == pytest.approx(1, abs=0.01)


def test_a_linear_equality_takes_in_stepped_pinned_and_log_variables():
    space = [essaim.Stepped(0.5, 2, 0.25), (3, 3), (-20, 20), essaim.Real(0.1, 10, log=True)]
    spy, guess = Spy(), [1, 3, 0, 1]
    rows = LinearConstraint([[2, 1, -1, 0], [0, 0, 1, -2]], [1, 0], [1, 0])
    result = minimize(spy(lambda x: x[3]), space, constraints=rows, x0=guess, algorithm="pso")
    np.testing.assert_allclose(spy.points[0], guess)
    np.testing.assert_allclose(np.array(spy.points[1:40]) @ [2, 1, -1, 0], 1, atol=1e-12)
    assert result.feasible
    np.testing.assert_allclose(result.x, [0.5, 3, 3, 1.5], atol=1e-5)


def test_a_penalty_leaves_the_candidates_alone():
    spy, free = Spy(), Spy()
    minimize(spy(sum), algorithm="pso", max_evals=200, penalty=0, noisy=False, **FORMS["linear"])
    minimize(free(sum), algorithm="pso", max_evals=200, noisy=False)
    np.testing.assert_array_equal(spy.points, free.points)


@given(st.integers(0, 10**6), st.integers(2, 12), st.integers(1, 3))
def test_projection_reaches_planes_that_cross_the_box(seed, size, count):
    random = np.random.default_rng(seed)
    upper = 10.0 ** random.uniform(-2, 3, size)
    planes = random.normal(size=(count, size)) / upper
    offsets = planes @ (upper * random.uniform(0.02, 0.98, size))
    moved = onto_planes(upper * random.random((20, size)), planes, offsets, 0 * upper, upper)
    assert ((moved >= 0) & (moved <= upper)).all()
    np.testing.assert_allclose(moved @ planes.T - offsets, 0, atol=1e-9)


def test_away_from_walls_projection_is_the_least_squares_step():
    random = np.random.default_rng(0)
    planes, points = random.normal(size=(2, 5)), random.normal(size=(9, 5))
    expected = points - np.linalg.lstsq(planes, planes @ points.T - 1)[0].T
    moved = onto_planes(points, planes, np.ones(2), np.full(5, -99.0), np.full(5, 99.0))
    np.testing.assert_allclose(moved, expected, atol=1e-10)


def test_stored_violations_follow_the_slack_and_zero_comes_back_exactly():
    problem = Problem(lambda x: (x[0], None, max(x[1], 0)), BOX)
    sim = Simulation(problem, "pso", seed=1).step(4)
    swarm = sim.swarms[0]
    assert sim.world[EpsilonLevel] > 0
    for slack in (0.1 / 3, 1e-5 / 7, 0):
        set_epsilon(sim.world, slack)
    raw = problem.violation(swarm["memory"])
    np.testing.assert_allclose(swarm[MemoryViolation], raw, atol=1e-14)
    assert (raw == 0).any() and (swarm[MemoryViolation][raw == 0] == 0).all()


def test_many_planes_are_factorised_once(monkeypatch):
    random, solved = np.random.default_rng(0), []
    matrix, solve = random.normal(size=(60, 120)), np.linalg.solve
    offsets = matrix @ random.uniform(-1, 1, 120)
    monkeypatch.setattr(np.linalg, "solve", lambda a, b: solved.append(a.shape) or solve(a, b))
    spy, planes = Spy(), LinearConstraint(matrix, offsets, offsets)
    settings = {"algorithm": "pso", "constraints": planes, "max_evals": 120, "seed": 1}
    essaim.minimize(spy(lambda x: x @ x), [(-5, 5)] * 120, **settings)
    assert np.abs(np.array(spy.points) @ matrix.T - offsets).max() < 1e-9
    assert np.abs(spy.points).max() == 5 and max(solved) < (60, 60) and {*map(len, solved)} == {2}
