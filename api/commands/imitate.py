"""`essaim imitate`: find rules that move as tracked animals did."""

import json
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from essaim.commands.output import private_stdout
from essaim.commands.study import Processes, Quiet, Scheduler, hired, resumable


def imitate(
    file: Annotated[Path, Argument(metavar="FILE", help="A file that names tracks and an arena.")],
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="For the mind and its report. [default: NAME-mind]"),
    ] = None,
    rounds: Annotated[
        int | None, Option(help="Of tuning on free runs, instead of the file's.")
    ] = None,
    workers: Processes = None,
    scheduler: Scheduler = None,
    as_json: Annotated[bool, Option("--json", help="Print the outcome as JSON.")] = False,
    quiet: Quiet = False,
) -> None:
    """Find fuzzy rules from tracks of animals. Run again, it goes on from where it stopped."""
    from essaim.studies.imitation import imitate as fitting
    from essaim.studies.imitation.files import read_imitation

    out = out or Path(f"{file.stem}-mind")
    with private_stdout() as stdout:
        arguments = read_imitation(file)
        if rounds is not None:
            arguments["rounds"] = rounds
        with resumable(out):
            mind = fitting.imitate(
                **arguments, out=out, workers=hired(workers, scheduler), progress=not quiet
            )
        saved, report = out / fitting.MIND_FILE, out / "report.html"
        mind.report(report)
        facts = {"mind": str(saved), "report": str(report), "rules": mind.controller.rules}
        facts |= {k: getattr(mind, k) for k in ("senses", "distances", "r_squared", "shortcomings")}
        typer.echo(json.dumps(facts) if as_json else repr(mind), file=stdout)
    typer.echo(f"Wrote {saved} and {report}", err=True)
