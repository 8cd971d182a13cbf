"""`essaim compile`: fill the cache of machine code ahead of time."""

import operator
import tempfile
from typing import Annotated, Any

import typer


def compile(
    algorithms: Annotated[
        list[str] | None,
        typer.Argument(metavar="[ALGORITHM]...", help="By default, auto."),
    ] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Every algorithm, animal and built-in test function.")
    ] = False,
) -> None:
    """Compile now what first runs would, for a container image or a shared install.

    The machine code goes to your cache folder, or under NUMBA_CACHE_DIR if that is set.
    """
    from essaim.ecs import EssaimError
    from essaim.problems.functions import FUNCTIONS
    from essaim.recipes.catalogue import list_algorithms
    from essaim.runtime.evaluation.pool import Pool
    from essaim.scenarios.rehearsal import KINDS, rehearse, rehearse_function
    from essaim.support.errors import known_name
    from essaim.support.kernel_cache import cache_folder
    from essaim.support.threads import available_cores

    known = list(dict.fromkeys([*list_algorithms(), *list_algorithms(arena=True)]))
    names = [known_name("algorithm", name, known) for name in algorithms or ["auto"]]
    folder = cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise EssaimError(
            f"cannot write to {folder} ({error.strerror}); set NUMBA_CACHE_DIR to another folder"
        ) from None
    tasks: list[tuple[Any, ...]] = [
        (rehearse, name, kind) for kind in KINDS for name in (known if everything else names)
    ]
    tasks += [(rehearse_function, name) for name in FUNCTIONS] * everything
    before, pool = len(list(folder.glob("*.kernel"))), Pool(operator.call, available_cores())
    try:
        for finished in pool.run(tasks):
            if finished.error is not None:
                raise finished.error
    finally:
        pool.close()
    after = len(list(folder.glob("*.kernel")))
    typer.echo(f"{folder} holds {after:,} kernels, of which {after - before:,} are new.")
