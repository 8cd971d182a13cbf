"""The form, the run, a reload and the download all follow from one description."""

import random
import tomllib

import pytest

pytest.importorskip("bokeh")
from bokeh.models import Select, TextInput
from live_viewer import Viewer

import essaim
from essaim import load_scenario
from essaim.recipes.recipe import OWN_RECIPES

pytestmark = pytest.mark.usefixtures("own_recipes_forgotten")

FILES = {
    "model.py": """
import essaim
from essaim.components import Position
def cost(x): return float(x @ x)
@essaim.measure
def reach(swarm, world): return swarm[Position].max()
@essaim.views.drawing
def label(pen, swarm, world): pen.text([1, 1], "mine")
calm = essaim.FuzzyController(
    "if progress is early then inertia is high", name="calm",
    inputs={"progress": {"early": 0, "late": 1}}, outputs={"inertia": {"low": 0.3, "high": 0.8}})
extras = [label, calm]
""",
    "own.toml": """# Eight particles in a bowl.
seed = 1
problem = { objective = "model.py:cost", bounds = [[-1, 2], [-3, 4]] }
swarm = [{ Algorithm = "fivht-hpso", options.size = 8 }]
stop.max-evals = 80
""",
    "extras.toml": """
seed = 1
measures = "model:reach"
systems = "model.py:extras"
guess.x0 = "guesses.csv"
log.evaluations = "logs/all.csv"
problem = { objective = "model.py:cost", bounds = [[-1, 2], [-3, 4]] }
swarm = [{ algorithm = "pso", size = 8, social = { kind = "linear", start = 1, end = 2 } }]
stop.max_evals = 80
""",
    "guesses.csv": "x0,x1\n0.5,0.5\n",
    "extras.py": """
import essaim
from essaim.controllers import Linear
from model import cost, extras, reach
essaim.Simulation(essaim.problems.get("sphere", 2), "pso", max_ticks=1).run()
simulation = essaim.Simulation(
    essaim.Problem(cost, [(-1, 2), (-3, 4)]), "pso", options={"size": 8, "social": Linear(1, 2)},
    systems=extras, measures=reach, max_evals=80, seed=1, x0=[0.5, 0.5])
simulation.add_system(essaim.measure("size"))
simulation.run()
print("only at the end")
""",
}
RULE = "if distance is near then inertia is low\nif not distance is near then inertia is high"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "model" / "logs").mkdir(parents=True)
    for name, text in FILES.items():
        (tmp_path / "model" / name).write_text(text)
    return tmp_path / "model"


def downloaded(viewer, tmp_path):
    """Its download as a simulation, from a folder that has nothing else."""
    assert not viewer.has_an_error
    (path := tmp_path / "downloads" / "scenario.toml").parent.mkdir(exist_ok=True)
    path.write_text(viewer.download())
    return load_scenario(path)


def assert_same_run(viewer, other, ticks=4):
    shown = viewer.advance(ticks - viewer.simulation.tick).simulation
    other.step(ticks)
    assert shown.tick == ticks and list(shown.records) == list(other.records)
    for ours, theirs in zip(shown.swarms, other.swarms, strict=True):
        assert ours["position"].tolist() == theirs["position"].tolist()


def rules_running(simulation):
    fuzzy = [each for each in simulation.systems if isinstance(each, essaim.FuzzyController)]
    return {each.name: "\n".join(each.rules) for each in fuzzy}


