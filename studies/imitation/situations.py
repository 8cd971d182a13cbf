"""The table that rules are fitted to."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...ecs import Array


@dataclass(frozen=True)
class Situations:
    """A row for each step: what the animal sensed, and what it then did."""

    senses: Mapping[str, Array]
    #: The social senses as they would be, had the other animals been filmed at other times.
    shuffled: Mapping[str, Array]
    #: By output.
    actions: Mapping[str, Array]
    #: The stretch of time that the step is in. Steps in different ones count as independent.
    block: Array

    def rows(self, chosen: Array) -> "Situations":
        tables = self.senses, self.shuffled, self.actions
        senses, shuffled, actions = ({k: v[chosen] for k, v in each.items()} for each in tables)
        return Situations(senses, shuffled, actions, self.block[chosen])
