"""A column that holds one of a few named states."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numba import types
from numba.extending import typeof_impl

from ..support.codes import codes_for
from ..support.errors import EssaimError, suggestion
from .component import Component


class _StateType(type):
    def __new__(cls, title: str, bases: Any, namespace: Any, /, **keywords: Any) -> Any:
        # cloudpickle sends a class to a worker as an empty one, whose attributes follow.
        if "__qualname__" not in namespace and not keywords:
            keywords = {"states": ["unknown"]}
        return super().__new__(cls, title, bases, namespace, **keywords)

    if TYPE_CHECKING:

        def __getattr__(cls, name: str) -> int: ...


@typeof_impl.register(_StateType)  # type: ignore[untyped-decorator]
def _as_namespace(kind: type, _: Any) -> Any:
    """In a kernel, `Health.ill` is a constant, as a module's attribute is."""
    return types.Module(kind)


class State(Component, dtype=np.int32, listed=False, metaclass=_StateType):
    """A column in which each agent is in one of some named states; by default the first.

        class Health(State, states=["susceptible", "ill", "immune"]): ...

    `Health.ill` is the number 1, in kernels too. As a measure, it counts the agents in each state.
    """

    def __init_subclass__(cls, states: Iterable[str] | None = None, **layout: Any) -> None:
        if states is not None or not cls.states:
            cls.states = _checked(cls.__name__, states)
        default = layout.get("default", 0)
        if default not in (*cls.states, *range(len(cls.states))):
            hint = suggestion(str(default), cls.states)
            raise EssaimError(f"{cls.__name__} has no state {default!r} for its default; {hint}")
        if isinstance(default, str):
            layout["default"] = cls.states.index(default)
        if fixed := {"shape", "dtype"} & set(layout):
            raise EssaimError(f"{cls.__name__} holds one state, so leave out {fixed.pop()}")
        super().__init_subclass__(**layout)
        for code, state in enumerate(cls.states):
            setattr(cls, state, code)
        cls.array_type = codes_for(cls.states)


def _checked(title: str, states: Any) -> tuple[str, ...]:
    ordered = isinstance(states, Iterable) and not isinstance(states, str | set | frozenset)
    names = tuple(states) if ordered else ()
    if not names or not all(isinstance(name, str) and name.isidentifier() for name in names):
        raise EssaimError(
            f'{title} needs a list of words, as in states=["susceptible", "ill"], not {states!r}'
        )
    for name in names:
        if names.count(name) > 1:
            raise EssaimError(f'{title} lists the state "{name}" twice; keep one')
        if hasattr(State, name) or name in ("name", "providers"):
            raise EssaimError(f'every component has a ".{name}", so rename that state of {title}')
    return names
