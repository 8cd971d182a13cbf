"""`essaim study`: run what a study's store lacks, then write the report."""

import json
import re
import signal
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from essaim.commands.failures import OWN_CODE_FAILED
from essaim.commands.output import private_stdout, sigterm_as_interrupt
from essaim.support.errors import EssaimError
from essaim.support.outputs import make_folder, refuse_overwriting

if TYPE_CHECKING:
    from essaim.studies import Comparison, Store, Study

_MOST_FIGURES = 12

Processes = Annotated[
    int | None, Option("--workers", help="Local processes. By default, one for each core.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress.")]


def study(
    file: Annotated[
        str | None,
        Argument(metavar="[FILE_OR_NAME]", help="A study file, or a bundled study's name."),
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="For the store and the report. [default: NAME-results]"),
    ] = None,
    seeds: Annotated[int | None, Option(help="Runs of each algorithm on each problem.")] = None,
    only: Annotated[
        list[str] | None,
        Option(metavar="LABEL", help="Just this algorithm or problem. Repeatable."),
    ] = None,
    workers: Processes = None,
    scheduler: Scheduler = None,
    retry_failed: Annotated[bool, Option("--retry-failed", help="Make failed runs again.")] = False,
    verify: Annotated[
        str, Option(metavar="WHEN", help="Check that stored runs still hold: always or never.")
    ] = "always",
    until_parted: Annotated[
        bool, Option("--until-parted", help="Stop each problem once all algorithms differ on it.")
    ] = False,
    csv: Annotated[Path | None, Option(help="Export the runs to this file.")] = None,
    report: Annotated[bool, Option(help="Write report.html, and print the verdict.")] = True,
    published: Annotated[
        bool, Option("--published", help="Print our figures beside the published ones instead.")
    ] = False,
    as_json: Annotated[
        bool, Option("--json", help="Print the comparison as JSON instead.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Run algorithms × problems × seeds. Run again, it makes only the runs that are missing.

    With no file, it lists the bundled studies.
    """
    from essaim.studies.database import store_path
    from essaim.studies.study import read_study

    if file is None:
        typer.echo(_catalogue())
        return
    with private_stdout() as stdout:
        path, whole, sources = read_study(file)
        if published and not sources:
            raise EssaimError(f"{path} has no [[published]] table; leave out --published")
        if published and as_json:
            raise EssaimError("give --published or --json, but not both")
        chosen = whole.only(*only or ())
        chosen.seeds = chosen.seeds if seeds is None else seeds
        out = out or Path(f"{path.stem}-results")
        refuse_overwriting(path, "is the study", csv)
        refuse_overwriting(store_path(out), "is the store", csv)
        how: dict[str, Any] = {"retry_failed": retry_failed, "verify": verify}
        how |= {"progress": not quiet, "workers": hired(workers, scheduler)}
        comparison = None
        with resumable(out):
            if until_parted:
                comparison, store = _until_parted(chosen, out, how)
            else:
                store = chosen.run(out, **how)
        all_failed = _tell_of_failures(store)
        if not all_failed and store.is_of_arenas:
            stdout.write(_conclude_sweep(store, csv, report, as_json))
        elif not all_failed and (csv or report or published or as_json):
            sources = sources if published else []
            stdout.write(_conclude(store, comparison, csv, report, sources, as_json))
    if all_failed:
        raise typer.Exit(OWN_CODE_FAILED)


def hired(workers: int | None, scheduler: str | None) -> int | str | None:
    """The `workers` of a study: a number of processes, or a Dask scheduler's address."""
    if workers is not None and scheduler is not None:
        raise EssaimError("give --workers or --scheduler, but not both")
    return workers if scheduler is None else scheduler


@contextmanager
def resumable(out: Path) -> Iterator[None]:
    """Turn Ctrl-C or SIGTERM into an exit that says how to go on."""
    with sigterm_as_interrupt() as terminations:
        try:
            yield
        except KeyboardInterrupt:
            _say(f"Stopped. The finished runs are in {out}; run this again to go on.")
            raise typer.Exit(128 + (terminations or [signal.SIGINT])[0]) from None


def _say(text: str) -> None:
    typer.echo(text, err=True)


def _catalogue() -> str:
    from essaim.scenarios.files.toml import read_toml
    from essaim.studies.files import bundled

    return "\n".join(f"{name:14}{read_toml(path)['title']}" for name, path in bundled().items())


def _tell_of_failures(store: "Store") -> bool:
    """Report the failed runs on standard error, and return whether every run failed."""
    from essaim.support.text_table import one_line

    failures = store.failures()
    counts = Counter((each.algorithm, each.problem) for each in failures)
    examples = {(each.algorithm, each.problem): each.error for each in reversed(failures)}
    for (algorithm, problem), count in counts.most_common(10):
        cause = examples[algorithm, problem].partition("\n")[0][:300]
        _say(one_line(f'Failed: {count:,} of "{algorithm}" on "{problem}": {cause}'))
    if failures:
        fate = "are in no mean" if store.is_of_arenas else "rank last"
        _say(f"Failed runs, {len(failures):,} in all, {fate}; see --retry-failed.")
    return len(failures) == len(store)


def _until_parted(study: "Study", out: Path, how: dict[str, Any]) -> tuple["Comparison", "Store"]:
    from essaim import studies

    comparison = studies.run_until_parted(study, out, **how)
    runs = ", ".join(f"{name} {max(each.sizes)}" for name, each in comparison.problems.items())
    _say(f"Runs of each algorithm: {runs}. Each look took the risk {comparison.alpha:.3g}.")
    return comparison, studies.Store(out)


def _conclude(
    store: "Store",
    comparison: "Comparison | None",
    csv: Path | None,
    report: bool,
    sources: Any,
    as_json: bool,
) -> str:
    from essaim import studies, views
    from essaim.views.comparison_tables import summary_text
    from essaim.views.published_tables import published_markdown

    assert store.path is not None
    comparison = studies.compare(store.results()) if comparison is None else comparison
    results, page = comparison.results, store.path.with_name("report.html")
    if csv is not None:
        _export(store, csv)
    if report:
        views.write_report(comparison, page, store.contents.title or "Comparison of algorithms")
        _say(f"Wrote {page}")
    if sources:
        return published_markdown(sources, results)
    if as_json:
        return json.dumps(comparison.to_dict()) + "\n"
    return summary_text(comparison) + "\n" if report else ""


def _conclude_sweep(store: "Store", csv: Path | None, report: bool, as_json: bool) -> str:
    """Write the tables and plots of a sweep in arenas, and return the text to print."""
    from essaim import studies, views
    from essaim.support.display import strict_json
    from essaim.views.axes import save
    from essaim.views.sweep_figures import MOST_CURVES

    assert store.path is not None
    sweep = studies.Sweep(store)
    plots = {"sweep.svg": views.plot_sweep, "heat-map.svg": views.plot_heat_map}
    if csv is not None:
        _export(store, csv)
    if report:
        sweep.to_csv(store.path.with_name("sweep.csv"))
        drawn = list(plots)[: len(sweep.options)]
        for name in drawn:
            save(plots[name](sweep), store.path.with_name(name), "svg")
        for number, column in enumerate(store.columns[:_MOST_FIGURES], 1):
            if sweep.mean.size <= MOST_CURVES:
                drawn.append(
                    "-".join([f"measure-{number}", *re.findall(r"\w+", column[:50])]) + ".svg"
                )
                save(views.plot_over_time(store, column), store.path.with_name(drawn[-1]), "svg")
        _say(f"Wrote {', '.join(['sweep.csv', *drawn])} in {store.path.parent}")
    if as_json:
        return json.dumps(strict_json(sweep.columns())) + "\n"
    return f"{sweep!r}\n" if report else ""


def _export(store: "Store", csv: Path) -> None:
    make_folder(csv.parent)
    store.to_csv(csv)
    _say(f"Wrote {csv}")
