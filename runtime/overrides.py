"""Settings from outside a scenario, such as `--seed`, which win over the scenario's own."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, ParamSpec, TypeAlias, TypeVar

from ..ecs import EssaimError
from .settings import as_path

P = ParamSpec("P")
R = TypeVar("R")
#: The arguments of a call of `Simulation`, by name, with the new simulation as "self".
Call: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Overrides:
    #: Keywords of `Simulation`.
    settings: Mapping[str, Any] = field(default_factory=dict)
    #: Whether the run must, or must not, be one that can carry on from a checkpoint.
    resume: bool | None = None
    #: What changes each call that a script makes, before the settings do.
    amend: Callable[[Call], Call] = dict

    def applied_to(self, own: Mapping[str, Any]) -> dict[str, Any]:
        settings = {**own, **self.settings}
        if (checkpoint := settings.get("checkpoint")) is None:
            if self.resume:
                raise EssaimError("--resume needs a checkpoint; name it with --checkpoint FILE")
        elif self.resume is False and as_path("checkpoint", checkpoint).is_file():
            raise EssaimError(
                f"{checkpoint} exists; add --resume to carry on from it, or delete it to start anew"
            )
        return settings


_CURRENT: ContextVar[Overrides | None] = ContextVar("overrides", default=None)


@contextmanager
def overriding(overrides: Overrides | None) -> Iterator[None]:
    """Apply overrides to the simulations that a script builds within this context."""
    token = _CURRENT.set(overrides)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def as_written(function: Callable[P, R]) -> Callable[P, R]:
    """Wrap a function to ignore overrides: a script's own `minimize` is not the scenario's run."""

    @wraps(function, updated=())
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        with overriding(None):
            return function(*args, **kwargs)

    return call


def overridable(constructor: Callable[P, None]) -> Callable[P, None]:
    @wraps(constructor)
    def construct(*args: P.args, **kwargs: P.kwargs) -> None:
        if (overrides := _CURRENT.get()) is None:
            return constructor(*args, **kwargs)
        call = inspect.signature(constructor).bind(*args, **kwargs).arguments
        by_name: Callable[..., None] = constructor
        return by_name(**overrides.applied_to(overrides.amend(dict(call))))

    return construct
