import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import essaim
from essaim.cli import COMMANDS, main
from essaim.runtime.options import options_of
from essaim.scenarios.examples import examples
from scaffolding import simulation

ESSAIM = [sys.executable, "-m", "essaim"]
SCENARIO = """
seed = 1
problem = { objective = "model.py:cost", variables = { a = [-5, 5], b = [-5, 5] } }
swarm = { algorithm = "pso", size = 10 }
stop.max_evals = 100
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command line in this process, and gives its status, output and error output."""
    monkeypatch.chdir(tmp_path)
    Path("run.toml").write_text(SCENARIO)
    model("return (p['a'] - 1) ** 2 + p['b'] ** 2")

    def command(line):
        with pytest.raises(SystemExit) as ended:
            main(line.split())
        return ended.value.code, *capsys.readouterr()

    return command


def model(*body):
    lines = "\n    ".join(["calls.append(p)", *body])
    Path("model.py").write_text(f"import ctypes, os, time\ncalls = []\ndef cost(p):\n    {lines}")


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def test_json_has_the_results_keys(command):
    status, out, err = command("run run.toml --json --seed 7 --max-evals 2e2")
    expected = essaim.load_scenario("run.toml", seed=7, max_evals=200).run()
    printed = strict(out)
    assert printed.pop("history")["values"] == expected.pop("history").values.tolist()
    assert printed.pop("optima") == [{"x": x, "fun": fun} for x, fun in expected.pop("optima")]
    assert (status, err, printed) == (0, "", dict(expected))
    assert (printed["seed"], printed["nfev"]) == (7, 200)


def test_json_is_strict_when_nothing_is_found(command):
    model("return float('nan')")
    printed = strict(command("run run.toml --json")[1])
    assert (printed["fun"], printed["violation"], printed["success"]) == (None, None, False)


