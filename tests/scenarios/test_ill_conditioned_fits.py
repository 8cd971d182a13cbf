"""Fits whose parameters are strongly correlated, or far from the first guess."""

import math
import shutil

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from numpy.polynomial.polynomial import polyval
from scipy import optimize

import essaim
from essaim.runtime.checkpoints.archive import read_archive
from essaim.studies import Study
from samples import make_open_fit

SHARES = np.linspace(0, 1, 40)
NOISE = np.random.default_rng(0).normal(0, 0.05, 40)


def fit(function, x0, **settings):
    settings = {"max_evals": 400, "seed": 1} | settings
    return essaim.minimize(function, x0=x0, residuals=True, **settings)


def polynomial(degree, first, span):
    """Its residuals, and the parameters and errors that a well-conditioned fit converts to."""
    data = polyval(SHARES, [20, 1, -0.7, 0.5, 0.4][: degree + 1]) + NOISE
    found, covariance = np.polyfit(SHARES, data, degree, cov=True)
    powers = [Polynomial([-first / span, 1 / span]) ** k for k in range(degree, -1, -1)]
    change = np.transpose([np.pad(each.coef, (0, k)) for k, each in enumerate(powers)])
    errors = np.sqrt(np.diag(change @ covariance @ change.T))
    return lambda p: polyval(first + span * SHARES, p) - data, change @ found, errors


def assert_fits(result, x, errors):
    assert result.success and (np.abs(result.x - x) < 0.02 * errors).all()
    np.testing.assert_allclose(result.x_stderr, errors, rtol=0.01)


POLYNOMIALS = {
    "a line, an hour of Unix time": (1, 1.7e9, 3600),
    "a line, a day in nanoseconds": (1, 1.7e18, 8.64e13),
    "a parabola, a day of Unix time": (2, 1.7e9, 8.64e4),
    "a cubic, metres of light": (3, 4e-7, 3e-7),
    "a quartic, years": (4, 1960, 60),
}


@pytest.mark.parametrize("guess", [0, 1])
@pytest.mark.parametrize("name", POLYNOMIALS)
def test_a_polynomial_is_fitted_wherever_its_abscissae_lie(name, guess):
    gaps, x, errors = polynomial(*POLYNOMIALS[name])
    assert_fits(fit(gaps, np.full(len(x), guess)), x, errors)


@pytest.mark.parametrize(
    "settings",
    [
        {"bounds": [(-1e7, 1e7), (-1, 1)]},
        {"bounds": [(None, 0), (0, None)]},
        {"constraints": lambda p: p[1] - 1},
        {"asynchronous": True},
        {"max_evals": None},
    ],
)
def test_a_line_against_unix_time_is_fitted_with_any_settings(settings):
    gaps, x, errors = polynomial(1, 1.7e9, 3600)
    assert_fits(fit(gaps, [0, 0], **settings), x, errors)


def test_a_narrow_line_at_a_high_frequency_is_fitted_as_its_detuning_is():
    def lorentzian(f, height, centre, width):
        return height / (1 + ((f - centre) / width) ** 2)

    detunings = 1600 * SHARES - 800
    data = lorentzian(detunings, 2, 80, 100) + NOISE
    x, covariance = optimize.curve_fit(lorentzian, detunings, data, [2, 80, 100])
    result = fit(lambda p: lorentzian(1e10 + detunings, *p) - data, [1, 1e10, 200])
    assert_fits(result, np.add(x, [0, 1e10, 0]), np.sqrt(np.diag(covariance)))


def test_a_rate_that_is_too_fast_to_see_is_not_probed_into_overflow():
    def gaps(p):
        return [p[0] + math.exp(-p[1] * t) - 2 - e for t, e in zip(1 + SHARES, NOISE, strict=True)]

    result = fit(gaps, [1, 1e3], x_scale=[1, 10])
    assert result.x[0] == pytest.approx(2 + NOISE.mean(), abs=0.05)


def test_a_fit_goes_on_from_a_checkpoint_as_if_unbroken(tmp_path):
    problem = essaim.Problem(polynomial(2, 1.7e9, 6e5)[0], x0=[0, 0, 0], residuals=True)
    whole, sim = (essaim.Simulation(problem, max_evals=130, seed=1) for _ in range(2))
    while not sim.step(3).done:
        sim.save(tmp_path / "run")
        sim = essaim.Simulation.load(tmp_path / "run", problem)
    assert whole.run().success
    np.testing.assert_array_equal(sim.result.x_covariance, whole.result.x_covariance)


@pytest.mark.parametrize("by_call", [False, True])
def test_a_fit_that_was_stored_with_shorter_axes_goes_on(by_call, tmp_path):
    path, problem = shutil.copy(make_open_fit.PATH, tmp_path), make_open_fit.open_fit()
    if by_call:
        sim = essaim.Simulation(problem, checkpoint=path, **make_open_fit.SETTINGS)
    else:
        sim = essaim.Simulation.load(path, problem)
    assert sim.tick == 3
    assert_fits(sim.run(), [700, 2], np.array([np.sqrt(2), 1]))


def test_a_study_knows_a_fit_by_the_space_that_it_was_stored_with():
    store = Study(["pso"], [make_open_fit.open_fit()], seeds=1, max_evals=40).run(workers=1)
    described = store.description(store.contents.problems[0].digest)
    assert described["problem"]["space"] == read_archive(make_open_fit.PATH)[0]["problem"]["space"]


@pytest.mark.parametrize("line", [[(-1e7, 1e7), (-1, 1)], [(None, None)] * 2])
@pytest.mark.parametrize("share", [(0, 1), (None, None)])
def test_shares_that_only_count_by_their_fixed_sum_leave_the_other_errors(line, share):
    gaps, _, errors = polynomial(1, 1.7e9, 3600)
    result = fit(
        lambda p: gaps(p[:2]) + p[2] + p[3] - 1,
        [0, 0, 0.5, 0.5],
        bounds=[*line, share, share],
        constraints=optimize.LinearConstraint([0, 0, 1, 1], 1, 1),
    )
    np.testing.assert_allclose(result.x_stderr, [*errors, np.inf, np.inf], rtol=0.03)


def test_a_guess_that_is_far_too_large_does_not_end_in_a_valley_without_end():
    """Kowalik and Osborne's problem (NIST's MGH09), with its certified sum of squares."""
    u = np.array([4, 2, 1, 0.5, 0.25, 0.167, 0.125, 0.1, 0.0833, 0.0714, 0.0625])
    rates = np.array([1957, 1947, 1735, 1600, 844, 627, 456, 342, 323, 235, 246]) / 1e4

    def gaps(b):
        return b[0] * (u**2 + u * b[1]) / (u**2 + u * b[2] + b[3]) - rates

    for seed in range(4):
        assert fit(gaps, [25, 39, 41.5, 39], max_evals=2000, target=3.07506e-4, seed=seed).success
