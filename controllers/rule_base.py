"""A rule base as checked data: what a controller runs, and what the file formats write."""

import reprlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from ..ecs import EssaimError
from ..support.errors import known_name
from ..support.numbers import whole_number
from .instructions import Op
from .rule_text import Claim, Rule, parse_rule
from .terms import CONSTANT, Terms, extent, finite, read_variables

T = TypeVar("T")

_T_NORMS = {
    "min": Op.MIN,
    "product": Op.PRODUCT,
    "lukasiewicz": Op.LUKASIEWICZ,
    "drastic": Op.DRASTIC_AND,
    "einstein": Op.EINSTEIN_AND,
    "hamacher_product": Op.HAMACHER_AND,
}
_T_CONORMS = {
    "max": Op.MAX,
    "probabilistic": Op.PROBABILISTIC,
    "bounded": Op.BOUNDED,
    "drastic": Op.DRASTIC_OR,
    "einstein": Op.EINSTEIN_OR,
    "hamacher_sum": Op.HAMACHER_OR,
}
#: The choices for each part of inference.
METHODS: dict[str, dict[str, Op]] = {
    "defuzzification": {
        "sugeno": Op.RATIO,
        "weighted_sum": Op.RATIO,
        "centroid": Op.CENTROID,
        "bisector": Op.BISECTOR,
        "mom": Op.MOM,
        "som": Op.SOM,
        "lom": Op.LOM,
        "som_abs": Op.SOM_ABS,
        "lom_abs": Op.LOM_ABS,
    },
    "conjunction": _T_NORMS,
    "disjunction": _T_CONORMS,
    "implication": _T_NORMS,
    "aggregation": _T_CONORMS | {"sum": Op.BOUNDED, "unbounded": Op.ADD},
}
#: What "hamacher" is short for. It is stored in full, since version 1 gave it another meaning.
HAMACHER = {
    "conjunction": "hamacher_product",
    "implication": "hamacher_product",
    "disjunction": "hamacher_sum",
    "aggregation": "hamacher_sum",
}
SUGENO = ("sugeno", "weighted_sum")
_BY_OUTPUT = ("defuzzification", "implication", "aggregation")
#: The default number of samples of a Mamdani output, as in pyfuzzy-toolbox.
RESOLUTION = 1000
MOST_RULES, MOST_CHARACTERS, FINEST_RESOLUTION = 20_000, 2_000_000, 100_001


@dataclass(frozen=True)
class RuleBase:
    rules: Sequence[Rule]
    inputs: Mapping[str, Terms]
    outputs: Mapping[str, Terms]
    #: The choices that were made among `METHODS`: one for all outputs, or a dict by output.
    methods: Mapping[str, Any]
    universes: Mapping[str, tuple[float, float]]
    #: The values that outputs take where no rule fires, if they do not stay as they are.
    otherwise: Mapping[str, float]
    #: The variables that are held within their universes.
    clipped: Sequence[str]
    resolution: int

    def is_sugeno(self, output: str) -> bool:
        return self.method("defuzzification", output) in SUGENO

    def method(self, part: str, output: str = "") -> str:
        """The method chosen for a part of inference, with defaults and "sum" resolved."""
        choice: str = _choice(self.methods, part, output)
        if part == "aggregation" and choice in (None, "sum"):
            return "unbounded" if self.is_sugeno(output) else "bounded" if choice else "max"
        return choice

    def universe(self, name: str, terms: Terms) -> tuple[float, float]:
        return self.universes.get(name) or extent(terms)

    def inputs_read(self) -> tuple[str, ...]:
        named = {claim.variable for rule in self.rules for claim in rule.claims}
        for terms in self.outputs.values():
            named.update(name for t in terms.values() if isinstance(t, dict) for name in t)
        return tuple(name for name in self.inputs if name in named)

    def outputs_set(self) -> tuple[str, ...]:
        named = {claim.variable for rule in self.rules for claim in rule.consequents}
        return tuple(name for name in self.outputs if name in named or name in self.otherwise)

    def unsummed_consequent(self) -> Claim | None:
        """A Sugeno consequent of several rules, if their strengths are not simply added."""
        for claim, uses in Counter(c for rule in self.rules for c in rule.consequents).items():
            summed = self.method("aggregation", claim.variable) == "unbounded"
            if uses > 1 and self.is_sugeno(claim.variable) and not summed:
                return claim
        return None

    def to_data(self, names: Mapping[str, str] | None = None) -> dict[str, Any]:
        """A copy of the controller's arguments, in which `names` renames variables."""

        def new(name: str) -> str:
            return (names or {}).get(name, name)

        def keyed(value: Any) -> Any:
            return {new(k): v for k, v in value.items()} if isinstance(value, Mapping) else value

        def variables(side: Mapping[str, Terms]) -> dict[str, Terms]:
            return {new(n): {k: keyed(t) for k, t in terms.items()} for n, terms in side.items()}

        rules = [r.with_claims(lambda c: c._replace(variable=new(c.variable))) for r in self.rules]
        extras = {
            "universes": keyed(self.universes),
            "otherwise": keyed(self.otherwise),
            "clipped": [new(name) for name in self.clipped],
            "resolution": self.resolution != RESOLUTION and self.resolution,
        }
        return {
            "rules": [rule.text for rule in rules],
            "inputs": variables(self.inputs),
            "outputs": variables(self.outputs),
            **{part: keyed(choice) for part, choice in self.methods.items()},
            **{key: value for key, value in extras.items() if value},
        }

    def renamed(self, names: object) -> dict[str, Any]:
        if not isinstance(names, Mapping) or not all(isinstance(n, str) for n in names.values()):
            raise EssaimError(f'names must be a dict such as {{"w": "inertia"}}, not {names!r}')
        variables = [*self.inputs, *self.outputs]
        new = {known_name("variable", old, variables): name for old, name in names.items()}
        if len({new.get(name, name) for name in variables}) < len(set(variables)):
            raise EssaimError("names would give two variables the same name; keep them apart")
        if CONSTANT in new.values():
            raise EssaimError(f'"{CONSTANT}" is the constant of formulas; choose another name')
        return self.to_data(new)


