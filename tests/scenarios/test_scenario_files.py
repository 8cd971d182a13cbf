"""A scenario file gives the bits of the same run written in Python, or one clear message."""

import copy
import csv
import re
import socket
import sys
import tomllib
from pathlib import Path

import cloudpickle
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint

import essaim
from essaim import EssaimError, Simulation, Swarm, load_scenario, problems
from essaim.components import Inertia, Rank
from essaim.controllers import Linear
from essaim.scenarios.files.scenario_file import scenario_from
from essaim.scenarios.files.toml import parse_toml
from essaim.scenarios.files.user_code import Folder
from essaim.systems import Migration
from scaffolding import bowl

CLEAN = """\
# Température
seed = 1

[problem]
name = "rastrigin"
dimensions = 3
bounds = [-4, 4]

[[swarm]]
algorithm = "fivht-hpso"
size = 10

[stop]
max_evals = 200
"""
MODEL = """
import numpy as np
from centre import CENTRE

def cost(x):
    return float(np.sum((np.asarray(x) - CENTRE) ** 2))
"""
OWN = """
seed = 1
stop.max_evals = 120
[problem]
objective = "model.py:cost"
bounds = [-5, 5]
dimensions = 3
"""
PSO = '[[swarm]]\nalgorithm = "pso"\nsize = 10\n'
RULES = {
    "rules": [
        "if progress is early then inertia is high",
        "if progress is late then inertia is low",
    ],
    "inputs": {"progress": {"early": 0, "late": 1}},
    "outputs": {"inertia": {"low": 0.1, "high": 0.9}},
}
RULES_TOML = f"""
rules = {RULES["rules"]}
inputs.progress = {{ early = 0, late = 1 }}
outputs.inertia = {{ low = 0.1, high = 0.9 }}
"""
CONTROLLERS = """
import numpy as np
import essaim
from essaim.components import Inertia, Rank
from essaim.systems import bounce, fly, latin_hypercube, random_velocity, ring

@essaim.system(essaim.Phase.CONTROL, reads=[Rank], writes=[Inertia])
def brake(swarm, world):
    swarm[Inertia][:] = np.where(swarm[Rank] < 5, 0.2, 0.9)

@essaim.controllers.probe
def lateness(swarm, world):
    return world.progress

def fading(swarm, world):
    return 1 - world.progress

def ring_of_a_file(size: int = 10):
    return essaim.Recipe(size, latin_hypercube, [random_velocity, fly, bounce, ring])
"""


@essaim.system(essaim.Phase.CONTROL, reads=[Rank], writes=[Inertia])
def brake(swarm, world):
    swarm[Inertia][:] = np.where(swarm[Rank] < 5, 0.2, 0.9)


