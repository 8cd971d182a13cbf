import json
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import wilcoxon

import essaim
from essaim import Arena, Disc, FuzzyController, Swarm
from essaim.cli import main
from essaim.studies import Algorithm, train
from essaim.studies.training.contest import advantage
from essaim.studies.training.rule_sets import RuleSet, offspring
from essaim.studies.training.senses import Sense
from essaim.studies.training.vocabulary import Vocabulary, output_word, sense_word

YARDS = [Arena([(0, 20)] * 2, places={"nest": Disc((x, 10), 3)}) for x in (5, 9, 12, 15)]
WALKERS = {"size": 20, "speed": 0.5, "sight": 0}
HOMING = {"tune": "structure", "score": "nest", "maximize": True, "max_ticks": 40, "workers": 1}
SMALL = {"generations": 1, "candidates": 4, "sample": 1, "held_out_seeds": 2}


def test_from_no_rules_walkers_learn_to_turn_towards_the_nest():
    walkers = Algorithm("vicsek", options=WALKERS)
    effort = {"generations": 4, "candidates": 24, "sample": 1}
    outcome = train(walkers, YARDS, outputs=["steering"], max_rules=4, **HOMING, **effort)
    rules = outcome.controller
    assert outcome.mean_ranks == {"trained": 1, "untrained": 2}
    assert len(rules.rules) <= 4 and list(rules.inputs) == ["nest_bearing"]
    right, left = rules.evaluate(nest_bearing=[-2, 2])["steering"]
    assert right < 0 < left


def test_rules_that_change_nothing_are_dropped():
    """Walkers that see no one and stand still score the same, however they steer."""
    still = Algorithm("vicsek", options=WALKERS | {"speed": 0})
    rules = train(still, YARDS, outputs="steering", **HOMING | SMALL | {"max_ticks": 2}).controller
    [sense] = rules.inputs
    assert len(rules.rules) == 1
    assert set(rules.evaluate(**{sense: np.linspace(-9, 9, 50)})["steering"]) == {0}


def test_an_optimiser_gets_rules_and_its_training_resumes_with_no_new_run(tmp_path):
    def runs():
        with sqlite3.connect(tmp_path / "training.sqlite") as store:
            return set(store.execute("SELECT algorithm, problem, run, seconds FROM runs"))

    bowls = [essaim.problems.get("sphere", 4, shift_seed=seed) for seed in range(4)]
    restless = Algorithm("pso", options={"inertia": 1.1})
    how = SMALL | {"tune": "structure", "outputs": {"inertia": (0.3, 1.1)}, "max_evals": 800}
    first = train(restless, bowls, out=tmp_path, workers=1, **how)
    made = runs()
    assert first.mean_ranks == {"trained": 1, "untrained": 2}
    again = train(restless, bowls, out=tmp_path, workers=1, **how)
    assert runs() == made and again.controller.to_data() == first.controller.to_data()


def test_only_the_species_that_has_the_controller_is_trained(tmp_path):
    homing = FuzzyController(
        "if nest_bearing is left then steering is left",
        {"nest_bearing": {"right": -1, "left": 1}},
        {"steering": {"left": 0.2}},
    )
    swarms = [Swarm("vicsek", name="tame", steering=homing), Swarm("vicsek", name="wild")]
    how = HOMING | SMALL | {"tune": "anchors", "score": "wild.nest", "max_ticks": 10}
    both = Algorithm(swarms, options=WALKERS)
    assert train(both, YARDS, **how).mean_ranks == {"trained": 1.5, "untrained": 1.5}
    tame = train(both, YARDS, **how | {"score": "tame.mean_steering"})
    assert tame.mean_ranks["trained"] != 1.5


def test_a_training_file_finds_rules_in_the_words_of_the_recipe(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("robots.toml").write_text(
        'algorithm = "robots"\nscore = "time_to_source"\nmax_ticks = 30\ntune = "structure"\n'
        'controller = "seeking"\nsenses = ["odour_bearing"]\noutputs = ["steering"]\n'
        'keep = ["odour_bearing"]\nmax_rules = 3\ngenerations = 1\ncandidates = 8\nsample = 1\n'
        "arena.bounds = [[0, 9], [0, 9]]\nheld_out.bounds = [[0, 8], [0, 8]]"
    )
    with pytest.raises(SystemExit, match="0"):
        main(["train", "robots.toml", "--workers", "1", "--quiet", "--json"])
    found = FuzzyController.load(json.loads(capsys.readouterr().out)["controller"])
    assert found.inputs == {"odour_bearing": {"right": -1.5, "ahead": 0, "left": 1.5}}
    assert list(found.outputs) == ["steering"] and len(found.rules) <= 3


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(1, 6))
def test_every_edit_gives_rules_that_set_each_output_within_its_range(seed, most):
    random = np.random.default_rng(seed)
    samples = {
        "odour": np.r_[np.zeros(95), random.random(5)],
        "nest_bearing": random.uniform(-3, 3, 100),
        "laden": random.integers(2, size=100).astype(float),
    }
    senses = {n: sense_word(n, Sense((v.min(), v.max()), v)) for n, v in samples.items()}
    ranges = {"steering": (-1.0, 1.0), "noise": (0.01, 2.0)}
    outputs = {name: output_word(name, ends) for name, ends in ranges.items()}
    family = [RuleSet.empty(Vocabulary(senses, outputs, {"steering": 0, "noise": 1}))]
    for _ in range(25):
        family = [offspring(family, most, random), *family[:2]]
        rules = family[0].controller()
        assert len(rules.rules) <= most
        for name, values in rules.evaluate(**{n: samples[n] for n in rules.inputs}).items():
            assert ranges[name][0] - 1e-9 <= values.min() <= values.max() <= ranges[name][1] + 1e-9
        for name, terms in rules.inputs.items():
            anchors = list(terms.values())
            assert samples[name].min() <= anchors[0] < anchors[-1] <= samples[name].max()
            assert anchors == sorted(anchors)


def test_the_advantage_is_scipys_signed_rank_statistic():
    a, b = np.random.default_rng(1).lognormal([[0], [0.5]], size=(2, 30))
    theirs = wilcoxon((b - a) / (a + b), alternative="greater", method="asymptotic").zstatistic
    assert advantage(a, b) == pytest.approx(theirs) == -advantage(b, a)
    assert advantage(a, a) == 0 < advantage(a, np.full(30, np.inf))
