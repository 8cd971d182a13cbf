"""The parts of local search and of the quadratic surrogate, each against scipy or numpy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from essaim import minimize
from essaim.systems.maths.quadratic_program import Limits, restore, solve
from essaim.systems.methods import fit_model, line_search, sqp
from essaim.systems.surrogate import quadratic
from essaim.systems.surrogate.radial_basis import kendall_tau

seeded = settings(max_examples=20, derandomize=True, deadline=None)
generators = st.integers(0, 10**6).map(np.random.default_rng)


def pairs_of_a_quadratic(random, n, count):
    matrix, steps = random.normal(size=(n, n)), random.normal(size=(count, n))
    return steps, steps @ (matrix @ matrix.T + np.eye(n))


@seeded
@given(generators)
def test_the_product_form_is_scipys_bfgs(random):
    theirs, root = optimize.BFGS(init_scale=1.0), np.eye(4)
    theirs.initialize(4, "inv_hess")
    for s, y in zip(*pairs_of_a_quadratic(random, 4, 6), strict=True):
        theirs.update(s, y)
        root = sqp.bfgs_update(root, s, y, damped=False)
    np.testing.assert_allclose(root @ root.T, theirs.get_matrix(), atol=1e-9)


def test_a_far_flatter_step_lowers_the_curvature_across_it_too():
    s, across = np.array([1.0, 2.0]), np.array([2.0, -1.0])
    root = sqp.bfgs_update(np.eye(2), s, 0.1 * s, damped=False)
    hessian = np.linalg.inv(root @ root.T)
    assert hessian @ s == pytest.approx(0.1 * s)  # The secant equation.
    assert across @ hessian @ across < 0.5 * across @ across


def test_a_step_that_curves_downwards_keeps_a_fifth_of_the_curvature():
    s = np.array([1.0, 2.0])
    root = sqp.bfgs_update(np.eye(2), s, -s, damped=True)
    assert s @ np.linalg.solve(root @ root.T, s) == pytest.approx(0.2 * s @ s)


@seeded
@given(generators)
def test_the_limited_memory_step_is_scipys(random):
    steps, changes = pairs_of_a_quadratic(random, 8, 3)
    changes *= steps[-1] @ changes[-1] / (changes[-1] @ changes[-1])  # scipy starts from B = I.
    gradients, pairs = random.normal(size=(2, 8)), np.stack([steps, changes], axis=1)[::-1]
    root = sqp.limited_memory_root(pairs, gradients, np.ones(8, bool), 1.0)
    theirs = optimize.LbfgsInvHessProduct(steps, changes).todense()
    np.testing.assert_allclose(gradients @ root @ root.T, gradients @ theirs, atol=1e-9)


@seeded
@given(generators, st.floats(1e-3, 10))
def test_the_levenberg_marquardt_step_is_gauss_newtons_or_fills_the_radius(random, radius):
    jacobian, residuals = random.normal(size=(9, 3)), random.normal(size=9)
    root = fit_model.levenberg_marquardt_root(jacobian, residuals, radius)
    step, full = (
        -root @ root.T @ (2 * residuals @ jacobian),
        np.linalg.lstsq(jacobian, -residuals)[0],
    )
    if np.linalg.norm(full) <= 1.1 * radius:
        np.testing.assert_allclose(step, full, atol=1e-9)
    else:
        assert radius <= np.linalg.norm(step) * (1 + 1e-9) <= 1.11 * radius


@seeded
@given(generators)
def test_the_subproblem_has_slsqps_solution(random):
    root, gradient = np.eye(4) + 0.2 * random.normal(size=(4, 4)), 3 * random.normal(size=4)
    rows, low, high = random.normal(size=(3, 4)), np.array([-np.inf, -np.inf, 0]), np.zeros(3)
    step, multipliers = solve(root, gradient, Limits(rows, low, high, -np.ones(4), np.ones(4)))
    hessian = np.linalg.inv(root @ root.T)
    theirs = optimize.minimize(
        lambda d: gradient @ d + 0.5 * d @ hessian @ d,
        np.zeros(4),
        bounds=[(-1, 1)] * 4,
        constraints=[
            optimize.LinearConstraint(rows[:2], ub=0),
            optimize.LinearConstraint(rows[2], 0, 0),
        ],
        tol=1e-12,
    )
    np.testing.assert_allclose(step, theirs.x, atol=1e-4)
    stationary = gradient + hessian @ step + multipliers @ rows
    np.testing.assert_allclose(stationary[np.abs(step) < 1 - 1e-9], 0, atol=1e-8)


def test_rows_that_contradict_each_other_are_met_halfway():
    targets = np.array([0.2, 0.4])
    limits = Limits(np.array([[1.0, 0], [1.0, 0]]), targets, targets, -np.ones(2), np.ones(2))
    assert solve(np.eye(2), np.zeros(2), limits) is None
    np.testing.assert_allclose(restore(limits, 0, 1.0), [0.3, 0], atol=1e-3)


@pytest.mark.parametrize("lengths", [[1.0], [1.0, 4.0], [0.5, 1.0], [1.0, 2.0, 5.0]])
def test_a_line_search_finds_the_vertex_of_a_parabola(lengths):
    trials = [(a, (a - 2.4) ** 2 - 2.4**2) for a in lengths]
    length, promise = line_search.refined(trials, slope=-4.8)
    assert length == pytest.approx(2.4)
    assert promise == pytest.approx(min(change for _, change in trials) + 2.4**2)
    assert line_search.shorter(8.0, 5.6**2 - 2.4**2, -4.8) == pytest.approx(2.4)


@seeded
@given(generators)
def test_the_surrogate_reproduces_a_quadratic_and_ranks_as_scipy_does(random):
    matrix, linear = random.normal(size=(3, 3)), random.normal(size=3)
    points = random.normal(size=(30, 3))
    values = np.einsum("ij,jk,ik->i", points, matrix, points) + points @ linear + 7
    terms = quadratic.terms_for(20, 3)
    coefficients = quadratic.fit(points[:20], values[:20, None], terms, np.arange(1.0, 21))
    np.testing.assert_allclose(quadratic.predict(points, coefficients)[:, 0], values, atol=1e-6)
    (gradient,), (hessian,) = quadratic.derivatives(coefficients, 3)
    np.testing.assert_allclose([gradient, *hessian], [linear, *(matrix + matrix.T)], atol=1e-6)
    fitness = random.normal(size=(2, 15))
    tau = kendall_tau(*(np.column_stack([each, np.zeros(15)]) for each in fitness))
    assert tau == pytest.approx(stats.kendalltau(*fitness).statistic)


@pytest.mark.parametrize("failure", [1e10, np.inf])
def test_an_optimum_on_the_edge_of_a_region_that_fails_is_found(failure):
    def cost(x):
        return x @ x if x.sum() >= np.sqrt(8) else failure

    assert minimize(cost, [(-5, 5)] * 8, max_evals=2_000, seed=1).fun < 1.01
