"""Which senses and outputs a search for rules works with, from what the user gave."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from ...controllers import FuzzyController
from ...controllers.rule_base import read_range
from ...controllers.wiring import find_number
from ...ecs import EssaimError, Table
from ...support.errors import known_name
from .anchor_genes import Limits
from .contest import Trainable
from .genomes import limits_of
from .senses import Sensed, usual_senses
from .vocabulary import Vocabulary, Word, is_lateral, output_word, sense_word

Outputs: TypeAlias = Mapping[str, Sequence[float]] | Iterable[str]

#: With no range given, an output may be this many times its usual value, or as many less.
_REACH = 4.0


class Ports(NamedTuple):
    senses: list[str]
    outputs: dict[str, Word]
    usual: dict[str, float]
    #: The controller that lends its terms, and the variables whose terms stay as they are.
    lender: FuzzyController | None
    kept: Collection[str]

    def vocabulary(self, sensed: Sensed) -> Vocabulary:
        """A sense that never varies tells nothing, and is left out."""
        lent, senses = self.lender.inputs if self.lender else {}, {}
        for name, sense in sensed.items():
            if word := sense_word(name, sense):
                own = Word.lent(name, lent.get(name, {}), sense.limits, self.kept)
                senses[name] = own if own and (own.kept or own.is_within_limits) else word
        if not senses:
            raise EssaimError(
                f"no sense varied in the untrained runs ({', '.join(self.senses)}), so rules would "
                "have nothing to go by; name others, with senses=[...]"
            )
        return Vocabulary(senses, self.outputs, self.usual)


def ports_of(
    tables: Sequence[Table],
    controller: Trainable | None,
    senses: Iterable[str] | None,
    outputs: Outputs | None,
    keep: Collection[str],
) -> Ports:
    """What is not given comes from the controller, or else from the first swarm that fits."""
    lender = controller if isinstance(controller, FuzzyController) else None
    if outputs is None:
        assert controller is not None
        outputs = lender.base.outputs_set() if lender else controller.outputs
    ranges = dict(outputs) if isinstance(outputs, Mapping) else dict.fromkeys(_names(outputs))
    table = _fitting(tables, _names(ranges))
    if senses is None:
        senses = usual_senses(table) if controller is None else controller.inputs
    senses = _names(senses)
    for name in senses:
        if table.world.schedule.lacks(table, [find_number("senses", name, table)]):
            raise EssaimError(f'{table.name} cannot sense "{name}"; leave it out of senses')
    lent = [*lender.inputs, *lender.outputs] if lender else []
    if keep and not lent:
        raise EssaimError("keep names a fuzzy controller's variables; give one as controller")
    kept = {known_name("variable to keep named", name, lent) for name in keep}
    usual = {name: _usual(table, name) for name in ranges}
    words = {name: _output(name, ends, usual[name], lender, kept) for name, ends in ranges.items()}
    return Ports(senses, words, usual, lender, kept)


def _names(given: object) -> list[str]:
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not names or not all(isinstance(name, str) for name in names):
        raise EssaimError(f'senses and outputs must be names, as in ["progress"], not {given!r}')
    return list(dict.fromkeys(map(str, names)))


def _fitting(tables: Sequence[Table], outputs: Sequence[str]) -> Table:
    for table in tables:
        kinds = [find_number("outputs", name, table, written=True) for name in outputs]
        if not (lacking := [kind.name for kind in kinds if kind not in table]):
            return table
    raise EssaimError(f'{table.name} has no "{lacking[0]}", so rules that set it would do nothing')


def _usual(table: Table, output: str) -> float:
    kind = find_number("outputs", output, table, written=True)
    return float(table[kind].mean()) if len(table[kind]) else float(kind.layout.default)


def _output(
    name: str, ends: object, usual: float, lender: FuzzyController | None, kept: Collection[str]
) -> Word:
    low, high = limits = limits_of(name)
    if ends is not None:
        given = read_range(f"outputs.{name}", ends)
        if given[0] < low or given[1] > high:
            raise EssaimError(f"outputs.{name} must be within {low:g} to {high:g}, not {ends!r}")
        if name in kept:
            raise EssaimError(f"{name} has a range and is in keep; leave out one")
        return output_word(name, given)
    terms = lender.outputs.get(name, {}) if lender else {}
    return Word.lent(name, terms, limits, kept) or output_word(name, _range(name, usual, limits))


def _range(name: str, usual: float, limits: Limits) -> Limits:
    low, high = limits
    if is_lateral(name):
        return -1.0, 1.0
    if 0 < usual < math.inf:
        return max(low, usual / _REACH), min(high, usual * _REACH)
    if high - low < math.inf:
        return limits
    raise EssaimError(f'nothing says how large {name} may be; write outputs={{"{name}": (0, 1)}}')
