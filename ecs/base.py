"""What every system is: a name, a phase, the components that it reads and writes, and no state."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self, TypedDict, Unpack

import numpy as np

from ..support.calls import BoundKernel, Call, Guarded
from ..support.errors import EssaimError
from ..support.fingerprint import is_built_in
from .component import COMPONENTS, Array, Component, ComponentType, Id, Tick, read_only
from .random import Random
from .undo import Undo

if TYPE_CHECKING:
    from .table import Table
    from .world import World


class Phase(IntEnum):
    """The phases of a tick, in order. The objective is called between CONFINE and EVALUATE."""

    #: Not part of a tick: runs when agents come or go, and sets up the new ones.
    START = 0
    #: Probes measure the inputs of the controllers.
    SENSE = 1
    #: Controllers set parameters.
    CONTROL = 2
    #: Agents move, which in an optimisation proposes the next candidates.
    MOVE = 3
    #: Bound handling: walls and obstacles bring agents back.
    CONFINE = 4
    #: The objective's values have arrived. Migrants are taken in, and ranks are set.
    EVALUATE = 5
    #: Personal bests and other memories are updated.
    REMEMBER = 6
    #: Agents exchange information: topologies, leaders and fields.
    SHARE = 7
    #: Systems that observe the outcome of the tick.
    RECORD = 8
    #: Measures are taken, after the tick's births and deaths. They change nothing.
    MEASURE = 9


class Traits(TypedDict, total=False):
    """How a system fits in with the others."""

    #: Components that it brings to a swarm that lacks them. It may write them.
    adds: Iterable[ComponentType]
    #: Components that it keeps up to date. It joins every swarm that needs one of them.
    provides: Iterable[ComponentType]
    #: The job that it does, such as "walls". Another system with that role takes its place.
    role: str
    #: Whether it only derives columns from others, and so is run again when agents come or go.
    refresh: bool
    #: Whether it runs after the other systems of its phase.
    last: bool
    #: Whether it needs a whole generation's values at once, and so cannot run asynchronously.
    generational: bool


@dataclass(frozen=True)
class Of:
    """Names another species, a field or a place in a system's declaration.

    In `reads` and `writes`, `Of("sheep", Energy)` is the sheep's column `Energy`. In a kernel,
    write `Annotated[Position, Of("sheep")]`; a field or a place is named in the same way.
    """

    name: str
    kind: ComponentType | None = None


PROGRESS = "progress"


def check_has_progress(world: "World") -> None:
    if world.is_arena and min(world["max_ticks"][0], world["max_time"][0]) == np.inf:
        raise EssaimError(
            "progress is the share of the run that is over, and this run has no end, so it would "
            "stay at 0; give max_ticks"
        )


@dataclass(slots=True)
class Binding:
    """The world, the swarm and the random key that a system is bound to."""

    world: "World"
    table: "Table | None"
    key: np.uint64
    #: The new agents' rows, for a START system.
    newcomers: tuple[int, int] | None = None
    #: Keeps copies of what a Python system may change, so that an error can be rolled back.
    undo: Undo | None = None
    #: Buffers for the senses that a kernel takes, by name. They are filled before it runs.
    sensed: Mapping[str, Array] | None = None

    def array(self, kind: ComponentType, writable: bool = False) -> Array:
        store = self.world if self.table is None or kind.layout.of_world else self.table
        return store[kind] if writable else read_only(store[kind])

    def of(self, species: str) -> "Binding":
        return replace(self, table=self.world.swarms[species], newcomers=None)

    @property
    def random(self) -> Random:
        ids = np.empty(0, np.int64) if self.table is None else self.table[Id]
        return Random(self.key, self.world[Tick], ids)


class Condition(Protocol):
    """A kernel that says whether a system has anything to do."""

    def bind(self, binding: Binding) -> BoundKernel: ...


#: essaim's own systems by name, which is how a snapshot refers to them.
BUILT_IN_SYSTEMS: dict[str, "System"] = {}
#: The systems that a snapshot holds as data, by their `stored_as`.
STORED_SYSTEMS: dict[str, type["System"]] = {}


class System:
    """The base of systems. `system` and `kernel` make one from a function."""

    #: Set by a subclass whose instances `to_data` describes in full.
    stored_as: ClassVar[str | None] = None
    #: Whether it holds no array of another swarm, so that births there leave it bound.
    keeps_to_its_swarm = False
    #: Whether it is a kernel, and whether that kernel works only on the `Rows` that it is given.
    is_compiled = takes_rows = False
    #: Whether it runs before the other systems of its phase.
    first = False
    #: Whether it applies walls and edges to moves; and whether it queries space, and so must see
    #: positions that have been confined.
    confines = looks_around = False
    #: In MEASURE: whether it also runs before the first tick.
    measures_the_start = False
    #: The condition from `run_if`, without which it always runs.
    condition: Condition | None = None

    def __init_subclass__(cls) -> None:
        if stored_as := vars(cls).get("stored_as"):
            STORED_SYSTEMS[stored_as] = cls

    def __init__(
        self,
        name: str,
        phase: Phase,
        reads: Iterable[ComponentType | Of] = (),
        writes: Iterable[ComponentType | Of] = (),
        *,
        per_swarm: bool = True,
        **traits: Unpack[Traits],
    ) -> None:
        if not isinstance(phase, Phase):
            raise EssaimError(
                f"{name}: {phase!r} is not a phase; write @essaim.system(essaim.Phase.CONTROL, ...)"
            )
        self.name = name
        self.phase = phase
        self.per_swarm = per_swarm
        #: The system that the user holds. A copy made by `resolved` or `without` keeps it.
        self.origin: System = self
        provides = _kinds(name, traits.get("provides", ()))
        self.adds = _kinds(name, traits.get("adds", ())) + provides
        self.reads, self.reads_of = _split(name, reads)
        writes, self.writes_of = _split(name, writes)
        self.writes = tuple(dict.fromkeys(writes + self.adds))
        #: The other species whose columns it declares.
        self.species = tuple(dict.fromkeys(of.name for of in self.reads_of + self.writes_of))
        self.role = traits.get("role")
        self.refresh = traits.get("refresh", False)
        self.last = traits.get("last", False)
        self.generational = traits.get("generational", False)
        for kind in provides:
            kind.providers[:] = [*(each for each in kind.providers if each.name != name), self]

    @property
    def components(self) -> tuple[ComponentType, ...]:
        return tuple(dict.fromkeys(self.reads + self.writes))

    @property
    def identity(self) -> object:
        """The key by which a system that is added replaces an earlier version of itself."""
        return self.name

    def bind(self, binding: Binding) -> Callable[[], object]:
        """The call that runs this system once. It is asked for again whenever an array moves."""
        raise NotImplementedError

    def guarded(self, call: Call, binding: Binding) -> Call:
        return call if self.condition is None else Guarded(self.condition.bind(binding), call)

    def binder(self, binding: Binding) -> Callable[[], Callable[[], object]] | None:
        """A function that rebinds the system after births or deaths; None if none is needed."""
        return partial(self.bind, binding)

    def connect(self, world: "World") -> None:
        """Check that the species, fields and places that it names exist, once all swarms do."""
        if any(kind.name == PROGRESS and is_built_in(kind.__module__) for kind in self.reads):
            check_has_progress(world)
        for of in self.reads_of + self.writes_of:
            table = world.swarms[of.name]
            if of.kind is not None and of.kind not in table:
                if world.schedule.lacks(table, [of.kind]):
                    raise EssaimError(f"{table.name} has no {of.kind.__name__}")
                world.schedule.supply(table, of.kind)

    def resolved(self, table: "Table") -> "System":
        """This system as it applies to one swarm, for systems that name components in text."""
        return self

    def without(self, names: set[str]) -> "System | None":
        """This controller less the outputs in `names`, which others set; None if none is left."""
        own = {kind.name for kind in self.adds}
        controlled = {kind.name for kind in self.writes} - own or own
        return None if controlled and controlled <= names else self

    def explain(self, table: "Table", row: int) -> list[tuple[str, float]]:
        """The rules behind what it last did to one agent, each with its strength."""
        return []

    def to_data(self) -> dict[str, Any]:
        raise NotImplementedError

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        """The system that `to_data` described. By default the data are its class's arguments."""
        return cls(**data)

    def settings(self) -> dict[str, Any]:
        """What a snapshot keeps of a user's system besides its name, for `with_settings`."""
        return {}

    def with_settings(self, settings: Mapping[str, Any]) -> "System":
        return self

    @property
    def declaration(self) -> tuple[Any, ...]:
        """Its name, phase, components and traits, for fingerprints."""
        access = [
            [kind.name if is_built_in(kind.__module__) else kind for kind in kinds]
            for kinds in (self.reads, self.writes, self.adds)
        ]
        access += [list(others) for others in (self.reads_of, self.writes_of) if others]  # type: ignore[arg-type]
        return self.name, int(self.phase), access, self.role, self.refresh, self.last

    def fingerprint_parts(self) -> Iterable[Any]:
        if is_built_in_system(self):
            return [self.name]
        if self.stored_as is None:
            return type(self), vars(self)
        data = json.dumps(self.to_data(), default=str)
        # Rules know the user's probes by name alone.
        named = [COMPONENTS.get(word) for word in re.findall(r"\w+", data.casefold())]
        probes = [kind for kind in named if kind and kind.providers]
        return self.stored_as, data, [kind for kind in probes if not is_built_in(kind.__module__)]

    def register(self, module: str) -> None:
        """Let snapshots find this system by name, if `module` is one of essaim's."""
        if is_built_in(module) and BUILT_IN_SYSTEMS.setdefault(self.name, self) is not self:
            raise TypeError(f"{module}: there already is a system named {self.name}")

    def __repr__(self) -> str:
        return f"<system {self.name} in {self.phase.name}>"


def is_built_in_system(thing: object) -> bool:
    return isinstance(thing, System) and BUILT_IN_SYSTEMS.get(thing.name) is thing


def _split(system: str, given: Any) -> tuple[tuple[ComponentType, ...], tuple[Of, ...]]:
    """Split a declaration into the system's own components and those of other species."""
    listed = (given,) if isinstance(given, type | str | Of) else tuple(given)
    others = tuple(each for each in listed if isinstance(each, Of))
    _kinds(system, [of.kind for of in others])  # type: ignore[misc]
    return _kinds(system, [each for each in listed if not isinstance(each, Of)]), others


def _kinds(system: str, kinds: Iterable[ComponentType]) -> tuple[ComponentType, ...]:
    listed: tuple[Any, ...] = (kinds,) if isinstance(kinds, type | str) else tuple(kinds)
    for kind in listed:
        if not (isinstance(kind, type) and issubclass(kind, Component)):
            raise EssaimError(
                f"{system}: {kind!r} is not a component; list classes from essaim.components, "
                "or your own subclasses of Component"
            )
    return listed