def _choice(methods: Mapping[str, Any], part: str, output: str) -> Any:
    choice = methods.get(part)
    return choice.get(output) if isinstance(choice, Mapping) else choice


def read_rule_base(
    rules: object,
    inputs: object,
    outputs: object,
    choices: Mapping[str, Any],
    universes: object,
    otherwise: object,
    clipped: object,
    resolution: object,
) -> RuleBase:
    """The arguments of a `FuzzyController`, checked."""
    read = read_variables("inputs", inputs)
    names = [str(name) for name in outputs] if isinstance(outputs, Mapping) else []
    methods = {part: _method(part, choice, names) for part, choice in choices.items()}
    written = read_variables(
        "outputs",
        outputs,
        lambda output: (
            list(read) if _choice(methods, "defuzzification", output) in SUGENO else None
        ),
    )
    if not isinstance(clipped, list | tuple):
        raise EssaimError(f"clipped must be a list of variables, not {clipped!r}")
    if (samples := whole_number("resolution", resolution, least=2)) > FINEST_RESOLUTION:
        raise EssaimError(f"resolution is over the limit of {FINEST_RESOLUTION:,} samples")
    return RuleBase(
        [parse_rule(text, n, read, written) for n, text in enumerate(_lines(rules), 1)],
        read,
        written,
        methods,
        _by_variable("universes", universes, read | written, read_range),
        _by_variable("otherwise", otherwise, written, finite),
        [known_name("variable to clip named", name, read | written) for name in clipped],
        samples,
    )


def _method(part: str, choice: object, outputs: Sequence[str]) -> str | dict[str, str]:
    def known(given: object) -> str:
        short = {"hamacher": HAMACHER[part]} if part in HAMACHER else {}
        name = known_name(part, given, [*METHODS[part], *short])
        return short.get(name, name)

    if not (isinstance(choice, Mapping) and part in _BY_OUTPUT):
        return known(choice)
    chosen = _by_variable(part, choice, outputs, lambda _, each: known(each))
    if missing := [name for name in outputs if name not in chosen]:
        raise EssaimError(f"{part} needs a choice for {' and '.join(missing)} too")
    return chosen


def _lines(rules: object) -> list[str]:
    """The rules, from a list or from one text with a rule a line."""
    if isinstance(rules, str):
        check_size(1, len(rules))
        lines = map(str.strip, rules.removeprefix("\ufeff").splitlines())
        rules = [line for line in lines if line and not line.startswith("#")]
    listed = list(islice(rules, MOST_RULES + 1)) if isinstance(rules, Iterable) else []
    if not listed or not all(isinstance(rule, str) for rule in listed):
        raise EssaimError('rules must be texts such as "if distance is far then inertia is low"')
    check_size(len(listed), sum(map(len, listed)))
    return listed


def check_size(rules: int, characters: int) -> None:
    if rules > MOST_RULES or characters > MOST_CHARACTERS:
        raise EssaimError(
            f"rules are limited to {MOST_RULES:,} in number and {MOST_CHARACTERS:,} characters"
        )


def _by_variable(
    what: str, given: object, variables: Iterable[str], check: Callable[[str, Any], T]
) -> dict[str, T]:
    if not isinstance(given, Mapping | None):
        raise EssaimError(f"{what} must be a dict by variable, not {reprlib.repr(given)}")
    checked = {
        known_name(f"variable for {what} named", name, variables): check(f"{what}.{name}", value)
        for name, value in (given or {}).items()
    }
    if len(checked) < len(given or {}):
        raise EssaimError(f"{what} names a variable twice; keep one")
    return checked


def read_range(what: str, ends: object) -> tuple[float, float]:
    pair = [finite(what, end) for end in ends] if isinstance(ends, list | tuple) else []
    if len(pair) != 2 or pair[0] >= pair[1]:
        raise EssaimError(f"{what} must be a least and a greater value, not {reprlib.repr(ends)}")
    return pair[0], pair[1]
