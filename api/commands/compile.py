"""`essaim compile`: fill the cache of machine code ahead of time."""

import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Annotated

import typer


def compile(
    algorithms: Annotated[
        list[str] | None,
        typer.Argument(metavar="[ALGORITHM]...", help="By default, auto."),
    ] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Every recipe, topology and built-in test function.")
    ] = False,
    to: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Copy just these kernels there too.")
    ] = None,
) -> None:
    """Compile now what first runs would, for a container image or a shared install.

    The machine code goes to your cache folder, or under NUMBA_CACHE_DIR if that is set.
    """
    from essaim.ecs import EssaimError
    from essaim.recipes.catalogue import list_algorithms
    from essaim.runtime.evaluation.pool import Pool
    from essaim.scenarios.rehearsal import kernels_of, rehearsals
    from essaim.support.errors import known_name
    from essaim.support.kernel_cache import cache_folder
    from essaim.support.threads import available_cores

    known = list(dict.fromkeys([*list_algorithms(), *list_algorithms(arena=True)]))
    names = [known_name("algorithm", name, known) for name in algorithms or ["auto"]]
    folder = cache_folder()
    for each in filter(None, (to, folder)):
        try:
            each.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=each).close()
        except OSError as error:
            way_out = "give --to" if each is to else "set NUMBA_CACHE_DIR to"
            raise EssaimError(
                f"cannot write to {each} ({error.strerror}); {way_out} another folder"
            ) from None
    before, used = set(folder.glob("*.kernel")), set[Path]()
    with Pool(kernels_of, available_cores()) as pool, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "A worker was restarted")  # numba keeps all it compiles.
        for finished in pool.run(rehearsals(known if everything else names, everything)):
            if finished.error is not None:
                raise finished.error
            used |= finished.value
    if to is not None:
        for path in used:
            if path.parent.resolve() != to.resolve():
                shutil.copyfile(path, to / path.name)
    after = set(folder.glob("*.kernel"))
    typer.echo(f"{folder} holds {len(after):,} kernels, of which {len(after - before):,} are new.")
