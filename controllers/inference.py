"""Sugeno and Mamdani inference: a rule base, translated to a program for the kernel."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from itertools import accumulate, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from ..ecs import EssaimError
from .assembler import Assembler, degrees
from .instructions import Op
from .machine import Program
from .rule_base import METHODS, RuleBase
from .rule_text import Claim, Rule
from .terms import CONSTANT, Term, shapes_of, singleton_value

#: For each consequent, the registers of the firing strengths of the rules that have it.
Votes: TypeAlias = Mapping[Claim, list[int]]

_MOST_SAMPLES = 20_000_000
_NEARLY = 1 - 1e-9


class Translation(NamedTuple):
    program: Program
    #: The register that holds each rule's strength, for the rules that set one of the outputs.
    strengths: list[tuple[Rule, int]]


def translate(base: RuleBase, outputs: Sequence[str], averaged: Sequence[str] = ()) -> Translation:
    """The program whose ports are `base.inputs_read()`, then `outputs`."""
    return _Translator(base).translate(outputs, averaged)


def check_consequents(base: RuleBase) -> None:
    """Refuse a consequent that its output's defuzzification would not see."""
    claims = dict.fromkeys(claim for rule in base.rules for claim in rule.consequents)
    mamdani = {n: shapes_of(terms) for n, terms in base.outputs.items() if not base.is_sugeno(n)}
    if sum(claim.variable in mamdani for claim in claims) * base.resolution > _MOST_SAMPLES:
        raise EssaimError(f"output terms × resolution is over the limit of {_MOST_SAMPLES:,}")
    first: dict[str, tuple[Claim, bool]] = {}
    for claim in claims:
        shapes = mamdani.get(claim.variable)
        crisp = shapes is None or singleton_value(shapes[claim.term]) is not None
        if crisp and claim.hedges:
            raise EssaimError(f'"{claim}" hedges a single value; only a shape can take a hedge')
        other, crisp_too = first.setdefault(claim.variable, (claim, crisp))
        if crisp != crisp_too:
            raise EssaimError(
                f'"{claim if crisp else other}" is a singleton, which has no area beside '
                f'"{other if crisp else claim}"; make all terms of {claim.variable} singletons, '
                "or none"
            )


