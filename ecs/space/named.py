"""The world's lists of named things: its fields and its places."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...support.errors import EssaimError, UnknownKey, known_name
from ..component import ComponentType
from ..store import Store


def names_in(world: Store, kind: ComponentType) -> list[str]:
    return list(world[kind].tolist()) if kind in world else []


def extend(world: Store, kind: ComponentType, rows: Any) -> None:
    world.replace(kind, np.concatenate([world[kind], rows]))


def row_named(what: str, name: str, names: Sequence[str]) -> int:
    try:
        return names.index(known_name(what, name, names))
    except EssaimError as error:
        raise UnknownKey(f'{error} (an Arena takes {what}s={{"{name}": ...}})') from None
