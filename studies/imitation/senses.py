"""Which senses imitated rules may use."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...controllers.social import KIN
from ...ecs import Component, EssaimError
from ...problems.arena import Arena, Field
from ...support.errors import known_name
from .films import sensed
from .recordings import Recordings

_OF_KIN = ("distance", "bearing", "heading", "speed")
_TRIED_FRAMES = 20


@dataclass(frozen=True)
class Senses:
    names: list[str]
    #: Those that look at other agents and know no replicates, so that each group needs a world.
    apart: list[str]

    @classmethod
    def of(cls, arena: Arena, recordings: Recordings, added: Any, without: Any) -> Self:
        """The usual ones and those `added`, less any that `without` names or begins."""
        usual = _usual(arena, recordings.most_animals - 1)
        own = [name for name in map(_name, _several(added)) if name not in usual]
        for name in own:
            field = arena.fields.get(name) or arena.fields.get(name.rpartition("_")[0])
            if field is not None and not _is_steady(field):
                raise EssaimError(
                    f"{name} is of a field that changes or starts at random, and the tracks do not "
                    "say what it was; give the field an array as `initial`, and no rates"
                )
        known = list(dict.fromkeys([*usual, *own, *(f"{k}_{w}" for k in KIN for w in _OF_KIN)]))
        subjects = [name.rpartition("_")[0] or name for name in known]
        barred = {
            known_name("sense", _name(each), [*known, *subjects]) for each in _several(without)
        }
        names = [n for n in (*usual, *own) if not {n, n.rpartition("_")[0]} & barred]
        if not names:
            raise EssaimError("without leaves no sense; allow one, or add one with senses=[...]")
        if not (own := [name for name in own if name in names]):
            return cls(names, [])
        film = max(recordings.fitted, key=lambda each: len(each.full_frames))
        scenes = film.scenes(film.full_frames[:: len(film.full_frames) // _TRIED_FRAMES + 1])
        together, alone = (sensed(arena, scenes, own, apart) for apart in (False, True))
        return cls(
            names,
            [n for n in own if not np.allclose(together[n], alone[n], atol=0, equal_nan=True)],
        )

    def is_social(self, name: str) -> bool:
        return name.rpartition("_")[0] in KIN or name in self.apart


def _usual(arena: Arena, others: int) -> list[str]:
    """Of two circles of kin that hold the same animals, only one is sensed."""
    kin = {"nearest": others > 0, "neighbours": others > KIN["neighbours"], "group": others > 1}
    steady = [name for name, field in arena.fields.items() if _is_steady(field)]
    return [
        "last_speed",
        "last_turn",
        *(f"{whom}_{what}" for whom, sensed in kin.items() if sensed for what in _OF_KIN),
        *(f"{name}_{what}" for name in ("obstacle", *arena.places) for what in _OF_KIN[:2]),
        *(name + ending for name in steady for ending in ("", "_slope", "_bearing")),
    ]


def _is_steady(field: Field) -> bool:
    return not (field.diffusion or field.decay or field.regrowth or np.ndim(field.initial) == 1)


def _several(given: Any) -> Iterable[Any]:
    return given if isinstance(given, Iterable) and not isinstance(given, str | type) else [given]


def _name(sense: object) -> str:
    if isinstance(sense, type) and issubclass(sense, Component):
        return sense.name
    if not isinstance(sense, str):
        raise EssaimError(f"a sense is an input's name or a function with @probe, not {sense!r}")
    return sense
