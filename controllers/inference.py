"""A rule base, and its translation into a program for the kernel."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..ecs import Array
from .machine import SAMPLES, Op, Program
from .rule_text import Claim, Rule
from .terms import CONSTANT, Term, Terms, extent, shapes_of

#: The choices for each part of inference. The names are pyfuzzy-toolbox's.
METHODS: dict[str, dict[str, Op]] = {
    "decoding": {
        "sugeno": Op.RATIO,
        "centroid": Op.CENTROID,
        "bisector": Op.BISECTOR,
        "mom": Op.MOM,
        "som": Op.SOM,
        "lom": Op.LOM,
    },
    "conjunction": {
        "min": Op.MIN,
        "product": Op.PRODUCT,
        "lukasiewicz": Op.LUKASIEWICZ,
        "drastic": Op.DRASTIC_AND,
        "hamacher": Op.HAMACHER_AND,
    },
    "disjunction": {
        "max": Op.MAX,
        "probabilistic": Op.PROBABILISTIC,
        "bounded": Op.BOUNDED,
        "drastic": Op.DRASTIC_OR,
        "hamacher": Op.HAMACHER_OR,
    },
    "implication": {"min": Op.MIN, "product": Op.PRODUCT},
    "aggregation": {"max": Op.MAX, "sum": Op.BOUNDED, "probabilistic": Op.PROBABILISTIC},
}
_SMOOTH_SHAPES = {"gaussian": Op.GAUSSIAN, "generalized_bell": Op.BELL, "sigmoid": Op.SIGMOID}
_SINGLETON_REACH = 1e-6


class Translation(NamedTuple):
    program: Program
    #: The register that holds each rule's strength, for the rules that set one of the outputs.
    strengths: list[tuple[Rule, int]]


@dataclass(frozen=True)
class RuleBase:
    rules: Sequence[Rule]
    inputs: Mapping[str, Terms]
    outputs: Mapping[str, Terms]
    #: The choice for each of `METHODS`.
    methods: Mapping[str, str]
    universes: Mapping[str, tuple[float, float]]
    #: The values that outputs take where no rule fires, if they do not stay as they are.
    otherwise: Mapping[str, float]
    _translations: dict[object, Translation] = field(default_factory=dict, repr=False)

    def universe(self, name: str, terms: Terms) -> tuple[float, float]:
        return self.universes.get(name) or extent(terms)

    def inputs_read(self) -> tuple[str, ...]:
        named = {e.variable for rule in self.rules for e in rule.condition if isinstance(e, Claim)}
        for terms in self.outputs.values():
            named.update(name for t in terms.values() if isinstance(t, dict) for name in t)
        return tuple(name for name in self.inputs if name in named)

    def outputs_set(self) -> tuple[str, ...]:
        named = {claim.variable for rule in self.rules for claim in rule.consequents}
        return tuple(name for name in self.outputs if name in named)

    def translated(self, outputs: tuple[str, ...], averaged: tuple[str, ...] = ()) -> Translation:
        """The program whose ports are `inputs_read`, then `outputs`."""
        if (outputs, averaged) not in self._translations:
            self._translations[outputs, averaged] = _Translator(self).translate(outputs, averaged)
        return self._translations[outputs, averaged]


class _Assembler:
    def __init__(self) -> None:
        self.lines: list[tuple[float, ...]] = []
        self.curves: list[Array] = []
        self._known: dict[tuple[float, ...], int] = {}

    def emit(self, op: Op, a: int = 0, b: int = 0, numbers: Iterable[float] = ()) -> int:
        """The register of this instruction, which is added unless an equal one serves."""
        line = (op, a, b, *numbers, 0, 0, 0, 0)[:7]
        if line not in self._known or Op.IMPLY <= op <= Op.LOM:
            self._known[line] = len(self.lines)
            self.lines.append(line)
        return self._known[line]

    def membership(self, x: int, shape: tuple[Any, ...]) -> int:
        match shape:
            case ("triangular", start, peak, end) if start < peak:
                return self.emit(Op.TRAPEZOID, x, x, (start, peak, peak, end))
            case ("triangular", _, peak, end):
                # As in the toolbox, a triangle is 0 at an upright left side, and 1 just after.
                after = math.nextafter(peak, math.inf)
                return self.emit(Op.TRAPEZOID, x, x, (after, after, peak, end))
            case ("singleton", value):
                low, high = value - _SINGLETON_REACH, value + _SINGLETON_REACH
                return self.emit(Op.TRAPEZOID, x, x, (low, low, high, high))
        return self.emit(_SMOOTH_SHAPES.get(shape[0], Op.TRAPEZOID), x, x, shape[1:])

    def program(self) -> Program:
        lines = np.array(self.lines, np.float64).reshape(-1, 7)
        curves = np.array(self.curves, np.float64).reshape(-1, SAMPLES)
        return Program(lines[:, :3].astype(np.int64, "C"), lines[:, 3:].copy(), curves)


def degrees(shape: tuple[Any, ...], values: Array) -> Array:
    """How far each of `values` belongs to a shape."""
    assembler, result = _Assembler(), np.empty(len(values))
    assembler.emit(Op.STORE, assembler.membership(assembler.emit(Op.LOAD), shape), 1)
    columns = [np.ascontiguousarray(values, np.float64), result]
    assembler.program().bind(columns, np.empty((len(values), 1)), 0, len(values))()
    return result


class _Translator(_Assembler):
    def __init__(self, base: RuleBase) -> None:
        super().__init__()
        self._base = base
        self._ops = {part: METHODS[part][choice] for part, choice in base.methods.items()}
        self._shapes = {name: shapes_of(terms) for name, terms in base.inputs.items()}
        self._loaded = {name: self.emit(Op.LOAD, 0, n) for n, name in enumerate(base.inputs_read())}

    def translate(self, outputs: Sequence[str], averaged: Sequence[str]) -> Translation:
        strengths = [
            (rule, self._strength(rule))
            for rule in self._base.rules
            if any(claim.variable in outputs for claim in rule.consequents)
        ]
        decode = self._sugeno if self._ops["decoding"] == Op.RATIO else self._mamdani
        for port, output in enumerate(outputs, len(self._loaded)):
            votes: dict[str, list[int]] = {}
            for rule, strength in strengths:
                for claim in rule.consequents:
                    if claim.variable == output:
                        votes.setdefault(claim.term, []).append(strength)
            value = decode(output, votes)
            if output in self._base.otherwise:
                value = self.emit(Op.OTHERWISE, value, value, [self._base.otherwise[output]])
            self.emit(Op.STORE_MEAN if output in averaged else Op.STORE, value, port)
        return Translation(self.program(), strengths)

    def _strength(self, rule: Rule) -> int:
        stack: list[int] = []
        for step in rule.condition:
            if isinstance(step, Claim):
                shape = self._shapes[step.variable][step.term]
                stack.append(self.membership(self._loaded[step.variable], shape))
            elif step == "not":
                stack.append(self.emit(Op.LINE, stack.pop(), 0, (-1, 1)))
            else:
                op = self._ops["conjunction" if step == "and" else "disjunction"]
                right, left = stack.pop(), stack.pop()
                stack.append(self.emit(op, left, right))
        return stack[0] if rule.weight == 1 else self._scaled(stack[0], rule.weight)

    def _scaled(self, register: int, factor: float) -> int:
        return self.emit(Op.LINE, register, 0, (factor, 0))

    def _joined(self, op: Op, registers: Iterable[int]) -> int:
        return reduce(lambda a, b: self.emit(op, a, b, (1,)), registers)

    def _sugeno(self, output: str, votes: Mapping[str, list[int]]) -> int:
        """The mean of the terms' values, weighted by their strengths."""
        join = Op.ADD if self._ops["aggregation"] == Op.BOUNDED else self._ops["aggregation"]
        strengths = {term: self._joined(join, each) for term, each in votes.items()}
        total = None
        for term, strength in strengths.items():
            part, factor = self._weighted(strength, self._base.outputs[output][term])
            total = self._plus(total, part, factor)
        assert total is not None
        return self.emit(Op.RATIO, total, self._joined(Op.ADD, strengths.values()))

    def _plus(self, total: int | None, register: int, factor: float) -> int:
        if total is None:
            return self._scaled(register, factor)
        return self.emit(Op.ADD, total, register, (factor,))

    def _weighted(self, strength: int, value: Term) -> tuple[int, float]:
        """A register and a factor whose product is the strength times the value."""
        if isinstance(value, float):
            return strength, value
        assert isinstance(value, dict)
        formula = self.emit(Op.LINE, strength, 0, (0, value.get(CONSTANT, 0)))
        for name, factor in value.items():
            if name != CONSTANT:
                formula = self._plus(formula, self._loaded[name], factor)
        return self.emit(Op.PRODUCT, strength, formula), 1.0

    def _mamdani(self, output: str, votes: Mapping[str, list[int]]) -> int:
        """The number that stands for the terms' shapes, each cut or scaled by its strength."""
        terms, aggregation = self._base.outputs[output], self._ops["aggregation"]
        universe, shapes = self._base.universe(output, terms), shapes_of(terms)
        if aggregation == Op.MAX:
            votes = {term: [self._joined(Op.MAX, each)] for term, each in votes.items()}
        for term, strengths in votes.items():
            for strength in strengths:
                self.emit(Op.IMPLY, strength, len(self.curves))
            self.curves.append(degrees(shapes[term], np.linspace(*universe, SAMPLES)))
        numbers = (*universe, self._ops["implication"], aggregation)
        return self.emit(self._ops["decoding"], sum(map(len, votes.values())), 0, numbers)