@pytest.fixture
def load(tmp_path, monkeypatch, own_recipes_forgotten):
    """Loads text as project/run.toml, from another folder."""
    project = tmp_path / "project"
    project.mkdir()
    monkeypatch.chdir(tmp_path)
    files = {"model.py": MODEL, "centre.py": "CENTRE = 1.3", "controllers.py": CONTROLLERS}
    for name, text in files.items():
        (project / name).write_text(text)

    def load(text, name="run.toml", **settings):
        (project / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_scenario(f"project/{name}", **settings)

    return load


def own_run(algorithm=None, problem=None, **settings):
    problem = problem or essaim.Problem(bowl, [(-5, 5)] * 3)
    algorithm = algorithm or Swarm("pso", size=10)
    return Simulation(problem, algorithm, **{"seed": 1, "max_evals": 120} | settings)


def assert_same(first, second):
    a, b = first.run(), second.run()
    assert (a.nfev, a.nit, a.history, repr(a.x)) == (b.nfev, b.nit, b.history, repr(b.x))
    assert len(a.history) > 1


AS_TYPED = {
    "clean": CLEAN,
    "byte-order mark and CRLF": "\ufeff" + CLEAN.replace("\n", "\r\n"),
    "Markdown": f"```toml\n{CLEAN}```\n",
    "CR": CLEAN.replace("\n", "\r"),
    "UTF-16": CLEAN.encode("utf-16"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "names": CLEAN.replace("rastrigin", "Rastrigin").replace("fivht-hpso", "FIVHT_HPSO"),
    "keys": CLEAN.replace("max_evals", "Max-Evals").replace("[problem]", "[Problem]"),
    "2e2": CLEAN.replace("200", "2e2").replace("= 10", "= 10.0"),
    "[swarm]": CLEAN.replace("[[swarm]]", "[swarm]"),
    "[[swarms]]": CLEAN.replace("[[swarm]]", "[[swarms]]").replace("size", "options.size"),
    "typography": CLEAN.replace('"rastrigin"', "“rastrigin”").replace("-4", "−4"),
    "no-break spaces": CLEAN.replace(" = ", "\u00a0= "),
}


@pytest.mark.parametrize("form", AS_TYPED)
def test_a_file_as_people_save_it_gives_the_run_of_the_api(load, form):
    problem = problems.get("rastrigin", 3, bounds=(-4, 4))
    assert_same(load(AS_TYPED[form]), own_run(Swarm("fivht-hpso", size=10), problem, max_evals=200))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("fivht-hpso", "fivht-pso", 'swarm[0].algorithm: no algorithm "fivht-pso"; did you mean "'),
        ('"rastrigin"', '"rastrign"', 'problem.name: no problem "rastrign"; did you mean "rastr'),
        ("max_evals", "max_evls", 'stop.max_evls: no such key; did you mean "max_evals"?'),
        ("[problem]", "[problme]", 'problme: no such key; did you mean "problem"?'),
        ("size", "inertai", 'swarm[0]: no fivht-hpso option "inertai"; did you mean "inertia"?'),
        ("seed", "max_time", "max_time: no such key; it belongs in [stop]"),
        ("size", "seed", "swarm[0].seed: no such option; it belongs above the first [table]"),
        ("size = 10", "size = 10\nSize = 4", 'swarm[0]: "size" is given twice'),
        ("size = 10", "size = 1e12", "agents"),
        ("200", '"1.000"', "stop.max_evals: must be a whole number with no quotes, not '1.000'"),
        ("200", "true", "stop.max_evals: must be a whole number, not true"),
        ("200", "0", "stop.max_evals: must be greater than or equal to 1, not 0"),
        ("200", "2,000", "line 14: expected newline or end of document after a statement in `max"),
        ('"rastrigin"', "rastrigin", 'line 5: invalid value in `name = rastrigin`; put text in "'),
        ("dimensions = 3", "maximize = True", "write true and false in lower case"),
        ('name = "rastrigin"', r'tsplib = "C:\Users\a.tsp"', "write a path with /"),
        ("[-4, 4]", "[" * 10_000, "nested too deeply"),
        ('name = "rastrigin"', 'objective = "modle.py:cost"', 'did you mean "model.py"?'),
        ('name = "rastrigin"', 'objective = "model.py:cots"', 'no "cots"; did you mean "cost"?'),
        ('name = "rastrigin"', 'objective = "model.py"', 'such as "model.py:cost"'),
        ('name = "rastrigin"', 'objective = "centre.py:CENTRE"', "must be a function"),
        ("dimensions = 3", "batch = true", "problem.batch: does not apply to a built-in problem"),
        ("[stop]", "[guess]\nx0 = [9, 0, 0]\n[stop]", "guess.x0: variable x0"),
        ("[stop]", "[migration]\n[stop]", "migration: needs two [[swarm]] tables"),
        (
            "[stop]",
            '[log]\nevaluations = "no/a.csv"\n[stop]',
            "log.evaluations: there is no folder",
        ),
        ("seed = 1", "version = 3\nnovelty = 1", "version: this essaim reads version 2"),
    ],
    ids=lambda text: text[:25],
)
def test_a_mistake_names_the_file_and_the_key_or_line(load, old, new, message):
    with pytest.raises(EssaimError, match=r"^project.run\.toml: .*" + re.escape(message)):
        load(CLEAN.replace(old, new))


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        ("[5, 1]", "variables.a: "),
        ('["tanh", "relu"]', 'variables.a: must be [low, high], or a table such as { type = "int'),
        ('{ type = "integr", low = 1, high = 3 }', 'did you mean "integer"?'),
        ("{ low = 1, hihg = 3 }", 'did you mean "high"?'),
        ("{ low = 1 }", "a real variable needs high"),
        ('{ low = 1, high = 3, log = "false" }', "variables.a.log: must be true or false"),
    ],
)
def test_a_bad_variable_is_named(load, variable, message):
    with pytest.raises(EssaimError, match=re.escape(message)):
        load(f"[problem.variables]\na = {variable}")


