"""No output destroys what cannot be made again."""

import csv
import json
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import essaim
from essaim import EssaimError, Problem, Simulation
from essaim.cli import main
from essaim.controllers import Linear
from essaim.runtime import log as logs
from essaim.studies import Results, Run
from scaffolding import bowl

BOX = [(-5, 5)] * 2
SCENARIO = """
measures = ["best"]
problem = { name = "sphere", dimensions = 2 }
stop = { max_evals = 80 }
log = { evaluations = "log.csv", trajectory = "paths" }
[[swarm]]
algorithm = "pso"
"""
run = partial(essaim.minimize, bowl, BOX, algorithm="pso", max_evals=80)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def contents(folder="."):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def command(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(arguments)
    return ended.value.code


def test_nothing_is_touched_until_a_run_starts_and_then_the_earlier_files_are_kept(
    monkeypatch, caplog
):
    Path("s.toml").write_text(SCENARIO)
    essaim.load_scenario("s.toml").run()
    first = contents()
    essaim.load_scenario("s.toml")
    monkeypatch.setattr("essaim.commands.shell.find_spec", lambda name: None)
    monkeypatch.setattr("essaim.commands.shell._console", lambda *_: None)
    assert command("shell", "s.toml") == 0
    assert command("run", "s.toml", "--plot", "nothing=x.png") == 2
    for own in "s.toml", "log.csv":
        assert command("run", "s.toml", "--records", own) == 2
    assert contents() == first
    for _ in range(2):
        assert command("run", "s.toml") == 0
    assert {"log.2.csv", "paths.2"} < set(now := contents())
    assert (now["log.1.csv"], now["paths.1"]) == (first["log.csv"], first["paths"])
    assert "The earlier log.csv is kept as" in caplog.text


def test_a_log_may_give_the_first_guesses_of_the_run_that_takes_its_name():
    run(log="log.csv", max_evals=10)
    earlier = rows_of("log.csv")
    again = partial(run, x0="log.csv", log="log.csv", checkpoint="run")
    again()
    assert again(max_evals=120).nfev == len(rows := rows_of("log.csv")) == 120
    assert rows_of("log.1.csv") == earlier
    assert [row["value"] for row in rows[:10]] == [row["value"] for row in earlier]
    assert [row["value"] for row in rows].count(earlier[0]["value"]) == 1


@pytest.mark.parametrize("setting", ["log", "trajectory", "checkpoint"])
def test_a_run_refuses_a_file_of_another_kind(setting):
    Path("data.csv").write_text("time,height\n0,1\n")
    with pytest.raises(EssaimError, match=r"data\.csv"):
        run(**{setting: "data.csv"})
    assert contents() == {"data.csv": b"time,height\n0,1\n"}


def test_a_checkpoint_replaces_only_its_own_past():
    problem = Problem(bowl, BOX)
    run(checkpoint="a", seed=1)
    run(checkpoint="b", seed=2)
    Path("b.journal").write_text("of b")
    before = contents()
    sim = Simulation.load("a", problem, checkpoint="b", max_evals=160)
    assert contents() == before
    sim.step().step()
    sim.save("a")
    sim.save("a")
    now = contents()
    assert set(now) == {"a", "b", "b.1", "b.1.journal"}
    assert (now["b.1"], now["b.1.journal"]) == (before["b"], b"of b")
    sim.fork(seed=3).save("a")
    assert contents()["a.1"] == now["a"]


def test_two_runs_that_name_one_log_each_keep_all_their_rows():
    def begin(seed):
        settings = {"seed": seed, "log": "log.csv", "checkpoint": f"run{seed}"}
        return Simulation(Problem(bowl, BOX), "pso", **settings)

    first, second = begin(1).step(), begin(2).step()
    for sim in first, second, second:
        sim.step()
    assert (len(rows_of("log.1.csv")), len(rows_of("log.csv"))) == (80, 120)
    begin(1).step()
    assert rows_of("log.csv")[:80] == rows_of("log.1.csv")
    assert (len(rows_of("log.csv")), len(rows_of("log.2.csv"))) == (120, 120)


def writers():
    sim = Simulation(Problem(bowl, BOX), "pso", measures="best", keep_evaluations=True).step(2)
    runs = [Run(a, "p", n, [1], [n + len(a)]) for a in ("a", "bb") for n in range(3)]
    comparison = essaim.studies.compare(Results(runs))
    plot = essaim.views.plot_measures(sim)
    data = {
        "run": sim.save,
        "records.csv": sim.records.to_csv,
        "runs.csv": comparison.results.to_csv,
        "controller.json": Linear(0.9, 0.4).save,
    }
    reports = {
        "tables.md": partial(essaim.views.write_tables, comparison),
        "tables.tex": partial(essaim.views.write_tables, comparison),
        "report.html": partial(essaim.views.write_report, comparison),
    }
    for form in essaim.views.axes.FORMATS:
        reports[f"plot.{form}"] = partial(essaim.views.axes.save, plot, form=form)
    return data, reports


def test_every_writer_keeps_a_users_file_and_only_a_report_replaces_its_like():
    data, reports = writers()
    for name, write in (data | reports).items():
        (path := Path(name)).write_text("my thesis")
        write(path)
        assert path.with_stem(f"{path.stem}.1").read_text() == "my thesis"
        path.write_bytes(earlier := path.read_bytes() + b"\n")
        write(path)
        second = path.with_stem(f"{path.stem}.2")
        assert not second.exists() if name in reports else second.read_bytes() == earlier
    before = set(contents())
    data["records.csv"]("records.csv")
    assert set(contents()) == before


FULL_DISK = """
import json, resource, signal, time, essaim
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)

def slow(x):
    time.sleep(3e-4)
    return x[0]

for setting in "log", "trajectory", "checkpoint":
    problem = essaim.Problem(slow, [(0, 1)] * 2)
    sim = essaim.Simulation(problem, "pso", max_evals=400, **{setting: "my-" + setting}).step()
    resource.setrlimit(resource.RLIMIT_FSIZE, (9000, resource.RLIM_INFINITY))
    try:
        sim.run()
    except essaim.EssaimError as error:
        print(json.dumps([str(error), *error.__notes__, isinstance(error, OSError)]))
    resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    assert sim.run().nfev == 400
    if setting == "trajectory":  # The run's checks take some evaluations, and so a tick.
        assert len(essaim.read_trajectory("my-trajectory")) == 40 * sim.result.nit >= 360
"""


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_full_disk_is_explained_and_the_run_goes_on_once_there_is_room():
    printed = subprocess.check_output([sys.executable, "-c", FULL_DISK], text=True, timeout=200)
    log, trajectory, checkpoint = map(json.loads, printed.splitlines())
    assert "my-log: File too large; the run is whole" in log[0] and log[-1]
    assert "my-trajectory: File too large; the run is whole" in trajectory[0]
    assert "my-checkpoint.journal: File too large" in checkpoint[0]
    assert "my-checkpoint: File too large; the earlier file is as it was" in checkpoint[2]
    assert [int(row["evaluation"]) for row in rows_of("my-log")] == list(range(1, 401))


def test_a_log_whose_extras_keep_gaining_names_grows_linearly_and_loses_none():
    def size_of_log(evaluations):
        names = iter(range(evaluations))
        path = Path(f"{evaluations}.csv")

        def cost(x):
            return {"value": x[0], f"step {next(names)}": x[1]}

        essaim.minimize(cost, BOX, algorithm="pso", max_evals=evaluations, log=path)
        for number, row in enumerate(rows_of(path)):
            cells = row | json.loads(row[logs.OVERFLOW] or "{}")
            assert float(cells[f"step {number}"]) == float(row["x1"])
        return path.stat().st_size

    assert size_of_log(1600) < 4.4 * size_of_log(400)


ACTIONS = ["run", "resume", "extend", "load", "load onto", "save", "edit code", "edit data", "look"]


@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.sampled_from(ACTIONS), st.sampled_from("ab")), min_size=6, max_size=14)
)
def test_whatever_one_does_fun_is_current_and_no_log_is_gone(actions):
    with tempfile.TemporaryDirectory() as place:
        folder = Path(place)
        (data := folder / "data").write_text("0")
        weight, sim, finished = 1, None, []

        def objective(weight):
            return lambda x: weight * float(np.sum((x - float(data.read_text())) ** 2)) + 1

        for step, (action, name) in enumerate(actions):
            problem, path = Problem(objective(weight), BOX), folder / name
            settings = {
                "log": folder / "log.csv",
                "max_evals": 12 + 6 * step * (action != "resume"),
            }
            if action == "edit code":
                weight += 1
            elif action == "edit data":
                data.write_text(str(step + 1))
            elif action == "save" and sim is not None:
                sim.save(path)
            elif action != "save":
                with suppress(EssaimError):
                    if action.startswith("load"):
                        onto = folder / "b" if action == "load onto" else None
                        sim = Simulation.load(path, problem, checkpoint=onto, **settings)
                    else:
                        settings |= {} if action == "run" else {"checkpoint": path}
                        sim = Simulation(problem, "pso", options={"size": 5}, seed=1, **settings)
                    result = sim.result if action == "look" else sim.run()
                    assert not result.nfev or result.fun == problem.fun(result.x)
                    if action != "look" and settings["log"].exists():
                        finished.append(settings["log"].read_bytes())
            files = contents(folder).values()
            assert all(any(file.startswith(log) for file in files) for log in finished)
