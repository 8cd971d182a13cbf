"""Records: the state of something sequential, as the attributes of one object in one component."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import is_dataclass
from enum import Enum
from functools import cache
from typing import Any, ClassVar, Self, TypeVar, get_args, get_type_hints

import numpy as np

from ..support.errors import EssaimError
from .component import Array, ComponentType, Shared

_T = TypeVar("_T")
_BITS = {kind.__name__: kind for kind in np.random.BitGenerator.__subclasses__()}


def per_class(function: Callable[[Any], _T]) -> Callable[[type], _T]:
    """`functools.cache`, whose annotations refuse a class as an argument."""
    return cache(function)


class Published(Shared, listed=False):
    """The base of the components by which rules and measures refer to a `Reading`."""


class Reading:
    """A number in a record that rules and measures can read by its name, as they read a probe."""

    def __init__(self, default: float = 0.0, meaning: str = "") -> None:
        self.default, self.__doc__ = default, meaning or type(self).__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        about = {"__module__": owner.__module__, "__doc__": self.__doc__}
        self.name = name
        self.kind: ComponentType = type(name, (Published,), about, name=name, default=self.default)

    def __get__(self, record: "Record", _: type | None = None) -> float:
        return self if record is None else record.readings[self.name].item()  # type: ignore[no-any-return]

    def __set__(self, record: "Record", value: float) -> None:
        record.readings[self.name][0] = value


class Record:
    """An object whose attributes are saved in checkpoints and copied to forks.

    They may be numbers, text, arrays, numpy generators, and lists, tuples and dicts of these. An
    enum, a named tuple or a dataclass needs an annotation in the class that names its type.
    """

    #: The array behind each `Reading`.
    readings: dict[str, Array]

    def __new__(cls) -> Self:
        record = super().__new__(cls)
        record.readings = {each.name: np.full(1, float(each.default)) for each in readings_of(cls)}
        return record

    @classmethod
    def of(cls, swarm: Any) -> Self:
        """The live record of this class that a swarm holds."""
        return swarm[holder_of(cls)].item()  # type: ignore[no-any-return]


class Holder(Shared, dtype=object, listed=False):
    """The base of the components that hold one record each."""

    record: ClassVar[type[Record]]


@per_class
def holder_of(record: type[Record]) -> type[Holder]:
    """The component for a class of records. Its name is the class's, in snake case."""
    about = {"__module__": record.__module__, "__doc__": record.__doc__, "record": record}
    return type(record.__name__, (Holder,), about, listed=False)


@per_class
def readings_of(record: type[Record]) -> list[Reading]:
    found = {name: each for base in record.__mro__[::-1] for name, each in vars(base).items()}
    return [each for each in found.values() if isinstance(each, Reading)]


def packed(record: Record, path: str, arrays: dict[str, Array]) -> Any:
    """The attributes as JSON data. Their arrays are put in `arrays`, under `path`."""
    known = _annotated_types(type(record))

    def fields(items: Iterable[tuple[str, Any]], path: str) -> dict[str, Any]:
        return {name: pack(each, f"{path}.{name}") for name, each in items}

    def pack(value: Any, path: str) -> Any:
        kind = type(value)
        if value is None or kind in (bool, int, float, str):
            return value
        if isinstance(value, np.ndarray | np.generic):
            arrays[path] = np.asarray(value)
            return {"array" if kind is np.ndarray else "scalar": path}
        if kind in (list, tuple):
            return {kind.__name__: [pack(each, f"{path}.{k}") for k, each in enumerate(value)]}
        if kind is dict and all(type(key) is str for key in value):
            return {"dict": fields(value.items(), path)}
        if kind is np.random.Generator:
            return {"generator": pack(value.bit_generator.state, path)}
        if known.get(kind.__name__) is not kind:
            raise EssaimError(
                f"cannot save {path.partition('/')[2]}, which is a {kind.__name__}: keep numbers, "
                "text, arrays, and lists, tuples and dicts of these. An enum, a named tuple or a "
                f"dataclass needs an annotation in the class {type(record).__name__}"
            )
        if isinstance(value, Enum):
            return {"type": kind.__name__, "member": value.name}
        items = value._asdict() if hasattr(value, "_asdict") else vars(value)
        return {"type": kind.__name__, "fields": fields(items.items(), path)}

    return fields(vars(record).items(), path)


def unpacked(record: type[Record], data: Mapping[str, Any], arrays: Mapping[str, Array]) -> Record:
    """The record that `packed` described."""
    known = _annotated_types(record)

    def instance(kind: Any, fields: Mapping[str, Any]) -> Any:
        values = {name: unpack(each) for name, each in fields.items()}
        if issubclass(kind, tuple):
            return kind(**values)
        vars(made := kind.__new__(kind)).update(values)
        return made

    def unpack(value: Any) -> Any:
        match value:
            case {"array": path}:
                return arrays[path]
            case {"scalar": path}:
                return arrays[path][()]
            case {"list": items}:
                return [*map(unpack, items)]
            case {"tuple": items}:
                return tuple(map(unpack, items))
            case {"dict": items}:
                return {name: unpack(each) for name, each in items.items()}
            case {"generator": state}:
                bits = _BITS[(state := unpack(state))["bit_generator"]]()
                bits.state = state
                return np.random.Generator(bits)
            case {"type": name, "member": member}:
                return known[name][member]
            case {"type": name, "fields": fields}:
                return instance(known[name], fields)
        return value

    return instance(record, data)  # type: ignore[no-any-return]


@per_class
def _annotated_types(record: type) -> dict[str, Any]:
    """The enums, dataclasses and named tuples that a record's annotations name, recursively.

    Loading instantiates no other class. A record's static method `optional_type` may give one more,
    which few runs need and an annotation would have to import.
    """
    found: dict[str, Any] = {}
    waiting = [record]
    while waiting:
        owner = waiting.pop()
        optional = [owner.optional_type()] if hasattr(owner, "optional_type") else []
        for kind in _within([*get_type_hints(owner).values(), *optional]):
            plain = issubclass(kind, Enum) or is_dataclass(kind) or hasattr(kind, "_fields")
            if plain and kind.__name__ not in found:
                found[kind.__name__] = kind
                waiting.append(kind)
    return found


def _within(annotations: Iterable[Any]) -> Iterator[type]:
    for each in annotations:
        yield from [each] if isinstance(each, type) else _within(get_args(each))
