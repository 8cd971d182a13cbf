"""The algorithms of a study, with their options, grids and labels."""

import reprlib
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from ..ecs import EssaimError, System
from ..recipes.catalogue import find_recipe, recipe_name
from ..recipes.recipe import Bundle, flatten
from ..runtime.swarm import Swarm, listed_swarms
from ..support.errors import check_nesting
from ..support.numbers import whole_number
from .results import clean_label

MOST_ALGORITHMS = 100_000

Optimiser: TypeAlias = Callable[..., object]
Method: TypeAlias = str | Swarm | Sequence[Swarm | str] | Optimiser


@dataclass(frozen=True)
class Algorithm:
    """One algorithm of a study; with a `grid`, one for each combination of its values.

    >>> rings = Algorithm("pso", options={"topology": "ring"}, grid={"size": [20, 40]})

    `algorithm` is what `Simulation` takes, or another library's optimiser as a function
    `(fun, bounds, max_evals, seed, **options)`. If `version` is given, it stands for the code and
    data behind the algorithm: stored runs are kept until it changes. Algorithms share their runs'
    seeds, except those with a `seed` of their own.
    """

    algorithm: Method = "auto"
    _: KW_ONLY
    label: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    grid: Mapping[str, Any] = field(default_factory=dict)
    systems: Bundle = ()
    version: str | int | None = None
    seed: int | None = None

    @property
    def swarms(self) -> list[Swarm]:
        """The swarms with all their options; none for another library's optimiser."""
        return [] if callable(self.algorithm) else listed_swarms(self.algorithm, self.options)

    def expanded(self) -> list["Algorithm"]:
        """A labelled algorithm for each point of the grid."""
        for name in "options", "grid":
            if not isinstance(getattr(self, name), Mapping):
                raise EssaimError(f"{name} must be a dict by option, not {getattr(self, name)!r}")
            for option, value in getattr(self, name).items():
                check_nesting(f'the option "{option}"', value)
        axes = [_axis(option, values, self.options) for option, values in self.grid.items()]
        if np.prod([float(len(axis)) for axis in axes]) > MOST_ALGORITHMS:
            raise EssaimError(f"a grid may have {MOST_ALGORITHMS:,} combinations at most")
        method = self.algorithm
        whole = replace(self, algorithm=(callable(method) and recipe_name(method)) or method)
        stem = whole._own_label() if self.label is None else self.label
        return [
            replace(
                whole,
                label=clean_label(" ".join([str(stem), *(text for text, _ in point)])),
                options={**self.options, **dict(setting for _, setting in point)},
                grid={},
                systems=list(flatten(self.systems)),
                seed=None if self.seed is None else whole_number("seed", self.seed, least=0),
            )
            for point in product(*axes)
        ]

    def _own_label(self) -> str:
        if callable(self.algorithm):
            name = getattr(self.algorithm, "__name__", type(self.algorithm).__name__)
            return " ".join([name, *spelt_out(self.options)])
        swarms = self.swarms
        words = [" ".join([_name(each.algorithm), *spelt_out(each.options)]) for each in swarms]
        return " + ".join([*words, *(system.name for system in flatten(self.systems))])


def one_recipe(algorithm: Algorithm | Method, purpose: str) -> Algorithm:
    """Check that an algorithm is a single one of essaim's, as `purpose` requires, and return it."""
    first, *others = (
        algorithm if isinstance(algorithm, Algorithm) else Algorithm(algorithm)
    ).expanded()
    if others or callable(first.algorithm):
        raise EssaimError(f"{purpose} takes one of essaim's algorithms, with no grid")
    return first


def _name(name: str) -> str:
    found, _ = find_recipe(name)
    return "auto" if name.strip().casefold() == "auto" else found


def _axis(option: str, values: Any, fixed: Mapping[str, Any]) -> list[tuple[str, tuple[str, Any]]]:
    """Each value of one option, with its part of the label. A dict gives the values their names."""
    if option in fixed:
        raise EssaimError(f'"{option}" is in both the options and the grid; keep one')
    if not isinstance(values, list | tuple | range | np.ndarray | Mapping) or not len(values):
        raise EssaimError(f'the grid\'s "{option}" must be a list of values, not {values!r}')
    if isinstance(values, Mapping):
        return [(f"{option}={name}", (option, value)) for name, value in values.items()]
    texts = _numbered([shown(value) for value in values])
    return [
        (f"{option}={text}", (option, value)) for text, value in zip(texts, values, strict=True)
    ]


def _numbered(texts: list[str]) -> list[str]:
    """The texts, with #1, #2 and so on after any that repeat."""
    counts, seen = Counter(texts), Counter[str]()
    numbered = []
    for text in texts:
        seen[text] += 1
        numbered.append(text if counts[text] == 1 else f"{text}#{seen[text]}")
    return numbered


def spelt_out(options: Mapping[str, Any]) -> list[str]:
    return [f"{key}={shown(value)}" for key, value in options.items()]


def shown(value: Any) -> str:
    """An option's value as it appears in a label."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, System):
        return value.name
    if isinstance(value, float):
        return f"{value:.12g}"
    if value is None or isinstance(value, int | str | list | tuple):
        return value if isinstance(value, str) else reprlib.repr(value)
    return str(getattr(value, "__name__", type(value).__name__))
