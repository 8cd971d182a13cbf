"""`essaim bias`: whether algorithms favour the centre of the box."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from essaim.commands.output import private_stdout
from essaim.commands.study import Processes, Quiet, Scheduler, hired


def bias(
    algorithms: Annotated[
        list[str],
        Argument(metavar="ALGORITHM...", help='A recipe, or your own as "file.py:name".'),
    ],
    dimensions: int = 30,
    max_evals: int = 30_000,
    seeds: int = 5,
    out: Annotated[Path | None, Option(metavar="DIR", help="Keep the runs in a store.")] = None,
    workers: Processes = None,
    scheduler: Scheduler = None,
    as_json: Annotated[bool, Option("--json", help="Print every mean error as JSON.")] = False,
    quiet: Quiet = False,
) -> None:
    """Run centred functions as they are and shifted. A ratio of errors above 10 is a bias."""
    from essaim.scenarios.files.user_code import Folder
    from essaim.studies import centre_bias
    from essaim.studies.files import method_from

    with private_stdout() as stdout:
        folder = Folder()
        found = centre_bias(
            [method_from(text, folder) for text in algorithms],
            dimensions=dimensions,
            max_evals=max_evals,
            seeds=seeds,
            out=out,
            workers=hired(workers, scheduler),
            progress=not quiet,
        )
        figures = {
            label: {"ratio": each.ratio, "biased": each.biased, "errors": each.errors}
            for label, each in found.items()
        }
        print(json.dumps(figures) if as_json else "\n".join(map(str, found.values())), file=stdout)
