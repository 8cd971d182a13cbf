"""What is known of how well some rules imitate, as plain data that a file holds."""

import re
from dataclasses import dataclass

import numpy as np

from ...support.display import listed
from .measures import TITLES, hellinger

#: A measure is not reproduced if its distance is this much above that of real against real.
TOLERANCE = 0.05
#: A rule that turns back whatever else is sensed.
_ZIGZAG = re.compile(r"^if last_turn is \w*left then steering is \w*right")


@dataclass(frozen=True)
class Distribution:
    """Histograms of one measure, as shares."""

    edges: list[float]
    held_out: list[float]
    fitted: list[float]
    simulated: list[float]
    without_rules: list[float]

    @property
    def distances(self) -> tuple[float, float, float]:
        """From the held-out tracks: the rules', the fitted tracks', and that of no rules."""
        rules, real, none = (
            hellinger(self.held_out, each)
            for each in (self.simulated, self.fitted, self.without_rules)
        )
        return rules, real, none

    @property
    def widest_gap(self) -> str:
        """In words, the range of bins whose share of the simulation is furthest from the truth."""
        real, simulated = (np.cumsum([0, *each]) for each in (self.held_out, self.simulated))
        low, high = np.triu_indices(len(real), 1)
        real, simulated = real[high] - real[low], simulated[high] - simulated[low]
        k = int(np.argmax(np.abs(np.sqrt(real) - np.sqrt(simulated))))
        start, end = (f"{self.edges[each[k]]:.3g}" for each in (low, high))
        where = f"from {start} to {end}" if high[k] < len(self.held_out) else f"above {start}"
        where = where if low[k] else f"below {end}"
        return (
            f"{where} in {real[k]:.1%} of the real steps, and {simulated[k]:.1%} of the simulated"
        )


@dataclass(frozen=True)
class RuleWorth:
    """A rule, or a rule and its mirror image."""

    texts: list[str]
    output: str
    #: The size of what it adds to the output when it fires fully.
    amount: float
    #: The share of the held-out steps in which it fires with a strength above a quarter.
    fires: float
    #: Without it: the fall in its output's R², and the rise in each measure's distance.
    r_squared_lost: float
    distances_gained: dict[str, float]


@dataclass(frozen=True)
class Response:
    """What one neighbour adds to each output, on a square grid round an animal that heads up."""

    reach: float
    maps: dict[str, list[list[float]]]


@dataclass(frozen=True)
class Clip:
    """Positions by frame and animal; None in a gap."""

    real: list[list[list[float] | None]]
    simulated: list[list[list[float] | None]]
    #: The outlines of the walls, and of the places.
    walls: list[list[list[float]]]
    places: list[list[list[float]]]


@dataclass(frozen=True)
class Evidence:
    fitted_steps: int
    held_out_steps: int
    #: In words, which tracks were held out.
    holding_out: str
    #: How many jumps, and points outside the arena, were left out.
    jumps: int
    outside: int
    #: Whether the animals bounce, so that steps near a wall were left out too.
    bounces: bool
    #: The rounds of tuning on free runs; 0 if the rules needed none.
    rounds: int
    #: The senses that the rules could have used.
    offered: list[str]
    #: On the held-out steps, by output.
    r_squared: dict[str, float]
    distributions: dict[str, Distribution]
    rules: list[RuleWorth]
    response: Response
    clip: Clip

    @property
    def failing(self) -> list[str]:
        """The measures that the rules do not reproduce."""
        distances = {name: each.distances for name, each in self.distributions.items()}
        return [name for name, (rules, real, _) in distances.items() if rules > real + TOLERANCE]

    @property
    def headline(self) -> str:
        count, failing = len(self.distributions), [TITLES[name] for name in self.failing]
        start = (
            f"The rules reproduce {count - len(failing)} of {count} measures of the held-out tracks"
        )
        return start + (f", and not the {listed(failing)}." if failing else ".")

    @property
    def shortcomings(self) -> list[str]:
        """What the rules fail to reproduce, in sentences."""
        sentences = []
        for name in self.failing:
            each = self.distributions[name]
            rules, real, none = each.distances
            sentences.append(
                f"The {TITLES[name]} is not reproduced: it is {each.widest_gap}. Its distance "
                f"is {rules:.2f}, against {real:.2f} between real tracks"
                + (", and no better than with no rules." if rules >= none else ".")
            )
        for output, what in ("steering", "turn"), ("acceleration", "change of speed"):
            if (share := self.r_squared.get(output)) is not None:
                explained = f"{share:.0%} of the variance" if share >= 0.005 else "nothing"
                sentences.append(
                    f"The rules explain {explained} of the next {what}. The simulation draws the "
                    "rest at random."
                )
        if any(_ZIGZAG.search(text) for rule in self.rules for text in rule.texts):
            sentences.append(
                "A turn tends to undo the one before, as a tracker's error makes it. Rules on "
                "last_turn and last_speed may then describe the tracker, and not the animals; "
                "thin the frames, as in tracks[::3], and see whether they remain."
            )
        return sentences
