"""The `essaim` command. It imports only the command that is asked for, so help comes at once."""

import importlib
import io
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

#: A command is the function of that name in the module of that name in `essaim.commands`.
COMMANDS = {
    "run": "Run a scenario file or a bundled example.",
    "shell": "Step through a simulation in Python.",
    "watch": "Watch a scenario run, on a live page.",
    "list": "Show the algorithms, problems and examples.",
    "study": "Run algorithms × problems × seeds, and write a report.",
    "compare": "Say which algorithms did better, and how sure that is.",
    "train": "Tune a controller on a set of problems.",
    "imitate": "Find rules that move as tracked animals did.",
    "calibrate": "Infer a model's options from observed measures.",
    "bias": "Check whether an algorithm favours the centre of the box.",
    "compile": "Compile ahead of time, so that first runs start at once.",
}


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # It may not be able to hold every name.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _application(arguments[:1])(arguments, prog_name="essaim")
    except Exception as error:
        from essaim.commands.failures import explain

        sys.exit(explain(error))


def _application(wanted: Sequence[str]) -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    application.callback()(_essaim)
    for name, summary in COMMANDS.items():
        # After "--", the command is the second argument.
        loaded = name in wanted or "--" in wanted
        module = importlib.import_module(f"essaim.commands.{name}") if loaded else None
        application.command(name, short_help=summary)(getattr(module, name, lambda: None))
    return application


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"essaim {version('essaim')}")
        raise typer.Exit


def _essaim(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """A swarm simulator and optimiser. Try: essaim run rastrigin"""
