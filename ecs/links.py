"""The links between a swarm's agents."""

import numpy as np

from .component import Shared

#: In a link's first place, it ends the list: the rows after it are spare.
NO_LINK = -1


class Neighbourhood(Shared, shape=(0, 2), dtype=np.int32):
    """The links, each a pair of rows (informant, informed). Every agent also informs itself.

    With no rows at all, everyone informs everyone.
    """
