"""The page without a browser: setting a widget here is what a browser's message does."""

import asyncio
import json
import re

import numpy as np
import pytest
import shapely

pytest.importorskip("bokeh")
from bokeh.core.validation import check_integrity
from bokeh.document import Document
from bokeh.events import ButtonClick, Tap
from bokeh.models import Div, Select, TextInput

import essaim
from essaim import load_scenario
from essaim.cli import main
from essaim.views.live.page import Page
from essaim.views.live.server import host_headers
from essaim.views.live.setup import Setup

MODEL = """
from pathlib import Path
def cost(x):
    with Path(__file__).with_name("calls").open("a") as file:
        file.write(".")
    return float(x @ x)
"""
OWN = """
seed = 1
[problem]
objective = "model.py:cost"
bounds = [[-1, 2], [-3, 4]]
[[swarm]]
Algorithm = "fivht-hpso"
options.size = 8
[stop]
max-evals = 80
"""
SCRIPT = """
import essaim
from model import cost
problem = essaim.Problem(cost, [(-1, 2)] * 2)
simulation = essaim.Simulation(problem, "fi-pso", options={"size": 7}, max_evals=70)
"""
RULE = "if distance is near then inertia is low\nif not distance is near then inertia is high"


class Viewer:
    def __init__(self, scenario):
        self.document = Document()
        self.page = Page(self.document, Setup.open(scenario))

    def __getitem__(self, name):
        return self.document.get_model_by_name(name)

    def send(self, **values):
        for name, value in values.items():
            self[name.replace("_", "-", 1)].value = value

    def click(self, name):
        self[name]._trigger_event(ButtonClick(self[name]))

    def apply(self, rules):
        self.send(rules=rules)
        self.click("apply")

    def advance(self, ticks):
        asyncio.run(self.page._advance(ticks))

    @property
    def markup(self):
        return "\n".join(div.text for div in self.document.select({"type": Div}))


@pytest.fixture
def folder(tmp_path):
    for name, text in {"model.py": MODEL, "own.toml": OWN, "script.py": SCRIPT}.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def assert_the_download_reproduces(viewer, folder, capfd):
    assert 'class="error"' not in viewer.markup and not viewer["download"].disabled
    while not viewer.page.simulation.done:
        viewer.advance(3)
    (download := folder / "downloads" / "scenario.toml").parent.mkdir(exist_ok=True)
    download.write_text(viewer["download"].tags[0])
    with pytest.raises(SystemExit):
        main(["run", str(download), "--json"])
    result = json.loads(capfd.readouterr().out)
    assert result["history"]["values"] == viewer.page.simulation.history.values.tolist()
    assert result["x"] == viewer.page.simulation.result.x.tolist()


def test_a_front_takes_the_place_of_the_convergence(folder):
    (folder / "three.py").write_text("def cost(x): return x[0], x[1], 1 - x[0] - x[1]")
    scenario = 'objective = "three.py:cost"\nobjectives = 3\nbounds = [[0, 1], [0, 1]]'
    (folder / "front.toml").write_text(f"[problem]\n{scenario}\n[stop]\nmax_evals = 200")
    viewer = Viewer(folder / "front.toml")
    viewer.advance(3)
    viewer.send(front_y="f2")
    front = viewer.page.simulation.result.pareto_fun
    before, now, _ = (each.data_source for each in viewer["front"].renderers)
    assert now.data["y"].tolist() == front[:, 2].tolist() and len(front) > 10
    assert "pareto-portfolio: Agents" in viewer.markup
    viewer.click("reset")
    assert before.data["x"].tolist() == front[:, 0].tolist() and not len(now.data["x"])
    assert 'class="error"' not in viewer.markup


def test_edits_to_a_scenario_with_its_own_objective_are_in_the_download(folder, capfd):
    viewer = Viewer(folder / "own.toml")
    viewer.send(option_topology="ring", option_social="1.5", colour="inertia")
    before = viewer.page.setup.build().run().fun
    viewer.apply("if distance is far then inertia is low")
    viewer.apply(RULE)
    (folder / "calls").unlink()
    assert_the_download_reproduces(viewer, folder, capfd)
    assert (folder / "calls").read_text() == "." * 2 * 80  # The page's run and the command's.
    simulation = viewer.page.simulation
    assert simulation.result.fun != before and simulation.swarms[0]["social"][0] == 1.5
    assert {r for r, _ in simulation.agent(0).rules if "inertia" in r} <= set(RULE.split("\n"))


def test_applying_the_same_rules_gives_the_same_run(folder):
    viewer = Viewer(folder / "own.toml")
    before = viewer.page.setup.build().run().history
    viewer.click("apply")
    assert "controllers" in viewer["download"].tags[0]
    assert viewer.page.simulation.run().history == before


