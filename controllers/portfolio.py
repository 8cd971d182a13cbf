"""The portfolio's rules: when agents take up local search, and when coordinate search wins."""

from collections.abc import Callable
from functools import cache, partial
from typing import cast

from ..ecs import System
from . import proactive
from .fuzzy import FuzzyController

_ADDITIVITY = {"refuted": 0, "untested": 0.5, "shown": 1}

_LOCAL = [
    "if local_lead is ahead and smoothness is high and (convexity is high or local_pace is "
    "brisk or structure is known or progress is ending or descending_success is steady) "
    "then descending is dominant",
    "if local_lead is ahead and smoothness is low then descending is even",
    "if local_lead is ahead and convexity is low and local_pace is slow then descending is low",
    "if local_lead is behind and smoothness is high and structure is known and effort is early "
    "then descending is high",
    "if local_lead is behind and smoothness is high and descending_success is recent and "
    "additivity is not shown then descending is even",
    "if local_lead is behind and smoothness is high and descending_success is steady "
    "then descending is major",
    "if local_lead is behind and (smoothness is low or descending_success is past or "
    "additivity is shown) then descending is rare",
    "if local_share is small or progress is ending or structure is known then polishing is on",
    "if local_share is large and progress is underway and structure is hidden "
    "then polishing is off",
]
_ALL_OF_A_TINY_BUDGET = (
    "if local_lead is ahead and smoothness is high and convexity is high and allowance is tiny "
    "then descending is all"
)
#: A local search moves no discrete variable, and a Gaussian process finds their values sooner. So
#: beside one, it takes a whole tiny budget only to follow constraints or residuals.
_ALL_OF_A_TINY_BUDGET_WITH_STRUCTURE = (
    "if local_lead is ahead and smoothness is high and convexity is high and allowance is tiny "
    "and structure is known then descending is all"
)

LOCAL_RULES = FuzzyController(
    [_ALL_OF_A_TINY_BUDGET, *_LOCAL],
    inputs={
        "local_lead": {"behind": 0, "ahead": 1},
        "local_pace": {"slow": -1.5, "brisk": -1},
        "local_share": {"small": 0.03, "large": 0.04},
        "smoothness": {"low": 0.3, "high": 0.7},
        "convexity": {"low": 0.3, "high": 0.4},
        "additivity": _ADDITIVITY,
        "structure": {"hidden": 0, "known": 1},
        "descending_success": {"past": 0.2, "recent": 0.7, "steady": 0.9},
        "allowance": {"tiny": 1.5, "usual": 1.9},
        "effort": {"early": 2.5, "late": 3.3},
        "progress": {"underway": 0.89, "ending": 0.91},
    },
    outputs={
        "descending": {
            "rare": 0.025,
            "low": 0.3,
            "even": 2.5,
            "major": 16,
            "high": 40,
            "dominant": 100,
            "all": 10_000,
        },
        "polishing": {"off": 0, "on": 1},
    },
    name="local_rules",
)
LOCAL_RULES_BESIDE_A_MODEL = LOCAL_RULES.replace(
    rules=[_ALL_OF_A_TINY_BUDGET_WITH_STRUCTURE, *_LOCAL]
)

_SCANNING = [
    "if additivity is shown and scanning_success is recent then scanning is dominant",
    "if separability is high and scanning_success is recent and (additivity is not refuted or "
    "allowance is not scarce) then scanning is high",
    "if separability is low and stagnation is long and effort is early then scanning is medium",
    "if separability is low or scanning_success is past or (additivity is refuted and allowance is "
    "scarce) then scanning is low",
]
#: A scarce budget affords one run of CMA-ES, which must then see the whole box. Under noise it
#: has no surrogate and no local search to finish it, and its population grows by itself.
_SAMPLING = [
    "if effort is early and (allowance is not scarce or noisy is yes) then spread is narrow",
    "if effort is late or (allowance is scarce and noisy is no) then spread is wide",
    "if allowance is scarce and noisy is yes then first_brood is small",
    "if allowance is scarce and noisy is no then first_brood is medium",
    "if allowance is not scarce then first_brood is large",
    "if effort is early then quick_restarts is rare",
    "if effort is late then quick_restarts is common",
]


def _global_rules(name: str) -> System:
    """The proactive swarm's rules, changed for a swarm that has local search."""
    rules = proactive.RULES[name]()
    assert isinstance(rules, FuzzyController)
    outputs = rules.outputs
    outputs["scanning"]["dominant"] = 40
    # Local search has the single valleys, so CMA-ES can begin with the many.
    small, large = (cast(float, outputs["first_brood"][term]) for term in ("small", "large"))
    outputs["first_brood"] = {"small": 1.5 * small, "medium": 2 * small, "large": 3 * large}
    replaced = "scanning", "spread", "first_brood"
    kept = [rule.text for rule in rules.base.rules if rule.consequents[0].variable not in replaced]
    return rules.replace(
        rules=[*kept, *_SCANNING, *_SAMPLING],
        inputs=rules.inputs | {"additivity": _ADDITIVITY, "noisy": {"no": 0, "yes": 1}},
        outputs=outputs,
    )


GLOBAL_RULES: dict[str, Callable[[], System]] = {
    name: cache(partial(_global_rules, name)) for name in proactive.RULES
}
