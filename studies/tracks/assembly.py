"""From the columns of a table to positions by frame and animal."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...support.arenas import Floats
from ...support.errors import EssaimError, known_name
from ...support.memory import check_memory
from ...support.spreadsheet import folded
from .layouts import TrackLayout, in_natural_order

#: DeepLabCut's own default for the confidence below which a point is not shown.
LEAST_LIKELIHOOD = 0.6
#: How far, in frames, rounding may have moved a time.
_JITTER = 0.3


class TrackColumns(NamedTuple):
    """What a layout asks of a table."""

    #: By place.
    numbers: Mapping[int, Floats]
    frames: Floats
    ids: Iterable[str] | None
    #: A row's name in a message, such as "line 7".
    where: Callable[[int], str]


def counts_frames(column: Floats) -> bool:
    """Whether the first column of a wide table is its frames, under a heading that is not known."""
    return bool((np.diff(column) > 0).all())


def assembled(
    layout: TrackLayout, table: TrackColumns, wanted: Sequence[str], least_likelihood: float
) -> tuple[Floats, list[str]]:
    """The positions, of shape (frames, animals, axes), and the animals' names."""
    if len({len(places) for places in layout.points.values()}) > 1:
        raise EssaimError("some animals have a column z, and others have none")
    points = np.stack([[table.numbers[p] for p in each] for each in layout.points.values()])
    points = points.transpose(2, 0, 1)
    for number, name in enumerate(layout.points):
        if name in layout.likelihoods:
            points[table.numbers[layout.likelihoods[name]] < least_likelihood, number] = np.nan
    seen = np.asarray(np.any(np.isfinite(points).all(axis=2), axis=1))
    for row in np.flatnonzero(seen & ~np.isfinite(table.frames))[:1].tolist():
        raise EssaimError(f"{table.where(row)} has a position and no frame; fill the frame in")
    if not seen.any():
        raise EssaimError("no row has a position")
    rows = np.flatnonzero(np.isfinite(table.frames))
    frames = _frame_numbers(table.frames[rows], lambda k: table.where(rows[k]))
    frames, rows = frames[seen[rows]], rows[seen[rows]]
    frames -= frames.min()
    if table.ids is None:
        names, tracks = [name or "1" for name in layout.points], np.zeros(len(rows), np.int64)
    else:
        names, tracks = _animals(list(table.ids), rows, table.where)
    length, count = int(frames.max()) + 1, int(tracks.max()) + 1
    size = 8.0 * length * len(names) * points.shape[2]
    check_memory(f"{length:,} frames of {len(names):,} animals", 6 * size, "split the tracks")
    positions = np.full((length, count, *points.shape[1:]), np.nan)
    positions[frames, tracks] = points = points[rows]
    kept = positions[frames, tracks]
    differs = (kept != points) & ~(np.isnan(kept) & np.isnan(points))
    for k in np.flatnonzero(differs.any(axis=(1, 2)))[:1].tolist():
        last = np.flatnonzero((frames == frames[k]) & (tracks == tracks[k]))[-1]
        clash = (
            f"{table.where(rows[k])} and {table.where(rows[last])} put one animal in two places "
            f"in frame {table.frames[rows[k]]:.12g}"
        )
        raise EssaimError(
            f"{clash}; give each recording by itself"
            if table.ids is not None
            else f"no column was found that names the animals, so {clash}; give its heading, as in "
            'columns={"id": "Tag"}, or each recording by itself'
        )
    positions = positions.reshape(length, len(names), -1)
    if table.ids is not None and wanted:
        chosen = [names.index(known_name("animal", each, names)) for each in wanted]
        return positions[:, chosen], [names[k] for k in chosen]
    return positions, names


def _frame_numbers(times: Floats, where: Callable[[int], str]) -> np.typing.NDArray[np.int64]:
    """Frames from 0, for frame numbers or times that are evenly spaced but for gaps."""
    distinct, first, places = np.unique(times, return_index=True, return_inverse=True)
    if len(gaps := np.diff(distinct)) == 0:
        return places
    interval = np.mean(gaps[gaps < 1.6 * gaps.min()])
    whole = np.round(frames := gaps / interval)
    uneven = (np.abs(frames - whole) > _JITTER) & (whole <= 2)
    if uneven.any() or np.mean(whole == 1) < 0.25:
        k = int(uneven.argmax() if uneven.any() else gaps.argmin())
        raise EssaimError(
            f"{where(first[k + 1])}: {distinct[k + 1]:.12g} comes {gaps[k]:.6g} after the frame "
            "before it, unlike the others; tracks need evenly spaced frames, so name a column of "
            'frame numbers, as in columns={"frame": "Image"}, or resample them'
        )
    check_memory(f"{whole.sum():,.0f} frames", 16 * whole.sum(), f"check {where(first[-1])}")
    return np.concatenate([[0], np.cumsum(whole)]).astype(np.int64)[places]


def _animals(
    ids: list[str], rows: np.typing.NDArray[np.int64], where: Callable[[int], str]
) -> tuple[list[str], np.typing.NDArray[np.int64]]:
    """The names in their natural order, and the number of the animal in each of `rows`."""
    own = [ids[row] for row in rows.tolist()]
    names = {each: re.sub(r"^(\d+)[.,]0+$", r"\1", " ".join(each.split())) for each in set(own)}
    for missing in (each for each, name in names.items() if folded(name) in ("", "nan", "na")):
        row = rows[own.index(missing)]
        raise EssaimError(
            f"{where(row)} has a position and no animal; fill it in, or remove the row"
        )
    ordered = in_natural_order(set(names.values()))
    numbers = {name: number for number, name in enumerate(ordered)}
    return ordered, np.array([numbers[names[each]] for each in own])
