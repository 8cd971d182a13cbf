"""An external program as an objective."""

import hashlib
import os
import re
import shlex
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from ..support.errors import EssaimError
from . import processes
from .errors import ProblemError, ShapeError, shown
from .templates import PLACEHOLDER, Reader, fields_of, filled, filled_command, read_verbatim

PathLike = str | os.PathLike[str]

STDOUT, STDERR = "essaim-stdout.txt", "essaim-stderr.txt"
TAIL_BYTES = 2000
#: As in "{width}", where a placeholder was meant; but not a shell's "${HOME}".
_SINGLE_BRACES = re.compile(r"(?<![{$])\{\w+\}")


class ProgramError(RuntimeError):
    """One call of a program failed. Another point, or another try, may not."""

    #: The end of its error output.
    stderr: str = ""
    #: Its scratch folder, if that was kept.
    folder: Path | None = None


class Program:
    """An objective that runs a command, with no shell, in a new scratch folder for each point.

    >>> spice = Program(["ngspice", "-b", "amp.cir"], template="R1 in out {{r}} ...",
    ...                 input_name="amp.cir", pattern=r"gain = (\\S+)", timeout=10)

    `{{name}}` or `{{name:.3e}}` stands for a variable, in the command and in the template.

    Args:
        command: The program and its arguments.
        template: The input file's text, or the path of a file with that text.
        input_name: What the input file is called; by default, the same as the template's file.
        stdin: Whether the input file is also the program's standard input.
        output: The file that holds the result; by default, standard output.
        pattern: A regular expression whose last match holds the value; by default, the last line.
        objectives: In its place, a pattern for each of several objectives, or how many start the
            last line.
        constraints: A pattern for each g <= 0, or how many follow the value on the last line.
        equalities: Likewise for each h = 0.
        read: Instead of the last four, a function from the output's text to an objective's return.
        timeout: Seconds after which the program and its children are killed.
        files: Files and folders to copy into each scratch folder.
        env: Environment variables to add.
        directory: Where relative paths start, and what `{{here}}` stands for.
        scratch: Where scratch folders are made; by default, the system's temporary folder.
        keep: Which scratch folders are left in place.
    """

    def __init__(
        self,
        command: Sequence[PathLike | float],
        *,
        template: PathLike | None = None,
        input_name: str | None = None,
        stdin: bool = False,
        output: str | None = None,
        pattern: str | None = None,
        objectives: Sequence[str] | int | None = None,
        constraints: Sequence[str] | int = 0,
        equalities: Sequence[str] | int = 0,
        read: Callable[[str], Any] | None = None,
        timeout: float | None = None,
        files: Sequence[PathLike] = (),
        env: Mapping[str, Any] | None = None,
        directory: PathLike = ".",
        scratch: PathLike | None = None,
        keep: Literal["failed", "all", "none"] = "failed",
    ) -> None:
        if not isinstance(command, list | tuple) or not command:
            raise ProblemError(
                'a Program\'s command must be a list, such as ["solver", "--width", "{{width}}"], '
                f"since no shell splits it, not {shown(command)}"
            )
        self.command = [str(word) for word in command]
        self.directory = Path(directory).expanduser().absolute()
        self.template, default_name = self._load(template)
        text = "\n".join([*self.command, self.template or ""])
        named = {name for name, _ in PLACEHOLDER.findall(text)}
        if not named or (named <= {"here", "python"} and _SINGLE_BRACES.search(text)):
            raise ProblemError(
                "this Program would never see the point: write {{name}} in its command or its "
                "template, or {{x0}}, {{x1}}, ... for variables without names"
            )
        if self.template is None and (stdin or input_name):
            raise ProblemError("a Program's input_name and stdin need a template")
        self.input_name = _inside(input_name or default_name, "input_name")
        self.stdin = stdin
        self.output = _inside(output or STDOUT, "output")
        if read is not None and (pattern or objectives or constraints or equalities):
            raise ProblemError(
                "a Program's read replaces pattern, objectives, constraints and equalities"
            )
        self.read = read or Reader(pattern, constraints, equalities, objectives)
        if timeout is not None and not (isinstance(timeout, int | float) and timeout > 0):
            raise ProblemError(f"a Program's timeout must be seconds above 0, not {shown(timeout)}")
        self.timeout = None if timeout is None else min(timeout, threading.TIMEOUT_MAX)
        listed = [files] if isinstance(files, str | os.PathLike) else files
        self.files = [self._path(file) for file in listed]
        for file in self.files:
            if not file.exists():
                raise ProblemError(f"a Program's files: {file} does not exist")
        self.env = {name: str(value) for name, value in (env or {}).items()}
        self.scratch = None if scratch is None else self._path(scratch)
        if self.scratch and any(self.scratch.is_relative_to(file) for file in self.files):
            raise ProblemError(f"a Program's scratch, {self.scratch}, must be outside its files")
        if keep not in ("failed", "all", "none"):
            raise ProblemError(f'a Program\'s keep is "failed", "all" or "none", not {keep!r}')
        self.keep = keep

    def _path(self, path: PathLike) -> Path:
        return Path(os.path.abspath(self.directory / os.path.expanduser(path)))

    def _load(self, template: PathLike | None) -> tuple[str | None, str]:
        """The template's text, read now so that it travels to workers, and a name for it."""
        if template is None:
            return None, "input.txt"
        if isinstance(template, str) and ("\n" in template or PLACEHOLDER.search(template)):
            return template, "input.txt"
        path = self._path(template)
        try:
            return read_verbatim(path), path.name
        except EssaimError as error:
            raise ProblemError(
                f"a Program's template must be a file, or text with a {{{{name}}}} in it: {error}"
            ) from None

    def __call__(self, argument: Any) -> Any:
        fields = {"here": self.directory, "python": sys.executable} | fields_of(argument)
        command = filled_command(self.command, fields)
        if os.path.dirname(command[0]):
            command[0] = str(self._path(command[0]))
        text = None if self.template is None else filled(self.template, fields)

        if self.scratch is not None:
            self.scratch.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix="essaim-", dir=self.scratch))
        kept = self.keep == "all"
        try:
            self._copy_inputs(folder, text)
            self._run(command, folder)
            return self._result(command, folder)
        except ProgramError:
            kept = self.keep != "none"
            raise
        finally:
            if not kept:
                shutil.rmtree(folder, ignore_errors=True)

    def _copy_inputs(self, folder: Path, text: str | None) -> None:
        for source in self.files:
            if source.is_dir():
                shutil.copytree(source, folder / source.name)
            else:
                shutil.copy(source, folder)
        # A result left by a run by hand must not pass for this point's.
        (folder / self.output).unlink(missing_ok=True)
        if text is not None:
            path = folder / self.input_name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(text.encode("utf-8", "surrogateescape"))

    def _run(self, command: list[str], folder: Path) -> None:
        # Files and not pipes: a chatty program cannot block, nor a stray child keep us waiting.
        with (
            open(folder / self.input_name if self.stdin else os.devnull, "rb") as stdin,
            open(folder / STDOUT, "wb") as stdout,
            open(folder / STDERR, "wb") as stderr,
        ):
            streams = {"stdin": stdin, "stdout": stdout, "stderr": stderr}
            env = {**os.environ, "PWD": str(folder), **self.env}
            try:
                status = processes.run(command, self.timeout, cwd=folder, env=env, **streams)
            except (FileNotFoundError, PermissionError) as error:
                advice = 'name an executable on the PATH, or give its path, as in "./solver"'
                if isinstance(error, PermissionError):
                    advice = "make it executable with chmod +x, or put its interpreter before it"
                raise ShapeError(f"cannot run {command[0]!r}: {error.strerror}; {advice}") from None
        if status is None:
            raise self._failure(f"was killed after {self.timeout:g} s", command, folder)
        if status != 0:
            ending = f"exited with status {status}" if status > 0 else f"died of signal {-status}"
            raise self._failure(ending, command, folder)

    def _result(self, command: list[str], folder: Path) -> Any:
        if not os.path.isfile(folder / self.output):
            raise self._failure(f"wrote no file {self.output}", command, folder)
        try:
            text = read_verbatim(folder / self.output)
        except EssaimError as error:
            raise self._failure(f"gave no result: {error}", command, folder) from None
        try:
            return self.read(text.replace("\r\n", "\n").replace("\r", "\n"))
        except Exception as error:
            own = isinstance(self.read, Reader)
            cause = f"gave no result: {error if own else repr(error)}"
            raise self._failure(cause, command, folder) from (None if own else error)

    def _failure(self, what: str, command: list[str], folder: Path) -> ProgramError:
        stderr = _tail(folder / STDERR)
        lines = [f"{shlex.join(command)} {what}"]
        if said := stderr or _tail(folder / STDOUT):
            lines.append(f"Its {'error ' if stderr else ''}output ends:\n{said}")
        lines.extend(
            f"It runs in a scratch folder: if it needs {word}, list that in files, "
            f"or write {{{{here}}}}/{word}."
            for word in command[1:]
            if os.path.isfile(self.directory / word) and not os.path.exists(folder / word)
        )
        if self.keep != "none":
            lines.append(f"Its input and output are kept in {folder}")
        error = ProgramError("\n".join(lines))
        error.stderr, error.folder = stderr, None if self.keep == "none" else folder
        return error

    def fingerprint_parts(self) -> Iterator[Any]:
        """Its settings and the files that it names, wherever their folder has been moved to."""
        elsewhere = ("directory", "files", "scratch", "keep")
        yield {key: value for key, value in vars(self).items() if key not in elsewhere}
        named = [self.directory / word for word in self.command]
        inside = [file for folder in self.files for file in sorted(folder.rglob("*"))]
        for path in [*named, *self.files, *inside]:
            if "__pycache__" not in path.parts:
                with suppress(OSError, ValueError), open(path, "rb") as file:
                    yield hashlib.file_digest(file, "blake2b").digest()

    def __repr__(self) -> str:
        return f"Program({self.command!r})"


def _inside(name: str, setting: str) -> str:
    path = Path(name)
    if path.is_absolute() or ".." in path.parts or not path.parts:
        raise ProblemError(
            f"a Program's {setting} must name a file inside the scratch folder, not {name!r}: "
            "calls that run side by side would share any other"
        )
    return os.fspath(name)


def _tail(path: Path) -> str:
    try:
        with open(path, "rb") as file:
            file.seek(max(0, path.stat().st_size - TAIL_BYTES))
            return file.read().decode("utf-8", "replace").strip()
    except OSError:  # the program may have cleared its folder
        return ""
