"""The files that trackers write."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...runtime.settings import PathLike
from ...runtime.trajectory import TRAJECTORY_FORMAT, read_trajectory
from ...support.errors import EssaimError, known_name
from ...support.files import in_file
from ...support.numbers import real_number
from ...support.spreadsheet import (
    Row,
    first_rows,
    is_number,
    lines_of_empty_cells,
    sheet_below,
    table_text,
)
from .assembly import LEAST_LIKELIHOOD, TrackColumns, assembled, counts_frames
from .layouts import Choices, TrackLayout, deeplabcut_layout, find_layout, is_deeplabcut, recognised
from .tracks import Tracks

_HEADER_CHARACTERS = 500_000
_OTHER_FORMATS = {
    b"\x89HDF": "an HDF5 file; export CSV, or give Tracks the data frame of pandas.read_hdf",
    b"MATLAB": "a MATLAB file; read the .txt beside it, or give Tracks the array",
}


def read_tracks(
    path: PathLike,
    *,
    columns: Mapping[str, str] | Sequence[str] | None = None,
    animals: Sequence[str] = (),
    part: str | None = None,
    least_likelihood: float = LEAST_LIKELIHOOD,
    decimal: str | None = None,
) -> Tracks:
    """Read one recording: a long or a wide table, DeepLabCut's CSV, a .npy or essaim's trajectory.

    `columns` says which headings are the "frame", "id", "x" and "y", as a dict; or as a list, it
    heads each column of a file that has no header. `animals` keeps those that it names, and `part`
    chooses one point of each body. DeepLabCut's points below `least_likelihood` are gaps.
    `decimal` is "." or ",", for a file in which it could be either.
    """
    if not isinstance(path, str | Path) and not hasattr(path, "__fspath__"):
        raise EssaimError(f"read_tracks takes one file, not {type(path).__name__}; see also Tracks")
    file, start = Path(path).expanduser(), b""
    with suppress(OSError, ValueError):  # Reading it as text says what is wrong.
        if file.is_file():
            with file.open("rb") as opened:
                start = opened.read(64)
    for signature, what in _OTHER_FORMATS.items():
        if start.startswith(signature):
            raise EssaimError(f"{file} is {what}")
    if start.startswith(b"\x93NUMPY") or TRAJECTORY_FORMAT.encode() in start:
        data = _read_array(file) if start.startswith(b"\x93") else read_trajectory(file)
        with in_file(file):
            return Tracks(data, columns=columns, animals=animals, part=part)  # type: ignore[arg-type]
    if isinstance(columns, str):
        raise EssaimError(f'columns must be a dict such as {{"id": "Tag"}} or a list: {columns!r}')
    headings = None if isinstance(columns, Mapping | None) else list(map(str, columns))
    choices = Choices(columns if isinstance(columns, Mapping) else {}, animals, part)
    least = real_number("least_likelihood", least_likelihood)
    mark = decimal and known_name("decimal mark", decimal, ".,")
    text = table_text(file)
    with in_file(file):
        split = first_rows(text, _HEADER_CHARACTERS)
        separator, header, layout = _given(split, headings, choices) or _found(split, choices)
        table = _read_columns(text, separator, header, layout, mark)
        return Tracks.of(*assembled(layout, table, choices.animals, least))


def _read_array(file: Path) -> np.typing.NDArray[np.generic]:
    try:
        return np.asarray(np.load(file, mmap_mode="r"))
    except (ValueError, EOFError, OSError) as error:
        raise EssaimError(
            f"{file} is not a whole array of numbers ({error}); if it is a pickle that you trust, "
            "load it yourself and give Tracks its trajectories"
        ) from None


def _given(
    split: Mapping[str, list[Row]], headings: list[str] | None, choices: Choices
) -> tuple[str, Row, TrackLayout] | None:
    """The user's header, placed above the first row that has numbers under its coordinates."""
    if headings is None:
        return None
    layout = find_layout(headings, choices)
    for separator, rows in split.items():
        for line, cells in rows:
            fits = len(cells) >= len(headings) and not any(cells[len(headings) :])
            if fits and all(is_number(cells[place]) for place in layout.numbers):
                return separator, (line - 1, headings), layout
    raise EssaimError(f"no row has the {len(headings)} cells that columns names: {headings}")


def _found(split: Mapping[str, list[Row]], choices: Choices) -> tuple[str, Row, TrackLayout]:
    """The separator, the last row of the header, and the layout."""
    for separator, rows in split.items():
        for end in range(2, len(rows) + 1):
            if is_deeplabcut([cells[0] for _, cells in rows[end - 2 : end]]):
                levels = {cells[0]: cells for _, cells in rows[max(end - 3, 0) : end]}
                line, axes = rows[end - 1]
                width = max(map(len, levels.values()))
                levels = {k: [*cells, *[""] * (width - len(cells))] for k, cells in levels.items()}
                return separator, (line, axes), deeplabcut_layout(levels, choices)
    candidates = [(separator, row) for separator, rows in split.items() for row in rows]
    if not candidates:
        raise EssaimError("the file is empty")
    separator, (line, header) = max(candidates, key=lambda each: recognised(each[1][1], choices))
    if not recognised(header, choices):
        raise EssaimError(
            "no row names the columns x and y; give a heading for each column in order, as in "
            'columns=["frame", "id", "x", "y"] or ["x1", "y1", "x2", "y2"]'
        )
    if header[0] == "#":  # As numpy.savetxt writes it.
        header = header[1:]
    return separator, (line, header), find_layout(header, choices)


def _read_columns(
    text: str, separator: str, header: Row, layout: TrackLayout, decimal: str | None
) -> TrackColumns:
    headings = header[1]
    unique = len(set(headings)) == len(headings)
    names = [h if h and unique else f"column {n}" for n, h in enumerate(headings, 1)]
    numeric = [*layout.numbers, *([] if layout.frame is None else [layout.frame])]
    needed = {names[p]: p for p in (*numeric, layout.id) if p is not None}
    sheet = sheet_below(text, separator, header, {names[0]: 0} | needed, needed)
    remedy = 'say which with decimal="." or decimal=","'
    read = sheet.numbers([names[place] for place in numeric], remedy, decimal=decimal)
    frames = None if layout.frame is None else read[names[layout.frame]]
    if frames is None and 0 not in numeric:
        with suppress(EssaimError):
            first = sheet.numbers(names[:1], remedy, decimal=decimal)[names[0]]
            frames = first if counts_frames(first) else None
    if frames is None:  # A row is a frame, even one whose cells are all empty.
        empty = lines_of_empty_cells(text, separator) if separator != " " else []
        frames = np.arange(len(sheet.lines), dtype=np.float64) + np.searchsorted(empty, sheet.lines)
    return TrackColumns(
        {place: read[names[place]] for place in layout.numbers},
        frames,
        None if layout.id is None else sheet.columns[names[layout.id]],
        lambda row: f"line {sheet.lines[row]}",
    )
