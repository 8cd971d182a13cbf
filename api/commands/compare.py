"""`essaim compare`: the verdict on a study, or on any library's table of results."""

import json
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import essaim
from essaim.support.errors import EssaimError
from essaim.support.outputs import refuse_overwriting

_PER_PROBLEM = "[PROBLEM=]VALUE"


def compare(
    results: Annotated[
        Path,
        Argument(
            metavar="STORE_OR_CSV",
            help="A study's store, or a CSV of algorithm, problem, run, evaluations, value.",
        ),
    ],
    as_json: Annotated[bool, Option("--json", help="Print every figure as JSON.")] = False,
    report: Annotated[Path | None, Option(help="Write the report to this HTML file.")] = None,
    tables: Annotated[
        list[Path] | None, Option(help="Write the tables to this .md or .tex file. Repeatable.")
    ] = None,
    figures: Annotated[Path | None, Option(help="Write the figures into this folder.")] = None,
    figure_format: Annotated[str, Option(help="svg, pdf or png.")] = "svg",
    alpha: Annotated[float, Option(help="The significance level.")] = 0.05,
    target: Annotated[
        list[str] | None,
        Option(metavar=_PER_PROBLEM, help="The value that counts as success. Repeatable."),
    ] = None,
    best_value: Annotated[
        list[str] | None, Option(metavar=_PER_PROBLEM, help="The best possible value. Repeatable.")
    ] = None,
    tolerance: Annotated[
        float | None, Option(help="Set the target this far from the best possible value.")
    ] = None,
    budget: Annotated[
        float | None, Option(help="Judge the runs after this many evaluations.")
    ] = None,
    break_ties: Annotated[
        bool, Option("--break-ties", help="Of equal values, the one found sooner ranks first.")
    ] = False,
    maximize: Annotated[
        bool | None, Option("--maximize/--minimize", help="Which way a CSV's values improve.")
    ] = None,
    decimal: Annotated[str | None, Option(help='A CSV\'s decimal mark: "." or ",".')] = None,
) -> None:
    """Say which algorithms did better, and how sure that is."""
    from essaim import studies
    from essaim.views.comparison_tables import summary_text

    refuse_overwriting(results, "holds the results", report, *(tables or []))
    runs = studies.read_results(results, maximize=maximize, decimal=decimal)
    comparison = studies.compare(
        runs,
        alpha=alpha,
        target=_per_problem("--target", target, runs.problems),
        best_value=_per_problem("--best-value", best_value, runs.problems),
        tolerance=tolerance,
        budget=budget,
        break_ties=break_ties,
    )
    for path in tables or []:
        essaim.views.write_tables(comparison, path)
    if figures:
        essaim.views.write_figures(comparison, figures, figure_format)
    if report:
        essaim.views.write_report(comparison, report)
    for path in filter(None, [*(tables or []), figures, report]):
        typer.echo(f"Wrote {path}", err=True)
    typer.echo(json.dumps(comparison.to_dict()) if as_json else summary_text(comparison))


def _per_problem(
    option: str, settings: list[str] | None, problems: tuple[str, ...]
) -> dict[str, float]:
    general, named = {}, {}
    for setting in settings or []:
        # A problem's name may hold "=" too.
        problem, _, number = setting.rpartition("=")
        try:
            value = float(number)
        except ValueError:
            raise EssaimError(
                f'{option} is "{setting}"; give a number such as 1e-6, or PROBLEM=NUMBER'
            ) from None
        if problem:
            named[problem] = value
        else:
            general = dict.fromkeys(problems, value)
    return general | named