@pytest.mark.parametrize(
    ("source", "message"),
    [("def cost(:", "model.py, line 1: invalid syntax"), ("\n1 / 0", "line 2: ZeroDivisionError")],
)
def test_a_broken_model_is_reported_with_its_line(load, source, message):
    Path("project/model.py").write_text(source)
    with pytest.raises(EssaimError, match=message):
        load(OWN)


@pytest.mark.parametrize(
    "settings",
    [
        {"name": "ackley", "dimensions": 4, "shift_seed": 1, "rotation_seed": 2},
        {"name": "sphere", "shift": 0.1},
        {"name": "bbob-f3", "dimensions": 2, "instance": 4},
        {"name": "welded-beam"},
    ],
)
def test_built_in_problems(load, settings):
    table = "\n".join(f"{key} = {value!r}" for key, value in settings.items())
    assert load(f"[problem]\n{table}").problem.describe() == problems.get(**settings).describe()


def test_tours_and_knapsacks(load):
    header = "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"
    Path("project/three.tsp").write_text(header + "1 0 0\n2 3 0\n3 3 4\n")
    assert load('problem.tsplib = "three.tsp"').problem.evaluate([0, 1, 2]) == 12
    sack = load("problem.knapsack = { values = [6, 10], weights = [1, 2], capacity = 2 }").problem
    assert (sack.evaluate([1, 1]), sack.violation([1, 1])) == (16, 1)


def test_named_mixed_variables(load):
    text = """
    [problem]
    maximise = true
    penalty = 10
    constraints = { coefficients = { Layers = 2 }, low = 7 }
    [problem.variables]
    Width = [0, 1]
    rate = { low = 1e-4, high = 1, log = true }
    Layers = { type = "int", low = 1, high = 8 }
    gap = { low = 0, high = 1, step = 0.25 }
    shape = { options = ["tanh", "relu"] }
    bias = "boolean"
    order = { items = 3 }
    """
    problem = load(text).problem
    assert problem.space == problems.Space(
        {
            "Width": (0, 1),
            "rate": essaim.Real(1e-4, 1, log=True),
            "Layers": essaim.Integer(1, 8),
            "gap": essaim.Stepped(0, 1, 0.25),
            "shape": essaim.Choice(["tanh", "relu"]),
            "bias": essaim.Boolean(),
            "order": essaim.Permutation(3),
        }
    )
    assert (problem.maximize, problem.penalty) == (True, 10)
    assert problem.told(np.array([[0, 1, 3, 0, 0, 0, 0, 1, 2.0]]), [0]).violations == 1


def test_constraints_and_first_guesses(load):
    Path("project/limits.py").write_text("def first(x): return x[0]\ndef last(x): return x[2]")
    constraints = """constraints = [
        "limits.py:first",
        { function = "limits.py:last", low = 2, high = 3 },
        { coefficients = [1, 1, 0], equals = 2 },
    ]
    equality_tolerance = 0.5
    [guess]
    x0 = [[0, 2, 3], [1, 1, 1]]
    f0 = [5.07, 0.27]
    """
    same = [
        lambda x: x[0],
        NonlinearConstraint(lambda x: x[2], 2, 3),
        LinearConstraint([1, 1, 0], 2, 2),
    ]
    problem = essaim.Problem(bowl, [(-5, 5)] * 3, constraints=same, equality_tolerance=0.5)
    expected = own_run(problem=problem, x0=[[0, 2, 3], [1, 1, 1]], f0=[5.07, 0.27])
    assert_same(load(OWN + constraints + PSO), expected)


def test_swarms_with_shares_schedules_and_migration(load):
    second = 'share = 1\ninertia = { kind = "linear", start = 0.9, end = 0.4 }\ntopology = "Ring"\n'
    text = f"{OWN}{PSO}share = 2\n{PSO}{second}[migration]\nevery = 2"
    swarms = [
        Swarm("pso", size=10, share=2),
        Swarm("pso", size=10, share=1, inertia=Linear(0.9, 0.4), topology="ring"),
    ]
    assert_same(load(text), own_run(swarms, systems=Migration(2)))


