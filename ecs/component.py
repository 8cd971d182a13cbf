"""Components: classes that name one array each, and say how it is laid out."""

import re
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..support.errors import EssaimError
from ..support.fingerprint import is_built_in

#: A numpy array of any type and shape, for annotations.
Array: TypeAlias = NDArray[Any]

if TYPE_CHECKING:
    # A kernel annotates its parameters with components and receives their arrays.
    _Annotation: TypeAlias = np.ndarray[Any, Any]
else:
    _Annotation = object


def read_only(array: Array) -> Array:
    view = array.view()
    view.setflags(write=False)
    return view


def refuse_fractions(kind: "ComponentType | str", dtype: np.dtype[Any], values: Any) -> None:
    """numpy would cut a fraction off in silence, to fit a column of whole numbers."""
    if dtype.kind in "iu" and (given := np.asarray(values)).dtype.kind == "f":
        wrong = given[(given != np.rint(given)) | np.isinf(given)]
        if len(wrong):
            name = kind if isinstance(kind, str) else kind.name
            raise EssaimError(
                f"{name} holds whole numbers, and {wrong[0]} is not one; round first, as "
                "np.floor and np.rint do"
            )


class Scope(StrEnum):
    AGENT = "agent"
    SWARM = "swarm"
    WORLD = "world"


@dataclass(frozen=True)
class Layout:
    """What one agent, swarm or world holds. A name in `shape` is one of the swarm's `sizes`."""

    scope: Scope = Scope.AGENT
    shape: tuple[int | str, ...] = ()
    dtype: Any = np.float64
    default: float = 0
    #: The components whose rows its values name, with -1 for none. Loading checks them.
    indexes: tuple[str, ...] = ()
    #: The components whose rows it counts, which loading checks too.
    counts: tuple[str, ...] = ()

    @cached_property
    def of_world(self) -> bool:
        return self.scope == Scope.WORLD

    @cached_property
    def of_agent(self) -> bool:
        return self.scope == Scope.AGENT

    @property
    def form(self) -> tuple[str, tuple[int | str, ...], np.dtype[Any]]:
        """Scope, shape and dtype. Two components that agree in these can share an array."""
        return self.scope, tuple(self.shape), np.dtype(self.dtype)


_DEFINED = "<defined>"
BUILT_IN_COMPONENTS: dict[str, type["Component"]] = {}
#: Every component by name. A user's comes first, so a new built-in one breaks no program.
COMPONENTS: dict[str, type["Component"]] = {}


class Component(_Annotation):
    """A column: one value, or one small array, for each agent of a swarm.

        class Fatigue(Component, default=0.0): ...
        class Nest(Component, shape=("dimensions",)): ...

    Rules, options and saved files know it by its name in snake case.
    """

    name: ClassVar[str]
    layout: ClassVar[Layout] = Layout()
    #: The systems that keep it up to date. They join a swarm when something there needs it.
    providers: ClassVar[list[Any]]
    #: False for bookkeeping, which the tables that a REPL prints leave out.
    shown: ClassVar[bool] = True
    #: True for what a controller last sensed of an arena. By name, it is sensed afresh.
    is_sense: ClassVar[bool] = False
    #: For a `State`: the names of its codes, and the subclass of array that knows them.
    states: ClassVar[tuple[str, ...]] = ()
    array_type: ClassVar[type[Array]] = np.ndarray

    def __init_subclass__(cls, name: str | None = None, listed: bool = True, **layout: Any) -> None:
        """With `listed=False` the component stays out of `COMPONENTS`, the index by name."""
        cls.name = name or re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()
        cls.layout = replace(cls.layout, **layout)
        cls.providers = []
        refuse_fractions(cls, np.dtype(cls.layout.dtype), cls.layout.default)
        is_text = np.dtype(cls.layout.dtype).kind in "SUT"
        if is_text and cls.__module__ != _DEFINED and not is_built_in(cls.__module__):
            raise EssaimError(
                f"{cls.__name__} cannot hold text, which its array would cut short; name the "
                f'values: class {cls.__name__}(essaim.components.State, states=["a", "b"])'
            )
        if not listed:
            return
        if not is_built_in(cls.__module__):
            COMPONENTS[cls.name] = cls
        elif (known := BUILT_IN_COMPONENTS.setdefault(cls.name, cls)).__module__ == cls.__module__:
            COMPONENTS.setdefault(cls.name, cls)
        else:
            raise TypeError(f"{known.__module__} already has a component named {cls.name}")


class Shared(Component, scope=Scope.SWARM):
    """One array for a whole swarm. A single number is an array of length one."""


class Resource(Component, scope=Scope.WORLD):
    """One array for the whole world. A single number is an array of length one."""


ComponentType: TypeAlias = type[Component]

_C = TypeVar("_C")
#: Marks a kernel's parameter as written: `position: Mut[Position]`.
Mut: TypeAlias = Annotated[_C, "written"]


def define_component(name: str, base: ComponentType = Component, **layout: Any) -> ComponentType:
    """A component made at run time, for a name that is only known then."""
    title = "".join(word.capitalize() for word in name.split("_"))
    return type(title, (base,), {"__module__": _DEFINED}, name=name, **layout)


class Id(Component, dtype=np.int64):
    """The agent's number, which it keeps for life and which is never used again."""


class Leaving(Component, dtype=np.bool_):
    """Whether the agent is removed when this tick ends."""


class Litter(Component, dtype=np.int32):
    """How many copies of the agent are born when this tick ends. Only their ids differ."""

    shown = False


class Newcomers(Shared, dtype=np.int64, counts=("id",)):
    """How many of the last rows were spawned since the previous tick."""


class Resting(Shared, dtype=np.bool_):
    """Whether the swarm's systems sit this tick out."""


class InternalTable(Shared, dtype=np.bool_):
    """Marks a table that serves the engine, and is not among the swarms that systems see."""


class Tick(Resource, dtype=np.int64):
    """How many ticks have ended."""


class TickOpen(Resource, dtype=np.bool_):
    """Whether a tick has begun and not yet ended."""


class NextId(Resource, dtype=np.int64):
    """The number that the next agent gets."""
