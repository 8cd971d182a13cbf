"""A set of rules over a vocabulary, and the small edits by which a search moves among them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, TypeVar

import numpy as np

from ...controllers import FuzzyController
from ...controllers.rule_text import Claim, joined, make_rule
from ...ecs import Array
from .vocabulary import Vocabulary, Word, is_lateral

T = TypeVar("T")
Random = np.random.Generator

MOST_CLAIMS = 3
#: The standard deviation of a gene's move.
_STEP = 0.25


class Vote(NamedTuple):
    """A rule with one consequent. Votes with the same antecedent are written as one rule."""

    when: tuple[Claim, ...]
    then: Claim


@dataclass(frozen=True)
class RuleSet:
    vocabulary: Vocabulary
    votes: frozenset[Vote]
    #: Each output's term for when no rule fires.
    otherwise: tuple[Claim, ...]
    #: Of the senses' anchors and then of the outputs', from -1 to 1.
    genes: tuple[float, ...]

    @classmethod
    def empty(cls, vocabulary: Vocabulary) -> Self:
        outputs, usual = vocabulary.outputs, vocabulary.usual
        otherwise = tuple(Claim(name, word.nearest(usual[name])) for name, word in outputs.items())
        length = sum(word.length for word in _words(vocabulary))
        return cls(vocabulary, frozenset(), otherwise, (0.0,) * length)

    @property
    def key(self) -> object:
        return self.votes, self.otherwise, self.genes

    @property
    def size(self) -> int:
        """The number of rules, as they are written."""
        return len({vote.when for vote in self.votes})

    @property
    def cost(self) -> float:
        """What it takes to read: 1 for each vote, and a half for each further claim."""
        return sum(0.5 + 0.5 * len(vote.when) for vote in self.votes)

    def words_used(self) -> list[Word]:
        named = {claim.variable for vote in self.votes for claim in vote.when}
        senses, outputs, _ = self.vocabulary
        return [*(word for name, word in senses.items() if name in named), *outputs.values()]

    def places_of(self, word: Word) -> Array:
        """Where its genes are."""
        words = _words(self.vocabulary)
        place = next(k for k, each in enumerate(words) if each is word)
        return sum(each.length for each in words[:place]) + np.arange(word.length)

    def with_genes_moved(self, places: Array, steps: Array) -> Self:
        genes = np.array(self.genes)
        genes[places] += steps
        return replace(self, genes=tuple(genes.clip(-1, 1).tolist()))

    def edited(self, without: Iterable[Vote] = (), new: Iterable[Vote] = ()) -> Self:
        """A new vote takes the place of one with the same antecedent and output."""
        votes = [*sorted(self.votes.difference(without)), *new]
        last = {(vote.when, vote.then.variable): vote for vote in votes}
        return replace(self, votes=frozenset(last.values()))

    def mirrored(self, vote: Vote) -> Vote:
        """The vote with left and right exchanged."""

        def seen(claim: Claim, word: Word) -> Claim:
            return (
                claim._replace(term=word.opposite(claim.term)) if is_lateral(word.name) else claim
            )

        senses, outputs, _ = self.vocabulary
        when = tuple(seen(claim, senses[claim.variable]) for claim in vote.when)
        then = seen(vote.then, outputs[vote.then.variable])
        return vote if when == vote.when else Vote(when, then)

    def controller(self) -> FuzzyController:
        senses, outputs, _ = self.vocabulary
        votes = sorted(self.votes) or self._constants()
        rules = [
            make_rule(joined(when, "and"), tuple(v.then for v in votes if v.when == when), 1).text
            for when in sorted({vote.when for vote in votes}, key=self._reading_order)
        ]
        named = {claim.variable for vote in votes for claim in vote.when}
        needed = [then for then in self.otherwise if not self._always_sets(then.variable)]
        chosen = {vote.then for vote in votes}
        values = {name: self._anchors(word) for name, word in outputs.items()}
        return FuzzyController(
            rules,
            {name: self._anchors(word) for name, word in senses.items() if name in named},
            {
                name: {term: at for term, at in terms.items() if Claim(name, term) in chosen}
                or {term: terms[term] for own, term, _ in needed if own == name}
                for name, terms in values.items()
            },
            otherwise={name: values[name][term] for name, term, _ in needed},
        )

    def _always_sets(self, output: str) -> bool:
        """Whether each term of some sense has a rule of its own for the output."""
        whens = {vote.when for vote in self.votes if vote.then.variable == output}
        senses = self.vocabulary.senses.values()
        return any(all((Claim(s.name, term),) in whens for term in s.terms) for s in senses)

    def _anchors(self, word: Word) -> dict[str, float]:
        return word.genes.express(np.array(self.genes)[self.places_of(word)])

    def _constants(self) -> list[Vote]:
        """A controller needs a rule. With none, this one only repeats `otherwise`."""
        sense = next(iter(self.vocabulary.senses.values()))
        return [Vote((Claim(sense.name, sense.terms[0]),), then) for then in self.otherwise]

    def _reading_order(self, when: tuple[Claim, ...]) -> tuple[object, ...]:
        senses = self.vocabulary.senses
        terms = [(senses[claim.variable].terms.index(claim.term), claim.hedges) for claim in when]
        return len(when), [claim.variable for claim in when], terms

    def simpler(self) -> Iterator[tuple[frozenset[Vote], frozenset[Vote]]]:
        """The votes to take out and to put in, for each way to drop a vote or one of its claims."""
        for vote in sorted(self.votes):
            twins = frozenset({vote, self.mirrored(vote)}) & self.votes
            if vote == min(twins):
                yield twins, frozenset()
                for k in range(len(vote.when) if len(vote.when) > 1 else 0):
                    shorter = [Vote(when[:k] + when[k + 1 :], then) for when, then in twins]
                    if len({when for when, _ in shorter}) == len({*shorter}):
                        yield twins, frozenset(shorter)


def _words(vocabulary: Vocabulary) -> list[Word]:
    return [*vocabulary.senses.values(), *vocabulary.outputs.values()]


def _one(random: Random, choices: Sequence[T] | Iterable[T]) -> T:
    listed = list(choices)
    return listed[random.integers(len(listed))]


def _claim(word: Word, random: Random) -> Claim:
    """With three terms or more, "is not" says what no one term does."""
    negated = len(word.terms) > 2 and random.random() < 0.2
    return Claim(word.name, _one(random, word.terms), ("not",) * negated)


def _consequent(word: Word, random: Random) -> Claim:
    return Claim(word.name, _one(random, word.terms))


def _exchanged(rules: RuleSet, old: Sequence[Vote], new: Sequence[Vote], random: Random) -> RuleSet:
    """Most edits are made on both sides, since most worlds favour neither left nor right."""
    if random.random() < 0.85:
        old, new = [*map(rules.mirrored, old), *old], [*map(rules.mirrored, new), *new]
    return rules.edited(old, new)


def _add(rules: RuleSet, _: RuleSet, random: Random) -> RuleSet:
    senses, outputs, _usual = rules.vocabulary
    names = random.permutation(list(senses))[: 1 + (random.random() < 0.35)]
    when = tuple(sorted(_claim(senses[name], random) for name in names))
    vote = Vote(when, _consequent(_one(random, outputs.values()), random))
    return _exchanged(rules, [], [vote], random)


def _add_slope(rules: RuleSet, _: RuleSet, random: Random) -> RuleSet:
    """A rule for each term of a sense, so that an output rises or falls with it."""
    sense = _one(random, rules.vocabulary.senses.values())
    output = _one(random, rules.vocabulary.outputs.values())
    first, last = random.choice(len(output.terms), 2, replace=False)
    if is_lateral(sense.name) and is_lateral(output.name):
        last = len(output.terms) - 1 - first
    places = np.linspace(first, last, len(sense.terms)).round().astype(int)
    votes = [
        Vote((Claim(sense.name, term),), Claim(output.name, output.terms[place]))
        for term, place in zip(sense.terms, places, strict=True)
    ]
    return rules.edited(new=votes)


def _drop(rules: RuleSet, _: RuleSet, random: Random) -> RuleSet:
    return rules.edited(*_one(random, rules.simpler())) if rules.votes else rules


def _reword(rules: RuleSet, _: RuleSet, random: Random) -> RuleSet:
    """Another consequent, another term for a sense, or one sense more."""
    if not rules.votes:
        return rules
    senses, outputs, _usual = rules.vocabulary
    when, then = vote = _one(random, sorted(rules.votes))
    if random.random() < 0.4:
        then = _consequent(outputs[then.variable], random)
    else:
        claim = _claim(_one(random, senses.values()), random)
        others = [each for each in when if each.variable != claim.variable][: MOST_CLAIMS - 1]
        when = tuple(sorted([*others, claim]))
    return _exchanged(rules, [vote], [Vote(when, then)], random)


def _change_otherwise(rules: RuleSet, _: RuleSet, random: Random) -> RuleSet:
    new = _consequent(_one(random, rules.vocabulary.outputs.values()), random)
    otherwise = (new if each.variable == new.variable else each for each in rules.otherwise)
    return replace(rules, otherwise=tuple(otherwise))


def _move_terms(rules: RuleSet, _: RuleSet, random: Random) -> RuleSet:
    places = rules.places_of(_one(random, rules.words_used()))
    steps = random.normal() + random.normal(size=len(places))
    return rules.with_genes_moved(places, _STEP * steps / np.sqrt(2))


def _borrow(rules: RuleSet, other: RuleSet, random: Random) -> RuleSet:
    """Crossover: the other's rules that name one of its senses."""
    if not (fresh := sorted(other.votes - rules.votes)):
        return rules
    sense = _one(random, _one(random, fresh).when).variable
    return rules.edited(new=[v for v in fresh if any(c.variable == sense for c in v.when)])


_EDITS: dict[Callable[[RuleSet, RuleSet, Random], RuleSet], float] = {
    _add: 0.25,
    _add_slope: 0.15,
    _drop: 0.1,
    _reword: 0.17,
    _change_otherwise: 0.08,
    _move_terms: 0.15,
    _borrow: 0.1,
}


def offspring(parents: Sequence[RuleSet], max_rules: int, random: Random) -> RuleSet:
    """One of the parents, mostly an early one, after one edit and within `max_rules`."""
    parent = parents[min(random.integers(len(parents), size=2))]
    edit = list(_EDITS)[random.choice(len(_EDITS), p=list(_EDITS.values()))]
    child = edit(parent, _one(random, parents), random)
    while child.size > max_rules:
        old = _one(random, sorted(child.votes & parent.votes or child.votes))
        child = child.edited([old, child.mirrored(old)])
    return child
