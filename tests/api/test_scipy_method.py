import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen

import essaim
from scaffolding import bowl

BOX = [(-2, 2)] * 2


def solve(fun=bowl, x0=(0, 0), bounds=BOX, options=None, **keywords):
    options = {"seed": 1, "maxfev": 2_000} | (options or {})
    method = essaim.scipy_method
    return optimize.minimize(fun, x0, method=method, bounds=bounds, options=options, **keywords)


def test_it_starts_at_x0_passes_args_and_spends_exactly_maxfev():
    seen = []

    def shifted(x, shift):
        seen.append(x)
        return rosen(x - shift)

    result = solve(shifted, (0.3, -1), args=(0.5,))
    assert seen[0].tolist() == [0.3, -1]
    assert result.nfev == len(seen) == 2_000
    assert result.x == pytest.approx([1.5, 1.5], abs=1e-3)
    assert (result.success, result.status) == (True, 0)


def test_options_reach_minimize_and_the_recipe(capsys):
    result = solve(options={"algorithm": "pso", "size": 7, "maxiter": 5, "disp": True})
    assert (result.nit, result.nfev) == (5, 35)
    assert "35 evaluations" in capsys.readouterr().out


@pytest.mark.parametrize(
    "constraint",
    [
        {"type": "ineq", "fun": lambda x, most: most - x[0] - 2 * x[1], "args": (1,)},
        {"type": "eq", "fun": lambda x: x[0] + 2 * x[1] - 1},
        LinearConstraint([[1, 2]], -np.inf, 1),
        [NonlinearConstraint(lambda x: x @ x, 0, 1)],
    ],
)
def test_constraints_mean_what_they_do_to_slsqp(constraint):
    theirs = optimize.minimize(bowl, [0.1, 0], method="SLSQP", constraints=constraint)
    ours = solve(bounds=Bounds(-2, 2), constraints=constraint, options={"maxfev": 4_000})
    assert ours.success
    assert ours.x == pytest.approx(theirs.x, abs=1e-2)


def test_an_infeasible_end_is_no_success():
    result = solve(constraints={"type": "ineq", "fun": lambda x: -1.0}, options={"maxfev": 50})
    assert (result.success, result.status) == (False, 4)


def test_both_forms_of_callback_act_as_with_nelder_mead():
    points = []
    result = solve(callback=lambda xk: points.append(xk) or True, options={"maxiter": 6})
    assert len(points) == result.nit == 6
    assert np.array_equal(points[-1], result.x)

    def stop(intermediate_result):
        if intermediate_result.fun < 1e-3:
            raise StopIteration

    ours = solve(callback=stop)
    theirs = optimize.minimize(bowl, [1, 1], method="Nelder-Mead", callback=stop)
    assert ours.nfev < 2_000
    for key in ("status", "success", "message"):
        assert ours[key] == theirs[key]


def test_tol_ends_a_run_that_has_settled_and_a_budget_before_that_is_failure():
    loose, tight = (solve(rosen, tol=tol, options={"maxfev": 50_000}) for tol in (1e-2, 1e-10))
    assert loose.success and tight.success
    assert loose.nfev < tight.nfev < 5_000
    assert tight.fun < 1e-10
    assert solve(rosen, tol=1e-9, options={"maxfev": 40}).status == 1
    assert solve(tol=1e-9, options={"maxiter": 3}).status == 2
    assert solve(tol=1e-9, options={"max_time": 1e-6}).status == 3
    assert solve(lambda x: 1.0, tol=1e-9, options={"patience": 2}).status == 5


@pytest.mark.parametrize("algorithm", ["proactive", "pso"])
def test_a_swarm_that_stalls_on_a_slope_has_not_converged(algorithm):
    calls = []

    def counted(x):
        calls.append(None)
        return rosen(x)

    options = {"algorithm": algorithm, "maxfev": 20_000}
    result = solve(counted, np.zeros(5), [(-100, 100)], options, tol=1e-8)
    assert result.nfev == len(calls)
    assert result.status == (0 if np.linalg.norm(optimize.rosen_der(result.x)) < 0.01 else 1)


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("kind", ["ineq", "eq"])
def test_the_check_follows_a_constraint(kind, asynchronous):
    """Agents that cannot move stall at x0, where no feasible step along an axis gains."""
    circle = {"type": kind, "fun": lambda x: 1 - x @ x}
    still = {"algorithm": "pso", "max_speed": 0, "size": 10, "asynchronous": asynchronous}
    options = still | {"maxfev": 1_000}
    short = solve(x0=(0.6, 0.8), constraints=circle, tol=1e-6, options=options)
    assert short.status == 1
    optimum = np.full(2, 0.5**0.5 - 1e-12)
    assert solve(x0=optimum, constraints=circle, tol=1e-5, options=options).status == 0


def test_integers_converge_too():
    result = solve(tol=1e-8, options={"integrality": [True, False], "maxfev": 20_000})
    assert result.status == 0
    assert result.x == pytest.approx([1, 1.3], abs=1e-3)


def test_derivatives_are_ignored_with_a_warning_as_by_nelder_mead():
    with pytest.warns(RuntimeWarning, match="ignores jac") as caught:
        assert solve(lambda x: (bowl(x), 2 * (x - 1.3)), jac=True).fun < 1e-8
    assert caught[0].filename == __file__
    for name in "hess", "hessp":
        with pytest.warns(RuntimeWarning, match=f"ignores {name}"):
            solve(options={"maxfev": 10}, **{name: optimize.rosen_hess})


def test_a_radius_closes_open_bounds_and_x0_is_brought_inside():
    result = solve(x0=(-9, 0), bounds=[(0, None), (None, 0.5)], options={"radius": 1})
    assert result.x == pytest.approx([1, 0.5], abs=1e-4)
    whole = solve(x0=(0.4, 7), options={"integrality": [True, False], "maxfev": 600})
    assert whole.x == pytest.approx([1, 1.3], abs=1e-2)


@pytest.mark.parametrize("where", [{"bounds": [(-3, 3)] * 2}, {}])
def test_inside_basinhopping(where):
    calls = []

    def ripples(x):
        calls.append(x)
        return float(np.sum((x - 1) ** 2 - np.cos(6 * (x - 1)) + 1))

    options = {"maxfev": 200, "radius": 0.5, "seed": np.random.default_rng(1)}
    local = {"method": essaim.scipy_method, "options": options, **where}
    result = optimize.basinhopping(ripples, [-2.9, 2.9], 25, 1, 1.5, local, rng=1)
    assert result.nfev == len(calls) == 26 * 200
    assert result.minimization_failures == 0
    assert result.x == pytest.approx([1, 1], abs=1e-2)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"bounds": [(0, 1)] * 3}, "each of the 2 values of x0"),
        ({"bounds": [(0, 1), (1, 0)]}, "variable x1"),
        ({"options": {"surogate": True}}, 'did you mean "surrogate"'),
        ({"options": {"max_evals": 5}}, "one limit"),
        ({"x0": (9, 0), "options": {"f0": 60.98}}, "leave f0 out"),
        ({"tol": -1}, "tol must be"),
        ({"callback": 3}, "callback must be"),
    ],
)
def test_mistakes_are_named(keywords, message):
    with pytest.raises(ValueError, match=message):
        solve(**keywords)
