"""The condition that ends a run: a function of the world, or of a swarm and the world."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from ...ecs import Binding, EssaimError, Tick, World
from .measure import Measure, NamedMeasure


def as_condition(until: Any) -> Measure:
    if not callable(until) or isinstance(until, NamedMeasure | type):
        raise EssaimError(f"until must be a function (world) or (swarm, world), not {until!r}")
    if isinstance(until, Measure):
        return until
    if len(inspect.signature(until).parameters) not in (1, 2):
        raise EssaimError("until must take (swarm, world), or (world)")
    return Measure(until, "until", None, 1)


def watching(until: Measure, title: str, world: World, on_met: Callable[[], object]) -> Measure:
    """The measure that calls `on_met` whenever the condition holds."""

    @wraps(until.what)
    def condition(*views: Any) -> bool:
        if np.size(answer := until.what(*views)) != 1 or answer is None:
            raise EssaimError(f"until must return True or False, not {answer!r}")
        if answer:
            on_met()
        return bool(answer)

    watch = Measure(condition, title, until.of, until.every, max(until.since, 1))
    if len(watch.subjects(world)) > 1:
        raise EssaimError(
            "until takes a swarm, and there are several species; write it as a function of "
            'the world alone, or as essaim.measure(function, of="species")'
        )
    return watch


def observer_of(until: Any, world: World, stop: Callable[[], object]) -> Callable[[], None]:
    """What tests the condition after a tick. It is no system, and so is in no checkpoint."""
    watch = watching(as_condition(until), "until", world, stop)
    (table,) = watch.subjects(world).values()
    views = watch.views(Binding(world, None, np.uint64(world.seed)), table)

    def observe() -> None:
        if watch.is_due(world[Tick].item()):
            watch.take(watch.what, table, views)

    return observe