def test_a_files_own_controller_is_edited_then_left_out_where_it_cannot_fit(tmp_path, capfd):
    viewer = Viewer("fuzzy_rules")
    viewer.send(evaluations="3e2", problem="branin")
    viewer.apply("if progress is starting then inertia is high")
    assert [c["rules"] for c in viewer.page.setup.data["controllers"]] == [[viewer["rules"].value]]
    assert_the_download_reproduces(viewer, tmp_path, capfd)
    viewer.send(recipe="l-shade")
    assert "are left out" in viewer.markup
    viewer.click("restore")
    assert (viewer["problem"].value, viewer["recipe"].value) == ("ackley", "pso")


def test_the_default_swarm_shrinks_under_a_selected_agent(tmp_path, capfd):
    viewer = Viewer("fuzzy-hybrid")
    viewer.send(dimensions="2", evaluations="200", recipe="proactive")
    viewer.send(option_size="30")
    viewer["follow"].active = True
    viewer.send(agent_id="0")
    assert ">effort<" in viewer.markup and ">elite<" not in viewer.markup
    viewer.click("apply")
    assert_the_download_reproduces(viewer, tmp_path, capfd)
    gone = max(set(range(30)) - set(viewer["agents"].data_source.data["id"]))
    viewer.send(agent_id=str(gone))
    assert f"Agent {gone} is not in the swarm now" in viewer.markup


def test_a_script_keeps_its_swarms_until_a_recipe_is_chosen(folder, capfd):
    viewer = Viewer(folder / "script.py")
    viewer.apply(RULE)
    viewer.advance(2)
    assert viewer["download"].disabled and len(viewer.page.simulation.swarms[0]) == 7
    assert viewer.page.simulation.agent(0).rules[0][0] in RULE
    viewer.send(recipe="pso")
    assert_the_download_reproduces(viewer, folder, capfd)


@pytest.mark.parametrize("example", ["boids", "tube"])
def test_examples_make_a_whole_page(example):
    viewer = Viewer(example)
    viewer.advance(1)
    assert "tick 1 " in viewer.markup and 'class="error"' not in viewer.markup
    assert check_integrity(list(viewer.document.models)).error == []


@pytest.mark.parametrize("example", ["robots", "wolves-and-sheep"])
def test_an_arena_is_drawn_with_its_measures_and_can_be_changed(example):
    viewer = Viewer(example)
    viewer.send(recipe=viewer.page.simulation.swarms[0].name)
    viewer.send(option_size="7")
    assert len(viewer.page.simulation.swarms[0]) == 7 and 'class="error"' not in viewer.markup
    viewer.advance(3)
    sim, chart = viewer.page.simulation, viewer["measure-0"].data_source.data
    assert chart["y"][0].tolist() == next(iter(sim.records.values())).tolist() != []
    assert len(viewer["obstacles"].data_source.data["xs"]) == len(sim.obstacles)
    assert len(viewer["headings"].data_source.data["x0"]) == sum(map(len, sim.swarms))
    assert viewer["fields"].visible and check_integrity(list(viewer.document.models)).error == []


def test_bodies_and_a_boundary_are_drawn_and_open_space_follows_its_agents():
    viewer = Viewer("whiskers")
    viewer.advance(2)
    assert viewer["bodies"].data_source.data["radius"].tolist() == [0.25] * 15
    walls = viewer["obstacles"].data_source.data
    shapes = [
        shapely.Polygon(zip(*each, strict=True))
        for each in zip(walls["xs"], walls["ys"], strict=True)
    ]
    assert shapes[0].area == 7.5 and shapes[2].area == pytest.approx(400 - 100 * np.pi, rel=0.01)
    viewer = Viewer("zones")
    viewer.page.simulation.swarms[0]["position"] += 500
    viewer.advance(2)
    x, (plot,) = viewer["agents"].data_source.data["x"], viewer.document.select({"name": "swarm"})
    frame = plot.x_range.renderers[0].data_source.data
    assert 400 < frame["left"][0] < min(x) < max(x) < frame["right"][0] < 600
    assert check_integrity(list(viewer.document.models)).error == []


def test_no_field_takes_code_a_path_or_markup(folder):
    (folder / "trap.py").write_text(f"open({str(folder / 'sprung')!r}, 'w')")
    essaim.controllers.rule_bases.INERTIA.save(folder / "rules.json")
    viewer = Viewer(folder / "own.toml")
    text = viewer["download"].tags[0]
    fields = [f for kind in (Select, TextInput) for f in viewer.document.select({"type": kind})]
    assert len(fields) > 25
    for sent in ["trap.py:<img>", "trap.py:x", str(folder / "rules.json")]:
        for field in fields:
            field.value = sent
            assert viewer.page.setup.text() == text and "<img" not in viewer.markup
        viewer.apply(sent)
        assert viewer.page.setup.text() == text and "<img" not in viewer.markup
    assert not (folder / "sprung").exists()


