"""A small neural network as a controller (one of the open ends of Roy 2019, section 4.4.3)."""

import copy
import math
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..ecs import Array, Binding, Compiled, ComponentType, EssaimError, Phase, Scope, Table
from ..support.errors import known_name
from .files import StoredController
from .rule_text import plain
from .terms import finite
from .wiring import find_number, is_new

MOST_HIDDEN = 1_000


@partial(Compiled, allocates=False)
def _forward(inputs: Array, first: Array, second: Array, outputs: Array) -> None:
    """The forward pass. Each row of a layer is one unit's weights, and then its bias."""
    for i in range(inputs.shape[1]):
        for out in range(len(second)):
            outputs[out, i] = second[out, -1]
        for unit in range(len(first)):
            total = first[unit, -1]
            for k in range(len(inputs)):
                total += first[unit, k] * inputs[k, i]
            for out in range(len(second)):
                outputs[out, i] += second[out, unit] * math.tanh(total)


class NeuralController(StoredController):
    """One hidden layer of tanh units, whose weights `essaim.studies.train` finds.

    >>> net = NeuralController({"progress": (0, 1)}, {"inertia": (0.3, 1.0)})
    >>> net.evaluate(progress=[0, 1])["inertia"]
    array([0.65, 0.65])

    Each input's range is mapped to -1..1, and clipped. Each output stays within its range, and
    until it is trained is the middle of it.
    """

    stored_as = "neural"

    def __init__(
        self,
        inputs: Mapping[str, Any],
        outputs: Mapping[str, Any],
        hidden: int = 4,
        *,
        weights: Any = None,
        name: str | None = None,
    ) -> None:
        self.inputs, self.outputs = _ranges("inputs", inputs), _ranges("outputs", outputs)
        if type(hidden) is not int or not 1 <= hidden <= MOST_HIDDEN:
            raise EssaimError(f"hidden must be a whole number, 1 to {MOST_HIDDEN}, not {hidden!r}")
        self.hidden = hidden
        split, rest = hidden * (len(self.inputs) + 1), len(self.outputs) * (hidden + 1)
        if weights is None:  # Units that start alike could not be told apart by training.
            weights = [*np.sin(np.arange(1, split + 1) ** 2).round(3), *np.zeros(rest)]
        if not isinstance(weights, list | tuple | np.ndarray) or len(weights) != split + rest:
            raise EssaimError(f"weights must be a list of {split + rest} numbers for this network")
        self.weights = tuple(finite("a weight", each) for each in weights)
        first, second = np.split(np.array(self.weights), [split])
        self._layers = first.reshape(hidden, -1), second.reshape(len(self.outputs), -1)
        if name is not None and not (isinstance(name, str) and name):
            raise EssaimError(f"a controller's name must be text, not {name!r}")
        super().__init__(name or "_".join(["neural", *map(plain, self.outputs)]), Phase.CONTROL)
        #: Set by `resolved`: the component of each output.
        self._ports: list[ComponentType] = []

    def replace(self, **changes: Any) -> Self:
        """A copy with other arguments."""
        return self.from_data(self.to_data() | changes)

    def evaluate(self, /, **inputs: Any) -> dict[str, Array]:
        """Each output for these inputs, which broadcast together."""
        given = {known_name("input", name, self.inputs): v for name, v in inputs.items()}
        if missing := [name for name in self.inputs if name not in given]:
            raise EssaimError(f"{self.name} needs a value for {' and '.join(missing)}")
        columns = np.broadcast_arrays(*(given[name] for name in self.inputs))
        results = self._respond(np.array([column.ravel() for column in columns], float))
        return dict(zip(self.outputs, results.reshape(-1, *columns[0].shape), strict=True))

    def _respond(self, readings: Array) -> Array:
        low, high = np.array(list(self.inputs.values())).T[..., None]
        scaled = np.clip(2 * (readings - low) / (high - low) - 1, -1, 1)
        totals = np.empty((len(self.outputs), readings.shape[1]))
        _forward(np.ascontiguousarray(scaled), *self._layers, totals)
        low, high = np.array(list(self.outputs.values())).T[..., None]
        responses: Array = low + (high - low) * 0.5 * (1 + np.tanh(totals))
        return responses

    def resolved(self, table: Table) -> Self:
        wired = copy.copy(self)
        wired.reads = tuple(find_number(self.name, name, table) for name in self.inputs)
        wired._ports = [find_number(self.name, name, table, True) for name in self.outputs]
        wired.writes = tuple(wired._ports)
        wired.adds = tuple(kind for kind in wired._ports if is_new(kind, table))
        return wired

    def without(self, names: set[str]) -> Self | None:
        rest = copy.copy(self)
        rest.writes = tuple(kind for kind in self.writes if kind.name not in names)
        return rest if rest.writes else None

    def bind(self, binding: Binding) -> Callable[[], object]:
        sources = [binding.array(kind) for kind in self.reads]
        readings = np.empty((len(sources), len(binding.random.ids)))
        targets = [
            (place, binding.array(kind, writable=True), kind.layout.scope == Scope.AGENT)
            for place, kind in enumerate(self._ports)
            if kind in self.writes
        ]

        def control() -> None:
            for row, source in zip(readings, sources, strict=True):
                row[:] = source
            responses = self._respond(readings)
            for place, column, each_agent in targets:
                values = responses[place] if each_agent else responses[place].mean()
                np.copyto(column, values, "unsafe", where=~np.isnan(values))

        return control

    def to_data(self) -> dict[str, Any]:
        parts = {"inputs": self.inputs, "outputs": self.outputs, "hidden": self.hidden}
        return copy.deepcopy(parts) | {"weights": list(self.weights), "name": self.name}

    def __repr__(self) -> str:
        return f"NeuralController({self.inputs}, {self.outputs}, hidden={self.hidden})"


@cache
def trained_network() -> NeuralController:
    """The controller of `neural-hpso`. benchmarks/neural.toml says how it was trained."""
    return NeuralController.load(Path(__file__).with_name("neural.json"))


def _ranges(what: str, given: object) -> dict[str, list[float]]:
    if not isinstance(given, Mapping) or not given:
        raise EssaimError(f'{what} must be a dict such as {{"progress": (0, 1)}}, not {given!r}')
    ranges = {}
    for name, pair in given.items():
        ends = list(pair) if isinstance(pair, list | tuple) else []
        ranges[str(name)] = ends = [finite(f"{what}.{name}", end) for end in ends]
        if len(ends) != 2 or not 0 < ends[1] - ends[0] < math.inf:
            raise EssaimError(f"{what}.{name} must be a range such as (0, 1), not {pair!r}")
    return ranges
