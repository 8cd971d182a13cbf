"""The manual's examples run, its links lead somewhere, and its reference page is current.

docs/contributing.md says how to write an example so that these tests can run it.
"""

import doctest
import importlib
import io
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from collections import Counter
from functools import wraps
from pathlib import Path

import pytest

from essaim import load_scenario
from essaim.cli import COMMANDS, main

ROOT = Path(__file__).parent.parent
README, REFERENCE = ROOT / "README.md", ROOT / "docs" / "reference.md"
GENERATOR = ROOT / "docs" / "make_reference.py"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
#: Options that make a command quick. They come last, and so replace those of the manual.
BRIEFLY = {
    "study": "--seeds 1 --workers 1 --no-report",
    "train": "--generations 1 --workers 1",
    "calibrate": "--runs 150 --workers 1",
    "imitate": "--workers 1",
    "bias": "--dimensions 2 --max-evals 100 --seeds 1 --workers 1",
}
#: What the examples of docstrings take for granted.
IMPORTS = "import essaim, numpy as np\nfrom essaim import *\n" + "\n".join(
    f"from essaim.{module} import *"
    for module in ["components", "controllers", "ecs", "problems", "studies", "systems", "views"]
)
PLACEHOLDERS = {"N": "1", "RUNS": "1"}
#: Commands that need a server, or that take minutes.
ONLY_PARSED = re.compile(
    r"essaim (watch|compile)|benchmarks/|--published|bias auto|RECIPE|-- --train"
)


