"""The search for rules: a race of edits in each generation, then pruning and CMA-ES."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...controllers import FuzzyController
from ...ecs import Array
from ...support.display import counted
from .contest import Contest, advantage, mean_ranks
from .evolution import evolve
from .rule_sets import Random, RuleSet, offspring
from .vocabulary import Vocabulary

#: How many rule sets go on to the next generation.
_PARENTS = 4
#: The price of a rule, as a share of the range of ranks.
_PRICE = 0.02
#: A rule stays if the set does better with it at this z, which is one-sided 10%.
_EARNED = 1.28
#: The runs that decide pruning and each generation of CMA-ES, for each run of a first heat.
_PRUNING_RUNS, _POLISHING_RUNS = 18, 3
_POLISHING_CANDIDATES = 12
_TRIES = 20


class Effort(NamedTuple):
    generations: int
    candidates: int
    #: Each candidate's runs in the first heat of a race.
    runs: int


def find_rules(
    contest: Contest, vocabulary: Vocabulary, max_rules: int, effort: Effort, seed: int
) -> FuzzyController:
    parents = [RuleSet.empty(vocabulary)]
    for generation in range(1, effort.generations + 1):
        random = np.random.default_rng([seed, generation])
        field = _field(parents, effort.candidates, max_rules, random)
        parents = _race(contest, field, effort.runs, random)
        leader = f"the leader has {counted(parents[0].size, 'rule')}"
        contest.say(f"Generation {generation} of {effort.generations}: {leader}")
    random, runs = np.random.default_rng([seed, 0]), _PRUNING_RUNS * effort.runs
    best = _ranked(parents, contest.heat_of(runs, _controllers(parents), random))[0]
    contest.say("Dropping the rules that gain nothing, and tuning the anchors")
    rules = _polished(contest, _pruned(contest, parents[best], runs, random), effort, random)
    return _pruned(contest, rules, runs, random).controller()


def _field(parents: list[RuleSet], count: int, max_rules: int, random: Random) -> list[RuleSet]:
    """The parents and `count` offspring, no two alike. A tiny vocabulary may have fewer."""
    field = {each.key: each for each in parents}
    for _ in range(_TRIES * count):
        if len(field) < len(parents) + count:
            child = offspring(parents, max_rules, random)
            field.setdefault(child.key, child)
    return list(field.values())


def _race(contest: Contest, field: list[RuleSet], runs: int, random: Random) -> list[RuleSet]:
    """Successive halving: after each heat the best third go on, to twice as many new runs.

    The leader of the last race always goes on, so that one unlucky heat cannot lose it.
    """
    losses = np.empty((len(field), 0))
    while True:
        losses = np.hstack([losses, contest.heat_of(runs, _controllers(field), random)])
        order = _ranked(field, losses)
        if len(field) <= 2 * _PARENTS:
            return [field[k] for k in order[:_PARENTS]]
        going = sorted({0, *order[: max(len(field) // 3, _PARENTS)]})
        field, losses, runs = [field[k] for k in going], losses[going], 2 * runs


def _ranked(field: Sequence[RuleSet], losses: Array) -> list[int]:
    """The places in the field, best first, by mean rank plus the price of the rules."""
    shares = mean_ranks(losses) / len(field)
    return sorted(range(len(field)), key=lambda k: shares[k] + _PRICE * field[k].cost)


def _pruned(contest: Contest, whole: RuleSet, runs: int, random: Random) -> RuleSet:
    """Drop votes and claims, the least useful first, while the whole set does no better."""

    def losses(field: Sequence[RuleSet]) -> Array:
        return contest.heat_of(runs, _controllers(field), np.random.default_rng(seed))

    seed, cuts = int(random.integers(2**31)), list(whole.simpler())
    full, *singly = losses([whole, *(whole.edited(*cut) for cut in cuts)])
    harms, rules = [advantage(full, each) for each in singly], whole
    for harm, (old, new) in sorted(zip(harms, cuts, strict=True), key=lambda pair: pair[0]):
        if harm < _EARNED and old <= rules.votes:
            shorter = rules.edited(old, new)
            if shorter.size <= rules.size and advantage(full, losses([shorter])[0]) < _EARNED:
                rules = shorter
    return rules


def _polished(contest: Contest, rules: RuleSet, effort: Effort, random: Random) -> RuleSet:
    """The rules with the anchors that CMA-ES finds, if those win on new runs."""
    places = np.concatenate([rules.places_of(word) for word in rules.words_used()])
    if not len(places):
        return rules

    def heat(_: int, steps: Array) -> Array:
        variants = [rules.with_genes_moved(places, each) for each in steps]
        return contest.heat_of(_POLISHING_RUNS * effort.runs, _controllers(variants), random)

    generations, seed = -(-effort.generations // 2), int(random.integers(2**31))
    steps = evolve(
        heat, len(places), generations, min(effort.candidates, _POLISHING_CANDIDATES), seed
    )
    tuned = rules.with_genes_moved(places, steps)
    final = contest.heat_of(_PRUNING_RUNS * effort.runs, _controllers([tuned, rules]), random)
    return tuned if advantage(*final) > 0 else rules


def _controllers(field: Sequence[RuleSet]) -> list[FuzzyController]:
    return [each.controller() for each in field]
