"""Least-squares fits and their uncertainty, against scipy's `curve_fit`."""

from functools import partial

import numpy as np
import pytest
from scipy import integrate, optimize

import essaim
from essaim import minimize

TIMES = np.linspace(0, 10, 25)
BOX = [(0, 10), (0, 5), (-1, 1)]


def decay(t, height, rate, floor):
    return height * np.exp(-rate * t) + floor


MEASURED = decay(TIMES, 3, 0.4, 0.5) + np.random.default_rng(0).normal(0, 0.02, 25)


def misfits(p):
    return decay(TIMES, *p) - MEASURED


def fit(function=misfits, bounds=BOX, **settings):
    return minimize(function, bounds, residuals=True, **{"max_evals": 200, "seed": 1} | settings)


def assert_as_curve_fit(result, function, start, units=1.0):
    x, covariance = optimize.curve_fit(
        lambda _, *p: function(np.array(p)), None, 0 * function(np.array(start)), start
    )
    np.testing.assert_allclose(result.x / units, x, rtol=1e-5)
    np.testing.assert_allclose(result.x_stderr / units, np.sqrt(np.diag(covariance)), rtol=1e-3)
    np.testing.assert_allclose(result.x_covariance / np.outer(units, units), covariance, rtol=3e-3)


@pytest.mark.parametrize(
    "settings",
    [
        {"bounds": None, "x0": [100, 0.01, 10], "max_evals": 1500},
        {"bounds": [(0, 10), essaim.Real(1e-3, 10, log=True), (-1, 1)]},
        {"asynchronous": True},
        {"max_evals": 60},
    ],
)
def test_a_fit_has_the_parameters_and_covariance_of_curve_fit(settings):
    result = fit(**settings)
    assert_as_curve_fit(result, misfits, [3, 0.4, 0.5])
    assert result.reduced_chi_square == pytest.approx(result.fun / 22)


def test_standard_errors_are_by_name_and_say_what_the_data_cannot_fix():
    def named(p):
        return misfits([p["a"] * p["b"], p["rate"], p["floor"]])

    bounds = {"a": (1, 3), "floor": (0.5, 0.5), "b": (1, 3), "rate": (0, 2)}
    result = fit(named, bounds, max_evals=300)
    errors, known = result.x_stderr, fit(lambda p: misfits([*p, 0.5]), BOX[:2]).x_stderr
    assert errors["a"] == errors["b"] == np.inf and "do not determine a and b" in result.message
    assert errors["floor"] == 0 and not result.x_covariance[1].any()
    assert errors["rate"] == pytest.approx(known[1] * np.sqrt(23 / 22), rel=1e-3)
    unknown = fit(named, bounds, algorithm="pso")
    assert np.isnan(unknown.x_stderr["rate"]) and "no local search" in unknown.message


def test_a_valley_is_followed_in_whichever_of_values_and_logarithms_is_straight():
    noise = np.random.default_rng(0).normal(size=30)
    seconds, kelvins = 1.7e9 + np.linspace(0, 3600, 30), np.linspace(300, 330, 30)
    heights, rates = 1e-3 * (seconds - 1.7e9) + 0.05 * noise, 1e11 * np.exp(-9000 / kelvins)
    call = partial(essaim.minimize, residuals=True, seed=1)
    bounds = [(None, None), essaim.Real(1e-6, 1, log=True)]
    line = call(lambda p: p[0] + p[1] * seconds - heights, bounds, x0=[0, 0.01], max_evals=700)
    assert line.x[1] == pytest.approx(np.polyfit(seconds - 1.7e9, heights, 1)[0], rel=1e-5)
    law = call(lambda p: p[0] * np.exp(-p[1] / kelvins) - rates, x0=[1e6, 5e3], max_evals=120)
    assert law.x == pytest.approx([1e11, 9000], rel=1e-3)


def product(p):
    return misfits([p[0] * np.exp(p[3]), *p[1:3]])


def total(p):
    return misfits([*p[:2], p[2] + p[3]])


def idle(p):
    return misfits(p[:3])


@pytest.mark.parametrize(("function", "open_"), [(product, [0, 3]), (total, [2, 3]), (idle, [3])])
@pytest.mark.parametrize(
    "space", [{"bounds": [*BOX, (-2, 2)]}, {"bounds": None, "x0": [1, 1, 0, 0]}]
)
def test_a_fit_with_an_open_direction_has_the_other_errors(function, open_, space):
    errors = np.append(fit().x_stderr * np.sqrt(22 / 21), 0)
    errors[open_] = np.inf
    for seed in range(3):
        result = fit(function, **space, max_evals=300, seed=seed)
        assert result.success
        np.testing.assert_allclose(result.x_stderr, errors, rtol=3e-3)


