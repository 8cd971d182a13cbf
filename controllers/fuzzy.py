"""The fuzzy controller: rules as text, with which each agent sets its own parameters."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, partial
from typing import Any, Self

import numpy as np

from ..ecs import Array, Binding, ComponentType, EssaimError, Phase, Scope, Table
from ..ecs.component import define_component
from ..support.errors import known_name
from ..support.text_table import Printable, TextTable
from ..support.threads import over_rows
from .files import StoredController
from .formats.fcl_writing import write_fcl
from .formats.fis_writing import write_fis
from .formats.toolbox_writing import to_toolbox
from .inference import Translation, check_consequents, translate
from .migrations import as_digested
from .rule_base import METHODS, RESOLUTION, read_rule_base
from .rule_text import plain
from .terms import Terms
from .wiring import find_number, is_new


class FuzzyController(StoredController, Printable):
    """Fuzzy rules that read named components and set others, for each agent in each tick.

    >>> calm = FuzzyController(
    ...     ["if progress is starting then inertia is high",
    ...      "if progress is ending then inertia is low"],
    ...     inputs={"progress": {"starting": 0, "ending": 1}},
    ...     outputs={"inertia": {"low": 0.25, "high": 0.75}})
    >>> calm.evaluate(progress=[0, 0.5])["inertia"]
    array([0.75, 0.5 ])

    A term is an anchor, where it is wholly true, or a shape such as `("gaussian", 0, 0.2)`.
    `defuzzification` is "sugeno" (the default) or a Mamdani one.
    Where no rule fires, an output keeps its value, or takes the one in `otherwise`. `aggregation`
    joins the rules that share a consequent: by default "sum" for a Sugeno output, else "max".
    A controller never changes; `replace` makes another.
    """

    stored_as = "fuzzy"

    def __init__(
        self,
        rules: str | Iterable[str],
        inputs: Mapping[str, Mapping[str, Any]],
        outputs: Mapping[str, Mapping[str, Any]],
        *,
        name: str | None = None,
        defuzzification: str | Mapping[str, str] = "sugeno",
        conjunction: str = "min",
        disjunction: str = "max",
        implication: str | Mapping[str, str] = "min",
        aggregation: str | Mapping[str, str] | None = None,
        universes: Mapping[str, Any] | None = None,
        otherwise: Mapping[str, float] | None = None,
        clipped: Sequence[str] = (),
        resolution: int = RESOLUTION,
    ) -> None:
        choices = [defuzzification, conjunction, disjunction, implication, aggregation]
        methods = dict(zip(METHODS, choices, strict=True))
        if aggregation is None:
            del methods["aggregation"]
        self.base = read_rule_base(
            rules, inputs, outputs, methods, universes, otherwise, clipped, resolution
        )
        check_consequents(self.base)
        if name is not None and not (isinstance(name, str) and name):
            raise EssaimError(f"a controller's name must be text, not {name!r}")
        self._given_name = name
        self._inputs, self._outputs = self.base.inputs_read(), self.base.outputs_set()
        super().__init__(name or "_".join(["fuzzy", *map(plain, self._outputs)]), Phase.CONTROL)
        #: Set by `resolved`: the component of each output that no other controller has taken.
        self._ports: dict[str, ComponentType] = {}
        self._translations: dict[object, Translation] = {}
        if not all(map(self.base.is_sugeno, self._outputs)):
            self._translated()  # Refuses a term so narrow that it is 0 at every sample.

    def _translated(self, averaged: tuple[str, ...] = ()) -> Translation:
        if (key := (self._outputs, averaged)) not in self._translations:
            self._translations[key] = translate(self.base, *key)
        return self._translations[key]

    @property
    def rules(self) -> list[str]:
        """The text of each rule."""
        return [rule.text for rule in self.base.rules]

    @property
    def inputs(self) -> dict[str, Terms]:
        """A copy of each input's terms."""
        return copy.deepcopy(dict(self.base.inputs))

    @property
    def outputs(self) -> dict[str, Terms]:
        """A copy of each output's terms."""
        return copy.deepcopy(dict(self.base.outputs))

    def replace(self, **changes: Any) -> Self:
        """A copy with other arguments: `calm.replace(rules=calm.rules[:1])`."""
        return self.from_data(self.to_data() | changes)

    def renamed(self, names: Mapping[str, str]) -> Self:
        """A copy whose variables bear the names of components: `{"w": "inertia"}`."""
        return self.from_data(self.base.renamed(names) | {"name": self._given_name})

    def evaluate(self, /, **inputs: Any) -> dict[str, Array]:
        """Each output for these inputs, which broadcast together; NaN where no rule fires."""
        shape, columns = self._columns(inputs)
        results = {name: np.full(shape, np.nan) for name in self._outputs}
        columns += [result.reshape(-1) for result in results.values()]
        rows, program = len(columns[0]), self._translated().program
        program.bind(columns, np.empty((rows, len(self._inputs))), 0, rows)()
        return results

    def strengths(self, /, **inputs: float) -> list[tuple[str, float]]:
        """Each rule, with how strongly it fires for one value of each input."""
        shape, columns = self._columns(inputs)
        if np.prod(shape) != 1:
            raise EssaimError("strengths takes one number for each input; evaluate takes arrays")
        program, strengths = self._translated()
        columns += [np.empty(1) for _ in self._outputs]
        registers = program.registers()
        program.bind(columns, np.empty((1, len(self._inputs))), 0, 1, registers)()
        return [(rule.text, float(registers[line, 0])) for rule, line in strengths]

    def _columns(self, given: Mapping[str, Any]) -> tuple[tuple[int, ...], list[Array]]:
        values = {known_name("input", name, self.base.inputs): v for name, v in given.items()}
        if missing := [name for name in self._inputs if name not in values]:
            raise EssaimError(f"{self.name} needs a value for {' and '.join(missing)}")
        try:
            arrays = np.broadcast_arrays(*(np.asarray(v, np.float64) for v in values.values()))
        except (TypeError, ValueError) as error:
            raise EssaimError(f"{self.name} needs numbers of matching shapes: {error}") from None
        by_name = dict(zip(values, arrays, strict=True))
        return arrays[0].shape, [by_name[name].flatten() for name in self._inputs]

    def resolved(self, table: Table) -> Self:
        wired = copy.copy(self)
        wired.reads = tuple(find_number(self.name, name, table) for name in self._inputs)
        wired._ports = {name: find_number(self.name, name, table, True) for name in self._outputs}
        record = _seen_inputs(self.name, self._inputs)
        wired.adds = (record, *(kind for kind in wired._ports.values() if is_new(kind, table)))
        wired.writes = (*wired._ports.values(), record)
        return wired

    def without(self, names: set[str]) -> Self | None:
        rest = copy.copy(self)
        rest._ports = {name: kind for name, kind in self._ports.items() if kind.name not in names}
        rest._outputs = tuple(rest._ports)
        rest.writes = (*rest._ports.values(), _seen_inputs(self.name, self._inputs))
        return rest if rest._outputs else None

    def bind(self, binding: Binding) -> Callable[[], object]:
        if not self._ports and binding.table is not None:
            return self.resolved(binding.table).bind(binding)
        columns = [binding.array(kind) for kind in self.reads]
        columns += [binding.array(kind, writable=True) for kind in self._ports.values()]
        seen = binding.array(_seen_inputs(self.name, self._inputs), writable=True)
        averaged = tuple(n for n, kind in self._ports.items() if kind.layout.scope == Scope.SWARM)
        program = self._translated(averaged).program
        threads = 1 if averaged else binding.world.threads  # A mean is summed in one order.
        work = len(program.code) + program.curves.size
        return over_rows(partial(program.bind, columns, seen), len(seen), work, threads)

    def explain(self, table: Table, row: int) -> list[tuple[str, float]]:
        seen = table[_seen_inputs(self.name, self._inputs)][row]
        if np.isnan(seen).all():  # The agent has not been through a tick yet.
            return []
        return self.strengths(**dict(zip(self._inputs, seen, strict=True)))

    def to_data(self) -> dict[str, Any]:
        data = self.base.to_data()
        head = {key: data[key] for key in ("rules", "inputs", "outputs", *self.base.methods)}
        return head | ({"name": self._given_name} if self._given_name else {}) | data

    def fingerprint_parts(self) -> Iterable[Any]:
        kind, data, probes = super().fingerprint_parts()
        return kind, as_digested(data), probes

    def _text(self, suffix: str) -> str:
        write = {".fis": write_fis, ".fcl": write_fcl}.get(suffix)
        if write is None:
            return super()._text(suffix)
        if both := [name for name in self.base.inputs if name in self.base.outputs]:
            raise EssaimError(f"in a {suffix} file, {both[0]} cannot be both input and output")
        return write(self.name, self.base)

    def to_toolbox(self) -> Any:
        """The same rule base as a system of pyfuzzy-toolbox, or an error that says why not."""
        return to_toolbox(self.name, self.base)

    def _parts(self) -> tuple[str, TextTable, TextTable]:
        variables = [
            (name, ", ".join(f"{term} {at}" for term, at in terms.items()))
            for name, terms in (*self.base.inputs.items(), *self.base.outputs.items())
        ]
        methods = dict.fromkeys(
            self.base.method("defuzzification", name) for name in self.base.outputs
        )
        return (
            f"FuzzyController {self.name}, {' and '.join(methods)} defuzzification",
            TextTable(("variable", "terms"), variables),
            TextTable(("rule",), [(line,) for line in self._lines()]),
        )

    def _lines(self) -> list[str]:
        """The rules, and what holds where none fires."""
        defaults = " and ".join(f"{name} is {at:g}" for name, at in self.base.otherwise.items())
        return self.rules + [f"otherwise {defaults}"] * bool(defaults)

    def __repr__(self) -> str:
        title, variables, _ = self._parts()
        lines = [f"{name}: {terms}" for name, terms in variables.rows]
        return "\n  ".join([title, *lines, *self._lines()])


@cache
def _seen_inputs(controller: str, inputs: tuple[str, ...]) -> ComponentType:
    """The column that keeps the inputs that a controller last saw, to explain what it did."""
    name = "_".join([controller, "saw", *inputs]).replace("/", "_")
    record = define_component(plain(name), shape=(len(inputs),), default=np.nan)
    record.shown = False
    return record