def pages(wanted):
    chosen = [page for page in PAGES if wanted(page)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


def without_blocks(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8"))


def file_name(block):
    """A block that starts with `# model.py` is that file."""
    found = re.match(r"# ([\w-]+\.\w+)\n", block)
    return found and found[1]


def commands(page):
    lines = "".join(blocks(page, "(?:sh|console)"))
    return re.findall(r"(?m)^(?:\$ )?(essaim .*)", lines)


def words_of(command):
    return [PLACEHOLDERS.get(word, word) for word in shlex.split(command, comments=True)[1:]]


def call(words):
    with pytest.raises(SystemExit) as ended:
        main(words)
    assert ended.value.code == 0, words


def run_briefly(words):
    own = words.index("--") if "--" in words else len(words)
    options = BRIEFLY.get(words[0], "").split()
    if words[0] == "run":
        if "conveyor" in words[1] and not shutil.which("ngspice"):
            pytest.skip("ngspice is not installed")
        in_arena = load_scenario(words[1]).world.is_arena
        options = ["--max-ticks", "5"] if in_arena else ["--max-evals", "40"]
    call([*words[:own], *options, *words[own:]])


def command_for(toml):
    keys = {key.removesuffix("s") for key in tomllib.loads(toml)}
    if "range" in keys:
        return "calibrate"
    return "train" if "generation" in keys else "study" if "algorithm" in keys else "run"


def check_transcript(page, names):
    text = "\n".join(blocks(page, "pycon"))
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    session = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
    assert runner.run(session).failed == 0


@pytest.fixture
def folder(page, tmp_path, monkeypatch):
    """A working folder with the files that the page shows."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    for block in blocks(page, r"\w+"):
        if name := file_name(block):
            Path(name).write_text(block, encoding="utf-8")
    return tmp_path


def run_examples(page, folder):
    script = folder / f"{page.stem.replace('-', '_')}_examples.py"
    examples = blocks(page, "python")
    assert len(examples) == page.read_text(encoding="utf-8").count("```python"), "one is indented"
    script.write_text("\n".join(each for each in examples if not file_name(each)), encoding="utf-8")
    runpy.run_path(str(script), run_name="__main__")
    check_transcript(page, {})


@pages(lambda page: page != REFERENCE and re.search("```py", page.read_text(encoding="utf-8")))
def test_python_examples_run(page, folder):
    run_examples(page, folder)


@pytest.mark.parametrize(
    "text",
    ["```python\nassert 1 > 2\n```", "```pycon\n>>> 1 + 1\n3\n```", "- a\n  ```python\n  1\n  ```"],
    ids=["false", "misquoted", "never run"],
)
def test_a_wrong_example_fails(tmp_path, text):
    (page := tmp_path / "page.md").write_text(text, encoding="utf-8")
    with pytest.raises(AssertionError):
        run_examples(page, tmp_path)


def test_each_dotted_name_of_the_manual_needs_only_import_essaim():
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    names = set(re.findall(r'(?<![\w"/.-])(?<!from )essaim(?:\.\w+)+', text))
    assert "essaim.ecs.inline" in names
    # An earlier name may import a module that a later one needs, so each folder is tried bare.
    folders = {name.split(".")[1] for name in names}
    lines = [f"essaim.__getattr__({each!r})" for each in folders] + sorted(names)
    subprocess.run([sys.executable, "-c", "\n".join(["import essaim", *lines])], check=True)


@pages(lambda page: commands(page) or blocks(page, "toml"))
def test_commands_and_toml_files_run(page, folder, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO())  # For `essaim shell`.
    to_run = [words_of(each) for each in commands(page) if not ONLY_PARSED.search(each)]
    for number, toml in enumerate(blocks(page, "toml")):
        name = file_name(toml) or f"example-{number}.toml"
        Path(name).write_text(toml, encoding="utf-8")
        if name == "pyproject.toml":
            assert tomllib.loads(toml)["project"]["entry-points"]["essaim.plugins"]
        elif not any(name in words for words in to_run):
            to_run.append([command_for(toml), name])
    if any(words[0] == "imitate" for words in to_run):  # The first example writes the tracks.
        exec(blocks(page, "python")[0], {})
    for words in to_run:
        run_briefly(words)


@pytest.fixture
def commands_do_nothing(monkeypatch):
    for name in COMMANDS:
        module = importlib.import_module(f"essaim.commands.{name}")
        monkeypatch.setattr(module, name, wraps(getattr(module, name))(lambda **_: None))


@pages(lambda page: True)
def test_every_command_parses(page, commands_do_nothing):
    in_prose = re.findall(r"`(essaim [^`]+)`", without_blocks(page))
    for words in map(words_of, commands(page) + in_prose):
        call([*words, "--help"] if len(words) == 1 else words)


def test_a_wrong_command_does_not_parse(commands_do_nothing):
    with pytest.raises(SystemExit, match="2"):
        main(["run", "rastrigin", "--max-evaluations", "10"])


def test_the_transcripts_of_docstrings_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(f"{IMPORTS}\nimport optuna\nfrom essaim import OptunaSampler", names)
    check_transcript(REFERENCE, names)


def test_the_other_examples_of_docstrings_run(tmp_path):
    """In a process of their own, since they define components with the names of built-in ones."""
    given = "problem, studies = get('sphere', 2), []\nsim = Simulation(problem, 'pso', max_ticks=2)"
    script = "\n".join([IMPORTS, given, *blocks(REFERENCE, "python")])
    (tmp_path / "examples.py").write_text(script, encoding="utf-8")
    command = [sys.executable, "examples.py"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr


def anchors(page):
    """Those that GitHub gives the headings. A repeated one gets a number."""
    headings = re.findall(r"(?m)^#+ (.*)", without_blocks(page))
    slugs = Counter(re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings)
    return {f"{slug}-{n}" if n else slug for slug, count in slugs.items() for n in range(count)}


@pages(lambda page: True)
def test_links_lead_to_files_and_headings(page):
    prose = re.sub(r"`[^`\n]*`", "", without_blocks(page))
    broken = []
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", prose):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{file}#{anchor}")
    assert broken == []


@pages(lambda page: True)
def test_the_scripts_that_a_page_names_exist(page):
    text = page.read_text(encoding="utf-8")
    paths = re.findall(r"(?<![\w/])(?:benchmarks|docs|tests)/[\w/-]+\.\w+", text)
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_readme_lists_every_page():
    readme = README.read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


@pytest.fixture(scope="module")
def generator():
    return runpy.run_path(str(GENERATOR))


def test_every_public_name_has_a_docstring(generator):
    names = generator["public_names"]()
    assert len(names) > 300
    assert [name for name in names if not generator["description"](name)] == []


def test_the_reference_page_is_current():
    """In a process of its own, since other tests register recipes and components."""
    code = f"import runpy; print(runpy.run_path({str(GENERATOR)!r})['reference'](), end='')"
    made = subprocess.check_output([sys.executable, "-X", "utf8", "-c", code], encoding="utf-8")
    is_current = REFERENCE.read_text(encoding="utf-8") == made
    assert is_current, "run: python docs/make_reference.py"
