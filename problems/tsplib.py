"""Travelling-salesman problems in the format of TSPLIB 95 (Reinelt 1995)."""

import gzip
import io
import math
import os
import re
import unicodedata
import zlib
from pathlib import Path

import numpy as np

from ..support.errors import EssaimError
from ..support.files import DATA_LIMIT, decoded, read_bytes, read_stream
from .combinatorial import Metric, TravellingSalesman
from .errors import ProblemError, concerning, shown
from .variables import LONGEST_PERMUTATION, Floats

# The lines of a section: the number of each in the file, and the numbers on it.
Section = list[tuple[int, list[float]]]

_HEADER = re.compile(
    r"(NAME|TYPE|DIMENSION|EDGE_WEIGHT_TYPE|EDGE_WEIGHT_FORMAT)(?:\s*[:=]\s*|\s+)(.*)", re.I
)
_SECTION = re.compile(r"([A-Z_]+_SECTION)\b\s*:?\s*(.*)", re.I)
_OTHER_KEYWORD = re.compile(r"[A-Z_]{4,}\s*:", re.I)


def _rounded(distance: Floats) -> Floats:
    return np.floor(distance + 0.5)


def _squared(a: Floats, b: Floats) -> Floats:
    squared: Floats = ((a - b) ** 2).sum(axis=-1)
    return squared


def _euclidean(a: Floats, b: Floats) -> Floats:
    return _rounded(np.sqrt(_squared(a, b)))


def _ceiling(a: Floats, b: Floats) -> Floats:
    return np.ceil(np.sqrt(_squared(a, b)))


def _pseudo_euclidean(a: Floats, b: Floats) -> Floats:
    return np.ceil(np.sqrt(_squared(a, b) / 10))


def _manhattan(a: Floats, b: Floats) -> Floats:
    return _rounded(abs(a - b).sum(axis=-1))


def _maximum(a: Floats, b: Floats) -> Floats:
    return _rounded(abs(a - b).max(axis=-1))


def _geographical(a: Floats, b: Floats) -> Floats:
    """Kilometres between places given as degrees.minutes. Published tours rely on this short π."""
    a, b = (3.141592 * (np.trunc(x) + 5 * (x - np.trunc(x)) / 3) / 180 for x in (a, b))
    q1 = np.cos(a[..., 1] - b[..., 1])
    q2, q3 = np.cos(a[..., 0] - b[..., 0]), np.cos(a[..., 0] + b[..., 0])
    angle = np.arccos(np.clip(((1 + q1) * q2 - (1 - q1) * q3) / 2, -1, 1))
    kilometres: Floats = np.floor(6378.388 * angle + 1)
    return kilometres