@pytest.mark.parametrize(
    "form",
    [
        "[[controller]]" + RULES_TOML,
        "[[swarm.controller]]" + RULES_TOML,
        "[swarm.inertia]" + RULES_TOML,
        'inertia = "calm.json"',
        '[[controller]]\nfile = "calm.json"',
        "[[controller]]" + RULES_TOML.replace("progress", "lateness"),
    ],
    ids=lambda form: form[:22],
)
def test_fuzzy_rules_inline_or_from_a_file(load, form):
    calm = essaim.FuzzyController(**RULES)
    calm.save("project/calm.json")
    assert_same(load(f'imports = "controllers.py"{OWN}{PSO}{form}'), own_run(systems=calm))


def test_own_systems_functions_and_recipes(load):
    assert_same(load(f'systems = ["controllers.py:brake"]{OWN}{PSO}'), own_run(systems=brake))
    fading = Swarm("pso", size=10, inertia=lambda swarm, world: 1 - world.progress)
    assert_same(load(f'{OWN}{PSO}inertia = "controllers.py:fading"'), own_run(fading))
    recipe = load(f'{OWN}[[swarm]]\nalgorithm = "controllers.py:ring_of_a_file"\nsize = 7')
    assert [(swarm.name, len(swarm)) for swarm in recipe.swarms] == [("ring_of_a_file", 7)]


def test_a_run_with_a_system_on_one_swarm_resumes_and_logs(load):
    files = '[checkpoint]\nfile = "run.ckpt"\n[log]\nevaluations = "all.csv"'
    text = f'{OWN}{PSO}{PSO}systems = "controllers.py:brake"\n{files}'
    load(text).step(3)
    resumed, expected = load(text), own_run([Swarm("pso", size=10)] * 2)
    expected.add_system(brake, swarm=1)
    assert resumed.nfev == 60
    assert_same(resumed, expected)
    assert len(list(csv.DictReader(Path("project/all.csv").read_text().splitlines()))) == 120


def test_a_checkpoint_of_other_rules_is_refused(load):
    text = f'{OWN}{PSO}[checkpoint]\nfile = "run.ckpt"\n[[controller]]{RULES_TOML}'
    load(text).step(2)
    with pytest.raises(EssaimError, match="another run"):
        load(text.replace("low = 0.1", "low = 0.2"))


def test_stopping_and_failures(load):
    Path("project/odd.py").write_text(
        "def enough(r): return r.nit == 3\ndef cost(x): raise OSError"
    )
    assert load(f'stop.callback = "odd.py:enough"{OWN}{PSO}').run().nit == 3
    assert "target" in load(f"stop.target = 1e3{OWN}{PSO}").run().message
    failing = OWN.replace("model", "odd") + PSO + '[evaluation]\non_error = "skip"'
    assert load(failing).run().failures == 120


def test_each_scenario_has_its_own_modules_even_on_workers(load):
    first = load(f"{OWN}{PSO}[evaluation]\nworkers = 2")
    Path("other").mkdir()
    for name, text in {"run.toml": OWN, "model.py": MODEL, "centre.py": "CENTRE = -2"}.items():
        Path("other", name).write_text(text)
    assert load_scenario("other/run.toml").problem.evaluate([-2, -2, -2]) == 0
    assert_same(first, own_run())


def test_a_model_is_copied_for_a_cluster_unless_it_cannot_be(load):
    def sent():
        folder = Folder("project")
        folder.send_by_value(cost := folder.function("model.py:cost"))
        return cloudpickle.dumps(cost)

    assert b"CENTRE" in sent()
    locked = "import threading, centre\nLOCK = threading.Lock()\ndef cost(x):\n    with LOCK:\n"
    Path("project/model.py").write_text(locked + "        return sum((x - centre.CENTRE) ** 2)")
    assert b"CENTRE" not in sent()


def test_a_model_named_like_a_standard_module_does_not_replace_it(load):
    Path("project/csv.py").write_text(MODEL)
    assert load(OWN.replace("model.py", "csv.py")).problem.evaluate([1.3] * 3) == 0
    assert sys.modules["csv"] is csv


