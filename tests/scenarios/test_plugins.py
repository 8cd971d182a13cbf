"""Recipes from installed packages, each tried in a new process."""

import os
import subprocess
import sys

import pytest

PLUGIN = """
import essaim
from essaim.components import Memory, Parameter, Position
from essaim.systems import uniform_start

class Hop(Parameter, default=0.1, low=0): ...

@essaim.system(essaim.Phase.MOVE, reads=[Memory, Hop], writes=[Position])
def hop(swarm, world):
    swarm[Position] = swarm.random.normal(swarm[Memory], swarm[Hop][:, None])

@essaim.recipe("fleas")
def fleas(size: int = 10):
    return essaim.Recipe(size, uniform_start, [hop])
"""
PROBLEM = "import essaim; problem = essaim.Problem(lambda x: x @ x, [(-1, 2)] * 2)\n"


@pytest.fixture
def python(tmp_path):
    """Runs code in a process that has the package installed, as pip would leave it."""
    site = tmp_path / "site"
    info = site / "essaim_fleas-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: essaim-fleas\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[essaim.plugins]\nfleas = essaim_fleas\n")
    path = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))

    def run(code, plugin=PLUGIN):
        (site / "essaim_fleas.py").write_text(plugin)
        done = subprocess.run(
            [sys.executable, "-c", PROBLEM + code],
            env=os.environ | {"PYTHONPATH": path},
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=120,
        )
        return done.stdout + done.stderr

    return run


def test_an_installed_recipe_runs_by_name_and_resumes_with_no_import(python):
    first = python(
        "sim = essaim.Simulation(problem, 'fleas', options={'hop': 0.2}, seed=1, max_evals=500)\n"
        "sim.step(5).save('run')\n"
        "assert 'fleas' in essaim.list_algorithms()\n"
        "print(sim.run().fun)"
    )
    assert float(first) < 0.01
    assert python("print(essaim.Simulation.load('run', problem).run().fun)") == first


def test_a_broken_plugin_is_named_and_spares_the_built_in_recipes(python):
    said = python(
        "print(essaim.Simulation(problem, 'pso').tick)\nessaim.Simulation(problem, 'fleas')",
        plugin="import a_missing_module",
    )
    assert said.startswith("0\n")
    assert 'EssaimError: the plugin "fleas" (essaim_fleas): ModuleNotFoundError' in said
