import json
import sqlite3
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import beta, kstest

import essaim
from essaim import EssaimError, Swarm
from essaim.cli import main
from essaim.components import Component, Parameter
from essaim.studies import Algorithm, calibrate
from essaim.studies.calibration import notices
from essaim.studies.calibration.inference import Ellipsoid, Region, infer, rounds_of
from essaim.studies.calibration.observations import read_observed
from essaim.studies.calibration.summaries import features, offsets
from essaim.systems import uniform_start

ROOM = essaim.Arena([(0, 1)] * 2)
QUICK = {"runs": 190, "workers": 1}


def posterior_of(model, data, dimensions, runs=500, seed=0):
    random = np.random.default_rng([7, seed])

    def simulate(draws):
        return features([model(draws, random)])

    rounds = rounds_of(runs, dimensions)
    return infer(simulate, features([np.atleast_2d(data)])[0], dimensions, rounds, seed)


def tosses(draws, random):
    return random.binomial(20, draws[:, :1], (len(draws), 5)).astype(float)


@pytest.mark.parametrize("heads", [[6, 4, 7, 5, 8], [0, 1, 0, 0, 1]])
def test_the_posterior_of_a_coin_is_the_exact_beta(heads):
    samples = posterior_of(tosses, np.array(heads, float), 1, runs=2_000)[:, 0]
    assert kstest(samples, beta(1 + sum(heads), 101 - sum(heads)).cdf).statistic < 0.13


def test_intervals_cover_planted_values_that_show_only_in_the_fluctuations():
    def autoregression(draws, random):
        steps = np.exp(3 * draws[:, 1:]) * random.normal(size=(len(draws), 60))
        for t in range(1, 60):
            steps[:, t] += 0.9 * draws[:, 0] * steps[:, t - 1]
        return steps

    random, covered, widths = np.random.default_rng(1), [], []
    for case, truth in enumerate(random.random((60, 1, 2))):
        samples = posterior_of(autoregression, autoregression(truth, random), 2, 300, case)
        low, high = np.quantile(samples, [0.05, 0.95], axis=0)
        covered.append((low < truth) & (truth < high))
        widths.append(high - low)
    assert 0.82 < np.mean(covered) < 0.97
    assert (np.median(widths, axis=0) < [0.5, 0.15]).all()


def test_both_modes_are_kept_and_data_that_say_nothing_leave_the_prior():
    def squared(draws, random):
        return (draws[:, :1] - 0.5) ** 2 + random.normal(0, 0.005, (len(draws), 1))

    samples = posterior_of(squared, [0.09], 1)[:, 0]
    assert 0.3 < np.mean(samples > 0.5) < 0.7 and abs(samples - 0.5).min() > 0.15
    flat = posterior_of(lambda draws, _: np.zeros((len(draws), 3)), np.zeros(3), 1)[:, 0]
    assert kstest(flat, "uniform").pvalue > 0.01


def test_noise_that_a_regression_could_overfit_does_not_narrow_the_posterior():
    random = np.random.default_rng(0)
    draws, noise = random.random((80, 1)), random.normal(size=(81, 70))
    apart = offsets(draws, noise[:-1], noise[-1])
    assert abs(np.corrcoef(apart[:, 0], draws[:, 0])[0, 1]) < 0.35


def test_a_product_is_reported_as_a_trade_off_and_an_idle_parameter_as_undetermined():
    def product(draws, random):
        return (0.5 + draws[:, :1]) * (0.5 + draws[:, 1:2]) + random.normal(
            0, 0.03, (len(draws), 4)
        )

    samples = posterior_of(product, [1.0, 1.02, 0.97, 1.01], 3)
    said = " ".join(notices.of_parameters(["a", "b", "idle"], samples))
    assert "a and b trade off" in said and "do not determine idle" in said


