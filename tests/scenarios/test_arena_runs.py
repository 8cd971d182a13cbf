"""Simulations in an arena: species, records, forks, checkpoints, files and the command line."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest

import essaim
from arenas import populated
from essaim import Arena, Block, Disc, EssaimError, Field, FuzzyController, Phase, Simulation, Swarm
from essaim.cli import main
from essaim.components import Component, Id, Position, Velocity
from essaim.ecs import Leaving, Litter, Resource
from essaim.ecs.component import define_component
from essaim.ecs.snapshot import capture
from essaim.support import threads
from samples.make_arena import arena_run
from scaffolding import bowl

MANUAL = (Path(__file__).parents[2] / "docs" / "arenas.md").read_text("utf-8")
SQUARE = Arena([(0, 20)] * 2)
MEADOW = Arena(
    [(0, 25)] * 2,
    periodic=True,
    obstacles=[Disc((5, 5), 3)],
    fields={"grass": Field(diffusion=0.01, regrowth=0.06, capacity=1, initial=(0, 2))},
)
WARY = FuzzyController(
    "if wolves_distance is near then birth_rate is low\nif grass is tall then birth_rate is high",
    inputs={"wolves_distance": {"near": 0, "far": 3}, "grass": {"short": 0, "tall": 1}},
    outputs={"birth_rate": {"low": 0.15, "high": 0.3}},
)


@essaim.measure
def spread(swarm, world):
    return swarm[Position].std(axis=0)


def meadow(**settings):
    measures = ["size", "grass", "wolves.energy", spread]
    swarms = [Swarm("sheep", systems=WARY), "wolves"]
    return Simulation(MEADOW, swarms, measures=measures, seed=1, **settings)


def bits(sim):
    return {name: array.tobytes() for name, array in capture(sim.world)[1].items()}


def test_births_deaths_and_fields_resume_to_the_same_bits_whatever_the_threads(
    tmp_path, monkeypatch
):
    whole = meadow(max_ticks=60, threads=1)
    whole.run()
    assert min(map(len, whole.swarms)) > 5 and whole.swarms[0][Id].max() > 500
    monkeypatch.setattr(threads, "SMALLEST_BLOCK", 10)
    meadow(max_ticks=60, threads=2).step(25).save(path := tmp_path / "run.ckpt")
    for resumed in (
        Simulation.load(path, measures=[spread], threads=2),
        meadow(max_ticks=60, threads=2, checkpoint=path),
    ):
        assert resumed.tick == 25
        resumed.run()
        assert bits(resumed) == bits(whole)


def test_a_checkpoint_of_another_arena_or_without_its_measure_is_refused(tmp_path):
    meadow().step(2).save(path := tmp_path / "run.ckpt")
    with pytest.raises(EssaimError, match="measure_spread"):
        Simulation.load(path)
    with pytest.raises(EssaimError, match=r"problem\.arena\.periodic"):
        Simulation.load(path, Arena([(0, 25)] * 2), measures=spread)


def test_a_fork_has_the_same_future_or_with_a_seed_another_and_its_own_arena():
    sim = meadow().step(5)
    sim.obstacles[0].radius = 4
    same, other = sim.fork(), sim.fork(seed=2)
    other.fields["grass"].values = 0
    assert other.obstacles[0].radius == 4 and sim.fields["grass"].values.any()
    assert bits(sim.step(20)) == bits(same.step(20)) != bits(other.step(20))
    assert sim.records["sheep.size"][:5].tolist() == other.records["sheep.size"][:5].tolist()


def test_a_users_components_stay_their_own_though_essaim_has_their_names(tmp_path):
    energy = define_component("energy", default=8, listed=False)
    litter = define_component("litter", dtype=np.int32, default=2, listed=False)
    period = define_component("period", Resource, listed=False)

    @essaim.system(Phase.MOVE, adds=[energy, litter, period])
    def idle(swarm, world): ...

    problem = essaim.Problem(bowl, [(-5, 5)] * 2)
    sim = Simulation(problem, "pso", systems=idle, max_evals=400).step(2)
    sim.save(path := tmp_path / "run.ckpt")
    for again in (sim.fork(), Simulation.load(path, problem, systems=idle)):
        again.swarms[0].spawn(1)
        assert again.swarms[0]["energy"].tolist() == [8] * 41 and again.run().nfev == 400


class Mark(Component, dtype=np.int16, shape=(3,)): ...


@pytest.mark.parametrize("compiled", [True, False])
def test_litters_copy_their_parents_and_leavers_go(compiled, monkeypatch):
    @essaim.system(Phase.MOVE, writes=[Leaving, Litter], adds=[Mark])
    def breed(swarm, world):
        swarm[Mark] = swarm[Id][:, None] + [0, 1, 2]
        swarm[Leaving], swarm[Litter] = swarm[Id] % 2 == 0, swarm[Id] % 3

    sim = populated(SQUARE, [breed], mice=[[1, 1]] * 5)
    mice, living, count = sim.swarms["mice"], list(range(5)), 5
    if not compiled:
        monkeypatch.setattr(mice, "_prepare_turnover", lambda: False)
    for _ in range(12):
        staying, parents = [n for n in living if n % 2], [n for n in living for _ in range(n % 3)]
        living, count = [*staying, *range(count, count + len(parents))], count + len(parents)
        assert sim.step().swarms["mice"][Id].tolist() == living
        assert mice[Mark].tolist() == [[n, n + 1, n + 2] for n in staying + parents]
        assert not mice[Litter].any() and not mice[Leaving].any()


def test_an_extinct_species_keeps_its_place_and_can_come_back():
    swarms = [Swarm("sheep", size=0), Swarm("wolves", size=5)]
    sim = Simulation(SQUARE, swarms, measures=["size", "order", spread], seed=1).step(40)
    records = sim.records
    assert [len(swarm) for swarm in sim.swarms] == [0, 0] and "wolves" in sim.swarms
    assert records["wolves.size"][0] > 0 == records["wolves.size"][-1] == records["sheep.size"][0]
    assert np.isnan(records["wolves.order"][-1]) and np.isnan(records["sheep.spread"]).all()
    sim.swarms["sheep"].spawn(50)
    assert sim.step().records["sheep.spread"][-1].min() > 3


def test_records_of_agents_and_of_ticks_as_tables(tmp_path):
    measures = ["size", essaim.measure(Position, every=2), "wolves.energy"]
    sim = Simulation(SQUARE, ["sheep", "wolves"], measures=measures, seed=1).step(4)
    wolves, last = sim.swarms["wolves"], sim.records.to_pandas(agents="wolves").query("tick == 4")
    assert list(last) == ["tick", "id", "position[0]", "position[1]", "energy"]
    np.testing.assert_array_equal(
        last.iloc[:, 1:], np.c_[wolves[Id], wolves[Position], wolves["energy"]]
    )
    assert set(sim.records["sheep.position"]["tick"]) == {2, 4}
    sim.records.to_csv(path := tmp_path / "records.csv")
    rows = list(csv.reader(path.read_text().splitlines()))
    assert rows[0] == ["tick", "sheep.size", "wolves.size"] and len(rows) == 5
    assert [*map(float, rows[-1])] == [4, *map(len, sim.swarms)]


def test_measures_in_an_optimisation_change_nothing():
    problem = essaim.Problem(bowl, [(-5, 5)] * 3)
    plain = Simulation(problem, "pso", max_evals=12_000, seed=1).run()
    sim = Simulation(
        problem, "pso", max_evals=12_000, seed=1, measures=["best", "evaluations", spread]
    )
    assert sim.run().fun == plain.fun == sim.records["best"][-1]
    assert sim.records["evaluations"].tolist() == list(range(40, 12_001, 40))
    assert sim.records["spread"][-1].max() < 1e-3 * sim.records["pso.spread"][0].min()


def test_a_trace_names_the_system_behind_each_change_and_alters_nothing():
    swarms = [Swarm("sheep", size=1), Swarm("wolves", size=1, reach=99)]
    sim, twin = (Simulation(SQUARE, swarms, seed=1) for _ in range(2))
    before, trace = sim.agent(0)[Position].copy(), sim.trace(0)
    assert trace[0][:2] == ("hop_on_the_lattice", "position") and (trace[0].before == before).all()
    assert ("wolves.hunt_sheep", "leaving", False, True) in trace and "its last" in repr(trace)
    assert bits(sim) == bits(twin.step())
    assert sim.systems["graze"].name == "graze" and "wolves.confine" in sim.systems


def test_what_rules_sense_of_an_arena():
    names = ["u", "u_slope", "u_bearing", "nest_distance", "nest_bearing", "obstacle_distance"]
    names += ["obstacle_bearing", "cats_distance", "cats_bearing", "cats_in_sight", "mice_distance"]
    arena = Arena(
        [(0, 20)] * 2,
        periodic=[True, False],
        obstacles=[Block((5, 2), (10, 2))],
        places={"nest": Disc((18, 10.5), 1)},
        fields={"u": Field(initial=np.tile(2.0 * np.arange(20), (20, 1)))},
    )
    rules = FuzzyController(
        [f"if {name} is low then sight is far" for name in names],
        {name: {"low": 0, "high": 1} for name in names},
        {"sight": {"far": 6}},
    )
    sim = populated(arena, mice=[[1, 10.5]], cats=[[4, 13.5], [19, 15]])
    sim.swarms["mice"].add(essaim.components.Sight, 6)
    sim.add_system(rules, "mice")
    sim.agent(0)[Velocity] = [1, 0]
    sim.step()
    right = np.pi / 2
    expected = [20, 2, right, 2, np.pi, 7.5, -right, 18**0.5, right / 2, 2, np.inf]
    np.testing.assert_allclose([sim.agent(0)[name] for name in names], expected)


def test_what_is_not_there_is_missing_as_from_a_dict():
    sim = meadow()
    assert [each.get("x") for each in (sim.records, sim.fields, sim.places)] == [None] * 3


def test_an_obstacle_that_grows_over_the_arena_is_explained():
    sim = meadow()
    sim.obstacles[0].radius = 99
    with pytest.raises(EssaimError, match="nowhere to stand"):
        sim.step()


def test_the_stored_sample_opens_with_its_records_and_goes_on():
    sim = Simulation.load(Path(__file__).parents[1] / "samples" / "arena-2.checkpoint")
    again = arena_run().step(sim.tick)
    np.testing.assert_array_equal(sim.records["sheep.size"], again.records["sheep.size"])
    for each in (sim, again):
        each.step(5)
    assert sim.records["sheep.size"][-1] == again.records["sheep.size"][-1] > 0
    np.testing.assert_allclose(sim.fields["grass"].values, again.fields["grass"].values)


def meddle(swarm, world):
    world.fields["grass"].add(swarm[Position])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Simulation(SQUARE), "needs an objective.* vicsek"),
        (
            lambda: Simulation(essaim.Problem(bowl, [(0, 1)] * 2), "ants"),
            "run it in an essaim.Arena",
        ),
        (lambda: Simulation(SQUARE, "wolves"), 'hunt_sheep: no species "sheep"'),
        (lambda: Simulation(SQUARE, ["sheep", "sheep", "wolves"]), '2 are called "sheep"'),
        (lambda: Simulation(SQUARE, "sheep", systems=WARY), 'no species "wolves"'),
        (lambda: Simulation(SQUARE, "sheep", options={"wolf.size": 2}), 'no species "wolf"'),
        (lambda: Simulation(SQUARE, "sheep", options={"start": "pen"}), 'no start "pen"'),
        (lambda: Simulation(SQUARE, "sheep", max_evals=9), "max_evals does not apply"),
        (lambda: Simulation(SQUARE, "sheep", workers=2), "workers does not apply"),
        (lambda: Simulation(SQUARE, "sheep").run(), "would never end"),
        (
            lambda: essaim.minimize(bowl, [(0, 1)] * 2, algorithm="boids"),
            "run it in an essaim.Arena",
        ),
        (lambda: Simulation(SQUARE, "sheep").ask(), "ask does not apply"),
        (lambda: Simulation(SQUARE, "sheep").fields["gras"], 'did you mean "grass"'),
        (lambda: Simulation(SQUARE, "sheep").records["size"], "nothing is recorded"),
        (lambda: Simulation(SQUARE, "sheep", measures="sise"), 'did you mean "size"'),
        (lambda: Simulation(SQUARE, "sheep", measures="synchrony"), "needs FlashPhase"),
        (lambda: Simulation(SQUARE, "sheep", measures=["size"] * 2), "two measures record"),
        (lambda: Simulation(SQUARE, "sheep", measures=lambda s, w: 1), "made by def"),
        (lambda: Simulation(SQUARE, "sheep", measures=meddle).step(), "only looks"),
    ],
)
def test_a_mistake_is_explained(make, words):
    with pytest.raises(EssaimError, match=words):
        make()


def test_the_fitting_examples_misfit_is_least_near_the_true_rates():
    from essaim.scenarios.examples.shelter_fit import misfit

    true, *others = (
        misfit({"joining_rate": mu, "gregariousness": rho})
        for mu, rho in [(0.001, 300), (0.0005, 300), (0.001, 1000)]
    )
    assert 4 * true < min(others)


def test_the_manuals_own_models_are_short():
    blocks = re.findall(r"(?ms)^```python\n(import .*?)^```", MANUAL)
    vicsek, predators = (len([line for line in each.splitlines() if line]) for each in blocks)
    assert vicsek <= 25 and predators <= 50


def test_the_manuals_scenario_is_the_same_run_as_in_python(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("model.py").write_text(
        "def order(swarm, world):\n    return swarm['velocity'][:, 0].mean()"
    )
    [toml] = re.findall(r"(?ms)^```toml\n(.*?)^```", MANUAL)
    Path("yard.toml").write_text(toml.replace('"order"', '"model.py:order"'))
    with pytest.raises(SystemExit, match="0"):
        main(["run", "yard.toml", "--json", "--seed", "3", "--records", "records.csv"])
    records = json.loads(capsys.readouterr().out)["records"]
    arena = Arena(
        [(0, 50), (0, 30)],
        periodic=True,
        obstacles=[Disc((30, 20), 4), Block((15, 8), (1, 16))],
        fields={"grass": Field(50, regrowth=0.05, capacity=1, initial=(0, 2))},
    )
    sim = Simulation(arena, "sheep", measures="size", seed=3).step(20)
    assert records["size"] == sim.records["size"].tolist() and len(records["order"]) == 20
    assert records["energy"][-1] == [20, sim.swarms[0][Id][-1], sim.swarms[0]["energy"][-1]]
    assert Path("records.csv").read_text().startswith("tick,size,order\n")


def stepped_with(function):
    own = essaim.system(Phase.MOVE, writes=[Position])(function)
    return Simulation(SQUARE, "vicsek", options={"size": 3}, systems=own).step()


class Unlisted(Component): ...


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda swarm, world: setattr(swarm, "position", 0), r'write swarm\["position"\]'),
        (lambda swarm, world: swarm[Position].fill(np.nan), "set a Position of vicsek to NaN"),
        (lambda swarm, world: swarm[Unlisted], r"list Unlisted in the system's adds"),
        (lambda swarm, world: list(swarm), "a swarm is columns"),
    ],
)
def test_a_slip_in_a_system_does_not_pass_in_silence(function, words):
    with pytest.raises((EssaimError, TypeError), match=words):
        stepped_with(function)


def test_a_returned_column_and_an_agents_attribute_are_not_taken_for_changes():
    with pytest.raises(EssaimError, match="returned an array"):
        stepped_with(lambda swarm, world: swarm[Position] + 1)
    sim = stepped_with(lambda swarm, world: None)
    with pytest.raises(EssaimError, match=r'write agent\["speed"\]'):
        sim.agent(0).speed = 2
