"""The user's own Python, which a file names as "model.py:cost"."""

import importlib
import re
import sys
import traceback
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar

from ...runtime.evaluation.worker import SearchPath
from ...support.errors import EssaimError, suggestion
from ...support.files import read_bytes

_REFERENCE = re.compile(r"\s*(.+\.py|[^\W\d][\w.]*)\s*::?\s*([^\W\d][\w.]*)\s*", re.IGNORECASE)


def is_reference(value: object) -> bool:
    return isinstance(value, str) and _REFERENCE.fullmatch(value) is not None


class Folder:
    """Where a file's relative paths start, and the Python that it has imported from there.

    A file's folder goes first on `sys.path`, as a script's does, so it can import its siblings.
    The next `Folder` to import takes all that back: two scenarios may each
    have a model.py, and loading one again sees its edits.
    """

    _importing: ClassVar["Folder | None"] = None

    def __init__(self, root: str | Path = ".") -> None:
        self.root = Path(root).absolute()
        self._modules: dict[Path, ModuleType] = {}
        self._searched: list[Path] = []
        self._imported_before: set[str] = set()

    def path(self, name: str) -> Path:
        with suppress(RuntimeError):  # "~draft.py" need not be in anyone's home.
            return self.root / Path(name).expanduser()
        return self.root / name

    def get(self, reference: str) -> Any:
        """What "file.py:name" names, or "package.module:name" for an installed module."""
        if not (found := _REFERENCE.fullmatch(reference)):
            raise EssaimError(
                f'"{reference}" must be a file and a name in it, such as "model.py:cost"'
            )
        source, name = found.groups()
        thing: Any = self.module(source)
        for part in name.split("."):
            if not hasattr(thing, part):
                public = [each for each in dir(thing) if not each.startswith("_")]
                raise EssaimError(f'{source} has no "{name}"; {suggestion(part, public)}')
            thing = getattr(thing, part)
        return thing

    def function(self, reference: str) -> Callable[..., Any]:
        thing: Callable[..., Any] = self.get(reference)
        if not callable(thing):
            raise EssaimError(f"{reference} must be a function, but is a {type(thing).__name__}")
        return thing

    def module(self, source: str) -> ModuleType:
        if not source.lower().endswith(".py"):
            self._search(self.root)
            with self._locating_errors(source):
                return importlib.import_module(source)
        path = self.path(source)
        text = read_bytes(path)
        if (path := path.resolve()) not in self._modules:
            self._search(self.root)
            self._search(path.parent)
            with self._locating_errors(source):
                self._modules[path] = _already_imported(path) or _execute(path, text)
        return self._modules[path]

    def script(self, path: Path) -> ModuleType:
        """Run a file anew. Workers get copies of its functions, and so need not run it too."""
        text = read_bytes(path)
        self._search(self.root)
        self._search(path.parent)
        with self._locating_errors(str(path)):
            return _execute(path.resolve(), text, by_value=True)

    def show_to_workers(self, thing: object) -> None:
        """Let whoever unpickles `thing` import from here, even after another `Folder` has."""
        path = SearchPath([str(folder) for folder in reversed(self._searched)])
        thing.__dict__ = {"_search_path": path, **vars(thing)}  # Unpickled in this order.

    def send_by_value(self, thing: object) -> None:
        """Let workers have copies of the code that `thing` needs, so they need not see this folder.

        What cannot be copied, such as a module that holds a C library, they import from here.
        """
        import cloudpickle

        already = cloudpickle.list_registry_pickle_by_value()
        modules = [module for module in self._own_modules() if module.__name__ not in already]
        for module in modules:
            _send_by_value(module)
        try:
            cloudpickle.dumps(thing)
        except Exception:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)

    def _search(self, folder: Path) -> None:
        if Folder._importing is not self:
            if Folder._importing is not None:
                Folder._importing._undo_imports()
            Folder._importing, self._imported_before = self, set(sys.modules)
            importlib.invalidate_caches()
        if (folder := folder.resolve()) not in self._searched:
            self._searched.append(folder)
            sys.path.insert(0, str(folder))

    def _own_modules(self) -> list[ModuleType]:
        """The modules imported from this folder, less those of a virtual environment inside it."""
        own = []
        for name in sys.modules.keys() - self._imported_before:
            module, top = sys.modules[name], name.partition(".")[0]
            file = Path(getattr(module, "__dict__", {}).get("__file__") or "")
            if file.suffix == ".py" and any(
                file.parent == folder or file.is_relative_to(folder / top)
                for folder in self._searched
            ):
                own.append(module)
        return own

    def _undo_imports(self) -> None:
        for module in self._own_modules():
            _forget(module)
        while self._searched:
            with suppress(ValueError):
                sys.path.remove(str(self._searched.pop()))

    @contextmanager
    def _locating_errors(self, source: str) -> Iterator[None]:
        """Turn an error in the user's file into one of ours that names their line."""
        try:
            yield
        except SyntaxError as error:
            place = f"{Path(error.filename or source).name}, line {error.lineno or 1}"
            raise EssaimError(f"{place}: {error.msg}") from error
        except Exception as error:
            files = {str(getattr(each, "__file__", "")) for each in self._own_modules()}
            frames = [
                frame
                for frame in traceback.extract_tb(error.__traceback__)
                if frame.filename in files or Path(frame.filename).parent in self._searched
            ]
            place = f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}" if frames else ""
            ours = isinstance(error, EssaimError)
            cause = str(error) if ours else f"{type(error).__name__}: {error}"
            raise EssaimError(f"{place or source}: {cause}") from error


def _already_imported(path: Path) -> ModuleType | None:
    module = sys.modules.get(path.stem)
    file = getattr(module, "__file__", None)
    return module if file and Path(file).resolve() == path else None


def _execute(path: Path, text: bytes, by_value: bool = False) -> ModuleType:
    name = path.stem
    importable = name.isidentifier() and name not in {*sys.modules, *sys.stdlib_module_names}
    if not importable:
        name = f"_scenario_{zlib.crc32(bytes(path)):x}"
    spec = spec_from_file_location(name, path.with_suffix(".py"))
    assert spec is not None
    module = sys.modules[name] = module_from_spec(spec)
    if by_value or not importable:  # First, since a simulation with workers pickles as it is built.
        _send_by_value(module)
    try:
        exec(compile(text, path, "exec", dont_inherit=True), vars(module))
    except BaseException:
        _forget(module)
        raise
    return module


def _send_by_value(module: ModuleType) -> None:
    import cloudpickle

    cloudpickle.register_pickle_by_value(module)


def _forget(module: ModuleType) -> None:
    import cloudpickle

    sys.modules.pop(module.__name__, None)
    with suppress(ValueError):
        cloudpickle.unregister_pickle_by_value(module)
