"""Studies that keep their measures, and that notice when stored runs no longer hold."""

import json
import os
import sqlite3
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas
import pytest
from scipy import stats

import essaim
from essaim import Arena, EssaimError, Phase, Problem, Simulation, views
from essaim.cli import main
from essaim.components import Parameter, Position, State
from essaim.studies import Algorithm, Case, Store, Study, Sweep, compare
from essaim.systems import uniform_start

TORUS = Arena([(0, 4)] * 2, periodic=True)
RATES = Algorithm("flu", grid={"cure_rate": [0.1, 0.5]})


class Flu(State, states=["sick", "well"]): ...


class CureRate(Parameter, default=0.2): ...


@essaim.system(Phase.SHARE, reads=[CureRate], adds=[Flu])
def recover(swarm, world):
    swarm[Flu][swarm.random.random(len(swarm)) < swarm[CureRate]] = "well"


def flu(size: int = 12):
    return essaim.Recipe(size, uniform_start, recover)


@pytest.fixture(autouse=True)
def _recipe():
    essaim.recipe("flu")(flu)


def all_well(swarm, world):
    return (swarm[Flu] == "well").all()


def centre(swarm, world):
    return swarm[Position].mean(axis=0)


MEASURES = [essaim.measure(Flu, since=0), "size", essaim.measure(centre, every=3)]


def sweep(**settings):
    settings = {"measures": MEASURES, "until": all_well, "max_ticks": 14, "seeds": 3} | settings
    return Study(RATES, TORUS, **settings)


def test_the_table_has_what_single_runs_record_until_the_condition_holds(tmp_path):
    store = sweep().run(workers=1)
    table = store.to_pandas()
    assert list(table) == [
        *("problem", "algorithm", "cure_rate", "run", "seed", "tick"),
        *("flu[sick]", "flu[well]", "size", "centre[0]", "centre[1]", "error"),
    ]
    assert table["flu[sick]"].dtype == table["tick"].dtype == np.int64
    assert store.measures == ["flu", "size", "centre"] and store.ticks.tolist() == [*range(15)]
    for (rate, run, seed), rows in table.groupby(["cure_rate", "run", "seed"]):
        options = {"cure_rate": rate}
        sim = Simulation(TORUS, "flu", options=options, seed=int(seed), measures=MEASURES)
        while sim.tick < 14 and not all_well(sim.swarms[0], None):
            sim.step()
        alone, place = sim.records.to_pandas(), (int(rate > 0.1), 0, run - 1)
        np.testing.assert_array_equal(rows[list(alone)].astype(float), alone.astype(float))
        assert store.last_ticks()[place] == sim.tick
        records = store.records("centre")[place]
        np.testing.assert_array_equal(records[: sim.tick + 1], sim.records["centre"])
        assert np.isnan(records[sim.tick + 1 :]).all()
        assert store.final_values("flu[sick]")[place] == sim.records["flu[sick]"][-1]
        assert store.final_values("flu[sick]", 1)[place] == sim.records["flu[sick]"][2:].mean()
    assert store.last_ticks().min() < 14 == store.last_ticks().max()
    store.to_csv(tmp_path / "runs.csv")
    written = pandas.read_csv(tmp_path / "runs.csv")
    numbers = list(table)[2:-1]
    assert list(written) == list(table)
    np.testing.assert_allclose(written[numbers], table[numbers].astype(float), rtol=1e-12)


def test_agents_are_kept_too_with_their_states_by_name():
    measures = [essaim.measure(Flu, by_agent=True, every=2), essaim.measure("size", every=2)]
    store = sweep(measures=measures, until=None, max_ticks=5).run(workers=1)
    agents = store.to_pandas(agents="flu")
    assert len(agents) == 2 * 3 * 2 * 12 and set(agents["flu"]) == {"sick", "well"}
    assert set(store.to_pandas()["tick"]) == {2, 4, 5}


def test_a_score_stands_beside_the_same_measure_and_counts_at_the_runs_own_end():
    store = sweep(score="well", measures=essaim.measure("well", every=5)).run(workers=1)
    assert (store.final_values()[store.last_ticks() < 14] == 12).all()
    assert store.columns == ["well"]

    def inverse(swarm, world):  # It would fail in the first ticks.
        return 1 / (world.tick > 1)

    assert (sweep(score=inverse).run(workers=1).final_values() == 1).all()
    verdict = str(compare(sweep(score="well", max_ticks=3, seeds=6).run(workers=1)))
    assert "after 3 ticks" in verdict and "evaluation" not in verdict


def test_an_optimisation_keeps_its_measures_beside_its_trace():
    study = Study("pso", "sphere", seeds=2, max_evals=200, measures="best")
    store = study.run(workers=1)
    assert store.ticks.tolist() == [1, 2, 3, 4, 5]
    np.testing.assert_array_equal(store.records("best")[..., -1], store.final_values())


