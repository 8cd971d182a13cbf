"""Which columns of a table hold the frames, the animals and their coordinates."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from ...support.display import listed
from ...support.errors import EssaimError, known_name
from ...support.spreadsheet import folded

#: The headings of each role. Of two in one table, the one that is listed first is taken.
_HEADINGS = {
    "frame": "frame frames framenumber frameindex frameidx frameid tick step time timestamp t",
    "id": "trackid agentid animalid fishid individual animal track particle identity agent fish id",
}
_AXES = "xyz"
_ROLES = (*_HEADINGS, *_AXES)
_UNIT = re.compile(r"\s*(\(.*\)|\[\D*\])$")
_COORDINATE = [
    re.compile(r"(?P<axis>[xyz])(?:[\W_]+|(?=\d)|$)(?P<of>.*)"),
    re.compile(r"(?P<of>.+?)(?:[\W_]+|(?<=\d)|(?<=pos)|(?<=position))(?P<axis>[xyz])"),
]
_OWN_COORDINATES = {f"position[{n}]": axis for n, axis in enumerate(_AXES)}
_NAME_THEM = 'name them, as in columns={"frame": "Image", "id": "Tag", "x": "Left", "y": "Top"}'


@dataclass(frozen=True)
class Choices:
    """What the user says where the header does not."""

    #: The heading of each role that is named.
    columns: Mapping[str, str] = field(default_factory=dict)
    animals: Sequence[str] = ()
    part: str | None = None

    def __post_init__(self) -> None:
        named = {known_name("role of a column", k, _ROLES): v for k, v in self.columns.items()}
        animals = [self.animals] if isinstance(self.animals, str | int) else self.animals
        object.__setattr__(self, "columns", named)
        object.__setattr__(self, "animals", [str(each) for each in animals])


@dataclass(frozen=True)
class TrackLayout:
    """Places of columns. A long table has an `id`, and one entry in `points` for all animals."""

    frame: int | None
    id: int | None
    #: By animal, the places of x, y and perhaps z.
    points: dict[str, list[int]]
    #: By animal, the place of DeepLabCut's confidence in the point.
    likelihoods: dict[str, int] = field(default_factory=dict)

    @property
    def numbers(self) -> list[int]:
        """The places of the coordinates and likelihoods."""
        return [*(p for each in self.points.values() for p in each), *self.likelihoods.values()]


def _bare(heading: object) -> str:
    """A heading with no unit, in one letter case."""
    return _UNIT.sub("", folded(str(heading)).strip().lstrip("#").strip())


def _letters(heading: object) -> str:
    return re.sub(r"[\W_]+", "", _bare(heading))


def _coordinate(heading: str) -> tuple[str, str] | None:
    """What a heading is a coordinate of, and its axis."""
    bare = _OWN_COORDINATES.get(bare := _bare(heading), bare)
    found = next(filter(None, (each.fullmatch(bare) for each in _COORDINATE)), None)
    return found and (found["of"], found["axis"])


def recognised(header: Sequence[str], choices: Choices) -> int:
    """How many different cells of a row could be headings of tracks."""
    known = {*" ".join(_HEADINGS.values()).split(), *map(_letters, choices.columns.values())}
    return len({cell for cell in header if _letters(cell) in known or _coordinate(cell)})


def _place(role: str, header: Sequence[str], choices: Choices) -> int | None:
    if role in choices.columns:
        name = known_name("column", choices.columns[role], header)
        places = [place for place, cell in enumerate(header) if cell == name]
    else:
        letters = [_letters(cell) for cell in header]
        name = next((each for each in _HEADINGS[role].split() if each in letters), "?")
        places = [place for place, cell in enumerate(letters) if cell == name]
    if len(places) > 1:
        raise EssaimError(f'{len(places)} columns are headed "{name}"; rename all but one')
    return places[0] if places else None


def _points(found: Sequence[tuple[int, str, str]]) -> dict[str, list[int]]:
    """From each coordinate's place, owner and axis, the places by owner."""
    axes: dict[str, dict[str, int]] = {}
    for place, owner, axis in found:
        if axes.setdefault(owner, {}).setdefault(axis, place) != place:
            what = f"{axis} of {owner}" if owner else axis
            raise EssaimError(f"two columns hold {what}; number them by animal: x1, y1, x2, y2")
    for owner, own in axes.items():
        if owner[-1:].isdecimal() and (missing := {"x", "y"} - set(own)):
            raise EssaimError(f"animal {owner} has no column for {min(missing)}")
    whole = {owner: own for owner, own in axes.items() if {"x", "y"} <= set(own)}
    return {owner: [own[axis] for axis in _AXES if axis in own] for owner, own in whole.items()}


