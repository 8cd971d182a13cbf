"""Who informs whom."""

import numpy as np

from ...ecs import Component
from ...ecs.links import NO_LINK as NO_LINK
from ...ecs.links import Neighbourhood as Neighbourhood


class Leader(Component, dtype=np.int64, indexes=("id",)):
    """The row of the neighbourhood best: the informant with the best personal best."""
