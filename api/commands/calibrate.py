"""`essaim calibrate`: infer a model's options from observed measures."""

import json
import warnings
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from essaim.commands.output import private_stdout
from essaim.commands.study import Processes, Quiet, Scheduler, hired, resumable


def calibrate(
    file: Annotated[Path, Argument(metavar="FILE", help="A calibration file.")],
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="For the runs, samples and plots. [default: NAME-calibration]"),
    ] = None,
    runs: Annotated[int | None, Option(help="Instead of the file's.")] = None,
    workers: Processes = None,
    scheduler: Scheduler = None,
    as_json: Annotated[bool, Option("--json", help="Print the outcome as JSON.")] = False,
    quiet: Quiet = False,
) -> None:
    """Infer a model's options from data. Run again, it goes on from where it stopped."""
    from essaim import views
    from essaim.studies.calibration import calibrator
    from essaim.studies.calibration.files import read_calibration
    from essaim.views.axes import save

    out = out or Path(f"{file.stem}-calibration")
    with private_stdout() as stdout:
        arguments = read_calibration(file)
        if runs is not None:
            arguments["runs"] = runs
        printed_below = warnings.catch_warnings(action="ignore", category=calibrator.Notice)
        with resumable(out), printed_below:
            fit = calibrator.calibrate(
                **arguments, out=out, workers=hired(workers, scheduler), progress=not quiet
            )
        facts = {
            "estimate": fit.estimate,
            "intervals": {name: fit.interval(name) for name in fit.samples},
            **{name: getattr(fit, name) for name in ("undetermined", "unexplained", "notices")},
        }
        typer.echo(json.dumps(facts) if as_json else repr(fit), file=stdout)
    fit.to_csv(out / "samples.csv")
    save(views.plot_posterior(fit), out / "posterior.svg", "svg")
    save(views.plot_fit(fit), out / "fit.svg", "svg")
    typer.echo(f"Wrote samples.csv, posterior.svg and fit.svg in {out}", err=True)