def test_workers_and_dask_give_the_same_table_and_a_longer_study_adds_to_it(tmp_path):
    from distributed import Client

    whole = sweep(seeds=4).run(workers=1).to_pandas()
    sweep(seeds=2).run(tmp_path, workers=2)
    with Client(n_workers=1, threads_per_worker=1, processes=False, dashboard_address=None) as dask:
        sweep(seeds=4).run(tmp_path, workers=dask)
    pandas.testing.assert_frame_equal(Store(tmp_path).to_pandas(), whole)


KILLED = """
import os, signal, essaim
from essaim.studies import Algorithm, Study, dispatch

def die(world):
    if ticks := os.environ.get("TICKS_LEFT"):
        os.environ["TICKS_LEFT"] = str(int(ticks) - 1)
        if ticks == "0":
            os.kill(os.getpid(), signal.SIGKILL)
    return False

def table(out):
    noises = Algorithm("vicsek", options={"size": 9}, grid={"noise": [0.5, 5]})
    arena = essaim.Arena([(0, 4)] * 2, periodic=True)
    study = Study(noises, arena, measures=["order", "size"], until=die, max_ticks=10, seeds=6)
    return study.run(out, workers=1).to_pandas()

dispatch.MOST_RUNS_A_CHUNK = 2
unbroken = table(None)
if (child := os.fork()) == 0:
    os.environ["TICKS_LEFT"] = "65"
    table("store")
assert os.waitpid(child, 0)[1] == signal.SIGKILL
assert 0 < len(essaim.studies.Store("store")) < 12
os.environ["TICKS_LEFT"] = "119"  # Too few to make every run again.
assert table("store").equals(unbroken) and len(unbroken) == 120
"""


@pytest.mark.skipif(os.name != "posix", reason="needs signals and fork")
def test_a_sweep_gives_the_same_table_after_a_kill(tmp_path):
    subprocess.run([sys.executable, "-c", KILLED], cwd=tmp_path, check=True, timeout=200)


def sick_to_well(swarm, world):
    return 1 / int((swarm[Flu] == "sick").sum())


def numpy_ratio(swarm, world):
    with np.errstate(divide="ignore"):
        return np.float64(1) / (swarm[Flu] == "sick").sum()


@pytest.mark.parametrize(
    ("score", "why"),
    [(sick_to_well, "ZeroDivisionError: division by zero"), (numpy_ratio, "was NaN or infinite")],
)
def test_the_table_the_plots_and_the_csv_say_how_many_runs_failed_and_why(score, why, tmp_path):
    grid = Algorithm("flu", grid={"cure_rate": [0.01, 0.3], "size": [12, 13]})
    store = Study(grid, TORUS, score=score, max_ticks=8, burn_in=2, seeds=8).run(workers=1)
    failed = np.isnan(store.final_values()).sum(axis=(1, 2))
    assert failed[0] == 0 < failed[2] < 8
    summary = Sweep(store)
    summary.to_csv(tmp_path / "sweep.csv")
    written = pandas.read_csv(tmp_path / "sweep.csv")
    assert written["failed"].tolist() == failed.tolist() and why in written["why"][2]
    assert f"{failed.sum()} of 32 runs" in repr(summary) and why in repr(summary)
    for plot in views.plot_sweep, views.plot_heat_map:
        *marks, note = [text.get_text() for text in plot(store).texts]
        assert f"{failed[2]} failed" in marks and why in note


def test_a_failed_run_keeps_the_ticks_before_its_error():
    store = sweep(measures=["sick", sick_to_well], until=None).run(workers=1)
    rows = store.to_pandas().query("cure_rate == 0.5 and run == 1")
    assert 1 < len(rows) < 14 and set(rows["error"]) == {"ZeroDivisionError: division by zero"}
    assert rows["sick"].iloc[-1] > 0 and np.isnan(store.records("sick")[1, 0, 0]).all()


def test_a_measures_band_is_students_and_a_run_that_ended_keeps_its_last_value():
    store = sweep(seeds=5).run(workers=1)
    ax = views.plot_over_time(store, "flu[well]")
    values = np.nan_to_num(store.records("flu[well]")[1, 0], nan=12)
    assert ax.lines[1].get_label() == "cure_rate=0.5"
    np.testing.assert_allclose(ax.lines[1].get_xydata().T, [range(15), values.mean(axis=0)])
    outline = ax.collections[1].get_paths()[0].vertices
    edges = np.unique(outline[outline[:, 0] == 2, 1])
    np.testing.assert_allclose(edges, stats.ttest_1samp(values[:, 2], 0).confidence_interval())
    assert "Ended early" in ax.texts[0].get_text()


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: sweep(max_ticks=None), "needs max_ticks"),
        (lambda: sweep(measures=()), "needs a measure"),
        (lambda: sweep(burn_in=3), "with a score"),
        (lambda: sweep(until="size"), "until must be a function"),
        (lambda: sweep(measures="sise").run(workers=1), 'did you mean "size"'),
        (lambda: sweep().run(workers=1).final_values(), "no score; name one of .* flu, size"),
        (lambda: sweep().run(workers=1).final_values("flu"), r'such as "flu\[sick\]"'),
        (lambda: compare(sweep().run(workers=1)), "no score"),
        (
            lambda: Study(
                Algorithm(["sheep", "wolves"]), TORUS, measures="size", until=all_well, max_ticks=2
            ).run(workers=1),
            "several species",
        ),
        (
            lambda: Study("auto", Case(Problem(sum, [(0, 1)], objectives=32))),
            "at most 31 objectives",
        ),
    ],
)
def test_a_mistake_is_explained(attempt, words):
    with pytest.raises(EssaimError, match=words):
        attempt()