def test_refusals_say_why_and_keep_the_run(folder):
    viewer = Viewer(folder / "own.toml")
    viewer.advance(2)
    viewer.send(option_rebound="-1")
    assert "rebound must be from 0" in viewer.markup and viewer["option-rebound"].value == ""
    viewer.send(option_size="1e9")
    assert "from 1 to 100,000" in viewer.markup and viewer.page.simulation.tick == 2
    viewer.apply(RULE)
    viewer.send(option_inertia="0.5")
    assert "would both set inertia" in viewer.markup


def test_the_page_leaves_a_scenarios_files_alone_and_reports_its_errors(folder):
    (folder / "model.py").write_text("def cost(x): raise OSError('<no licence>')")
    (folder / "own.toml").write_text(OWN + '[checkpoint]\nfile = "c"\n[log]\nevaluations = "l"')
    (folder / "l").write_text("kept")
    viewer = Viewer(folder / "own.toml")
    viewer.advance(1)
    assert "OSError: &lt;no licence&gt;" in viewer.markup
    assert (folder / "l").read_text() == "kept" and not (folder / "c").exists()


def test_the_charts_are_the_runs_own_at_any_speed(folder):
    (folder / "own.toml").write_text(
        'seed = 1\nproblem = { name = "rastrigin", dimensions = 2 }\nstop.max_ticks = 450\n'
        'swarm = [{ algorithm = "fivht-hpso", size = 8 }]'
    )

    def curves(ticks_a_frame):
        viewer = Viewer(folder / "own.toml")
        while not viewer.page.simulation.done:
            viewer.advance(ticks_a_frame)
        charts = [viewer[name].renderers[1] for name in ("diversity", "error of the best")]
        return [r.data_source.data for r in (*charts, viewer["parameters"].renderers[0])], viewer

    (slow, _), (fast, viewer) = curves(97), curves(1000)
    np.testing.assert_equal(slow, fast)
    diversity, error, parameters = fast
    assert len(diversity["x"]) > 200 and np.isfinite(parameters["y"][0][1:]).all()
    twin = viewer.page.setup.build().step(int(diversity["x"][50]))
    shares = twin.swarms[0]["position"] / 10.24
    distances = np.linalg.norm(shares - shares.mean(axis=0), axis=1)
    assert diversity["y"][50] == pytest.approx(distances.mean() / np.sqrt(2))
    assert error["y"][:-1] == pytest.approx(viewer.page.simulation.history.values, abs=1e-12)


def test_the_page_runs_a_file_as_the_command_does_whatever_its_variables_shorthands(folder):
    (folder / "own.toml").write_text(
        '[problem]\nobjective = "mixed.py:cost"\n[problem.variables]\n'
        'a = { low = 1, high = 9, step = 1 }\nb = [0, inf]\nc = "boolean"\n'
        '[guess]\nx0 = { a = 1, b = 1, c = true }\n[[swarm]]\nalgorithm = "pso"'
    )
    (folder / "mixed.py").write_text("def cost(p): return p['a'] + p['b'] + p['c']")
    shown, run = Viewer(folder / "own.toml").page.simulation, load_scenario(folder / "own.toml")
    assert shown.problem.space.names == ("a", "b", "c") and shown.problem.space == run.problem.space


def test_bits_are_drawn_as_rows_and_a_maximised_value_keeps_its_sign():
    viewer = Viewer("knapsack")
    viewer.advance(2)
    viewer["bits"]._trigger_event(Tap(viewer["bits"], x=3, y=-4.2))
    sim, cells = viewer.page.simulation, viewer["cells"].data_source.data["image"][0][::-1]
    assert not viewer["swarm"].visible and (cells[0] > 0).tolist() == (sim.result.x > 0).tolist()
    assert viewer["agent-id"].value == "3"
    worth = sim.problem.evaluate(cells[4:5]).item()
    assert worth > 0 and re.search(rf">value</td><td[^>]*>{worth:.0f}<", viewer.markup)


def test_an_arenas_counts_are_named_by_place_and_its_agents_show_their_state():
    viewer = Viewer("shelters")
    viewer.advance(2)
    viewer.send(agent_id="0")
    for words in (">west<", ">north<", ">shelter<", "&quot;robots&quot; has some"):
        assert words in viewer.markup


def test_port_80_is_also_reached_with_no_port():
    assert host_headers(["localhost"], 80) == ["localhost:80", "localhost"]
    assert host_headers(["localhost"], 81) == ["localhost:81"]
