"""From a scenario file, or an example's name, to a simulation that is ready to run."""

import inspect
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..runtime.overrides import Overrides
from ..runtime.settings import PathLike
from ..runtime.simulation import Simulation
from ..support.errors import EssaimError, known_name, look_up
from ..support.files import in_file, no_such_file
from .examples import examples
from .files.script import run_script
from .files.toml import read_toml
from .files.user_code import Folder

_AS_WRITTEN = Overrides()


class Scenario(NamedTuple):
    simulation: Simulation
    #: To be called with the simulation once it has run.
    report: Callable[[Simulation], object] | None


def load_scenario(source: PathLike, **settings: Any) -> Simulation:
    """The simulation of a .toml or .py file, or of a bundled example.

    >>> load_scenario("rastrigin", max_evals=400).run().nfev
    400

    `settings` are keywords of `Simulation`, and win over the scenario's own.
    """
    keywords = inspect.signature(Simulation).parameters.values()
    known = [each.name for each in keywords if each.kind == each.KEYWORD_ONLY]
    for name in {"problem", "algorithm"} & settings.keys():
        raise EssaimError(f"a scenario names its own {name}; change it in a copy of the file")
    settings = {known_name("setting", name, known): value for name, value in settings.items()}
    return open_scenario(source, overrides=Overrides(settings)).simulation


def open_scenario(
    source: PathLike, arguments: Sequence[str] = (), overrides: Overrides = _AS_WRITTEN
) -> Scenario:
    """A Python scenario finds `arguments` in `sys.argv`."""
    path = find_scenario(source)
    if path.suffix.lower() == ".py":
        script = run_script(path, arguments, overrides)
        return Scenario(script.simulation, script.report)
    if arguments:
        raise EssaimError(f'only a Python scenario takes arguments, such as "{arguments[0]}"')

    from .files.scenario_file import scenario_from

    data = read_toml(path)
    with in_file(path):
        if "seeds" in data and data.keys() & {"algorithm", "algorithms"}:
            raise EssaimError("this is a study, of many runs; run it with `essaim study`")
        return Scenario(*scenario_from(data, Folder(path.parent), overrides))


def find_scenario(source: PathLike) -> Path:
    """A file comes before an example of the same name."""
    if not isinstance(source, str | os.PathLike):
        raise EssaimError(f"a scenario is a file's path or an example's name, not {source!r}")
    path = Path(os.path.expanduser(source))
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    if path.suffix or len(path.parts) != 1:
        raise EssaimError(f"{path} is a folder" if os.path.isdir(path) else no_such_file(path))
    try:
        return look_up("file or example", path, examples())
    except EssaimError:
        for file in filter(os.path.isfile, (f"{path}.toml", f"{path}.py")):
            raise EssaimError(f'no file or example "{path}"; did you mean "{file}"?') from None
        raise
