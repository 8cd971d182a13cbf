"""Standard errors of fits: on NIST's regressions in other units, and through an integrator.

python benchmarks/fits.py [--nist DIR]
"""

import argparse
from pathlib import Path

import numpy as np
from regressions import read_regression
from scipy import integrate, optimize

import essaim

#: Each gives the unit of every parameter.
UNITS = {
    "as published": lambda count, random: np.ones(count),
    "times 1e-12": lambda count, random: np.full(count, 1e-12),
    "times 1e12": lambda count, random: np.full(count, 1e12),
    "each its own, 1e-12 to 1e12": lambda count, random: 10 ** random.uniform(-12, 12, count),
}
#: The units, and whether there is a box 100 times as wide as the parameters.
CASES = [*((name, False) for name in UNITS), ("each its own, 1e-12 to 1e12", True)]


def nist_fit(fit, start, units, boxed, seed):
    """The worst relative errors of the parameters and of their standard errors."""
    reach = 100 * np.maximum(np.abs(fit.starts).max(axis=0), np.abs(fit.values)) * units
    result = essaim.minimize(
        lambda b: fit.residuals(b / units),
        list(zip(-reach, reach, strict=True)) if boxed else None,
        x0=start * units,
        residuals=True,
        max_evals=500 * len(start),
        seed=seed,
    )
    # Like terms of a model may come out in any order, and a peak's width with either sign.
    ours, certified = np.abs(result.x / units).argsort(), np.abs(fit.values).argsort()
    values = np.abs(result.x / units)[ours] / np.abs(fit.values)[certified]
    errors = (result.x_stderr / units)[ours] / fit.deviations[certified]
    return np.abs(values - 1).max(), np.abs(errors - 1).max()


def nist(folder, cases=CASES):
    fits = [read_regression(path) for path in sorted(folder.glob("*.dat"))]
    print("NIST, both starts: fits with two digits in every parameter, and in every error too")
    for name, boxed in cases:
        random, fitted, missed = np.random.default_rng(0), 0, []
        for fit in fits:
            for number, start in enumerate(fit.starts, 1):
                x, error = nist_fit(fit, start, UNITS[name](len(start), random), boxed, number)
                fitted += x <= 0.01
                if x <= 0.01 and not error <= 0.01:
                    missed.append(f"{fit.name}/{number} ({error:.2g})")
        box = "in a box" if boxed else "no box"
        print(f"  {box:9} {name:28} {fitted} {fitted - len(missed)}", *missed, flush=True)


def amounts(k, method, tolerance):
    """Three species that react at five rates."""

    def rates(_, y):
        flux, loss = k[0] * y[0] - k[1] * y[1], k[2] * y[1] ** 2
        return [-flux, flux - loss - k[4] * y[1], loss - k[3] * y[2]]

    times, limits = np.linspace(0, 20, 25), {"rtol": tolerance, "atol": tolerance / 100}
    if method == "odeint":
        return integrate.odeint(rates, [1, 0, 0], times, tfirst=True, **limits).ravel()
    return integrate.solve_ivp(rates, (0, 20), [1, 0, 0], method, times, **limits).y.T.ravel()


def integrators(seeds=range(4)):
    print("Five rates: the worst factor between our errors and those of an exact integration")
    true = np.array([1.2, 0.4, 1.5, 0.15, 0.08])
    for how in ("odeint", 1e-8), ("odeint", 1e-6), ("odeint", 1e-3), ("RK45", 1e-3):
        factors = []
        for seed in seeds:
            data = amounts(true, "odeint", 1e-12) + np.random.default_rng(seed).normal(0, 0.01, 75)
            _, covariance = optimize.curve_fit(
                lambda _, *k: amounts(k, "odeint", 1e-12), None, data, true, epsfcn=1e-10
            )
            result = essaim.minimize(
                lambda k, how=how, data=data: amounts(k, *how) - data,
                [(0, 5)] * 5,
                x0=[1, 1, 1, 0.3, 0.3],
                residuals=True,
                max_evals=500,
                seed=seed,
            )
            factors.append(
                np.exp(np.abs(np.log(result.x_stderr**2 / covariance.diagonal())).max() / 2)
            )
        print(f"  {how[0]:7} rtol {how[1]:g}:", *np.round(factors, 3), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--nist", type=Path, help="the folder of NIST's StRD regression files")
    if folder := parser.parse_args().nist:
        nist(folder)
    integrators()