class _Translator(Assembler):
    def __init__(self, base: RuleBase) -> None:
        super().__init__()
        self._base = base
        self._shapes = {name: shapes_of(terms) for name, terms in base.inputs.items()}
        self._loaded = {
            name: self._clipped(self.emit(Op.LOAD, 0, port), name, base.inputs)
            for port, name in enumerate(base.inputs_read())
        }
        self._memberships: dict[tuple[str, str], int] = {}

    def translate(self, outputs: Sequence[str], averaged: Sequence[str]) -> Translation:
        strengths = [
            (rule, self._strength(rule))
            for rule in self._base.rules
            if any(claim.variable in outputs for claim in rule.consequents)
        ]
        votes: dict[str, dict[Claim, list[int]]] = {output: {} for output in outputs}
        for rule, strength in strengths:
            for claim in rule.consequents:
                if claim.variable in votes:
                    votes[claim.variable].setdefault(claim, []).append(strength)
        for port, output in enumerate(outputs, len(self._loaded)):
            value = self._defuzzified(output, votes[output])
            if output in self._base.otherwise:
                value = self.emit(Op.OTHERWISE, value, value, [self._base.otherwise[output]])
            value = self._clipped(value, output, self._base.outputs)
            self.emit(Op.STORE_MEAN if output in averaged else Op.STORE, value, port)
        return Translation(self.program(), strengths)

    def _op(self, part: str, output: str = "") -> Op:
        return METHODS[part][self._base.method(part, output)]

    def _clipped(self, value: int, name: str, side: Mapping[str, dict[str, Term]]) -> int:
        if name not in self._base.clipped:
            return value
        return self.emit(Op.CLIP, value, value, self._base.universe(name, side[name]))

    def _strength(self, rule: Rule) -> int:
        stack: list[int] = []
        for step in rule.condition:
            if isinstance(step, Claim):
                if step[:2] not in self._memberships:
                    shape = self._shapes[step.variable][step.term]
                    self._memberships[step[:2]] = self.membership(self._loaded[step[0]], shape)
                stack.append(self.hedged(self._memberships[step[:2]], *step.hedges))
            elif step == "not":
                stack.append(self.hedged(stack.pop(), "not"))
            else:
                right, left = stack.pop(), stack.pop()
                op = self._op("conjunction" if step == "and" else "disjunction")
                stack.append(self.emit(op, left, right))
        return stack[0] if rule.weight == 1 else self._plus(None, stack[0], rule.weight)

    def _joined(self, op: Op, registers: Iterable[int]) -> int:
        return reduce(lambda a, b: self.emit(op, a, b, (1,)), registers)

    def _plus(self, total: int | None, register: int, factor: float) -> int:
        """The register of total + factor × register. A total of None is 0."""
        if total is None:
            return self.emit(Op.LINE, register, 0, (factor, 0))
        return self.emit(Op.ADD, total, register, (factor,))

    def _defuzzified(self, output: str, votes: Votes) -> int:
        if not votes:
            return self.emit(Op.LINE, 0, 0, (0, np.nan))
        if self._base.is_sugeno(output):
            return self._sugeno(output, votes)
        shapes = shapes_of(self._base.outputs[output])
        singletons: dict[float, list[int]] = {}
        for claim, strengths in votes.items():
            if (value := singleton_value(shapes[claim.term])) is not None:
                singletons.setdefault(value, []).extend(strengths)
        return self._discrete(output, singletons) if singletons else self._mamdani(output, votes)

    def _sugeno(self, output: str, votes: Votes) -> int:
        join = self._op("aggregation", output)
        weights = [self._joined(join, strengths) for strengths in votes.values()]
        mean = self._mean(weights, [self._base.outputs[output][claim.term] for claim in votes])
        if self._base.method("defuzzification", output) == "weighted_sum":
            return self.emit(Op.PRODUCT, mean, self._joined(Op.ADD, weights))
        return mean

    def _mean(self, weights: Sequence[int], values: Iterable[Term]) -> int:
        """The weighted average Σ wᵢ zᵢ / Σ wᵢ, where each z is a constant or a linear formula."""
        total = None
        for weight, value in zip(weights, values, strict=True):
            if isinstance(value, float):
                total = self._plus(total, weight, value)
                continue
            assert isinstance(value, dict)
            formula = self.emit(Op.LINE, weight, 0, (0, value.get(CONSTANT, 0)))
            for name, factor in value.items():
                if name != CONSTANT:
                    formula = self._plus(formula, self._loaded[name], factor)
            total = self._plus(total, self.emit(Op.PRODUCT, weight, formula), 1.0)
        assert total is not None
        return self.emit(Op.RATIO, total, self._joined(Op.ADD, weights))

    def _discrete(self, output: str, singletons: Mapping[float, list[int]]) -> int:
        """Mamdani inference on singletons, where sums over their values replace the integrals."""
        op = self._op("defuzzification", output)
        values = sorted(singletons, reverse=op == Op.LOM)
        if op in (Op.SOM_ABS, Op.LOM_ABS):
            values.sort(key=abs, reverse=op == Op.LOM_ABS)
        weights = [self._joined(self._op("aggregation", output), singletons[v]) for v in values]
        if op == Op.BISECTOR:
            sums = list(accumulate(weights, lambda a, b: self._plus(a, b, 1)))
            weights = [self.emit(Op.REACHES, each, sums[-1], (_NEARLY / 2,)) for each in sums]
        elif op != Op.CENTROID:
            top = self._joined(Op.MAX, weights)
            weights = [self.emit(Op.REACHES, each, top, (_NEARLY,)) for each in weights]
        if op not in (Op.CENTROID, Op.MOM):  # Keep only the first weight that is 1.
            met = list(accumulate(weights, lambda a, b: self.emit(Op.MAX, a, b)))
            weights = [met[0], *(self._plus(b, a, -1) for a, b in pairwise(met))]
        return self._mean(weights, values)

    def _mamdani(self, output: str, votes: Votes) -> int:
        """The terms' shapes, each cut or scaled by its strength, aggregated and defuzzified."""
        terms, aggregation = self._base.outputs[output], self._op("aggregation", output)
        universe, shapes = self._base.universe(output, terms), shapes_of(terms)
        samples = np.linspace(*universe, self._base.resolution)
        if aggregation == Op.MAX:
            votes = {claim: [self._joined(Op.MAX, each)] for claim, each in votes.items()}
        for claim, strengths in votes.items():
            for strength in strengths:
                self.emit(Op.IMPLY, strength, len(self.curves))
            self.curves.append(degrees(shapes[claim.term], samples, claim.hedges))
            if not self.curves[-1].any():
                raise EssaimError(
                    f'"{claim}" is 0 at all {len(samples):,} samples from {universe[0]:g} to '
                    f"{universe[1]:g}, so its rules would do nothing; move or widen the term, or "
                    "raise the resolution"
                )
        numbers = (*universe, self._op("implication", output), aggregation)
        return self.emit(
            self._op("defuzzification", output), sum(map(len, votes.values())), 0, numbers
        )
