"""`essaim run`: run a scenario to its end, and print what it found."""

import signal
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from essaim.commands.output import private_stdout, sigterm_as_interrupt
from essaim.support.errors import EssaimError


def run(
    scenario: Annotated[
        str, Argument(metavar="FILE_OR_EXAMPLE", help="A .toml or .py file, or an example's name.")
    ],
    arguments: Annotated[
        list[str] | None, Argument(help="For a Python scenario, after --.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print the result as JSON.")] = False,
    seed: Annotated[int | None, Option(min=0, help="Replace the scenario's seed.")] = None,
    max_evals: Annotated[
        float | None, Option(metavar="N", help="Replace its budget, as in 40000 or 4e4.")
    ] = None,
    max_ticks: Annotated[int | None, Option(min=1, help="Replace its number of ticks.")] = None,
    records: Annotated[Path | None, Option(help="Write the measures to this CSV file.")] = None,
    html: Annotated[
        Path | None, Option(metavar="FILE", help="Write a report of the run, as one HTML file.")
    ] = None,
    workers: Annotated[
        int | None, Option(help="Evaluate in this many processes; -1 for one a core.")
    ] = None,
    checkpoint: Annotated[Path | None, Option(help="Keep the run in this file.")] = None,
    resume: Annotated[
        bool, Option("--resume", help="Carry on from the checkpoint, if it exists.")
    ] = False,
    verify: Annotated[
        str | None, Option(help="When stored values are checked: always, edits or never.")
    ] = None,
    progress: Annotated[
        bool | None, Option("--progress/--no-progress", help="By default, shown on a terminal.")
    ] = None,
    plot: Annotated[
        list[str] | None,
        Option(
            metavar="KIND=FILE",
            help="Draw convergence, front, swarm, measures, topology, clusters, memberships or "
            "surfaces as .png, .svg or .pdf, or an animation as .gif, .mp4 or .html. Repeatable.",
        ),
    ] = None,
    landscape: Annotated[
        bool | None,
        Option(
            "--landscape/--no-landscape",
            help="Draw the landscape even of your own objective, at 2,500 calls a plot.",
        ),
    ] = None,
) -> None:
    """Run a scenario file or a bundled example. Ctrl-C reports the best so far."""
    from essaim.commands import summary
    from essaim.runtime.overrides import Overrides
    from essaim.runtime.settings import writable
    from essaim.scenarios.loading import find_scenario, open_scenario
    from essaim.support.numbers import whole_number
    from essaim.support.outputs import refuse_overwriting

    given = {
        "seed": seed,
        "max_evals": None if max_evals is None else whole_number("--max-evals", max_evals),
        "max_ticks": max_ticks,
        "workers": workers,
        "checkpoint": checkpoint,
        "verify": verify,
        "progress": (sys.stderr.isatty() or None) if progress is None else progress,
    }
    overrides = Overrides({key: value for key, value in given.items() if value is not None}, resume)
    with private_stdout() if as_json else nullcontext(sys.stdout) as out:
        simulation, report = open_scenario(scenario, arguments or (), overrides)

        if records is not None:
            writable("--records", records)
            refuse_overwriting(find_scenario(scenario), "is the scenario", records)
            for setting, file in simulation._runner.settings.files.items():
                refuse_overwriting(file, f"is the run's {setting}", records)
            if not simulation.records:
                raise EssaimError('--records needs measures; give the scenario measures = ["size"]')
        if plot:
            from essaim.views.orders import order_plots

            write_plots = order_plots(simulation, plot, landscape)

        if html is not None:
            from essaim.views.run_report.page import order_report

            write_html = order_report(simulation, html, Path(scenario).stem)

        def show(**changes: Any) -> None:
            result = {**simulation.result, **changes}
            result.pop("evaluations", None)
            typer.echo((summary.as_json if as_json else summary.as_text)(result, simulation), out)
            if records is not None:
                simulation.records.to_csv(records)
            if (failure := simulation.last_failure) and failure not in result["message"]:
                typer.echo(f"The last failure was {failure}", err=True)
            if html is not None and (simulation.nfev or simulation.tick):
                write_html()

        if resume:
            arena = simulation.world.is_arena
            spent, unit = (simulation.tick, "ticks") if arena else (simulation.nfev, "evaluations")
            news = f"Carrying on after {spent:,} {unit}" if spent else "Starting anew"
            typer.echo(news, err=True)
        with sigterm_as_interrupt() as terminations:
            try:
                simulation.run()
            except KeyboardInterrupt as interrupt:
                show(success=False, message="Interrupted")
                if any("can carry on" in note for note in getattr(interrupt, "__notes__", ())):
                    typer.echo("To carry on, add --resume", err=True)
                raise typer.Exit(128 + (terminations or [signal.SIGINT])[0]) from None
            except Exception as error:
                problem = simulation.problem
                if problem and not problem.fun and "no objective" in str(error):
                    error.add_note(f"To run {scenario}, give its problem a name or an objective.")
                if simulation.nfev:
                    show(success=False, message="Stopped by an error")
                raise
        show()
        if report is not None:
            report(simulation)
        if plot:
            write_plots()