def test_the_text_names_the_variables(command):
    best = essaim.load_scenario("run.toml").run()
    lines = [line.split() for line in command("run run.toml")[1].splitlines()]
    assert ["best", f"{best.fun:.8g}"] in lines
    assert ["a", f"{best.x['a']:.8g}"] in lines


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run rastrign", 'no file or example "rastrign"; did you mean "rastrigin"?'),
        ("run run", 'did you mean "run.toml"?'),
        ("run rnu.toml", 'no file rnu.toml; did you mean "run.toml"?'),
        ("run .", ". is a folder"),
        ("run model.py", "must set simulation ="),
        ("run run.toml extra", "only a Python scenario takes arguments"),
        ("run run.toml --max-evals 0.5", "--max-evals must be a whole number"),
        ("run run.toml --workers 0", "workers must be a number"),
        ("run run.toml --resume", "--resume needs a checkpoint"),
        ("run run.toml --resume --checkpoint model.py", "model.py"),
        ("shell nothing.py", "no file nothing.py"),
        ("list fivht-pso", 'did you mean "fivht-hpso"?'),
        ("compare nothing.csv", "nothing.csv"),
    ],
)
def test_a_mistake_is_one_message_and_status_2(command, line, message):
    status, out, err = command(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize("workers", [1, 2])
def test_an_objectives_error_shows_its_own_frames_and_the_point(command, workers):
    model("return 1 / (len(calls) - 15)")
    status, out, err = command(f"run run.toml --json --workers {workers}")
    files = [line.split('"')[1] for line in err.splitlines() if line.startswith("  File")]
    assert (status, [Path(file).name for file in files]) == (1, ["model.py"])
    assert "ZeroDivisionError" in err
    assert "x = {'a': " in err
    assert strict(out)["nfev"] >= 14


def test_resuming_is_asked_for_and_takes_a_larger_budget(command):
    line = "run run.toml --json --checkpoint run.ckpt"
    first = strict(command(f"{line} --resume")[1])
    status, _, err = command(line)
    assert status == 2
    assert "add --resume" in err
    _, out, err = command(f"{line} --resume --max-evals 300")
    assert (first["nfev"], strict(out)["nfev"]) == (100, 300)
    assert len(sys.modules["model"].calls) == 200 + 1
    assert "after 100 evaluations" in err
    assert strict(out)["fun"] == essaim.load_scenario("run.toml", max_evals=300).run().fun


def test_a_script_gets_its_arguments_and_reports(command):
    Path("script.py").write_text(
        "import sys, essaim\n"
        "simulation = essaim.Simulation(essaim.problems.get(sys.argv[2], 2), 'pso', seed=1)\n"
        "def report(simulation): print(simulation.problem.name, simulation.nfev)"
    )
    assert command("run script.py --max-evals 80 -- --name sphere")[1].endswith("\nsphere 80\n")


@pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and C's printf")
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM], ids=lambda sent: sent.name)
def test_a_signal_reports_the_best_and_no_print_spoils_the_json(command, sent):
    cost = "return (p['a'] - 1) ** 2 + p['b'] ** 2"
    model(
        "print('from Python'); ctypes.CDLL(None).printf(b'from C\\n')",
        f"if len(calls) == 35 and os.getpid() != {os.getpid()}:",
        f"    os.system('echo from a child'); os.kill(os.getpid(), {sent.value}); time.sleep(30)",
        cost,
    )
    line = "run run.toml --json --checkpoint run.ckpt"
    ended = subprocess.run(
        [*ESSAIM, *line.split()],
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    so_far = strict(ended.stdout)
    assert (ended.returncode, so_far["nfev"], so_far["success"]) == (128 + sent, 34, False)
    assert all(words in ended.stderr for words in ("from C", "from a child", "add --resume"))
    assert "Traceback" not in ended.stderr
    model(cost)
    assert strict(command(f"{line} --resume")[1]) == strict(command("run run.toml --json")[1])


def test_the_progress_bar_is_for_terminals_and_goes_to_standard_error(command, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    _, out, err = command("run run.toml --json")
    assert "100/100 evaluations" in err
    assert strict(out)["nfev"] == 100
    assert command("run run.toml --no-progress")[2] == ""


def test_help_imports_nothing_slow():
    line = [sys.executable, "-X", "importtime", "-m", "essaim", "--help"]
    ended = subprocess.run(line, capture_output=True, text=True, check=True)
    imported = {row.split("|")[-1].strip().split(".")[0] for row in ended.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "numpy", "scipy", "pydantic", "rich"}
    assert all(f"\n  {name} " in ended.stdout for name in COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_its_own_help(command, name):
    status, out, _ = command(f"{name} --help")
    assert status == 0
    assert sys.modules[f"essaim.commands.{name}"].__dict__[name].__doc__.split()[0] in out


def test_the_shell_has_the_simulation(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "IPython", None)
    Path("typed").write_text("sim.step(3).nfev, sim.swarms[0][Position].shape\n")
    with open("typed") as typed:
        monkeypatch.setattr(sys, "stdin", typed)
        status, out, err = command("shell run.toml")
    assert status == 0
    assert "(30, (10, 2))" in out
    assert "sim.step(10)" in err


def test_a_mistake_in_the_shell_is_one_message(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "IPython", None)
    monkeypatch.setattr(sys, "stdin", io.StringIO("sim.agent(99)\n1 / 0\n"))
    monkeypatch.setattr(sys, "excepthook", sys.__excepthook__)
    mistake, bug = command("shell run.toml")[2].split("Traceback")
    assert "EssaimError: no agent has the id 99" in mistake
    assert "ZeroDivisionError" in bug and "IPython" not in bug


def test_workers_do_not_run_a_script_again_and_name_its_lines(command):
    Path("script.py").write_text(
        "import essaim\n"
        "with open('runs', 'a') as runs: runs.write('x')\n"
        "def cost(x):\n"
        "    return 1 / 0\n"
        "simulation = essaim.Simulation(essaim.Problem(cost, [(0, 1)]), 'pso', eval_timeout=60)"
    )
    status, _, err = command("run script.py")
    assert (status, Path("runs").read_text()) == (1, "x")
    assert 'script.py", line 4, in cost\n    return 1 / 0' in err


def test_a_skipped_error_is_told(command):
    Path("run.toml").write_text(SCENARIO + 'evaluation.on_error = "skip"')
    model("return 1 / (len(calls) - 15)")
    status, out, err = command("run run.toml")
    assert status == 0 and "of which 1 failed" in out
    assert "ZeroDivisionError: division by zero, at x = {'a': " in err


def test_the_first_example_finds_the_optimum(command):
    assert strict(command("run rastrigin --json")[1])["fun"] < 1e-8


def test_the_lists(command):
    words = command("list")[1].replace(",", " ").split()
    assert {*essaim.list_algorithms(), *examples(), "ackley", "ring", "bounce"} <= set(words)
    for name in ("topologies", "walls", "examples"):
        rows = [line for line in command(f"list {name}")[1].splitlines() if line[2] != " "]
        assert rows and all(len(row.split()) > 3 for row in rows)  # Each name is explained.
    assert 'name = "rastrigin"' in command("list rastrigin")[1]
    assert "inertia 0.7298 ω, the inertia weight" in " ".join(command("list PSO")[1].split())


@pytest.mark.parametrize("algorithm", essaim.list_algorithms())
def test_every_option_that_is_listed_is_taken(algorithm):
    from essaim.runtime.options import empty_swarm

    options = options_of(algorithm)
    assert [option.name for option in options if not option.explanation] == []
    given = {o.name: o.default for o in options if o.default is not None and not o.controller}
    assert empty_swarm(essaim.Swarm(algorithm, **given), 10, 100_000).kinds


def test_listed_defaults_are_those_of_a_run():
    options = {option.name: option for option in options_of("pso")}
    swarm = simulation("pso", dimensions=10).swarms[0]
    assert (options["size"].default, options["topology"].default) == (len(swarm), "global")
    assert options["social"].default == swarm["social"][0]
    assert {o.name: o for o in options_of("fivht-hpso")}["inertia"].controller


@pytest.mark.parametrize(
    ("algorithm", "option", "default"),
    [("aco-r", "proposals", 2), ("cockroaches", "time_step", 20), ("fst-pso", "floor_fade", 0)],
)
def test_a_listed_default_is_the_recipes_own(algorithm, option, default):
    assert {each.name: each.default for each in options_of(algorithm)}[option] == default


def test_a_study_file_and_a_report_that_comes_too_late_are_explained(command):
    Path("many.toml").write_text('seeds = 3\nalgorithms = ["pso"]\nproblems = ["sphere"]')
    assert "run it with `essaim study`" in command("run many.toml")[2]
    command("run run.toml --checkpoint kept")
    status, _, err = command("run run.toml --checkpoint kept --resume --html report.html")
    assert status == 2 and "give --html from the start" in err


def test_load_scenario_refuses_what_is_no_setting():
    for name, words in {"algorithm": "names its own algorithm", "budget": "no setting"}.items():
        with pytest.raises(essaim.EssaimError, match=words):
            essaim.load_scenario("rastrigin", **{name: 1})
