"""A scenario file that starts from a script, or reads its files from another folder."""

import pytest

import essaim
from essaim import load_scenario

SCRIPT = """
import sys
import essaim
from essaim.controllers import Linear
problem = essaim.problems.get("sphere", int(sys.argv[1]))
options = {"size": 9, "cognitive": 0.5, "social": Linear(1, 2)}
simulation = essaim.Simulation(
    problem, "pso", options=options, measures="size", max_evals=90, seed=4)
simulation.run()
"""
START = 'folder = "model"\nscript = { file = "script.py", arguments = "3" }\n'


@pytest.fixture
def amended(tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "script.py").write_text(SCRIPT)

    def load(text):
        (tmp_path / "variant.toml").write_text(text)
        return load_scenario(tmp_path / "variant.toml")

    return load


def test_what_the_file_gives_takes_the_place_of_the_scripts_own(amended, tmp_path):
    problem, social = essaim.problems.get("sphere", 3), essaim.controllers.Linear(1, 2)
    plain = amended(START)
    assert (plain.tick, plain.run().nfev, len(plain.swarms[0])) == (0, 90, 9)
    changes = 'swarm = { algorithm = "pso", size = 5 }\nstop.max_ticks = 30\n'
    changed = amended(START + changes + 'without = "measure_size"\nlog.evaluations = "all.csv"')
    options = {"size": 5, "social": social}
    expected = essaim.Simulation(problem, "pso", options=options, max_ticks=30, seed=4).run()
    assert changed.run().history == expected.history and not changed.records
    assert (tmp_path / "all.csv").exists()


@pytest.mark.parametrize(
    ("text", "why"),
    [
        (START + 'without = "measure_sise"', 'did you mean "measure_size"'),
        (START + "swarm = [{}, {}]", "the script has 1 swarm;"),
        (START.replace(" }", ", call = 2 }"), "script.call: the script's simulation is its call 1"),
        (START.replace("model", "nowhere"), "folder: .*nowhere is not a folder"),
    ],
)
def test_mistakes_are_named(amended, text, why):
    with pytest.raises(essaim.EssaimError, match=why):
        amended(text)
