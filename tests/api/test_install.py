"""essaim works once it is installed outside the checkout, however it got there."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import jedi
import pytest

import essaim
from essaim.support.processor import LEVELS, processor

ROOT = Path(__file__).parents[2]
PROJECT = {
    "controllers.py": "CENTRE = 1.5\n",
    "model.py": """
import json, sys
import essaim, essaim.controllers
from controllers import CENTRE

def cost(x):
    return float(((x - CENTRE) ** 2).sum())

def report(simulation):
    machine_code = essaim.systems.fly.compiled._dispatcher(packed=True).nopython_signatures
    facts = {"files": [essaim.__file__, essaim.controllers.__file__], "compiled": len(machine_code)}
    print(json.dumps(facts), file=sys.stderr)
""",
    "run.toml": """
seed = 1
report = "model.py:report"
problem = { objective = "model.py:cost", bounds = [[-5, 5], [-5, 5]] }
swarm.algorithm = "fivht-hpso"
stop.max_evals = 2_000
""",
}


def call(*command, cwd, **variables):
    clean = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "GIT_", "NUMBA_"))}
    ended = subprocess.run(command, cwd=cwd, env=clean | variables, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended


def copy_of_the_source(source):
    litter = (
        ".git",
        ".*_cache",
        ".hypothesis",
        "__pycache__",
        "*.egg-info",
        "build",
        "dist",
        "*venv",
    )
    return shutil.copytree(ROOT, source, symlinks=True, ignore=shutil.ignore_patterns(*litter))


def requirement(kind, source):
    if kind != "git":
        call(sys.executable, "-m", "build", "--no-isolation", f"--{kind}", cwd=source)
        return next((source / "dist").iterdir())
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    settings = ["user.name=test", "user.email=test@example.org", "commit.gpgsign=false"]
    git = ["git", *(word for setting in settings for word in ("-c", setting))]
    for arguments in (["init"], ["add", "."], ["commit", "--no-verify", "-m", "Everything"]):
        call(*git, *arguments, cwd=source)
    return f"git+{source.as_uri()}"


class Environment:
    """A new environment that borrows our dependencies."""

    def __init__(self, folder):
        self.folder, root = folder, folder / "environment"
        venv.create(root, symlinks=os.name == "posix")
        paths = sysconfig.get_paths("venv", {"base": root, "platbase": root})
        self.scripts, self.essaim = Path(paths["scripts"]), Path(paths["purelib"], "essaim")
        # The .pth files in a borrowed folder are not read, so the editable essaim stays out.
        self.borrowed = Path(paths["purelib"], "borrowed.pth")
        self.borrowed.write_text("\n".join(each for each in sys.path if each.endswith("-packages")))

    def python(self, *arguments):
        return call(self.scripts / "python", *arguments, cwd=self.folder).stdout.strip()

    def install(self, *wanted):
        flags = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile"]
        self.python("-m", "pip", "install", *flags, "--no-cache-dir", "--ignore-installed", *wanted)


def install(kind, folder):
    environment = Environment(folder)
    environment.install(requirement(kind, copy_of_the_source(folder / "source")))
    shutil.rmtree(folder / "source", ignore_errors=True)
    return environment.scripts, environment.essaim


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_an_installed_essaim_runs_beside_the_users_own_modules(kind, tmp_path):
    expected = essaim.load_scenario("rastrigin", max_evals=400).run()
    scripts, installed = install(kind, tmp_path)
    project = tmp_path / "project"
    project.mkdir()
    for name, text in PROJECT.items():
        (project / name).write_text(text)

    # With -m, the user's folder comes first on the path from the start.
    own = call(scripts / "python", "-m", "essaim", "run", "run.toml", "--json", cwd=project)
    facts = json.loads(own.stderr.splitlines()[-1])
    assert json.loads(own.stdout)["x"] == pytest.approx([1.5, 1.5], abs=0.01)
    assert all(Path(file).is_relative_to(installed) for file in facts["files"])
    assert facts["compiled"]

    first = call(scripts / "essaim", "run", "rastrigin", "--max-evals", "400", cwd=project)
    assert f"{expected.fun:.8g}" in first.stdout.split()
    assert call(scripts / "essaim", "--version", cwd=project).stdout.startswith("essaim 0.")

    examples = ROOT / "scenarios" / "examples"
    shipped = {path.name for path in (installed / "scenarios" / "examples").iterdir()}
    assert {path.name for path in examples.iterdir() if path.is_file()} <= shipped
    assert (installed / "py.typed").exists()


FIRST_RUN = """
import json, essaim, numba.core.event
with numba.core.event.install_recorder("numba:compile") as events:
    found = essaim.minimize(
        lambda x: (x[0] - 1) ** 2 + abs(x[1]), [(-5, 5)] * 2, max_evals=2_000, seed=1
    )
compiled = {event.data["dispatcher"].__name__ for _, event in events.buffer}
print(json.dumps([[*found.x, found.fun, found.nit], sorted(compiled)]))
"""


@pytest.mark.skipif(sys.platform != "linux" or processor().name not in LEVELS, reason="x86-64")
def test_a_release_wheel_compiles_nothing_until_its_source_changes(tmp_path):
    environment, source = Environment(tmp_path), copy_of_the_source(tmp_path / "source")
    release = {"ESSAIM_RECIPES": "auto", "ESSAIM_PROCESSOR": processor().name}
    build = sys.executable, "-m", "build", "--no-isolation", "--wheel"
    call(*build, cwd=source, HATCH_BUILD_HOOKS_ENABLE="1", **release)
    environment.install(*(source / "dist").iterdir())
    shutil.rmtree(source)
    # Permissions do not stop root, but a file where a folder should be does.
    (home := tmp_path / "home").touch()
    no_cache = {"HOME": str(home), "XDG_CACHE_HOME": str(home)}

    def first_run(python, **variables):
        return json.loads(call(python, "-c", FIRST_RUN, cwd=tmp_path, **variables).stdout)

    answer, _ = first_run(sys.executable)
    assert first_run(environment.scripts / "python", **no_cache) == [answer, []]

    fused = environment.essaim / "runtime/fused.py"
    fused.write_text(fused.read_text().replace("bool(dials[_DISTURBED])", "dials[_DISTURBED] != 0"))
    again, compiled = first_run(environment.scripts / "python", **no_cache)
    assert again == answer
    assert "_close" in compiled and "clamp" not in compiled


def test_python_and_an_editor_find_an_editable_install(tmp_path):
    environment, source = Environment(tmp_path), copy_of_the_source(tmp_path / "source")
    environment.install("--editable", source)

    code = "import essaim; print(essaim.problems.get('sphere', 2).fun([3, 4]), essaim.__file__)"
    value, file = environment.python("-c", code).split(maxsplit=1)
    assert (value, Path(file).resolve()) == ("25.0", source / "api/__init__.py")

    interpreter = jedi.create_environment(environment.scripts / "python", safe=False)
    project = jedi.Project(environment.essaim.parent)
    script = jedi.Script("import essaim; essaim.minimize", environment=interpreter, project=project)
    assert [each.module_path.resolve() for each in script.infer()] == [source / "api/optimise.py"]


def test_a_module_that_has_moved_is_not_in_the_next_wheel(tmp_path):
    source = copy_of_the_source(tmp_path / "source")

    def modules():
        with zipfile.ZipFile(requirement("wheel", source)) as wheel:
            return {name for name in wheel.namelist() if name.endswith(".py")}

    (source / "ecs" / "moved.py").touch()
    before = modules()
    (source / "ecs" / "moved.py").unlink()
    assert before - modules() == {"essaim/ecs/moved.py"}