@pytest.mark.parametrize("scenario", ["extras.toml", "extras.py"])
def test_any_sequence_of_edits_switches_and_reloads_keeps_all_in_agreement(folder, scenario):
    """The oracle is a record of what was typed, under the recipe that it was typed for."""
    chance, viewer = random.Random(scenario), Viewer(folder / scenario)
    form = {"seed": "1", "max_evals": "80", "recipe": "pso", "problem": "as in the scenario"}
    options, rules = {"pso": {"size": "8"}, "fivht-hpso": {}}, {}
    values = {
        "seed": "123",
        "max_evals": ["200", "300"],
        "recipe": list(options),
        "problem": ["sphere", "branin", "as in the scenario"],
    }
    for step in range(36):
        match chance.choice(["form", "form", "option", "rules", "mistake", "reload"]):
            case "form":
                name = chance.choice(list(values))
                form[name] = chance.choice(values[name])
                viewer.send(**{name: form[name]})
            case "option":
                name, value = chance.choice([("size", chance.choice("567")), ("cognitive", "1.25")])
                options[form["recipe"]][name] = value
                viewer[f"option-{name}"].value = value
            case "rules":
                name = chance.choice(viewer["controller"].options)
                lines = viewer.send(controller=name)["rules"].value.split("\n")
                rules[name] = "\n".join([*lines, chance.choice(lines)])
                viewer.apply(rules[name])
            case "mistake":
                viewer.send(option_size="-3").apply("if nonsense")
                viewer.send(rules=viewer["rules"].tags[1]).click("reset")
            case "reload":
                viewer = viewer.reloaded()
        run, saved = viewer.simulation, tomllib.loads(viewer.download())
        assert {name: viewer[name].value for name in form} == form
        assert (run.world.seed, saved["seed"]) == (int(form["seed"]),) * 2
        assert run.swarms[0].name == saved["swarm"][0]["algorithm"] == form["recipe"]
        assert (run.problem.source or {}).get("name", "as in the scenario") == form["problem"]
        for name, value in options[form["recipe"]].items():
            actual = len(run.swarms[0]) if name == "size" else run.swarms[0][name][0]
            assert actual == saved["swarm"][0][name] == float(viewer[f"option-{name}"].value)
            assert actual == float(value)
        for name in viewer["controller"].options:
            shown = viewer.send(controller=name)["rules"].value
            assert shown == rules_running(run)[name] == rules.get(name, shown)
        if step % 9 == 8:
            assert_same_run(viewer, downloaded(viewer, folder.parent))
    assert len(rules) > 1 and options["fivht-hpso"]


@pytest.mark.parametrize("scenario", ["extras.toml", "extras.py"])
def test_own_measures_drawings_and_schedules_stay_through_recipes(folder, scenario, capsys):
    viewer = Viewer(folder / scenario)
    assert viewer.simulation.tick == 0 and "only at the end" not in capsys.readouterr().out
    assert viewer["option-social"].placeholder == "as in the scenario"
    viewer.send(recipe="de")
    assert "Left out for now, as unfit for this choice: calm." in viewer.text
    assert "label" in viewer.simulation.systems and "reach" in viewer.simulation.records
    assert_same_run(viewer, downloaded(viewer, folder.parent))
    viewer.send(recipe="pso", option_social="1.5").send(option_social="")
    assert_same_run(viewer, downloaded(viewer, folder.parent))
    assert "calm" in viewer.simulation.systems and viewer.simulation.swarms[0]["social"][0] > 1.1
    assert viewer.simulation.history.values[0] == 0.5


def test_a_download_of_a_script_can_be_watched_resumed_and_not_resumed_with_other_rules(folder):
    (folder / "one.py").write_text(FILES["extras.py"].replace("\nessaim.Simulation(", "\n#"))
    viewer = Viewer(folder / "one.py")
    viewer.send(option_size="5").apply("if progress is late then inertia is low")
    downloaded(viewer, folder.parent)
    again = Viewer(path := folder.parent / "downloads" / "scenario.toml")
    assert (again["option-size"].value, again["rules"].value) == ("5", viewer["rules"].value)
    load_scenario(path, checkpoint=folder / "c").step(2).save(folder / "c")
    assert load_scenario(path, checkpoint=folder / "c").tick == 2
    path.write_text(path.read_text().replace("is late", "is early"))
    with pytest.raises(essaim.EssaimError, match="it is of another"):
        load_scenario(path, checkpoint=folder / "c")


