"""`essaim train`: tune a controller on a set of problems, and try it on others."""

import json
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from essaim.commands.output import private_stdout
from essaim.commands.study import Processes, Quiet, Scheduler, hired, resumable


def train(
    file: Annotated[Path, Argument(metavar="FILE", help="A training file.")],
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="For the controller and the runs. [default: NAME-training]"),
    ] = None,
    generations: Annotated[int | None, Option(help="Instead of the file's.")] = None,
    workers: Processes = None,
    scheduler: Scheduler = None,
    as_json: Annotated[bool, Option("--json", help="Print the outcome as JSON.")] = False,
    quiet: Quiet = False,
) -> None:
    """Tune a controller, or find its rules. Run again, it goes on from where it stopped."""
    from essaim.studies.training import trainer
    from essaim.studies.training.files import read_training
    from essaim.views.comparison_tables import summary_text

    out = out or Path(f"{file.stem}-training")
    with private_stdout() as stdout:
        arguments = read_training(file)
        if generations is not None:
            arguments["generations"] = generations
        with resumable(out):
            outcome = trainer.train(
                **arguments, out=out, workers=hired(workers, scheduler), progress=not quiet
            )
        saved, ranks = out / trainer.CONTROLLER_FILE, outcome.mean_ranks
        if as_json:
            facts = {"controller": str(saved), "mean_ranks": ranks}
            text = json.dumps(facts | {"held_out": outcome.held_out.to_dict()})
        else:
            text = (
                f"{outcome.controller!r}\n\nOn the problems held out, the mean rank by final value "
                f"is {ranks['trained']:.2f} trained and {ranks['untrained']:.2f} untrained.\n"
                "The comparison below also counts how soon a target was reached.\n"
                f"{summary_text(outcome.held_out)}"
            )
        typer.echo(text, file=stdout)
    typer.echo(f"Wrote {saved}", err=True)
