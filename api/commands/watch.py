"""`essaim watch`: a scenario as a live page in the browser."""

from contextlib import suppress
from importlib.util import find_spec
from typing import Annotated

import typer
from typer import Argument, Option

import essaim


def watch(
    scenario: Annotated[
        str,
        Argument(metavar="[FILE_OR_EXAMPLE]", help="A .toml or .py file, or an example's name."),
    ] = "fuzzy-hybrid",
    arguments: Annotated[
        list[str] | None, Argument(help="For a Python scenario, after --.")
    ] = None,
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any free port.")] = 5006,
    host: Annotated[
        str, Option(help="The address to listen on. Whoever reaches it can run the scenario.")
    ] = "127.0.0.1",
    browser: Annotated[bool, Option("--browser/--no-browser", help="Open the page.")] = True,
    landscape: Annotated[
        bool | None,
        Option(
            "--landscape/--no-landscape",
            help="Draw the landscape even of your own objective, at 2,500 calls a view.",
        ),
    ] = None,
) -> None:
    """Watch a scenario run, change its options and rules, and download the result as a file."""
    if not (find_spec("bokeh") and find_spec("tomli_w")):
        raise essaim.EssaimError('watch needs Bokeh and tomli-w: pip install "essaim[watch]"')
    import asyncio
    import threading
    import webbrowser

    from essaim.views.live.server import serve
    from essaim.views.live.source import Source

    def ready(address: str, local: bool) -> None:
        typer.echo(address)
        if not local:
            typer.echo("Other machines can reach this page, and it asks no password.", err=True)
        typer.echo("Ctrl-C stops the server.", err=True)
        if browser:  # A text browser would block until it is closed.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    source = Source(scenario, arguments or ())
    with suppress(KeyboardInterrupt):
        asyncio.run(serve(source, host, port, landscape, ready))
