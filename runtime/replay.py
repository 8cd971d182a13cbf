"""Taking in the evaluations that a killed run had finished since its checkpoint."""

import logging
from collections import deque
from collections.abc import Sequence

import numpy as np

from ..components.evaluation.candidates import CandidatesIssued
from ..components.run import Evaluations
from ..problems.outcomes import Outcomes
from ..problems.space import Space
from ..support.display import counted
from .evaluation.evaluator import Candidates
from .evaluation.in_order import InOrder
from .evaluation.journal import Entry, digest
from .exchange import Caller
from .guesses import add_points
from .ledger import Part
from .loop import Loop
from .steady_state import SteadyState


def replay(loop: Loop, space: Space, entries: Sequence[Entry]) -> dict[int, Entry]:
    """Advance the run on the journal's values. Returns the entries that it has yet to reach."""
    if isinstance(loop.scheme, SteadyState):
        _replay_asynchronous(loop, loop.scheme, space, entries)
        return {}
    spent = loop.world[Evaluations]
    recalled = InOrder(Caller(), {each.number: each for each in entries if each.number >= spent[0]})
    while spent.item() in recalled.held and not loop.done:
        for candidates in loop.propose(recalled):
            for place in range(len(candidates.points)):
                if (entry := recalled.held.get(candidates.first + place)) is None:
                    return recalled.held  # The journal ends within this tick.
                if not recalled.holds(candidates, place):
                    _absorb_unowned(loop, space, [entry, *recalled.held.values()])
                    return {}
                record = recalled.held.pop(candidates.first + place).record
                loop.absorb(candidates.part(place, place + 1), Outcomes.from_record(record))
        loop.conclude()
    return recalled.held


def _absorb_unowned(loop: Loop, space: Space, entries: Sequence[Entry]) -> None:
    """Count journalled evaluations that the run no longer proposes, as points of no agent."""
    kept = [each for each in entries if each.coordinates is not None]
    if lost := len(entries) - len(kept):
        logging.getLogger("essaim").warning(
            "An earlier release journalled %s without their points; they cannot be used",
            counted(lost, "evaluation"),
        )
    if kept:
        points = np.array([each.coordinates for each in kept], float)
        table, rows, _ = add_points(loop, space, points)
        for place, entry in enumerate(kept):
            candidate = Candidates(entry.number, points[[place]])
            row = Part(table, np.asarray(rows)[[place]], 1)
            loop.absorb(candidate, Outcomes.from_record(entry.record), [row])
        loop.conclude()


def _replay_asynchronous(
    loop: Loop, scheme: SteadyState, space: Space, entries: Sequence[Entry]
) -> None:
    """Replay an asynchronous run's journal in the order in which the values arrived.

    Given the same capacity at each tick, the run proposes the same points. Where it does not, as in
    another release, an agent is moved to the point that was evaluated.
    """
    issued, out = loop.world[CandidatesIssued].item(), scheme.outstanding.points
    # A kill may have come between writing a checkpoint and deleting its journal.
    left = deque(each for each in entries if each.number >= issued or each.number in out)
    on_track = True
    while left:
        number, point, record, capacity, coordinates = left[0]
        loop.propose(Caller(capacity * on_track))
        if scheme.awaited or not on_track or not capacity or loop.done:
            evaluated = np.array([coordinates], float)
            as_it_was = number in out and digest(out[number]).hex() == point
            found = [number] if as_it_was else [n for n in out if digest(out[n]).hex() == point]
            on_track &= number in found
            rows = None if found else scheme.adopt(space.encode(evaluated)[0])
            own = number if number in found or not found else found[0]
            loop.absorb(Candidates(own, evaluated), Outcomes.from_record(record), rows)
            scheme.awaited = 0
            left.popleft()
            loop.world[CandidatesIssued] = max(loop.world[CandidatesIssued][0], number + 1)
        loop.conclude()
    scheme.abandon()