def test_a_dask_scheduler_by_its_address(load):
    distributed = pytest.importorskip("distributed")
    import dask

    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
        text = f'{OWN}{PSO}[evaluation]\nscheduler = "{cluster.scheduler_address}"'
        assert_same(load(text, max_evals=30), own_run(max_evals=30))
        assert cluster.scheduler.n_tasks >= 30
        for client in list(distributed.Client._instances):
            if client.scheduler and client.scheduler.address == cluster.scheduler_address:
                client.close()
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(EssaimError, match=r"evaluation\.scheduler: no Dask scheduler answers"):
            load(f'{OWN}[evaluation]\nscheduler = "tcp://127.0.0.1:{deaf.getsockname()[1]}"')


def test_a_script_takes_overrides_but_its_pilot_run_does_not(load):
    script = """
import essaim
from model import cost
pilot = essaim.minimize(cost, [(-5, 5)] * 3, algorithm="pso", max_evals=50, seed=2)
assert (pilot.nfev, pilot.seed) == (50, 2)
problem = essaim.Problem(lambda x: cost(x), [(-5, 5)] * 3)
simulation = essaim.Simulation(problem, essaim.Swarm("pso", size=10), seed=5)
if __name__ == "__main__":
    raise SystemExit
"""
    assert_same(load(script, "my run.py", seed=1, max_evals=120), own_run())
    with pytest.raises(EssaimError, match='at its top level; rename "sim"'):
        load(script.replace("simulation =", "sim ="), "run.py")


FULL = tomllib.loads(f"""
seed = 1
migration = {{ every = 2, route = "ring" }}
guess = {{ x0 = {{ a = 0.5, b = 2, c = "x" }}, f0 = 1 }}
checkpoint = {{ verify = "never" }}
stop = {{ max_evals = 100, max_time = 5, target = 0, patience = 3 }}
evaluation = {{ retries = 1, on_error = "skip", cache = true, threads = 1 }}
[problem]
penalty = 1
integrality = false
constraints = [
    {{ coefficients = {{ a = 1 }}, high = 1 }},
    {{ coefficients = [1, 1, 0], equals = 2 }},
]
variables.a = [0, 1]
variables.b = {{ type = "integer", low = 1, high = 3, log = true }}
variables.c = {{ options = ["x", "y"] }}
[problem.program]
command = ["solver", "{{{{a}}}}"]
pattern = 'f = (.+)'
constraints = ['g = (.+)']
env = {{ A = 1 }}
{PSO}share = 1
topology = "ring"
inertia = {{ kind = "linear", start = 0.9, end = 0.4 }}
{PSO}share = 2
walls = "clamp"
social = 1
[[controller]]{RULES_TOML}
""")
WORDS = st.sampled_from(["", "x", "pso", "size", "low", "kind", "a.py:b", "a.json", "\0", "²"])
VALUES = st.recursive(
    st.integers(-3, 40)
    | st.sampled_from([10**12, 10**400, 0.5, -1e308, np.inf, np.nan, True])
    | st.dates()
    | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=5,
)


def places(node, route=()):
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        yield (*route, key)
        if isinstance(child, dict | list):
            yield from places(child, (*route, key))


def test_the_scenario_that_is_mangled_below_is_sound():
    assert len(scenario_from(FULL, Folder())[0].swarms) == 2


@settings(max_examples=400)
@given(st.sampled_from(list(places(FULL))), st.none() | VALUES)
def test_any_value_anywhere_raises_only_our_errors(place, value):
    node = data = copy.deepcopy(FULL)
    for key in place[:-1]:
        node = node[key]
    if value is None:
        del node[place[-1]]
    else:
        node[place[-1]] = value
    try:
        assert isinstance(scenario_from(data, Folder())[0], Simulation)
    except EssaimError as error:
        assert str(error)


@settings(max_examples=300)
@given(
    st.integers(0, len(CLEAN)), st.integers(0, 5), st.text("[]{}\"'=.,\\#\n\r\0“é1 ", max_size=4)
)
def test_any_slip_of_the_keyboard_raises_only_our_errors(start, length, typed):
    try:
        data = parse_toml(CLEAN[:start] + typed + CLEAN[start + length :])
        assert isinstance(scenario_from(data, Folder())[0], Simulation)
    except EssaimError as error:
        assert str(error)
