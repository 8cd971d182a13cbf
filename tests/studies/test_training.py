import json
import sqlite3
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import essaim
from essaim import EssaimError, FuzzyController
from essaim.controllers import NeuralController, load_controller
from essaim.controllers.proactive import UNTRAINED
from essaim.studies import train
from essaim.studies.training.genomes import genome_of
from essaim.studies.training.senses import Sense
from scaffolding import simulation

SAMPLE = Path(__file__).parent.parent / "controllers" / "neural_v1.json"
BOWLS = [essaim.problems.get("sphere", 4, shift_seed=seed) for seed in range(4)]
QUICK = {"max_evals": 800, "generations": 6, "candidates": 6, "held_out_seeds": 8, "workers": 1}


def restless(rule="if progress is not ending or progress is ending then inertia is high", **terms):
    """With an inertia of 1, particles never settle: training has an easy gain to find."""
    progress = {"starting": 0, "ending": 1}
    return FuzzyController(rule, {"progress": progress}, {"inertia": terms or {"high": 1.0}})


@pytest.mark.parametrize(
    ("controller", "settings"),
    [
        (restless(), {}),
        (restless(low=0.4, high=1.0), {"tune": "rules", "keep": ["progress"]}),
        (NeuralController({"progress": (0, 1)}, {"inertia": (0.2, 1.8)}, hidden=1), {}),
    ],
    ids=["anchors", "rules", "weights"],
)
def test_training_finds_a_lower_inertia_that_wins_on_the_problems_held_out(controller, settings):
    outcome = train("pso", BOWLS, controller, **QUICK, **settings)
    assert outcome.controller.evaluate(progress=0.5)["inertia"] < 0.8
    assert outcome.mean_ranks == {"trained": 1, "untrained": 2}


def test_training_carries_on_from_its_store_with_any_number_of_workers(tmp_path):
    def runs(name):
        with sqlite3.connect(tmp_path / name) as store:
            return set(store.execute("SELECT algorithm, problem, seconds FROM runs"))

    train("fi-pso", BOWLS, out=tmp_path, **QUICK | {"generations": 2})
    early = runs("training.sqlite")
    resumed = train("fi-pso", BOWLS, out=tmp_path, **QUICK | {"generations": 3, "workers": 2})
    unbroken = train("fi-pso", BOWLS, **QUICK | {"generations": 3})
    assert resumed.controller.to_data() == unbroken.controller.to_data()
    assert load_controller(tmp_path / "controller.json").to_data() == resumed.controller.to_data()
    # One run on each problem, the survey of what is sensed, comes before the generations.
    assert (len(early), len(runs("training.sqlite") - early)) == (3 + 2 * 6 * 3, 6 * 3)
    trained_on, held_out = ({run[1] for run in runs(f"{n}.sqlite")} for n in ("training", "study"))
    assert len(held_out) == 1
    assert not trained_on & held_out


def test_the_command_saves_a_controller_that_a_scenario_can_name(tmp_path):
    (tmp_path / "tune.toml").write_text(
        'algorithm = "fiv-pso"\ncontroller = "fuzzy_inertia"\ngenerations = 2\ncandidates = 4\n'
        'max_evals = 200\ndimensions = 3\nproblems = ["sphere"]\nheld_out = ["ackley"]\n'
    )
    command = [sys.executable, "-m", "essaim", "train", "tune.toml", "--workers", "1", "--json"]
    printed = json.loads(subprocess.check_output(command, cwd=tmp_path))
    assert sum(printed["mean_ranks"].values()) == pytest.approx(3)
    (tmp_path / "use.toml").write_text(
        '[problem]\nname = "sphere"\n[[swarm]]\nalgorithm = "pso"\n'
        f"inertia = {json.dumps(printed['controller'])}\n"
    )
    assert essaim.load_scenario(tmp_path / "use.toml").step(2).agent(0).rules


@given(st.sampled_from(["anchors", "rules"]), st.integers(0, 2**32))
def test_every_genome_is_a_readable_controller_and_zeros_are_the_first(tune, seed):
    genome = genome_of(UNTRAINED, tune, ["effort"], {})
    assert genome.express(np.zeros(genome.length)).to_data() == UNTRAINED.to_data()
    variant = genome.express(np.random.default_rng(seed).uniform(-1, 1, genome.length))
    assert variant.inputs["effort"] == UNTRAINED.inputs["effort"]
    assert variant.inputs["stagnation"]["short"] < variant.inputs["stagnation"]["long"]
    assert 0 <= variant.outputs["quick_restarts"]["common"] <= 1
    for old, new in zip(UNTRAINED.base.rules, variant.base.rules, strict=True):
        assert [getattr(item, "variable", item) for item in new.condition] == [
            getattr(item, "variable", item) for item in old.condition
        ]


SHAPED = FuzzyController(
    ["if progress is early then inertia is high", "if progress is late then inertia is high"],
    {
        "progress": {"early": ("trapezoidal", 0, 0, 0.2, 0.7), "late": ("points", 0.2, 0, 0.7, 1)},
        "rank": {"first": ("gaussian", 0, 3)},
    },
    {"inertia": {"high": ("triangular", 0.9, 1, 1.1)}, "social": {"f": {"const": 1, "rank": 0.1}}},
    defuzzification={"inertia": "centroid", "social": "sugeno"},
    universes={"progress": (0, 1), "inertia": (0, 1.2)},
)


@given(st.integers(0, 2**32))
def test_shaped_terms_move_within_their_universe_and_share_their_corners(seed):
    genome = genome_of(SHAPED, None, [], {})
    assert genome.express(np.zeros(genome.length)).to_data() == SHAPED.to_data()
    variant = genome.express(np.random.default_rng(seed).uniform(-1, 1, genome.length))
    _, start, top, fall, end = variant.inputs["progress"]["early"]
    assert 0 == start == top < fall < end < 1 and fall != 0.2
    assert variant.inputs["progress"]["late"] == ("points", fall, 0, end, 1)
    assert variant.inputs["rank"]["first"][2] != 3
    assert variant.outputs["social"]["f"]["rank"] != 0.1