@pytest.mark.parametrize("settings", [{"max_evals": 1500}, {"max_evals": None}])
def test_the_check_of_convergence_measures_the_errors_for_any_recipe(settings):
    result = fit(algorithm="cma-es", **settings)
    assert result.success
    assert_as_curve_fit(result, misfits, [3, 0.4, 0.5])


def test_errors_that_a_converged_fit_lacks_have_a_true_reason():
    result = fit(constraints=lambda p: p[0] - 5, penalty=10, max_evals=1500)
    assert result.success and "since a penalty is added" in result.message


def test_equations_with_one_root_determine_their_variables():
    result = fit(lambda x: (x[0] + x[1] - 3, x[0] - x[1] - 1), [(-5, 5)] * 2)
    assert result.success and result.x == pytest.approx([2, 1]) and np.isnan(result.x_stderr).all()
    assert result.message.endswith("Standard errors need more residuals than variables")
    result = fit(lambda x: (x[0] + x[1] - 3, x[2] - 1), [(-5, 5)] * 3)
    np.testing.assert_array_equal(result.x_stderr, [np.inf, np.inf, np.nan])
    assert "The data do not determine x0 and x1." in result.message


TOTAL = optimize.LinearConstraint([1, 0, 1], 3.5, 3.5)
SQUARE = optimize.NonlinearConstraint(lambda p: (p[0] + p[2]) ** 2, 3.5**2, 3.5**2)


@pytest.mark.parametrize(
    "settings",
    [
        {"constraints": TOTAL},
        {"constraints": TOTAL, "bounds": None, "x0": [1, 1, 1]},
        {"constraints": [TOTAL, SQUARE]},
        {"constraints": SQUARE},
    ],
)
def test_the_covariance_keeps_to_an_equality(settings):
    result = fit(**settings)
    free = fit(lambda p: misfits([*p, 3.5 - p[0]]), BOX[:2])
    tie = np.array([[1, 0], [0, 1], [-1, 0]])
    np.testing.assert_allclose(result.x_covariance, tie @ free.x_covariance @ tie.T, rtol=1e-2)
    assert result.reduced_chi_square == pytest.approx(free.reduced_chi_square, rel=1e-3)


def test_an_equality_determines_what_the_data_leave_open():
    result = fit(
        total, [*BOX, (0, 1)], constraints={"type": "eq", "fun": lambda p: p[3] ** 2 - 0.1}
    )
    np.testing.assert_allclose(result.x_stderr, [*fit().x_stderr, 0], rtol=3e-3)


@pytest.mark.parametrize("tolerance", [1e-6, 1e-4])
def test_an_integrators_tolerance_does_not_shrink_the_errors(tolerance):
    def amounts(k, tolerance):
        def rates(y, _):
            flux, loss = k[0] * y[0] - k[1] * y[1], k[2] * y[1] ** 2
            return [-flux, flux - loss - k[4] * y[1], loss - k[3] * y[2]]

        return integrate.odeint(rates, [1, 0, 0], 2 * TIMES, rtol=tolerance, atol=tolerance).ravel()

    true = [1.2, 0.4, 1.5, 0.15, 0.08]
    data = amounts(true, 1e-12) + np.random.default_rng(1).normal(0, 0.01, 75)
    x, covariance = optimize.curve_fit(
        lambda _, *k: amounts(k, 1e-12), None, data, true, epsfcn=1e-10
    )
    result = fit(
        lambda k: amounts(k, tolerance) - data, [(0, 5)] * 5, x0=[1, 1, 1, 0.3, 0.3], max_evals=300
    )
    np.testing.assert_allclose(result.x_stderr, np.sqrt(np.diag(covariance)), rtol=0.05)
    assert (np.abs(result.x - x) < 0.5 * result.x_stderr).all()


@pytest.mark.parametrize("atoms", [200, 20_000])
def test_a_seeded_simulation_has_the_errors_of_the_law_that_it_samples(atoms):
    lives = np.random.default_rng(9).exponential(size=(atoms, 1))
    data = np.exp(-0.15 * TIMES) + np.random.default_rng(0).normal(0, 0.03, 25)
    result = fit(lambda p: (lives > p[0] * TIMES).mean(axis=0) - data, [(0.01, 1)])
    slope = np.linalg.norm(TIMES * np.exp(-result.x * TIMES))
    assert result.x_stderr == pytest.approx(np.sqrt(result.reduced_chi_square) / slope, rel=0.3)


def test_residuals_that_jump_about_give_no_error():
    """The reason differs with whether a local search happened to end at the luckiest point."""
    runs = [fit(lambda p: np.sin(1e18 * p[0] * (1 + TIMES)), [(1, 2)], seed=k) for k in range(20)]
    assert all(np.isnan(each.x_stderr).all() for each in runs)
    assert any("too rough" in each.message for each in runs)