@given(st.integers(1, 4), st.integers(0, 2**32))
def test_draws_are_uniform_in_the_region_and_more_of_them_begin_alike(dimensions, seed):
    random, region = np.random.default_rng(seed), Region(dimensions)
    region.ellipsoids.append(Ellipsoid.around(random.random((30, dimensions)) ** 2 / 3 + 0.1))
    draws = region.draw(2_000, np.random.default_rng(seed))
    plain = random.random((20_000, dimensions))
    assert region.holds(draws).all()
    assert draws.mean(axis=0) == pytest.approx(plain[region.holds(plain)].mean(axis=0), abs=0.04)
    assert np.array_equal(draws[:9], region.draw(9, np.random.default_rng(seed)))


class Worth(Component): ...


class Income(Parameter, low=0): ...


class Whim(Parameter): ...


@essaim.system(essaim.Phase.SHARE, reads=[Income, Whim], writes=[Worth])
def earn(swarm, world):
    if swarm[Whim][0] > 5:
        raise ArithmeticError("too whimsical")
    swarm[Worth] += swarm[Income] + swarm.random.normal(size=len(swarm))


@essaim.recipe("earners")
def earners(size: int = 25):
    return essaim.Recipe(size, uniform_start, earn, {Income: 1})


def savings(ticks=4, **options):
    sim = essaim.Simulation(ROOM, "earners", options=options, measures="mean_worth", seed=3)
    return sim.step(ticks).records


def test_a_drift_gets_its_normal_posterior_and_other_options_their_notices():
    data, ranges = savings(income=2), {"income": (0, 5), "whim": (0, 6)}
    with pytest.warns(UserWarning) as caught:
        fit = calibrate("earners", ROOM, ranges, data, **QUICK | {"runs": 340})
    # The mean of 25 walks of 4 unit steps gives the drift with a standard error of 0.1.
    exact = data["mean_worth"][-1] / 4 + np.array([-0.1645, 0.1645])
    assert fit.interval("income") == pytest.approx(exact, abs=0.06)
    assert (fit.undetermined, fit.unexplained) == (["whim"], [])
    assert "runs failed" in fit.notices[-1] and "too whimsical" in fit.notices[-1]
    assert [str(each.message) for each in caught] == fit.notices
    low, high = fit.band("mean_worth")
    assert (low < data["mean_worth"]).all() and (data["mean_worth"] < high).all()
    assert len(essaim.views.plot_posterior(fit).figure.axes) == 3
    assert essaim.views.plot_fit(fit).lines[-1].get_ydata() == pytest.approx(data["mean_worth"])


def test_data_that_the_model_cannot_produce_are_named_unless_their_errors_explain_them():
    observed = {"mean_worth": [5, 0, 9, 3]}
    with pytest.warns(UserWarning) as caught:
        fit = calibrate("earners", ROOM, {"income": (0, 5)}, observed, **QUICK)
    assert fit.unexplained == ["mean_worth"] and "cannot produce" in str(caught[0].message)
    fit = calibrate(
        "earners", ROOM, {"income": (0, 5)}, observed, errors={"mean_worth": 3}, **QUICK
    )
    assert not fit.unexplained


def test_own_measures_species_whole_numbers_the_start_and_repeats():
    def tally(swarm, world):
        return len(swarm), swarm[Worth].mean()

    swarms = [Swarm("earners", name="rich"), Swarm("earners", name="poor", size=3)]
    ranges = {"rich.size": essaim.Integer(1, 20), "rich.income": essaim.Real(0.1, 10, log=True)}
    observed = {"rich.tally[0]": {0: 8}, "rich.tally[1]": 6.0}
    how = {"measures": tally, "max_ticks": 2, "repeats": 2, "runs": 260, "workers": 1}
    fit = calibrate(swarms, ROOM, ranges, observed, **how)
    assert fit.estimate == {"rich.size": 8, "rich.income": pytest.approx(3, abs=0.2)}
    assert isinstance(fit.estimate["rich.size"], int)
    assert np.ptp(fit.interval("rich.size")) <= 2


