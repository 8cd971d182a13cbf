"""The manual and the examples use only public names, which are those in an `__all__`."""

import ast
import pkgutil
import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
#: The group of entry points, and names that need an extra, which `import *` must not.
UNLISTED = {"essaim.plugins", "essaim.OptunaSampler", "essaim.ParallelEnv"}


def names_in(text):
    """The dotted names that some text or code takes from essaim."""
    yield from re.findall(r"(?<![\w./\"-])essaim(?:\.\w+)+", text)
    for line in re.findall(r"(?m)^ *(from essaim\S* import (?:\([^)]*\)|.*))", text):
        (statement,) = ast.parse(line).body
        yield from (f"{statement.module}.{each.name}" for each in statement.names)


def is_public(name):
    path, _, last = name.rpartition(".")
    owner = pkgutil.resolve_name(path)
    if isinstance(owner, type):
        return hasattr(owner, last) and is_public(path)
    return last in getattr(owner, "__all__", ()) or hasattr(pkgutil.resolve_name(name), "__all__")


def test_the_manual_and_the_examples_use_only_public_names():
    files = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("scenarios/examples/*.py")]
    used = {(name, file.name) for file in files for name in names_in(file.read_text("utf-8"))}
    assert ("essaim.minimize", "README.md") in used
    assert not is_public("essaim.runtime.loop.Loop")
    assert {pair for pair in used if pair[0] not in UNLISTED and not is_public(pair[0])} == set()
