"""What the objective gave for each agent's position, besides its value.

A swarm has them only if its systems use them. They have no columns until the first outcome shows
how many there are, and hold NaN for a point that failed or whose value was recalled.
"""

from typing import ClassVar

import numpy as np

from ...ecs import Component


class Output(Component, default=np.nan):
    """The base of an agent's output vectors. `key` names the vector in an objective's dict."""

    key: ClassVar[str]


class Inequalities(Output, shape=("inequalities",)):
    """Each g of the constraints g <= 0: the objective's own, then the declared ones."""

    key = "constraints"


class Equalities(Output, shape=("equalities",)):
    """Each h of the constraints h = 0: the objective's own, then the declared ones."""

    key = "equalities"


class Residuals(Output, shape=("observations",)):
    """The residuals whose sum of squares is the value."""

    key = "residuals"


class Observed(Output, shape=(2,)):
    """The value in the user's own sign and the violation, with no penalty and no ε-level."""

    key = "observed"


class ObjectiveVector(Output, shape=("objectives",)):
    """Each of several objectives, negated if it is maximised."""

    key = "objectives"


#: The sizes that a world starts with.
UNKNOWN_SIZES = {
    size: 0 for kind in Output.__subclasses__() if isinstance(size := kind.layout.shape[0], str)
}
