"""What public_names.txt lists must work in every release, and the manual uses nothing else."""

import ast
import inspect
import pkgutil
import re
from pathlib import Path

import pytest

from essaim import Simulation

ROOT = Path(__file__).parent.parent
LISTING = Path(__file__).with_name("public_names.txt").read_text(encoding="utf-8")
#: Each name, with its parameters if it is called.
PROMISED = dict(re.findall(r"(?m)^(essaim[\w.]*)(\([^)]*\))?", LISTING))
MODULES = ["essaim", *(n for n in PROMISED if hasattr(pkgutil.resolve_name(n), "__all__"))]


def parameters(function):
    """As the listing has them."""
    bare = [
        each.replace(
            annotation=each.empty, default=each.empty if each.default is each.empty else ...
        )
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]
    return str(inspect.Signature(bare)).replace("=Ellipsis", "=...")


def breaks(promised, function):
    """Whether some call that fits the promised parameters would fail, or mean another thing."""
    old, new = (
        inspect.signature(eval(f"lambda {text[1:-1]}: None".replace("\n", " "))).parameters
        for text in (promised, parameters(function))
    )
    in_order = [name for name, each in old.items() if each.kind < each.KEYWORD_ONLY]
    return (
        list(new)[: len(in_order)] != in_order
        or any(name not in new or new[name].kind > each.kind for name, each in old.items())
        or any(is_required(e) and not (n in old and is_required(old[n])) for n, e in new.items())
    )


def is_required(parameter):
    gathers = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    return parameter.default is parameter.empty and not gathers


@pytest.mark.parametrize(
    ("function", "broken"),
    [
        (lambda a, b=0, new=0, *, c=0, newer=0: None, False),
        (lambda a=0, b=0, c=0: None, False),
        (lambda a, renamed=0, *, c=0: None, True),
        (lambda a, new=0, b=0, *, c=0: None, True),
        (lambda a, *, b=0, c=0: None, True),
        (lambda a, b, *, c=0: None, True),
        (lambda a, b=0: None, True),
        (lambda a, b=0, *, c=0, new: None, True),
    ],
)
def test_only_an_optional_parameter_may_be_added(function, broken):
    assert breaks("(a, b=..., *, c=...)", function) == broken


def test_every_promised_call_still_fits():
    found = {name: pkgutil.resolve_name(name) for name in PROMISED}
    assert len(found) > 100
    assert [name for name, text in PROMISED.items() if text and breaks(text, found[name])] == []


@pytest.mark.parametrize("module", MODULES)
def test_what_a_module_lists_is_what_is_promised(module):
    promised = {name for name in PROMISED if name.rpartition(".")[0] == module}
    listed = {f"{module}.{name}" for name in pkgutil.resolve_name(module).__all__}
    # The sampler needs an extra, which `import *` must not.
    assert listed - {*MODULES} == promised - {*MODULES, "essaim.OptunaSampler"}


def test_all_that_a_simulation_shows_is_promised():
    members = [name for name in dir(Simulation) if not name.startswith("_")]
    assert [name for name in members if f"essaim.Simulation.{name}" not in PROMISED] == []


def names_in(text):
    """The dotted names that some text or code takes from essaim."""
    yield from re.findall(r"(?<![\w./\"-])essaim(?:\.\w+)+", text)
    for line in re.findall(r"(?m)^ *(from essaim\S* import (?:\([^)]*\)|.*))", text):
        (statement,) = ast.parse(line).body
        yield from (f"{statement.module}.{each.name}" for each in statement.names)


def test_the_manual_and_the_examples_use_only_promised_names():
    files = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("scenarios/examples/*.py")]
    used = {(name, file.name) for file in files for name in names_in(file.read_text("utf-8"))}
    assert ("essaim.minimize", "README.md") in used
    entry_point_group = "essaim.plugins"
    assert {pair for pair in used if pair[0] not in {*PROMISED, entry_point_group}} == set()
