"""Recipes, probes and controllers from installed packages, each tried in a new process."""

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

@essaim.controllers.probe
def altitude(swarm, world):
    return 0.25

calm = essaim.FuzzyController(
    ["if altitude is low then inertia is low", "if altitude is high then inertia is high"],
    inputs={"altitude": {"low": 0, "high": 1}},
    outputs={"inertia": {"low": 0.2, "high": 0.6}},
)
"""
SCENARIO = """
[problem]
name = "sphere"
dimensions = 2

[[swarm]]
algorithm = "pso"
controllers = ["calm"]

[[swarm]]
algorithm = "pso"
inertia = "calm"
"""
OWN_RULES = """
[problem]
name = "sphere"
dimensions = 2

[[swarm]]
algorithm = "pso"

[[swarm.controllers]]
rules = ["if altitude is low then inertia is low", "if altitude is high then inertia is high"]
inputs = { altitude = { low = 0, high = 1 } }
outputs = { inertia = { low = 0.2, high = 0.6 } }
"""
INERTIAS = "print(*(swarm['inertia'][0].round(9) for swarm in sim.step(2).swarms))\n"
PROBLEM = "import essaim; problem = essaim.Problem(lambda x: x @ x, [(-1, 2)] * 2)\n"


@pytest.fixture
def python(tmp_path):
    """Runs code in a process that has the package installed, as pip would leave it."""
    site = tmp_path / "site"
    info = site / "essaim_fleas-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: essaim-fleas\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[essaim.plugins]\nfleas = essaim_fleas\nrot = essaim_rot\n"
    )
    path = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))

    def run(code, other=""):
        (site / "essaim_fleas.py").write_text(PLUGIN)
        (site / "essaim_rot.py").write_text(other)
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


def test_a_controller_and_its_probe_are_found_by_name(python, tmp_path):
    (tmp_path / "named.toml").write_text(SCENARIO)
    (tmp_path / "own.toml").write_text(OWN_RULES)
    said = python(
        f"sim = essaim.load_scenario('own.toml')\n{INERTIAS}"  # First, so that it loads the plugin.
        f"sim = essaim.Simulation(problem, 'pso', systems='calm')\n{INERTIAS}"
        f"sim = essaim.Simulation(problem, 'pso', options={{'inertia': 'calm'}})\n{INERTIAS}"
        f"sim = essaim.load_scenario('named.toml')\n{INERTIAS}"
        "sim.add_system('clam')"
    )
    assert said.startswith("0.3\n0.3\n0.3\n0.3 0.3\n")
    assert 'did you mean "calm"?' in said


def test_a_broken_plugin_is_named_and_spares_all_else(python):
    said = python(
        "for name in ('pso', 'fleas'):\n"
        "    essaim.Simulation(problem, name).step(2).save('run')\n"
        "    print(essaim.Simulation.load('run', problem).step().tick)\n"
        "print('fleas' in essaim.list_algorithms())\n"
        "essaim.Simulation(problem, 'rot')",
        other="import a_missing_module",
    )
    assert said.startswith("3\n3\nTrue\n")
    blame = 'the plugin "rot" (essaim_rot): ModuleNotFoundError'
    assert f"UserWarning: essaim cannot load {blame}" in said
    assert f"It may be in one that is broken, {blame}" in said