_METRICS: dict[str, Metric] = {
    "EUC_2D": _euclidean,
    "EUC_3D": _euclidean,
    "CEIL_2D": _ceiling,
    "ATT": _pseudo_euclidean,
    "GEO": _geographical,
    "MAN_2D": _manhattan,
    "MAN_3D": _manhattan,
    "MAX_2D": _maximum,
    "MAX_3D": _maximum,
}
# A triangle by columns is the opposite triangle by rows.
_TRIANGLES = {
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_COL": (np.triu_indices, 1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_COL": (np.tril_indices, -1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
}


def read_tsplib(path: str | os.PathLike[str]) -> TravellingSalesman:
    """The problem in a .tsp or .atsp file, gzipped or not: an order of the cities, from 0."""
    file = Path(path).expanduser()
    text = _text(file)
    with concerning(file):
        header, sections = _parse(text)
        return _problem(header.get("NAME") or file.name.partition(".")[0], header, sections)


def _text(file: Path) -> str:
    try:
        data = read_bytes(file, DATA_LIMIT)
        if data.startswith(b"\x1f\x8b"):
            with gzip.open(io.BytesIO(data)) as stream:
                data = read_stream(stream, f"{file}, unpacked,", DATA_LIMIT)
    except EssaimError as error:
        raise ProblemError(str(error)) from None
    except (OSError, EOFError, zlib.error) as error:
        raise ProblemError(f"{file}: cannot be read: {error}") from None
    return unicodedata.normalize("NFKC", decoded(data, "replace")).replace("−", "-")


def _parse(text: str) -> tuple[dict[str, str], dict[str, Section]]:
    header: dict[str, str] = {}
    sections: dict[str, Section] = {}
    section: Section | None = None
    for number, raw in enumerate(text.splitlines(), start=1):
        line = raw.strip().strip("\x1a")
        if line.upper() == "EOF":
            break
        if entry := _HEADER.fullmatch(line):
            key, value = entry[1].upper(), entry[2]
            if header.setdefault(key, value) != value:
                raise ProblemError(f"line {number}: {key} was already {header[key]!r}: keep one")
            continue
        if title := _SECTION.fullmatch(line):
            section, line = sections.setdefault(title[1].upper(), []), title[2]
        line = line.partition("#")[0]
        if section is not None and line and not _OTHER_KEYWORD.match(line):
            section.append((number, [_number(field, number) for field in _fields(line)]))
    return header, sections


def _fields(line: str) -> list[str]:
    """The fields of a line.

    Commas separate them if nothing else does, and else are decimal marks.
    """
    fields = line.replace(";", " ").replace(", ", " ").rstrip(",").split()
    return fields[0].split(",") if len(fields) == 1 else fields


def _number(field: str, line: int) -> float:
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", field):
        raise ProblemError(
            f"line {line}: {field!r} could be {field.replace(',', '')} or "
            f"{field.replace(',', '.')}: write the one that you mean"
        )
    try:
        value = float(field.replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e100:
        raise ProblemError(f"line {line}: {shown(field)} is not a number such as 12 or -3.5")
    return value


def _problem(name: str, header: dict[str, str], sections: dict[str, Section]) -> TravellingSalesman:
    kind = header.get("TYPE", "TSP")
    if not re.match(r"A?TSP\b", kind, re.I):
        raise ProblemError(f"TYPE is {kind!r}, and only TSP and ATSP can be read")
    if any(row != [-1] for _, row in sections.get("FIXED_EDGES_SECTION", [])):
        raise ProblemError("fixed edges cannot be kept: remove FIXED_EDGES_SECTION to do without")
    if not sections:
        raise ProblemError("not a TSPLIB problem: no NODE_COORD_SECTION or EDGE_WEIGHT_SECTION")
    metric = _one_of(header, "EDGE_WEIGHT_TYPE", [*_METRICS, "EXPLICIT"])
    needed = "EDGE_WEIGHT_SECTION" if metric == "EXPLICIT" else "NODE_COORD_SECTION"
    if needed not in sections:
        raise ProblemError(f"EDGE_WEIGHT_TYPE is {metric}, but there is no {needed}: add it")

    given = header.get("DIMENSION", "" if metric == "EXPLICIT" else str(len(sections[needed])))
    if not re.fullmatch(r"\d{1,9}", given) or not 2 <= int(given) <= LONGEST_PERMUTATION:
        raise ProblemError(
            f"DIMENSION must be the number of cities, 2 to {LONGEST_PERMUTATION}, not {given!r}"
        )
    count = int(given)
    if metric != "EXPLICIT":
        axes = 3 if metric.endswith("3D") else 2
        return TravellingSalesman(name, _places(sections[needed], count, axes), _METRICS[metric])
    layout = _one_of(header, "EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
    drawn = sections.get("DISPLAY_DATA_SECTION") or sections.get("NODE_COORD_SECTION")
    coordinates = _places(drawn, count, max(2, len(drawn[0][1]) - 1)) if drawn else None
    return TravellingSalesman(name, coordinates, _matrix(sections[needed], count, layout))


def _one_of(header: dict[str, str], key: str, known: list[str]) -> str:
    value = header.get(key, "").upper()
    if value not in known:
        fault = f"is {header[key]!r}" if key in header else "is missing"
        raise ProblemError(f"{key} {fault}: it must be one of {', '.join(known)}")
    return value


def _places(section: Section, count: int, axes: int) -> Floats:
    """The coordinates, in the order of the cities' numbers."""
    places: dict[float, list[float]] = {}
    for line, row in section:
        if len(row) != 1 + axes or row[0] % 1:
            raise ProblemError(
                f"line {line}: expected a city's number and {axes} coordinates, not {shown(row)}"
            )
        if row[0] in places:
            raise ProblemError(f"line {line}: city {row[0]:g} is listed twice: number each once")
        places[row[0]] = row[1:]
    if len(places) != count:
        raise ProblemError(
            f"DIMENSION is {count} but {len(places)} cities are listed: "
            "correct it, or see whether the file was cut short"
        )
    return np.array([places[city] for city in sorted(places)])


def _matrix(section: Section, count: int, layout: str) -> Floats:
    weights = np.array([weight for _, row in section for weight in row])
    side = count + 1 if "DIAG" in layout else count - 1
    expected = count**2 if layout == "FULL_MATRIX" else count * side // 2
    if len(weights) != expected:
        raise ProblemError(
            f"{layout} needs {expected} weights for {count} cities, but there are {len(weights)}: "
            "check DIMENSION and EDGE_WEIGHT_FORMAT, and whether the file was cut short"
        )
    if layout == "FULL_MATRIX":
        return weights.reshape(count, count)
    triangle, diagonal = _TRIANGLES[layout]
    rows, columns = triangle(count, diagonal)
    matrix = np.zeros((count, count))
    matrix[rows, columns] = matrix[columns, rows] = weights
    return matrix
