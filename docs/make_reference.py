"""Writes reference.md from the docstrings of the public names: python docs/make_reference.py

The names are each module's `__all__`. A class has the members that are described, and that the
manual or the class's docstring shows; an enum has all. A name that cannot have a docstring, such as
a constant or a tuple of systems, is described by the `#:` comment above its assignment.
"""

import ast
import inspect
import pkgutil
import re
import textwrap
from collections import Counter
from enum import Enum
from functools import cache, cached_property
from itertools import takewhile
from pathlib import Path

import essaim
from essaim.ecs import Component, System
from essaim.problems.functions import FUNCTIONS
from essaim.runtime.options import options_of

ROOT = Path(__file__).parent.parent
PAGE = ROOT / "docs" / "reference.md"
INTRODUCTION = """\
# API reference

<!-- fmt:off -->

These are all the public names, which [keep working](contributing.md#two-promises) in later
releases. `python docs/make_reference.py` makes this page from their docstrings. The examples assume
that the names have been imported. The [recipes](#recipes) and
[test functions](#test-functions) come last."""
RECIPES = """\
Defaults are for 10 dimensions and 100,000 evaluations, or for an arena of 50 × 50.
`essaim list NAME` explains each option."""
TEST_FUNCTIONS = "Where the dimensions are free, the least value is that in 10."
NEED_EXTRAS = ["OptunaSampler", "ParallelEnv"]
#: Members for the engine, whose names are also words of the manual.
INTERNAL = re.compile(
    r".*\.(linear|indices|queue|Box\.walls|Field\.grid|Problem\.(call|kernel|measure|objective)|"
    r"Algorithm\.swarms|Animation\.plot|Results\.dimensions|Run\.best|Store\.(errors|options|score))"
)
MODULES = "components controllers controllers.rule_bases ecs problems studies systems views"


source_of = cache(inspect.getsource)


@cache
def manual():
    pages = [ROOT / "README.md", *sorted(PAGE.parent.glob("*.md"))]
    return "\n".join(page.read_text(encoding="utf-8") for page in pages if page != PAGE)


@cache
def public_names():
    names = []
    for module in ["essaim", *(f"essaim.{each}" for each in MODULES.split())]:
        names += [module] * (module != "essaim")
        extra = NEED_EXTRAS * (module == "essaim")
        for name in (f"{module}.{each}" for each in sorted([*find(module).__all__, *extra])):
            if not (inspect.ismodule(find(name)) or short(name).startswith("_")):
                names += [name, *members_of(name)]
    return names


def members_of(name):
    thing = find(name)
    if not inspect.isclass(thing) or issubclass(thing, Component):
        return []
    text = manual() + (thing.__doc__ or "")
    own = [each for each in thing.__mro__ if each.__module__.startswith("essaim")]
    # A public base has its own section.
    own = list(takewhile(lambda base: base is thing or base.__name__ not in essaim.__all__, own))
    found = {
        member: None
        for base in own
        if base is not System
        for member in (
            *vars(base),
            *re.findall(r"self\.(\w+)\b[^=\n]* = ", source_of(base)),
        )
        if not member.startswith("_") and not (System in own and hasattr(System, member))
    }
    shown = [each for each in found if re.search(rf"[.`]{each}\b", text)]
    in_order = found if issubclass(thing, Enum) else sorted(shown)
    names = (f"{name}.{each}" for each in in_order)
    return [each for each in names if description(each) and not INTERNAL.fullmatch(each)]


@cache
def find(name):
    """None for an attribute that only instances have."""
    if "." in name and inspect.isclass(owner := find(parent(name))):
        return getattr(owner, short(name), None)
    return pkgutil.resolve_name(name)


def parent(name):
    return name.rpartition(".")[0]


def short(name):
    return name.rpartition(".")[2]


def comment_on(name, source):
    """The `#:` lines above the statement that assigns to a name or to `self.name`."""
    assignment = rf" *(?:[\w.]+, )*(?:self\.)?{name}\b(?:, [\w.]+)*(?::[^=\n]+)? = "
    found = re.search(rf"(?m)((?:^ *#: .*\n)+){assignment}", source)
    return " ".join(line.strip()[3:] for line in found[1].splitlines()) if found else ""


def comment_in(module, name):
    """Follows `from . import` to the module that assigns the name."""
    source = source_of(module)
    for node in ast.parse(source).body:
        if isinstance(node, ast.ImportFrom) and name in [each.name for each in node.names]:
            package = module.__package__.rsplit(".", node.level - 1)[0]
            return comment_in(find(f"{package}.{node.module}"), name)
    return comment_on(name, source)


def is_called(thing):
    return inspect.isroutine(thing) and not isinstance(thing, cached_property)


def description(name):
    """A name's own docstring, never that of its type or its base; empty if it has none."""
    thing, owner = find(name), find(parent(name))
    if inspect.isclass(thing) or isinstance(thing, System):
        own = vars(thing).get("__doc__")
    elif is_called(thing) or inspect.ismodule(thing):
        own = thing.__doc__
    else:
        own = thing.__doc__ if isinstance(thing, property | cached_property) else None
    if own:
        return inspect.cleandoc(own)
    if inspect.isclass(owner):
        bases = [each for each in owner.__mro__ if each.__module__.startswith("essaim")]
        return comment_on(short(name), "\n".join(map(source_of, bases)))
    return comment_in(owner, short(name))


