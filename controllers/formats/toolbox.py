"""Reading pyfuzzy-toolbox's systems. They are translated, never called, so they run compiled."""

import ast
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from ...ecs import EssaimError
from ...support.errors import known_name
from ..rule_text import Claim, joined, make_rule
from ..terms import CONSTANT, finite

SHAPES = ("triangular", "trapezoidal", "gaussian", "generalized_bell", "sigmoid", "singleton")
_ALIASES = {
    "trimf": "triangular",
    "trapmf": "trapezoidal",
    "gaussmf": "gaussian",
    "gbellmf": "generalized_bell",
    "sigmf": "sigmoid",
    "hamacher": "einstein",  # The toolbox's has γ = 2, which is Einstein's.
    "cog": "centroid",
    "center_of_gravity": "centroid",
    "mean_of_maximum": "mom",
    "smallest_of_maximum": "som",
    "largest_of_maximum": "lom",
}
SETTINGS = {
    "and_method": "conjunction",
    "or_method": "disjunction",
    "implication_method": "implication",
    "aggregation_method": "aggregation",
}


def is_toolbox_system(value: object) -> bool:
    """Checks the names of the value's classes, since importing the toolbox takes a second."""
    return any(each.__name__ == "FuzzyInferenceSystem" for each in type(value).__mro__)


def read_toolbox(system: Any) -> dict[str, Any]:
    """A controller's arguments, from a `SugenoSystem`, a `MamdaniSystem` or the JSON of one."""
    if not (isinstance(system, Mapping) or is_toolbox_system(system)):
        raise EssaimError(f"{system!r} is no toolbox system; load_controller reads a saved one")
    try:
        return _translate(system if isinstance(system, Mapping) else _described(system))
    except KeyError as key:
        raise EssaimError(f"the toolbox system lacks {key}") from None
    except (TypeError, AttributeError, IndexError) as error:
        raise EssaimError(f"the toolbox system is malformed: {error}") from None


def _described(system: Any) -> dict[str, Any]:
    """A live system in the layout of its `to_json`, which itself loses formulas and functions."""

    def variables(found: Mapping[str, Any]) -> dict[str, Any]:
        return {
            name: {
                "universe": variable.universe,
                "terms": {
                    term: {"mf_type": "custom" if s.mf_func else s.mf_type, "params": s.params}
                    for term, s in variable.terms.items()
                },
            }
            for name, variable in found.items()
        }

    engine = system.inference_engine
    return {
        "system_type": "MamdaniSystem" if hasattr(engine, "implication_method") else "SugenoSystem",
        "defuzzification_method": getattr(system, "defuzzification_method", None),
        "inference_config": vars(engine) | vars(engine.fuzzy_op),
        "input_variables": variables(system.input_variables),
        "output_variables": variables(system.output_variables),
        "rules": [vars(rule) | {"consequents": rule.consequent} for rule in system.rule_base.rules],
    }


def _translate(data: Mapping[str, Any]) -> dict[str, Any]:
    kinds = ("MamdaniSystem", "SugenoSystem", "TSKSystem")
    mamdani = known_name("toolbox system_type", data["system_type"], kinds) == "MamdaniSystem"
    inputs = {name: _terms(name, each) for name, each in data["input_variables"].items()}
    outputs: dict[str, dict[str, Any]] = {}
    if mamdani:
        outputs = {name: _terms(name, each) for name, each in data["output_variables"].items()}

    rules = []
    for number, rule in enumerate(data["rules"], 1):
        consequents = []
        for name, term in rule["consequents"].items():
            if not mamdani:
                value = _sugeno_value(term, list(inputs), number)
                term = f"{value!r}" if isinstance(value, float) else f"formula_{number}"
                outputs.setdefault(name, {})[term] = value
            consequents.append(Claim(name, term))
        if not (claims := [Claim(*each) for each in rule["antecedents"].items()]):
            raise EssaimError(f"rule {number} of the toolbox system has no antecedent")
        word = known_name("operator", rule.get("operator", "and"), ("and", "or"))
        weight = finite(f"the weight of rule {number}", rule.get("weight", 1))
        rules.append(make_rule(joined(claims, word), tuple(consequents), weight).text)

    config = data.get("inference_config", {})
    settings: dict[str, Any] = {p: _word(config[k]) for k, p in SETTINGS.items() if k in config}
    if mamdani:
        settings["defuzzification"] = _word(data.get("defuzzification_method", "centroid"))
    outputs = {name: terms for name, terms in outputs.items() if terms}
    universes = {  # `add_auto_mfs` makes a universe an array of samples.
        name: (each["universe"][0], each["universe"][-1])
        for name, each in (data["input_variables"] | data["output_variables"]).items()
        if name in inputs | outputs
    }
    return {"rules": rules, "inputs": inputs, "outputs": outputs, "universes": universes} | settings


def _word(choice: object) -> str:
    word = str(getattr(choice, "value", choice)).lower()
    return _ALIASES.get(word, word)


def _terms(variable: str, described: Mapping[str, Any]) -> dict[str, Any]:
    terms = {}
    for name, term in described["terms"].items():
        # Only a Python function can make sense of a term with no numbers.
        custom = term.get("custom_function") or np.size(term.get("params", ())) == 0
        shape = "custom" if custom else _word(term["mf_type"])
        if shape not in SHAPES:
            raise EssaimError(
                f'the term "{name}" of {variable} has a {shape} membership function, which cannot '
                f"be compiled; use one of {', '.join(SHAPES)}"
            )
        terms[name] = (shape, *np.ravel(term["params"]).tolist())
    return terms


def _sugeno_value(value: Any, inputs: list[str], rule: int) -> Any:
    if isinstance(value, str) and value.startswith("{") and len(value) < 10_000:
        with suppress(ValueError, SyntaxError, MemoryError, RecursionError):
            value = ast.literal_eval(value)  # `to_json` writes a dict as its text.
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, list | tuple):
        if len(value) > len(inputs) + 1:
            raise EssaimError(
                f"rule {rule} of the toolbox system has {len(value)} coefficients; give one for "
                f"each of the {len(inputs)} inputs, and a constant"
            )
        constant = {CONSTANT: value[-1]} if len(value) > len(inputs) else {}
        value = dict(zip(inputs, value, strict=False)) | constant
    if not isinstance(value, Mapping):
        what = "a Python function, which cannot be compiled" if callable(value) else repr(value)
        raise EssaimError(
            f"rule {rule} of the toolbox system concludes {what}; use a number or coefficients"
        )
    return dict(value)
