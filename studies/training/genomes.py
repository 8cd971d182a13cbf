"""A controller as a vector from -1 to 1, where all zeros is the controller as it was given."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...components.parameters import Parameter
from ...controllers import FuzzyController, NeuralController
from ...controllers.rule_text import Claim, plain
from ...controllers.terms import Terms
from ...ecs import COMPONENTS, Array, EssaimError
from ...support.errors import known_name
from .anchor_genes import UNLIMITED, AnchorGenes, Limits, anchors_of
from .contest import Trainable
from .senses import Sensed
from .shape_genes import ShapeGenes

#: The genes of one variable, among the "inputs" or the "outputs".
_Part: TypeAlias = tuple[str, str, AnchorGenes | ShapeGenes]

#: How far a weight can move, and a bias. A large bias saturates its unit.
_WEIGHT_REACH, _BIAS_REACH = 5.0, 1.5
_HALVINGS = 8


class Genome(NamedTuple):
    length: int
    express: Callable[[Array], Trainable]


def genome_of(
    controller: Trainable, tune: str | None, keep: Collection[str], sensed: Sensed
) -> Genome:
    """The terms of the inputs stay within what is `sensed`."""
    if isinstance(controller, NeuralController):
        known_name("part of a neural controller to tune named", tune or "weights", _OF_NEURAL)
        if keep:
            raise EssaimError("keep names a fuzzy controller's variables; a neural one has none")
        return _weights(controller)
    variables = [*controller.inputs, *controller.outputs]
    kept = {known_name("variable to keep named", name, variables) for name in keep}
    default = "anchors" if _anchors(controller, kept, sensed).length else "terms"
    part = known_name("part of a fuzzy controller to tune named", tune or default, _OF_FUZZY)
    genome = _FUZZY[part](controller, kept, sensed)
    if not genome.length:
        raise EssaimError(f"{controller.name} has no {part} left to tune")
    return genome._replace(express=partial(_nearest_valid, genome))


def _weights(net: NeuralController) -> Genome:
    fan_ins = [len(net.inputs)] * net.hidden + [net.hidden] * len(net.outputs)
    reach = np.concatenate([[*[_WEIGHT_REACH] * count, _BIAS_REACH] for count in fan_ins])
    return Genome(len(reach), lambda g: net.replace(weights=(net.weights + reach * g).round(4)))


def _nearest_valid(genome: Genome, genes: Array) -> Trainable:
    """Genes can push an output's term out of its universe. All zeros never do."""
    for _ in range(_HALVINGS):
        with suppress(EssaimError):
            return genome.express(genes)
        genes = genes / 2
    return genome.express(np.zeros_like(genes))


def _anchors(controller: FuzzyController, kept: set[str], sensed: Sensed) -> Genome:
    variables = _variables(controller, kept, sensed)
    free = [(side, name, AnchorGenes(terms, limits)) for side, name, terms, limits in variables]
    return _joined(controller, free)


def _terms(controller: FuzzyController, kept: set[str], sensed: Sensed) -> Genome:
    """The anchors, and also the shapes and formulas of each variable."""
    free: list[_Part] = []
    for side, name, terms, limits in _variables(controller, kept, sensed):
        shapes = ShapeGenes(terms, controller.base.universe(name, terms), limits)
        free += [(side, name, AnchorGenes(terms, limits)), (side, name, shapes)]
    return _joined(controller, free)


def _variables(
    controller: FuzzyController, kept: set[str], sensed: Sensed
) -> Iterator[tuple[str, str, Terms, Limits]]:
    """Each variable that may change, with its side, its terms and their limits."""
    for name, terms in controller.inputs.items():
        if name not in kept:
            yield "inputs", name, terms, sensed[name].limits if name in sensed else UNLIMITED
    for name, terms in controller.outputs.items():
        if name not in kept:
            yield "outputs", name, terms, limits_of(name)


def limits_of(output: str) -> Limits:
    kind: Any = COMPONENTS.get(plain(output), object)
    return kind.limits if issubclass(kind, Parameter) else UNLIMITED


def _joined(controller: FuzzyController, parts: Sequence[_Part]) -> Genome:
    lengths = [part.length for *_, part in parts]

    def express(genes: Array) -> FuzzyController:
        changed = {"inputs": controller.inputs, "outputs": controller.outputs}
        for (side, name, part), own in zip(
            parts, np.split(genes, np.cumsum(lengths)), strict=False
        ):
            changed[side][name] |= part.express(own)
        return controller.replace(**changed)

    return Genome(sum(lengths), express)


def _rules(controller: FuzzyController, kept: set[str], sensed: Sensed) -> Genome:
    """A gene for each term that a rule names, which slides it along its variable's terms."""
    variables = controller.inputs | controller.outputs
    ladders = {name: list({**anchors_of(terms), **terms}) for name, terms in variables.items()}
    rules = controller.base.rules

    def slid(claim: Claim, genes: Iterator[float]) -> Claim:
        if claim.variable in kept:
            return claim
        ladder = ladders[claim.variable]
        place = ladder.index(claim.term) + round(next(genes) * (len(ladder) + 1))
        return claim._replace(term=ladder[min(max(place, 0), len(ladder) - 1)])

    def express(genes: Array) -> FuzzyController:
        slide = partial(slid, genes=iter(genes.tolist()))
        return controller.replace(rules=[rule.with_claims(slide).text for rule in rules])

    claims = [claim for rule in rules for claim in (*rule.claims, *rule.consequents)]
    return Genome(sum(claim.variable not in kept for claim in claims), express)


_FUZZY = {"anchors": _anchors, "terms": _terms, "rules": _rules}
_OF_FUZZY, _OF_NEURAL = [*_FUZZY, "structure"], ["weights", "structure"]
