"""Where each animal was in each frame."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from ...support.arenas import Floats
from ...support.display import counted
from ...support.errors import EssaimError
from ...support.numbers import real_number
from ...support.tabular import Tabular
from .assembly import LEAST_LIKELIHOOD, TrackColumns, assembled, counts_frames
from .layouts import Choices, TrackLayout, deeplabcut_layout, find_layout, is_deeplabcut

#: A jump is so many times the animal's upper quartile of steps, and the median of those around it.
_JUMP_OVER_USUAL, _JUMP_OVER_NEARBY, _NEARBY = 3.0, 2.0, 3


class Steps(NamedTuple):
    #: The step into each frame, of shape (frames, animals, axes). NaN at a gap or a jump.
    vectors: Floats
    jumps: int


class Tracks(Tabular):
    """One recording: `positions` has the shape (frames, animals, 2), with NaN in the gaps.

    >>> Tracks([[(0, 0), (5, 5)], [(1, 0), (np.nan, np.nan)], [(2, 0), (5, 7)]])
    Tracks of 2 animals in 3 frames, with x from 0 to 5 and y from 0 to 7
    1 position missing; 2 steps, of median length 1; 0 jumps left out

    `data` is such an array, a data frame in a layout that `read_tracks` knows, a simulation's
    `records` of `Position`, or what `read_trajectory` returns. The keywords are those of
    `read_tracks`. `tracks[::5]` keeps every fifth frame.
    """

    positions: Floats
    #: The name of each animal.
    animals: list[str]

    def __init__(
        self,
        data: Any,
        *,
        columns: Mapping[str, str] | None = None,
        animals: Sequence[str] = (),
        part: str | None = None,
        least_likelihood: float = LEAST_LIKELIHOOD,
    ) -> None:
        if not isinstance(columns, Mapping | None):
            raise EssaimError(f'columns must be a dict such as {{"id": "Tag"}}, not {columns!r}')
        choices = Choices(columns or {}, animals, part)
        if (found := _as_table(data, choices)) is not None:
            least = real_number("least_likelihood", least_likelihood)
            self._hold(*assembled(*found, choices.animals, least))
        elif choices != Choices():
            raise EssaimError("an array has no columns to choose from; slice it instead")
        else:
            self._hold(_as_array(data), None)

    @classmethod
    def of(cls, positions: Floats, animals: list[str] | None = None) -> Self:
        """Tracks that hold this array as it is."""
        self = cls.__new__(cls)
        self._hold(positions, animals)
        return self

    def _hold(self, positions: Floats, animals: list[str] | None) -> None:
        known = np.isfinite(positions).all(axis=2, keepdims=True)
        self.positions = np.where(known, positions, np.nan)
        self.animals = animals or [str(number + 1) for number in range(positions.shape[1])]
        if np.isnan(self.positions).all():
            raise EssaimError("the tracks hold no position")

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, frames: slice) -> Self:
        if not isinstance(frames, slice):
            raise TypeError("tracks take a slice of frames; tracks.positions is the array")
        return self.of(self.positions[frames], self.animals)

    @property
    def extent(self) -> Floats:
        """The least and the greatest coordinate along each axis."""
        return np.array([each(self.positions, axis=(0, 1)) for each in (np.nanmin, np.nanmax)]).T

    def steps(self, period: Any = np.inf) -> Steps:
        """Each animal's steps as `vectors`, and how many `jumps` were left out of them.

        A jump, as when a tracker swaps two animals, is over 3 times the upper quartile of the
        animal's steps, and over twice the median of the 7 steps around it.
        """
        vectors = steps_of(self.positions, period)
        lengths = np.linalg.norm(vectors, axis=2)
        usual = [np.quantile(own[own > 0], 0.75) if (own > 0).any() else 0 for own in lengths.T]
        frames, animals = np.nonzero(lengths > _JUMP_OVER_USUAL * np.array(usual))
        padded = np.pad(lengths, [(_NEARBY, _NEARBY), (0, 0)], constant_values=np.nan)
        around = padded[frames[:, None] + np.arange(2 * _NEARBY + 1), animals[:, None]]
        nearby = np.nanmedian(around, axis=1) if len(frames) else 0.0
        jumped = np.asarray(lengths[frames, animals] > _JUMP_OVER_NEARBY * nearby)
        vectors[frames[jumped], animals[jumped]] = np.nan
        return Steps(vectors, int(jumped.sum()))

    def columns(self) -> dict[str, Any]:
        """A long table: `frame`, `id` and the coordinates, with no row for a gap."""
        frames, animals = np.nonzero(np.isfinite(self.positions[..., 0]))
        axes = zip("xyz", self.positions[frames, animals].T, strict=False)
        return {"frame": frames, "id": np.array(self.animals)[animals], **dict(axes)}

    def _parts(self) -> list[str]:
        vectors, jumps = self.steps()
        lengths = np.linalg.norm(vectors, axis=2)
        lengths = lengths[np.isfinite(lengths)]
        median = f", of median length {np.median(lengths):.3g}" if len(lengths) else ""
        return [
            f"Tracks of {counted(len(self.animals), 'animal')} in {counted(len(self), 'frame')}, "
            f"with {extent_in_words(self.extent)}",
            f"{counted(int(np.isnan(self.positions[..., 0]).sum()), 'position')} missing; "
            f"{counted(len(lengths), 'step')}{median}; {counted(jumps, 'jump')} left out",
        ]


def extent_in_words(extent: Floats) -> str:
    axes = zip("xyz", extent, strict=False)
    return " and ".join(f"{axis} from {low:.6g} to {high:.6g}" for axis, (low, high) in axes)


def steps_of(positions: Floats, period: Any) -> Floats:
    """The step into each frame, the shorter way round a periodic axis."""
    vectors = np.diff(positions, axis=0, prepend=np.nan)
    for axis, length in enumerate(np.broadcast_to(period, positions.shape[2])):
        if length < np.inf:
            vectors[..., axis] -= length * np.round(vectors[..., axis] / length)
    return vectors


def _as_array(data: Any) -> Floats:
    wanted = "tracks need numbers in the shape (frames, animals, 2)"
    try:
        positions = np.ma.filled(np.ma.asarray(data, np.float64), np.nan)
    except (TypeError, ValueError):
        hint = "; read_tracks reads a file" if isinstance(data, str) else ""
        raise EssaimError(f"{wanted}, or a data frame, not {type(data).__name__}{hint}") from None
    if positions.ndim == 2 and positions.shape[1] == 2:
        positions = positions[:, None]
    if positions.ndim != 3 or positions.shape[2] not in (2, 3):
        raise EssaimError(f"{wanted}, not {positions.shape}")
    if positions.shape[1] > max(20, 5 * len(positions)) and len(positions) > 1:
        changes = (np.abs(np.diff(positions, axis=axis)) for axis in (0, 1))
        down, across = (np.median(c[c >= 0]) if (c >= 0).any() else np.nan for c in changes)
        if across < down / 2:
            raise EssaimError(
                f"{wanted}, and these, of shape {positions.shape}, move smoothly along their "
                "second axis; exchange the first two with .swapaxes(0, 1)"
            )
    return np.asarray(positions)


def _as_table(data: Any, choices: Choices) -> tuple[TrackLayout, TrackColumns] | None:
    """None for a plain array."""
    if isinstance(data, Mapping) and hasattr(data, "ticks"):
        names = [name for name in data if name.rpartition(".")[2] == "position"]
        if len(names) != 1:
            several = f'choose one species, as in records["{names[0]}"]' if names else ""
            raise EssaimError(several or 'record the tracks with measures=["position"]')
        data = data[names[0]]
    if getattr(getattr(data, "dtype", None), "names", None):
        data = _record_columns(data)
    if isinstance(data, Mapping):
        header, cells = list(map(str, data)), list(data.values())
    elif not hasattr(data, "iloc") or data.ndim != 2:
        return None
    elif is_deeplabcut(labels := data.columns.names):
        levels = {k: ["", *map(str, data.columns.get_level_values(k))] for k in labels}
        layout = deeplabcut_layout(levels, choices)
        cells = [data.index, *(data.iloc[:, place] for place in range(data.shape[1]))]
        return layout, _columns(layout, [f"column {n}" for n in range(len(cells))], cells)
    else:
        # An index with no name may be all that tells of missing rows.
        numbered = all(data.index.names) or data.index.dtype.kind in "iuM"
        data = data.reset_index(allow_duplicates=True) if numbered else data
        header = list(map(str, data.columns))
        cells = [data.iloc[:, place] for place in range(len(header))]
    layout = find_layout(header, choices)
    return layout, _columns(layout, header, cells)


def _record_columns(records: Any) -> dict[str, Any]:
    """The fields of a structured array, such as essaim's records and trajectories."""
    fields = {name: records[name] for name in records.dtype.names}
    if len(species := np.unique(fields.pop("swarm", ()))) > 1:
        raise EssaimError(
            f"the trajectory has {len(species)} swarms; choose one, as in "
            'Tracks(records[records["swarm"] == 0]), where records = read_trajectory(path)'
        )
    points = fields.pop("position", fields.pop("value", None))
    if points is not None and points.shape[1:] not in ((2,), (3,)):
        raise EssaimError(f"tracks need positions of 2 or 3 coordinates, not {points.shape[1:]}")
    return fields if points is None else fields | dict(zip("xyz", points.T, strict=False))


def _columns(layout: TrackLayout, header: Sequence[str], cells: Sequence[Any]) -> TrackColumns:
    def numbers(place: int) -> Floats:
        column = cells[place]
        try:
            if np.asarray(column).dtype.kind in "mM":
                times = np.asarray(column)
                return np.asarray((times - times[0]) / np.timedelta64(1, "s"))
            if hasattr(column, "to_numpy"):
                return np.asarray(column.to_numpy(np.float64, na_value=np.nan))
            return np.asarray(column, np.float64)
        except (TypeError, ValueError) as error:
            raise EssaimError(f"{header[place]} must hold numbers: {error}") from None

    if len({len(column) for column in cells}) > 1:
        raise EssaimError("the columns of tracks must be equally long")
    frames = np.arange(len(cells[0]), dtype=np.float64)
    if layout.frame is not None:
        frames = numbers(layout.frame)
    elif 0 not in layout.numbers and np.asarray(cells[0]).dtype.kind in "iufmM":
        frames = numbers(0) if counts_frames(numbers(0)) else frames
    ids = None if layout.id is None else map(str, cells[layout.id])
    return TrackColumns({p: numbers(p) for p in layout.numbers}, frames, ids, "row {}".format)
