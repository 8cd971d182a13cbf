"""`essaim list`: what there is to choose from."""

import re
import shutil
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Annotated, TypeAlias

import typer

import essaim

Rows: TypeAlias = Iterable[Sequence[str]]


def list(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]",
            help="One list: algorithms, animals, problems, examples, topologies or walls. Or an "
            "algorithm, for its options; an example, for its file; a problem, for its variables.",
        ),
    ] = None,
) -> None:
    """Show the algorithms, animals, problems, examples, topologies and walls, or one of them."""
    if name is not None:
        typer.echo(_about(name))
        return
    for title, rows in _LISTS.items():
        typer.echo(f"{title.capitalize()}\n{_columns(rows())}\n")
    typer.echo("essaim list NAME shows an algorithm's options, or an example's file.")


def _about(name: str) -> str:
    from essaim.scenarios.examples import examples
    from essaim.support.errors import known_name, look_up

    with suppress(essaim.EssaimError):
        return _columns(look_up("list", name, _LISTS)())
    files, algorithms = examples(), [*essaim.list_algorithms(), *essaim.list_algorithms(True)]
    # An example may be named after an algorithm or a problem, so its file's name works too.
    files |= {path.name: path for path in files.values()}
    known = [*algorithms, *files, *essaim.problems.names(), *_LISTS]
    name = known_name("algorithm, problem or example", name, known)
    if name in algorithms:
        return _algorithm(name)
    if name in files:
        return files[name].read_text("utf-8").rstrip()
    return repr(essaim.problems.get(name))


def _algorithm(name: str) -> str:
    from essaim.recipes.catalogue import find_recipe
    from essaim.recipes.recipe import needs_arena
    from essaim.runtime.options import options_of, summary

    found, maker = find_recipe(name)
    rows = [("option", "default", "")]
    for option in options_of(found):
        notes = [option.explanation]
        if option.choices:
            notes.append(f"One of {', '.join(option.choices)}.")
        if option.controller:
            notes.append(f"Set by {option.controller}.")
        rows.append((option.name, option.shown_default, " ".join(notes)))
    sized = "an arena of 50 x 50" if needs_arena(maker) else "10 dimensions and 100,000 evaluations"
    title = found if found == name else f"{name}, which is {found}"
    return (
        f"{textwrap.fill(f'{title}: {summary(maker)}', _width())}\n\n{_columns(rows)}\n\n"
        f"Defaults are for {sized}."
    )


def _algorithms(arena: bool = False) -> Rows:
    from essaim.recipes.catalogue import find_recipe
    from essaim.runtime.options import summary

    for name in essaim.list_algorithms(arena):
        found, maker = find_recipe(name)
        yield name, summary(maker) if found == name else f"The default, which is {found}."


def _problems() -> Rows:
    from essaim.problems.design import DESIGN_PROBLEMS
    from essaim.problems.functions import FUNCTIONS

    yield "functions", ", ".join(sorted(FUNCTIONS))
    yield "design", ", ".join(sorted(DESIGN_PROBLEMS))
    others = [n for n in essaim.problems.names() if n not in {*FUNCTIONS, *DESIGN_PROBLEMS}]
    for family, names in groupby(others, lambda name: re.sub(r"-f\d+$", "", name)):
        first, *rest = names
        yield family, " to ".join([first, *rest[-1:]])


def _examples() -> Rows:
    from essaim.scenarios.examples import description, examples

    return [(name, description(path)) for name, path in examples().items()]


def _role(role: str) -> Rows:
    from essaim.runtime.options import choices_of

    return choices_of(role).items()


_LISTS: Mapping[str, Callable[[], Rows]] = {
    "algorithms": _algorithms,
    "animals": lambda: _algorithms(arena=True),
    "problems": _problems,
    "examples": _examples,
    "topologies": lambda: _role("topology"),
    "walls": lambda: _role("walls"),
}


def _width() -> int:
    return min(shutil.get_terminal_size((100, 24)).columns, 120)


def _columns(rows: Rows) -> str:
    """Aligned columns, of which the last wraps."""
    rows = tuple(rows)
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    lines = []
    for *cells, text in rows:
        start = "  " + "".join(map(str.ljust, cells, widths))
        wrapped = textwrap.wrap(text, max(_width() - len(start), 30), break_on_hyphens=False)
        lines.append((start + f"\n{' ' * len(start)}".join(wrapped)).rstrip())
    return "\n".join(lines)
