"""Sweeps and training in arenas."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import essaim
from essaim import Arena, EssaimError, Simulation, views
from essaim.cli import main
from essaim.components import Position
from essaim.controllers import NeuralController
from essaim.studies import Algorithm, Study, Sweep, train

MANUAL = (Path(__file__).parents[2] / "docs" / "sweeps.md").read_text("utf-8")
TORUS = Arena([(0, 4)] * 2, periodic=True)
NOISES = Algorithm("vicsek", options={"size": 40}, grid={"noise": [6, 0.2], "sight": [0, 1]})


@essaim.measure
def height(swarm, world):
    return swarm[Position][:, 1].mean()


def test_a_sweep_is_the_mean_of_single_runs_with_students_interval():
    settings = {"score": "order", "max_ticks": 60, "burn_in": 40, "maximize": True, "seeds": 4}
    store = Study(NOISES, TORUS, **settings).run(workers=1)
    values, sweep = store.final_values()[:, 0], Sweep(store)
    with store._connection() as database:
        query = "SELECT seed, value FROM results WHERE algorithm LIKE '%=0.2 sight=1'"
        seed, value = database.execute(query).fetchone()
    sim = Simulation(
        TORUS, "vicsek", options={"size": 40, "noise": 0.2}, measures="order", seed=seed
    )
    assert value == sim.step(60).records["order"][40:].mean()
    assert sweep.options == {"noise": [6, 6, 0.2, 0.2], "sight": [0, 1, 0, 1]}
    np.testing.assert_allclose(
        [sweep.low[:, 0], sweep.high[:, 0]], stats.ttest_1samp(values, 0, 1).confidence_interval()
    )
    blind, seeing = views.plot_sweep(store).lines
    assert seeing.get_label() == "sight=1" and seeing.get_xdata().tolist() == [0.2, 6]
    assert seeing.get_ydata()[0] > 2 * blind.get_ydata()[0]
    heat = views.plot_heat_map(store).images[0].get_array()
    assert heat[1, 0] == heat.max() == values[3].mean()


def test_workers_give_the_same_scores_and_a_changed_score_is_run_again(tmp_path):
    def study(**settings):
        swarms = Algorithm(["sheep", "wolves"], grid={"wolves.size": [0, 9]})
        score = essaim.measure(height, of="sheep")
        return Study(swarms, [TORUS, Arena([(0, 9)] * 2)], score=score, seeds=2, **settings)

    here = study(max_ticks=3).run(workers=1).final_values()
    store = study(max_ticks=3).run(tmp_path, workers=2)
    assert np.isfinite(here).all() and (store.final_values() == here).all()
    assert list(Sweep(store).to_pandas()["wolves.size"]) == [0, 9, 0, 9]
    assert Sweep(store).problems == ["arena 1", "arena 2"]
    assert (study(max_ticks=2).run(tmp_path, workers=1).final_values() != here).all()


@pytest.mark.parametrize(
    ("algorithm", "problem", "settings", "words"),
    [
        ("vicsek", TORUS, {}, "needs a measure"),
        ("vicsek", TORUS, {"score": "order"}, "needs max_ticks"),
        ("vicsek", TORUS, {"score": "order", "max_ticks": 5, "burn_in": 5}, "less than max_ticks"),
        ("vicsek", TORUS, {"score": "order", "max_ticks": 5, "max_evals": 5}, "does not apply"),
        ("pso", "sphere", {"score": "size", "max_ticks": 5}, "a score is for arenas"),
        ("sheep", TORUS, {"score": "energy", "max_ticks": 5}, 'write "mean_energy"'),
        (Algorithm(["sheep", "wolves"]), TORUS, {"score": "size", "max_ticks": 5}, "sheep.size"),
    ],
)
def test_a_mistake_is_explained_before_any_run(algorithm, problem, settings, words):
    with pytest.raises(EssaimError, match=words):
        Study(algorithm, problem, **settings).run(workers=1)


def test_the_manuals_study_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("noise.toml").write_text(re.findall(r"(?ms)^```toml\n(.*?)^```", MANUAL)[0])
    with pytest.raises(SystemExit, match="0"):
        main(["study", "noise.toml", "--workers", "1", "--json"])
    sweep = json.loads(capsys.readouterr().out)
    assert sweep["noise"] == [0.5, 0.5, 5, 5] and sweep["mean"][1] > sweep["mean"][3]
    written = {path.name for path in Path("noise-results").iterdir()}
    assert written >= {"sweep.csv", "sweep.svg", "heat-map.svg"}


def test_a_network_learns_to_steer_to_a_place():
    arenas = [
        Arena([(0, 20)] * 2, places={"nest": essaim.Disc((x, 10), 4)}) for x in (5, 9, 12, 15)
    ]
    net = NeuralController({"nest_bearing": (-3.2, 3.2)}, {"steering": (-1, 1)}, hidden=1)
    walkers = Algorithm("vicsek", options={"size": 20, "speed": 0.5, "sight": 0})
    settings = {"score": "nest", "maximize": True, "max_ticks": 40, "sample": 1, "workers": 1}
    outcome = train(walkers, arenas, net, generations=5, candidates=8, **settings)
    assert outcome.mean_ranks == {"trained": 1, "untrained": 2}


def test_a_training_file_with_arenas(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("robots.toml").write_text(
        'algorithm = "robots"\nscore = "time_to_source"\nmax_ticks = 30\ngenerations = 1\n'
        "candidates = 4\nheld_out_seeds = 2\narena.bounds = [[0, 9], [0, 9]]\n"
        "held_out.bounds = [[0, 8], [0, 8]]"
    )
    with pytest.raises(SystemExit, match="0"):
        main(["train", "robots.toml", "--workers", "1", "--quiet"])
    assert "if odour is strong and odour_bearing is left" in capsys.readouterr().out
    assert essaim.FuzzyController.load("robots-training/controller.json").name == "seeking"
