"""Social rules that are too weak to stand out in a step, and yet hold a group together.

A fish that follows a wall owes a thousandth of a turn's variance to its neighbours. Among 10,000
conditions no test can single that out, but the few rules of the classic models need less evidence.
"""

import numpy as np

from ...controllers.rule_text import Claim
from ...controllers.social import KIN
from ...ecs import Array
from .situations import Situations
from .vocabulary import Effect, Terms

#: The stretches of time that count as independent. A group's shape changes far slower than a step.
_STRETCHES = 12
#: Student's t, beyond which animals are not where or how they would be among strangers.
_SOCIAL = 4.0


def classic_effects(terms: Terms) -> list[Effect]:
    """Attraction, repulsion, alignment and keeping up, as far as their senses are allowed."""
    effects = []
    for whom in KIN:
        left, ahead, behind = (Claim(f"{whom}_bearing", t) for t in ("left", "ahead", "behind"))
        near, heading = Claim(f"{whom}_distance", "near"), Claim(f"{whom}_heading", "left")
        apart = near._replace(hedges=("not",))
        turns = [(left, apart), (left, near), (heading,)]
        effects += [Effect("steering", each, mirrored=True) for each in turns]
        effects += [Effect("acceleration", (each, apart), False) for each in (ahead, behind)]
    return [e for e in effects if all(c.term in terms.get(c.variable, ()) for c in e.condition)]


def keep_company(situations: Situations) -> bool:
    """Whether the others are nearer, further or more aligned than if filmed at other times."""
    from scipy.stats import rankdata

    stretch = situations.block * _STRETCHES // (situations.block.max() + 1)
    for name, shuffled in situations.shuffled.items():
        if name.endswith(("_distance", "_heading")):
            both = np.abs([situations.senses[name], shuffled])
            known = ~np.isnan(both).any(axis=0)
            ranks = rankdata(both[:, known]).reshape(2, -1)
            if _differs_from_zero(np.bincount(stretch[known], ranks[0] - ranks[1], _STRETCHES)):
                return True
    return False


def _differs_from_zero(values: Array) -> bool:
    return bool(abs(values.mean()) > _SOCIAL * values.std(ddof=1) / np.sqrt(len(values)))