def test_a_download_finds_its_program_and_a_recipe_from_the_same_file(folder):
    (folder / "solver.py").write_text("import sys; print(float(sys.argv[1]) ** 2)")
    (folder / "two.py").write_text(
        "import essaim\nfrom essaim.recipes.catalogue import find_recipe\n"
        "@essaim.recipe('one')\ndef one(): return find_recipe('pso')[1](size=2)\n"
        "@essaim.recipe('two')\ndef two(): return find_recipe('pso')[1](size=3)"
    )
    (folder / "program.toml").write_text(
        'swarm.algorithm = "two.py:one"\nproblem.variables.a = [-1, 1]\n'
        "problem.program.command = ['{{python}}', '-S', '{{here}}/solver.py', '{{a}}']"
    )
    viewer = Viewer(folder / "program.toml").send(recipe="two")
    OWN_RECIPES.clear()
    assert_same_run(viewer, downloaded(viewer, folder.parent), ticks=1)


def test_a_script_that_steps_or_loads_its_simulation_says_why_it_differs(folder):
    made = (
        'import essaim\nsimulation = essaim.Simulation(essaim.problems.get("sphere", 2), "pso")\n'
    )
    (folder / "steps.py").write_text(made + "simulation.step(3)")
    assert "runs 3 ticks before the page gets it" in Viewer(folder / "steps.py").text
    (folder / "forks.py").write_text(made + "simulation = simulation.fork()")
    viewer = Viewer(folder / "forks.py").advance(2)
    assert "can only play it" in viewer.text and "tick 2" in viewer.text
    assert viewer["download"].disabled


def test_edits_that_no_longer_fit_a_rewritten_scenario_are_named_and_the_rest_stay(folder):
    viewer = Viewer(folder / "own.toml").send(seed="7", option_size="2")
    viewer.send(problem="sphere", dimensions="3")
    (folder / "own.toml").write_text('arena.bounds = [[0, 1], [0, 1]]\nswarm.algorithm = "vicsek"')
    again = viewer.reloaded()
    assert again.simulation.world.seed == 7 and "no problem 'sphere'" in again.notice[0]


def test_a_script_that_is_saved_again_shows_at_the_next_restart_under_the_edits(folder):
    viewer = Viewer(folder / "extras.py").send(seed="7")
    (folder / "extras.py").write_text("(")
    viewer.click("reset")
    assert viewer.notice[0].startswith("extras.py, line 1")
    (folder / "extras.py").write_text(FILES["extras.py"].replace('"size": 8', '"size": 4'))
    viewer.click("reset")
    assert (viewer["option-size"].value, len(viewer.simulation.swarms[0])) == ("4", 4)
    assert viewer.simulation.world.seed == 7 and not viewer.has_an_error


def test_edited_rules_give_way_to_an_option_and_come_back_until_they_are_reverted(folder):
    viewer = Viewer(folder / "own.toml")
    original, before = viewer["rules"].value, load_scenario(folder / "own.toml")
    viewer.apply(original)
    assert "controllers" in viewer.download()
    assert_same_run(viewer, before)
    viewer.apply(RULE)
    viewer.send(option_inertia="0.5")
    assert "fuzzy_inertia" not in rules_running(viewer.simulation)
    viewer.send(option_inertia="", controller="fuzzy_inertia")
    assert rules_running(viewer.simulation)["fuzzy_inertia"] == viewer["rules"].value == RULE
    viewer.click("revert")
    assert rules_running(viewer.simulation)["fuzzy_inertia"] == viewer["rules"].value == original


@pytest.mark.parametrize("scenario", ["own.toml", "extras.py"])
def test_a_refusal_stands_beside_its_field_and_keeps_the_run(folder, scenario):
    viewer = Viewer(folder / scenario).advance(2)
    for field, sent, why in [
        ("option-social", "inf", "social must be finite"),
        ("option-social", "1e999", "social must be finite"),
        ("option-social", "1,5", "social must be a number, not '1,5'; write decimals with a point"),
        ("option-rebound", "-1", "rebound must be from 0"),
        ("option-size", "1e9", "size must be a whole number from 1 to 100,000"),
        ("max_evals", "10.000", "max_evals is unclear"),
        ("recipe", "tour-cso", "tour-cso cannot search real variables"),
    ]:
        before, viewer[field].value = viewer[field].value, sent
        assert viewer.notice[0].startswith(why) and viewer.notice[1] == field
        assert (viewer[field].value, viewer.simulation.tick) == (before, 2)