def signature(name):
    """The call, with its defaults and no annotations."""
    parameters = inspect.signature(find(name)).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    text = re.sub(r"frozenset\(.*?\)|<.*?>", "...", str(inspect.Signature(bare)))
    return short(name) + text


def as_markdown(docstring):
    """Examples are fenced, and lines of the form `argument: meaning` become a list."""
    parts = []
    for part in docstring.split("\n\n"):
        items = textwrap.dedent(part.removeprefix("Args:\n"))
        if part.startswith(">>>"):
            parts.append(f"```pycon\n{part}\n```")
        elif len(re.findall(r"(?m)^\w+: ", items)) > 2:
            parts.append(re.sub(r"(?m)^(\w[\w, ]*): ", r"- `\1`: ", items))
        elif part.startswith(("    ", "@", "class ")):
            parts.append(f"```python\n{textwrap.dedent(part)}\n```")
        else:
            parts.append(part)
    return "\n\n".join(parts)


def on_one_line(name):
    return " ".join(description(name).split())


def row(name):
    """The cells of a built-in component or system, which needs no section; else None."""
    thing = find(name)
    if parent(name) == "essaim.components" and issubclass(thing, Component):
        is_base = short(name) in ("Component", "Parameter", "Shared")
        return None if is_base else (thing.layout.scope, on_one_line(name))
    if parent(name) == "essaim.systems" and isinstance(thing, System | tuple):
        phase = "several" if isinstance(thing, tuple) else thing.phase.name
        return phase, on_one_line(name)
    return None


def section(name, names):
    thing, parts = find(name), [f"### `{name}`"]
    if is_called(thing) or is_constructed(name):
        call = textwrap.fill(signature(name), 100, subsequent_indent="    ", break_on_hyphens=False)
        parts.append(f"```text\n{call}\n```")
    parts.append(as_markdown(description(name)))
    members = [
        f"- `{signature(each) if is_called(find(each)) else short(each)}`: {on_one_line(each)}"
        for each in names
        if parent(each) == name and inspect.isclass(thing)
    ]
    return [*parts, "\n".join(members)] if members else parts


def is_constructed(name):
    """Whether users call the class, rather than get its instances or subclass it."""
    text = manual() + description(name)
    return inspect.isclass(find(name)) and re.search(rf"(?<!class )\b{short(name)}\(", text)


def recipes_table():
    """Each recipe's options, with their defaults."""
    rows = ["| Recipe | Options |", "|---|---|"]
    for name in [*essaim.list_algorithms(), *essaim.list_algorithms(arena=True)]:
        options = (f"`{each.name}` {each.shown_default}" for each in options_of(name))
        rows.append(f"| `{name}` | {', '.join(options)} |")
    return ["## Recipes", RECIPES, "\n".join(rows)]


def functions_table():
    rows = ["| Function | Dimensions | Bounds | Least value |", "|---|---|---|---:|"]
    for name, function in FUNCTIONS.items():
        sizes, problem = function.dimensions, essaim.problems.get(name)
        dimensions = f"{sizes[0]} to {sizes[-1]:,}" if len(sizes) > 1 else sizes[0]
        box = " × ".join(dict.fromkeys(f"{low:g}..{high:g}" for low, high in problem.bounds))
        rows.append(f"| `{name}` | {dimensions} | {box} | {problem.best_value:.9g} |")
    return ["## Test functions", TEST_FUNCTIONS, "\n".join(rows)]


def reference():
    names = public_names()
    modules = ["essaim", *(name for name in names if inspect.ismodule(find(name)))]
    anchors, headings, homes = {}, Counter(), {}
    index, body = ["| Module | Names |", "|---|---|"], []

    def anchor(heading):
        """As GitHub makes it: `Recipe` and `recipe` differ by a number."""
        slug = heading.lower().replace(".", "")
        headings[slug] += 1
        return slug if headings[slug] == 1 else f"{slug}-{headings[slug] - 1}"

    for module in modules:
        here, links, rows, aliases, sections = anchor(module), [], [], [], []
        for name in (each for each in names if parent(each) == module and each not in modules):
            home = homes.setdefault(id(find(name)), name)
            if home != name:
                aliases.append(f"[`{short(name)}`](#{anchors[home]})")
            elif cells := row(name):
                anchors[name] = here
                rows.append(" | ".join([f"| `{short(name)}`", *map(escaped, cells)]) + " |")
            else:
                anchors[name] = anchor(name)
                links.append(f"[{short(name)}](#{anchors[name]})")
                sections += section(name, names)
        what = short(module)
        links += [f"[the built-in {what}](#{here})"] if rows else []
        index.append(f"| [`{module}`](#{here}) | {', '.join(links)} |")
        body += [f"## `{module}`", as_markdown(inspect.getdoc(find(module)))]
        body += [f"This module also has {', '.join(aliases)}."] if aliases else []
        second = "One for each" if what == "components" else "Phase"
        table = [f"| Name | {second} | Meaning |", "|---|---|---|", *rows]
        body += ["\n".join(table), *sections] if rows else sections
    return (
        "\n\n".join([INTRODUCTION, "\n".join(index), *body, *recipes_table(), *functions_table()])
        + "\n"
    )


def escaped(cell):
    return str(cell).replace("|", r"\|")


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