def test_a_study_file_has_measures_and_until(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("stop.py").write_text("def aligned(swarm, world):\n    return world.tick == 4\n")
    Path("noise.toml").write_text(
        'measures = ["order", { name = "size", every = 2 }]\nuntil = "stop.py:aligned"\n'
        "max_ticks = 9\nseeds = 2\narena = { bounds = [[0, 5], [0, 5]], periodic = true }\n"
        'algorithm = { name = "vicsek", size = 9, grid = { noise = [0.5, 5] } }'
    )
    with pytest.raises(SystemExit, match="0"):
        main(["study", "noise.toml", "--workers", "1", "--json", "--csv", "all.csv"])
    table = pandas.read_csv("all.csv")
    means = table[table["tick"] == 4].groupby("noise")["order"].mean()
    assert len(table) == 16 and json.loads(capsys.readouterr().out)["mean"] == pytest.approx(means)
    assert Path("noise-results/measure-1-order.svg").exists()


def another_library(fun, bounds, max_evals, seed):
    fun(np.random.default_rng(seed).uniform(*bounds.T, (max_evals, len(bounds))))


@pytest.mark.parametrize("algorithm", ["pso", another_library])
def test_runs_are_made_again_once_the_data_of_their_problem_changes(tmp_path, algorithm):
    data, calls = tmp_path / "data", tmp_path / "calls"

    def cost(x):
        with calls.open("a") as file:
            file.write(".")
        return x @ x + float(data.read_text())

    def least(max_evals=30, **how):
        study = Study(algorithm, Problem(cost, [(-0.1, 0.1)] * 2), seeds=2, max_evals=max_evals)
        calls.write_text("")
        values = study.run(tmp_path, workers=1, **how).final_values()
        return round(values.max()), len(calls.read_text())

    data.write_text("1")
    assert [least(), least()] == [(1, 61), (1, 1)]
    assert least(20) == (1, 41)
    data.unlink()
    with pytest.raises(EssaimError, match=r"cannot check.*FileNotFoundError"):
        least()
    data.write_text("2")
    assert least(verify="never") == (1, 0)
    assert least()[0] == 2 and least(20) == (2, 41)


def test_noise_is_not_taken_for_a_change(tmp_path):
    noise = np.random.default_rng(0)
    problem = Problem(lambda x: x @ x + noise.normal(), [(-1, 1)] * 2)
    study = Study("pso", problem, seeds=1, max_evals=200)
    values = {study.run(tmp_path, workers=1).final_values().item() for _ in range(10)}
    assert len(values) == 1


@pytest.mark.parametrize("repeats", [True, False])
def test_a_sweep_is_made_again_once_the_data_of_its_model_changes(tmp_path, repeats):
    data, own = tmp_path / "data", np.random.default_rng(0)

    def rainfall(world):
        return float(data.read_text()) + (0 if repeats else 1e-3 * own.random())

    def values(text):
        data.write_text(text)
        return sweep(measures=rainfall).run(tmp_path, workers=1).final_values("rainfall")

    assert (values("1") == values("1")).all()
    assert not repeats or (values("2") == 2).all()


def test_a_store_opens_where_sqlites_timeout_is_a_keyword_as_in_python_3_15(tmp_path, monkeypatch):
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda database, **named: connect(database, **named))
    assert len(Study("pso", "sphere", seeds=1, max_evals=40).run(tmp_path, workers=1)) == 1


@pytest.mark.parametrize("scored", [False, True])
def test_a_run_that_ends_within_the_burn_in_is_said_to(scored):
    settings = {"until": lambda world: world.tick == 3, "max_ticks": 9, "seeds": 2}
    kept = {"score": "size", "burn_in": 5} if scored else {"measures": "size"}
    runs = Study("flu", TORUS, **settings, **kept).run(workers=1)
    sweep = Sweep(runs) if scored else Sweep(runs, "size", burn_in=5)
    assert sweep.failures == "Not in the means: 2 of 2 runs (it ended within the burn-in)"