def test_the_command_resumes_on_workers_and_reuses_its_runs(tmp_path, monkeypatch, capsys):
    def run(*more):
        with pytest.raises(SystemExit, match="0"):
            main(["calibrate", "flock.toml", "--json", "--quiet", *more])
        with sqlite3.connect("flock-calibration/study.sqlite") as store:
            runs = set(store.execute("SELECT algorithm, seconds FROM runs"))
        return json.loads(capsys.readouterr().out), runs

    monkeypatch.chdir(tmp_path)
    Path("order.csv").write_text("Flock A\nTick;order\n3;0,8\n6;\n9;0,82\n")
    Path("flock.toml").write_text(
        'algorithm = { name = "vicsek", size = 30 }\narena.bounds = [[0, 1], [0, 1]]\n'
        "arena.periodic = true\n"
        'observed = "order.csv"\nruns = 190\nranges.vicsek.noise = [0, 6]\n'
    )
    first, early = run("--workers", "2")
    assert run("--workers", "1") == (first, early)
    # With all in sight, the order is sin(η/2) / (η/2).
    assert first["estimate"]["vicsek.noise"] == pytest.approx(2.2, abs=0.3)
    _, later = run("--workers", "1", "--runs", "220")
    assert len(early) == 190 and early < later and len(later) <= 220 + 40
    written = {path.name for path in Path("flock-calibration").iterdir()}
    assert written >= {"samples.csv", "posterior.svg", "fit.svg"}


@pytest.mark.parametrize(
    "observed",
    [
        {"size": [np.nan, 5, None, 7]},
        {"size": {4: 7, 2: 5}},
        {"size": pd.Series([5, 7], index=[2, 4])},
        {"size": np.ma.array([0, 5, 0, 7], mask=[1, 0, 1, 0])},
        {"tick": [4, 2], "size": [7, 5]},
        pd.DataFrame({"tick": [1, 2, 4], "size": pd.array([None, 5, 7], "Int64")}),
        pd.DataFrame({"tick": [2, 4], "size": [5, 7]}).set_index("tick"),
    ],
)
def test_data_read_alike_in_every_form(observed):
    [(name, ticks, values)], _ = read_observed(observed, None)
    known = ~np.isnan(values[:, 0])
    assert (name, ticks[known].tolist(), values[known, 0].tolist()) == ("size", [2, 4], [5, 7])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"ranges": {"incom": (0, 1)}}, 'did you mean "income"'),
        ({"ranges": {"income": (-1, 1)}}, "income must be from 0"),
        ({"ranges": {"income": (1, 1)}}, "is one value"),
        ({"ranges": {"income": essaim.Choice([1, 2])}}, "range of numbers"),
        ({"ranges": [(0, 1)]}, "ranges must be a dict"),
        ({"algorithm": Swarm("earners", income=2)}, "is also fixed"),
        ({"algorithm": Algorithm("earners", grid={"size": [1, 2]})}, "no grid"),
        ({"arena": "sphere"}, "needs an Arena"),
        ({"observed": {"mean_wort": [1]}}, 'did you mean "mean_worth"'),
        ({"observed": {"worth": [1]}}, 'observe "mean_worth"'),
        ({"observed": {"size": 3}}, "give max_ticks"),
        ({"observed": {"size": [1, 2]}, "max_ticks": 50}, "say when each was taken"),
        ({"observed": {"size": {0.5: 1}}}, "whole numbers"),
        ({"observed": {"tick": [1, 1], "size": [1, 2]}}, "repeats"),
        ({"observed": {"size": [[1, 2]]}}, "has 2 numbers in a tick"),
        ({"observed": {"size": ["many"]}}, "must be numbers"),
        ({"observed": {"size": [np.nan]}}, "not all missing"),
        ({"observed": [1, 2]}, "must be a dict by measure"),
        ({"errors": {"sise": 1}}, 'did you mean "size"'),
        ({"runs": 10}, "runs must be"),
        ({"ranges": {"whim": (5.1, 9)}}, "too whimsical"),
    ],
)
def test_mistakes_are_named(arguments, words):
    usual = {"algorithm": "earners", "arena": ROOM, "ranges": {"income": (0, 1)}}
    with pytest.raises(EssaimError, match=words):
        calibrate(**usual | {"observed": {"size": [25]}} | QUICK | arguments)
