"""The log of evaluations, trajectories and the progress bar."""

import csv
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import essaim
from essaim import EssaimError, Problem, Simulation
from essaim.components import Position
from every_recipe import Spy
from scaffolding import bowl

BOX = [(-5, 5)] * 2
SAMPLE = Path(__file__).parents[1] / "samples" / "version-1.trajectory"


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_log_has_every_evaluation_to_the_last_bit(tmp_path):
    spy, log = Spy(), tmp_path / "log.csv"
    essaim.minimize(spy(bowl), BOX, algorithm="pso", max_evals=93, maximize=True, log=log)
    rows = rows_of(log)
    assert [int(row["evaluation"]) for row in rows] == list(range(1, 94))
    assert [[float(row["x0"]), float(row["x1"])] for row in rows] == np.array(spy.points).tolist()
    assert [float(row["value"]) for row in rows] == list(map(bowl, spy.points))
    assert (rows[-1]["tick"], rows[-1]["agent"]) == ("2", "12")


def test_labels_stay_text(tmp_path):
    space = {
        "=sum": essaim.Choice(["=1+1", 'é, "b"\n', -2]),
        "order": essaim.Permutation(["@", "b"]),
    }
    essaim.minimize(lambda x: 0, space, algorithm="pso", max_evals=40, log=tmp_path / "log.csv")
    rows = rows_of(tmp_path / "log.csv")
    assert {row["'=sum"] for row in rows} == {"'=1+1", 'é, "b"\n', "-2"}
    assert {row["order[0]"] for row in rows} == {"'@", "b"}


def test_a_late_extra_widens_every_earlier_row_whatever_its_text(tmp_path):
    returned = []

    def objective(x):
        text = 'a "b",\r\n\n' * (len(returned) * 37 % 400)
        returned.append({"note": f"n{text}", f"e{len(returned) // 40}": "1"})
        return {"value": 0.0} | returned[-1]

    essaim.minimize(objective, BOX, algorithm="pso", max_evals=200, log=tmp_path / "log.csv")
    blank = {f"e{n}": "" for n in range(5)}
    for row, extras in zip(rows_of(tmp_path / "log.csv"), returned, strict=True):
        assert {name: row[name] for name in blank | extras} == blank | extras


def test_a_trajectory_follows_each_agent_of_each_swarm(tmp_path):
    path = tmp_path / "paths"
    sim = Simulation(Problem(bowl, BOX), ["pso", "de"], trajectory=path, trajectory_every=2)
    sim.step(5)
    records = essaim.read_trajectory(path)
    assert np.unique(records["tick"]).tolist() == [0, 2, 4]
    last = records[(records["tick"] == 4) & (records["swarm"] == 0)]
    np.testing.assert_array_equal(last["position"], sim.swarms[0][Position])
    np.testing.assert_array_equal(last["fitness"], list(map(bowl, last["position"])))


def test_streams_are_cut_back_to_the_checkpoint_that_is_loaded(tmp_path):
    files = {"log": tmp_path / "log.csv", "trajectory": tmp_path / "paths"}
    sim = Simulation(Problem(bowl, BOX), "pso", max_evals=200, **files).step(2)
    sim.save(tmp_path / "run")
    sim.run()

    def written():
        return [row | {"seconds": 0} for row in rows_of(files["log"])], files[
            "trajectory"
        ].read_bytes()

    unbroken = written()
    resumed = Simulation.load(tmp_path / "run", sim.problem, **files)
    assert written() == unbroken
    assert resumed.step().nfev == len(rows_of(files["log"])) == 120
    resumed.run()
    assert written() == unbroken
    assert len(rows_of(tmp_path / "log.1.csv")) == 200
    assert (tmp_path / "paths.1").read_bytes() == unbroken[1]


def test_memory_stays_flat_while_history_goes_to_disk(tmp_path):
    files = {"log": tmp_path / "log.csv", "trajectory": tmp_path / "paths"}
    problem = Problem(lambda x: x[:, 0], BOX * 10, True)
    sim = Simulation(problem, "pso", max_ticks=1_000, **files).step(20)
    tracemalloc.start()
    sim.step(60)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < files["trajectory"].stat().st_size / 10


def test_the_sample_of_version_1_is_read_and_other_files_are_refused(tmp_path):
    records, path = essaim.read_trajectory(SAMPLE), tmp_path / "paths"
    assert (records["tick"].tolist(), records["position"].shape) == ([0, 0, 1, 1], (4, 2))
    path.write_bytes(SAMPLE.read_bytes()[:-3])
    assert len(essaim.read_trajectory(path)) == 3
    newer = SAMPLE.read_bytes().replace(b'"version": 1', b'"version": 2')
    for content, words in [(newer, "newer"), (b"tick,x\n", "not a traj"), (b"", "not a traj")]:
        path.write_bytes(content)
        with pytest.raises(EssaimError, match=words):
            essaim.read_trajectory(path)


def test_progress_goes_to_standard_error(capfd):
    result = essaim.minimize(bowl, BOX, algorithm="pso", max_evals=1200, progress=True)
    out, err = capfd.readouterr()
    assert out == ""
    assert re.fullmatch(rf"1,200/1,200 evaluations, best {result.fun:.6g}, done in \S+\n", err)


def test_a_terminal_gets_a_bar_and_the_time_left(capfd, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    Simulation(Problem(bowl, BOX), "pso", max_evals=80, progress=True).step()
    assert re.search(r"━.*40/80 evaluations, best .* left", capfd.readouterr().err)