def test_a_new_problem_has_its_own_description_and_keeps_the_dimensions_where_it_can():
    viewer = Viewer("fuzzy-hybrid").send(dimensions="5", max_evals="40,000", problem="branin")
    assert "fivht-hpso on branin, with D = 2" in viewer.text and "Rastrigin" not in viewer.text
    viewer.send(dimensions="3")
    assert viewer.notice[1] == "dimensions" and viewer["dimensions"].value == "2"
    assert viewer.send(problem="sphere")["dimensions"].value == "5"
    viewer.click("undo")
    assert "on Rastrigin's function." in viewer.text and viewer["dimensions"].value == "50"


def test_species_keep_their_shares_and_migration_and_a_tour_its_target(tmp_path):
    viewer = Viewer("mixed-world").send(dimensions="3").send(dimensions="10")
    assert len(viewer.curves("diversity")["y"]) == 3
    assert (
        downloaded(viewer, tmp_path).step(60).history
        == load_scenario("mixed-world").step(60).history
    )
    viewer = Viewer("travelling-salesman").send(recipe="tour-cso")
    assert tomllib.loads(viewer.download())["stop"]["target"] == 2400


def test_no_field_and_no_stored_edit_takes_code_a_path_or_markup(folder):
    (folder / "trap.py").write_text(f"open({str(folder / 'sprung')!r}, 'w')")
    essaim.controllers.rule_bases.INERTIA.save(folder / "rules.json")
    viewer = Viewer(folder / "own.toml")
    text = viewer.download()
    fields = [f for kind in (Select, TextInput) for f in viewer.document.select({"type": kind})]
    assert len(fields) > 25
    for sent in ["trap.py:<img>", (folder / "rules.json").as_posix()]:
        for field in fields:
            field.value = sent
            assert viewer.page.run.text == text and "<img" not in viewer.markup
        viewer.apply(sent)
        assert viewer.page.run.text == text and "<img" not in viewer.markup
    for key in ('["imports"]', '["recipe", 0]', '["option", 0, "fivht-hpso", "systems"]'):
        assert Viewer(viewer.source, f'[[{key}, "trap.py:x"]]').page.run.text == text
    assert not (folder / "sprung").exists()


def test_the_page_leaves_a_scenarios_files_alone_and_reports_its_errors(folder):
    (folder / "model.py").write_text("def cost(x): raise OSError('<no licence>')")
    files = 'checkpoint.file = "c"\nlog.evaluations = "l"'
    (folder / "own.toml").write_text(FILES["own.toml"] + files)
    (folder / "l").write_text("kept")
    viewer = Viewer(folder / "own.toml").advance(1)
    assert "OSError: &lt;no licence&gt;" in viewer.markup
    assert (folder / "l").read_text() == "kept" and not (folder / "c").exists()


def test_the_page_runs_a_file_as_the_command_does_whatever_its_variables_shorthands(folder):
    (folder / "own.toml").write_text(
        '[problem]\nobjective = "mixed.py:cost"\n[problem.variables]\n'
        'a = { low = 1, high = 9, step = 1 }\nb = [0, inf]\nc = "boolean"\n'
        '[guess]\nx0 = { a = 1, b = 1, c = true }\n[[swarm]]\nalgorithm = "pso"'
    )
    (folder / "mixed.py").write_text("def cost(p): return p['a'] + p['b'] + p['c']")
    shown, run = Viewer(folder / "own.toml").simulation, load_scenario(folder / "own.toml")
    assert shown.problem.space.names == ("a", "b", "c") and shown.problem.space == run.problem.space