def _are_numbered(names: Sequence[str]) -> bool:
    """Whether they differ in their numbers alone, as animals do and parts of a body do not."""
    stems = {re.sub(r"[\d\W_]+", "", folded(name)) for name in names}
    return len(stems) == 1 and stems != {"bodypart"}


def _chosen(points: dict[str, list[int]], choices: Choices) -> dict[str, list[int]]:
    """The animals among the named points of a wide table."""
    if choices.animals or choices.part is not None:
        wanted = choices.animals or [str(choices.part)]
        names = [known_name("point", each, points) for each in wanted]
        return {name: points[name] for name in names}
    if len(points) > 1 and not _are_numbered(list(points)):
        raise EssaimError(
            f"{listed([name or 'x, y' for name in points])} may be animals, or parts of one; list "
            "the animals in animals=[...], or choose one part with part=..."
        )
    return {name: points[name] for name in in_natural_order(points)}


def in_natural_order(names: Iterable[str]) -> list[str]:
    """By the values of their numbers, so that "fish 2" comes before "fish 10"."""
    return sorted(names, key=lambda name: (re.sub(r"\d+", lambda d: d[0].zfill(20), name), name))


def find_layout(header: Sequence[str], choices: Choices) -> TrackLayout:
    """The layout of a table with one row of headings."""
    frame, animal = (_place(role, header, choices) for role in _HEADINGS)
    if named := [axis for axis in _AXES if axis in choices.columns]:
        if named[:2] != ["x", "y"]:
            raise EssaimError("columns must name both x and y, or neither")
        found = [(_place(axis, header, choices) or 0, "", axis) for axis in named]
    else:
        found = [(i, *both) for i, cell in enumerate(header) if (both := _coordinate(cell))]
    points = _points(found)
    if not points:
        raise EssaimError(f"no columns x and y among {', '.join(header)[:200]}; {_NAME_THEM}")
    if choices.part is not None and animal is not None:
        points = {"": points[known_name("part", choices.part, points)]}
    elif "" in points and (animal is not None or not _are_numbered(list(points))):
        points = {"": points[""]}  # The others are such as vel_x and vel_y.
    if animal is not None and len(points) > 1:
        raise EssaimError(f"a row has the points {listed(list(points))}; choose one with part=...")
    one_point = len(points) == 1 and not next(iter(points))[-1:].isdecimal()
    if frame is None and (animal is not None or (one_point and len(header) > len(found))):
        raise EssaimError(f"no column of frames among {', '.join(header)[:200]}; {_NAME_THEM}")
    return TrackLayout(frame, animal, points if animal is not None else _chosen(points, choices))


def is_deeplabcut(labels: Sequence[object]) -> bool:
    """Whether the last rows of a header bear these labels."""
    return [_letters(each) for each in labels[-2:]] == ["bodyparts", "coords"]


def deeplabcut_layout(levels: Mapping[str, Sequence[str]], choices: Choices) -> TrackLayout:
    """`levels` are the rows of the header by their labels, and the first column is the frame."""
    if choices.columns:
        raise EssaimError("DeepLabCut's header names the columns; choose with part= or animals=")
    rows = {_letters(label): cells for label, cells in levels.items()}
    parts, axes = rows["bodyparts"], [_letters(cell) for cell in rows["coords"]]
    owners, wanted = rows.get("individuals", parts), range(1, min(len(parts), len(axes)))
    if "individuals" in rows:
        names = list(dict.fromkeys(parts[place] for place in wanted if parts[place]))
        if choices.part is None and len(names) > 1:
            raise EssaimError(
                f"each animal has the parts {listed(names)}; choose one with part=..."
            )
        part = known_name("part", names[0] if choices.part is None else choices.part, names)
        owners = [owner if its == part else "" for owner, its in zip(owners, parts, strict=False)]
    columns = [(place, owners[place], axes[place]) for place in wanted if owners[place]]
    points = _points([each for each in columns if each[2] in list(_AXES)])
    if not points:
        raise EssaimError("the row of coords names no x and y")
    if "individuals" in rows:
        choices = Choices(animals=choices.animals or list(points))
    points = _chosen(points, choices)
    sure = {o: place for place, o, axis in columns if axis == "likelihood" and o in points}
    return TrackLayout(0, None, points, sure)