@given(
    st.lists(st.integers(-20, 20), min_size=2, max_size=5, unique=True),
    st.sampled_from([(1e-6, 0), (0.1, 0), (1, 30), (0.001, 1000)]),
    st.tuples(st.integers(-3, 9), st.integers(-3, 9)),
    st.lists(st.sampled_from([-1, -0.4, 0.1, 1]), min_size=6, max_size=6),
)
def test_anchors_stay_ordered_apart_and_within_what_is_sensed(places, axis, room, genes):
    first = axis[0] * np.sort(places) + axis[1]
    low, high = first[0] - axis[0] * room[0], first[-1] + axis[0] * room[1]
    terms = {f"t{k}": anchor for k, anchor in enumerate(first.tolist())}
    given = FuzzyController("if x is t0 then y is t0", {"x": terms}, {"y": terms})
    genome = genome_of(given, "anchors", ["y"], {"x": Sense((low, high), first)})
    moved = np.array([*genome.express(np.array(genes[: genome.length])).inputs["x"].values()])
    assert min(low, first[0]) <= moved[0] and moved[-1] <= max(high, first[-1])
    assert (np.diff(moved) >= 0.02 * np.diff(first)).all()
    if first[0] < 0 < first[-1]:
        assert (np.sign(moved) == np.sign(first)).all()


@given(st.integers(0, 2**32))
def test_corners_stay_apart_and_within_what_is_sensed(seed):
    genome = genome_of(SHAPED, "terms", [], {"progress": Sense((0.15, 0.72), np.empty(0))})
    variant = genome.express(np.random.default_rng(seed).uniform(-1, 1, genome.length))
    *_, fall, end = variant.inputs["progress"]["early"]
    assert 0.15 - 1e-12 <= fall < end - 0.12 and end <= 0.72 + 1e-12


def test_training_moves_no_anchor_beyond_what_the_agents_sensed():
    """A later "ending" keeps the low inertia for longer, and progress stops at 1."""
    rules = (
        "if progress is starting then inertia is low\nif progress is ending then inertia is high"
    )
    outcome = train("pso", BOWLS, restless(rules, low=0.6, high=3.0), keep="inertia", **QUICK)
    anchors = outcome.controller.inputs["progress"]
    assert 0.3 < anchors["starting"] < anchors["ending"] - 0.2 and anchors["ending"] <= 1


def test_a_term_is_not_pushed_out_of_its_universe():
    rule = "if progress is ending then inertia is high"
    mamdani = restless(rule, low=0.2, high=0.9).replace(
        defuzzification="centroid", universes={"inertia": (0, 1)}
    )
    variant = genome_of(mamdani, "anchors", ["progress"], {}).express(np.ones(2))
    assert 0.2 < variant.outputs["inertia"]["low"] < variant.evaluate(progress=1)["inertia"] < 1


def test_training_lowers_an_inertia_that_is_a_shape():
    outcome = train("pso", BOWLS, SHAPED, keep=["progress", "rank", "social"], **QUICK)
    assert outcome.controller.evaluate(progress=0, rank=0)["inertia"] < 0.95
    assert outcome.mean_ranks["trained"] < 1.2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"algorithm": "pso"}, "0 controllers to train; give one"),
        ({"algorithm": "fiv-pso"}, "name one of fuzzy_inertia, fuzzy_speed"),
        ({"tune": "weights"}, "choose from anchors, rules, structure, terms"),
        ({"keep": ["inertial"]}, 'did you mean "inertia"'),
        ({"problems": BOWLS[:1]}, "another to hold out"),
        ({"held_out": BOWLS[:1]}, "given twice"),
        ({"max_rules": 5}, 'max_rules is for finding rules; add tune="structure"'),
        ({"tune": "structure", "max_rules": 0}, "max_rules must be"),
        ({"tune": "structure", "senses": ["progres"]}, 'did you mean "progress"'),
        ({"tune": "structure", "senses": []}, "must be names"),
        ({"tune": "structure", "outputs": ["steering"]}, "would do nothing"),
        ({"tune": "structure", "outputs": {"inertia": (1, 0)}}, "a least and a greater"),
        ({"tune": "structure", "outputs": {"rebound": (-1, 1)}}, "within 0 to inf"),
        ({"tune": "structure", "outputs": ["max_speed"]}, "nothing says how large"),
        ({"tune": "structure", "senses": "social", "max_evals": 99}, "no sense varied"),
        ({"species": "fi-ps"}, 'did you mean "fi-pso"'),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(EssaimError, match=message):
        train(**{"algorithm": "fi-pso", "problems": BOWLS} | arguments)


def test_a_stored_network_computes_its_formula_and_drives_each_agent():
    net = load_controller(SAMPLE)
    first, second = np.reshape(net.weights[:6], (2, 3)), np.reshape(net.weights[6:], (2, 3))
    sim = simulation("pso", ticks=3, max_evals=400, social=2.5)
    sim.add_system(net)
    swarm = sim.swarms[0]
    readings = np.array(
        [swarm["rank"] / 39 * 2 - 1, np.full(40, 2 * sim.progress - 1), np.ones(40)]
    )
    shares = (1 + np.tanh(second @ np.vstack([np.tanh(first @ readings), np.ones(40)]))) / 2
    sim.step()
    assert swarm["inertia"] == pytest.approx(0.3 + 0.7 * shares[0])
    assert swarm["social"] == pytest.approx(1 + 2 * shares[1])
