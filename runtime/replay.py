"""Taking in the evaluations that a killed run had finished since its checkpoint."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ..components.evaluation.candidates import CandidatesIssued
from ..components.run import Evaluations
from ..problems.outcomes import Outcomes
from ..problems.space import Space
from .evaluation.evaluator import Candidates
from .evaluation.in_order import InOrder
from .evaluation.journal import Entry, digest
from .exchange import Caller
from .loop import Loop
from .steady_state import SteadyState


def replay(loop: Loop, space: Space, entries: Sequence[Entry]) -> dict[int, Entry]:
    """Run on while the journal has the values. Returns those that finished ahead of their turn."""
    if isinstance(loop.scheme, SteadyState):
        _as_they_arrived(loop, loop.scheme, space, entries)
        return {}
    spent = loop.world[Evaluations]
    recalled = InOrder(Caller(), {each.number: each for each in entries if each.number >= spent[0]})
    while spent.item() in recalled.held and not loop.done:
        for candidates in loop.propose(recalled):
            for place in range(len(candidates.points)):
                if not recalled.holds(candidates, place):
                    return recalled.held  # The journal ends within this tick.
                record = recalled.held.pop(candidates.first + place).record
                loop.absorb(candidates.part(place, place + 1), Outcomes.from_record(record))
        loop.conclude()
    return recalled.held


def _as_they_arrived(
    loop: Loop, scheme: SteadyState, space: Space, entries: Sequence[Entry]
) -> None:
    """With the same capacity at each tick, the run proposes what it proposed then.

    Where it does not, as in another release, an agent is put on the point that was evaluated.
    """
    issued, out = loop.world[CandidatesIssued].item(), scheme.handed_out()[0]
    # A kill may have come between writing a checkpoint and deleting its journal.
    left = deque(each for each in entries if each.number >= issued or each.number in out)
    on_track = True
    while left:
        number, point, record, capacity, coordinates = left[0]
        loop.propose(Caller(capacity * on_track))
        if scheme.awaited or not on_track or not capacity or loop.done:
            evaluated = np.array([coordinates], float)
            numbers, _, points = scheme.handed_out()
            found = [n for n, x in zip(numbers, points, strict=True) if digest(x).hex() == point]
            on_track &= number in found
            rows = None if found else scheme.adopt(space.encode(evaluated)[0])
            own = number if number in found or not found else found[0]
            loop.absorb(Candidates(own, evaluated), Outcomes.from_record(record), rows)
            scheme.awaited = 0
            left.popleft()
            loop.world[CandidatesIssued] = max(loop.world[CandidatesIssued][0], number + 1)
        loop.conclude()
    scheme.abandon()
