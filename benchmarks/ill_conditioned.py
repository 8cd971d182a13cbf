"""Fits whose parameters are strongly correlated, or far from the first guess, beside scipy's.

python benchmarks/ill_conditioned.py [--seeds 3] [NAME...]
"""

import argparse
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import exp, linspace, sin
from numpy.polynomial import Polynomial
from numpy.polynomial.polynomial import polyval
from scipy import optimize

import essaim


class Case(NamedTuple):
    model: Callable
    abscissae: np.ndarray
    true: np.ndarray
    noise: float
    starts: list


def polynomial(degree, first, span):
    """It varies by about 1 over its abscissae, however far from 0 they are."""
    shape = Polynomial([20, 1, -0.7, 0.5, 0.4, -0.3][: degree + 1], [first, first + span])
    starts = [np.zeros(degree + 1), np.ones(degree + 1)]
    times = first + linspace(0, span, 40)
    return Case(lambda p, t: polyval(t, p), times, shape.convert().coef, 0.05, starts)


def line_of(centre, width):
    def lorentzian(p, f):
        return p[0] / (1 + ((f - p[1]) / p[2]) ** 2)

    frequencies, true = centre + width * linspace(-8, 8, 60), [2, centre + 0.8 * width, width]
    return Case(lorentzian, frequencies, true, 0.05, [[1, centre, 2 * width]])


YEARS = linspace(1960, 2020, 61)
CASES = {
    "line, years": polynomial(1, 1990, 30),
    "line, Julian days": polynomial(1, 2.46e6, 10),
    "line, an hour of Unix time": polynomial(1, 1.7e9, 3600),
    "line, a minute of Unix time": polynomial(1, 1.7e9, 60),
    "line, an hour in milliseconds": polynomial(1, 1.7e12, 3.6e6),
    "line, a day in nanoseconds": polynomial(1, 1.7e18, 8.64e13),
    "parabola, years": polynomial(2, 1990, 30),
    "parabola, Julian days": polynomial(2, 2.46e6, 300),
    "parabola, a week of Unix time": polynomial(2, 1.7e9, 6e5),
    "parabola, a day of Unix time": polynomial(2, 1.7e9, 8.64e4),
    "cubic, years": polynomial(3, 1990, 30),
    "quartic, years": polynomial(4, 1960, 60),
    "quintic, kelvins": polynomial(5, 273, 100),
    "cubic, metres of light": polynomial(3, 4e-7, 3e-7),
    "trend and season, years": Case(
        lambda p, t: polyval(t, p[:3]) + p[3] * sin(2 * np.pi * t + p[4]),
        linspace(1960, 2020, 200),
        [5e4, -51.4, 0.0133, 3, 0.4],
        0.5,
        [[0, 0, 0, 1, 0], np.ones(5)],
    ),
    "growth, years": Case(
        lambda p, t: exp(p[0] + p[1] * t), YEARS, [-57, 0.03], 0.2, [[0, 0], [1, 0.001]]
    ),
    "growth as a factor, years": Case(
        lambda p, t: p[0] * exp(p[1] * t), YEARS, [2e-8, 0.01], 0.1, [[1, 0], [1, 0.001]]
    ),
    "logistic, years": Case(
        lambda p, t: p[0] / (1 + exp(p[1] - p[2] * t)), YEARS, [9, 398, 0.2], 0.2, [[1, 0, 0]]
    ),
    "Arrhenius": Case(
        lambda p, t: p[0] * exp(-p[1] / (8.314 * t)),
        linspace(500, 600, 20),
        [3e11, 1.2e5],
        0.1,
        [[1, 1], [1e10, 1e5]],
    ),
    "power law": Case(
        lambda p, t: p[0] * t ** p[1], linspace(1e6, 3e6, 30), [2e-9, 1.5], 0.1, [[1, 1]]
    ),
    "decay of 1e15 atoms": Case(
        lambda p, t: p[0] * exp(-p[1] * t) + p[2],
        linspace(0, 10, 30),
        [3e15, 0.4, 5e14],
        2e13,
        [np.ones(3)],
    ),
    "decay of picoamperes": Case(
        lambda p, t: p[0] * exp(-p[1] * t) + p[2],
        linspace(0, 10, 30),
        [3e-12, 0.4, 5e-13],
        2e-14,
        [np.ones(3)],
    ),
    "line 12 kHz wide at 10 GHz": line_of(1e10, 1.2e4),
    "line 100 Hz wide at 10 GHz": line_of(1e10, 100),
    "transit, Julian days": line_of(2.46e6, 0.02),
}


def exact_fit(residuals, x):
    """χ² and the errors, by Gauss-Newton from the true parameters with complex-step derivatives."""
    for _ in range(30):
        steps = 1e-30 * np.abs(x)
        jacobian = np.transpose([residuals(x + 1j * h).imag for h in np.diag(steps)]) / steps
        lengths = np.linalg.norm(jacobian, axis=0)
        inverse = np.linalg.pinv(jacobian / lengths, 0) / lengths[:, None]
        x = x - inverse @ residuals(x)
    least = np.sum(residuals(x) ** 2)
    return least, np.linalg.norm(inverse, axis=1) * np.sqrt(least / (len(jacobian) - len(x)))


def residuals_of(case, seed):
    data = case.model(np.array(case.true), case.abscissae)
    data = data + np.random.default_rng(seed).normal(0, case.noise, len(data))
    return lambda p: (case.model(p, case.abscissae) - data) / case.noise


def scipy_fit(residuals, start, method):
    fit = optimize.least_squares(residuals, start, method=method, max_nfev=1_000)
    lengths = np.linalg.norm(fit.jac, axis=0) + 1e-300
    inverse = np.linalg.pinv(np.nan_to_num(fit.jac / lengths), 1e-15) / lengths[:, None]
    variance = 2 * fit.cost / (len(fit.fun) - len(start))
    return 2 * fit.cost, np.linalg.norm(inverse, axis=1) * np.sqrt(variance)


def compare(name, seeds):
    """How many runs are within 0.01 of the least χ², and how many have errors within 1% too."""
    case, marks = CASES[name], []
    for seed in range(seeds):
        residuals = residuals_of(case, seed)
        least, errors = exact_fit(residuals, np.array(case.true, float))
        for start in case.starts:
            ours = essaim.minimize(residuals, x0=start, residuals=True, max_evals=1_000, seed=seed)
            fits = [(ours.fun, ours.x_stderr)]
            fits += [scipy_fit(residuals, start, method) for method in ("trf", "lm")]
            found = np.array([fun <= least + 0.01 for fun, _ in fits])
            right = [np.allclose(each, errors, rtol=0.01, atol=0) for _, each in fits]
            claims = ours.success & found[0], ours.success & ~found[0]
            marks.append([1, *claims, *np.ravel([found, found & right], "F")])
    return np.sum(marks, axis=0)


def show(name, counts):
    print(f"{name:32}", *(f"{count:7}" for count in counts), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help="parts of the cases' names")
    parser.add_argument("--seeds", type=int, default=3)
    arguments, total = parser.parse_args(), 0
    titles = "runs", "success", "wrongly", "auto", "errors", "trf", "errors", "lm", "errors"
    show("", [title.rjust(7) for title in titles])
    for name in CASES:
        if any(part in name for part in arguments.names or [""]):
            with np.errstate(all="ignore"):
                show(name, counts := compare(name, arguments.seeds))
            total += counts
    show("all", total)