@pytest.mark.parametrize("unit", [1e-6, 1e-16, 1e-30])
def test_a_tiny_guess_in_wide_bounds_gives_its_variable_a_scale(unit):
    units, start = np.array([1, unit, 1]), np.array([1, 0.7, 0])
    result = fit(lambda p: misfits(p / units), x0=start * units)
    assert_as_curve_fit(result, misfits, [3, 0.4, 0.5], units)
    summed = minimize(
        lambda p: np.sum(misfits(p / units) ** 2), BOX, x0=start * units, max_evals=1000, seed=1
    )
    np.testing.assert_allclose(summed.x, result.x, rtol=1e-3)


def test_a_tiny_guess_that_stands_for_zero_gives_none():
    assert_as_curve_fit(fit(x0=[1, 1e-12, 1e-20], max_evals=100), misfits, [3, 0.4, 0.5])


GAPS = np.isin(np.arange(25), [3, 7])
MASKED = np.ma.masked_invalid(np.where(GAPS, np.nan, MEASURED))


@pytest.mark.parametrize(
    ("function", "batch"),
    [
        (lambda p: decay(TIMES, *p) - MASKED, False),
        (lambda p: {"residuals": {"decay": decay(TIMES, *p) - MASKED}}, False),
        (lambda p: np.ma.masked_where(p[0] > 8 + 0 * TIMES, decay(TIMES, *p) - MASKED), False),
        (lambda rows: decay(TIMES, *rows.T[..., None]) - MASKED, True),
    ],
)
def test_masked_residuals_are_left_out(function, batch):
    result = fit(function, batch=batch)
    assert_as_curve_fit(result, lambda p: misfits(p)[~GAPS], [3, 0.4, 0.5])
    np.testing.assert_allclose(result.residuals, misfits(result.x)[~GAPS])


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_mask_that_moves_with_the_parameters_is_refused(asynchronous):
    with pytest.raises(essaim.EssaimError, match="Mask only the gaps"):
        fit(lambda p: np.ma.log(decay(TIMES, *p)) - np.log(MEASURED), asynchronous=asynchronous)


def test_gaps_that_are_not_masked_are_named():
    result = fit(lambda p: decay(TIMES, *p) - MASKED.data, max_evals=30)
    assert "NaN in residuals[3] and residuals[7]" in result.message


def test_a_complex_residual_counts_as_two():
    frequencies, noise = np.logspace(-1, 2, 20), np.random.default_rng(0).normal(0, 0.02, (2, 20))

    def impedance(p):
        return p[0] / (1 + 1j * frequencies * p[1]) + p[2]

    def gaps(p):
        return impedance(p) - impedance([3, 0.4, 0.5]) - noise[0] - 1j * noise[1]

    result = fit(gaps)
    assert_as_curve_fit(result, lambda p: np.r_[gaps(p).real, gaps(p).imag], [3, 0.4, 0.5])
    np.testing.assert_allclose(result.residuals.view(complex), gaps(result.x))


def test_a_run_that_is_saved_while_it_measures_its_errors_goes_on(tmp_path):
    problem = essaim.Problem(misfits, BOX, residuals=True)
    sim = essaim.Simulation(problem, max_evals=100, seed=1).step()
    while sim.step().swarms[0].records["local_descent"].descents[0][0].stage != "errors":
        assert not sim.done
    sim.save(tmp_path / "run")
    result = essaim.Simulation.load(tmp_path / "run", problem).run()
    assert_as_curve_fit(result, misfits, [3, 0.4, 0.5])
    sim.run(), sim.save(tmp_path / "run")
    reopened = essaim.Simulation.load(tmp_path / "run", problem).result
    np.testing.assert_array_equal(reopened.x_covariance, result.x_covariance)


def test_a_flat_start_does_not_leave_the_parameters_undetermined():
    """Meyer's problem (NIST's MGH10), with its certified standard deviations."""
    heat = np.arange(50, 126, 5)
    resistance = [34780, 28610, 23650, 19630, 16370, 13720, 11540, 9744, 8261, 7030, 6005, 5147]
    resistance += [4427, 3820, 3307, 2872]

    def gaps(b):
        with np.errstate(all="ignore"):
            return b[0] * np.exp(b[1] / (heat + b[2])) - resistance

    result = fit(gaps, None, x0=[2, 4e5, 2.5e4], max_evals=1500)
    np.testing.assert_allclose(result.x_stderr, [1.56878925e-4, 23.3090211, 0.784861035], rtol=0.01)
