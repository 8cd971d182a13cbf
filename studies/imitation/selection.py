"""Rules chosen one by one, by how well they predict the next step.

Additive rules make a linear model, so this is forward selection by orthogonal least squares, with
backward steps that drop what later rules have made needless.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from itertools import islice
from typing import TypeAlias

import numpy as np

from ...controllers.assembler import degrees
from ...controllers.rule_text import Claim
from ...ecs import Array
from .situations import Situations
from .sociality import classic_effects, keep_company
from .vocabulary import OUTPUTS, Effect, Terms, claims_of, mirror_image

#: How true a claim is in each situation.
Truths: TypeAlias = Callable[[Claim], Array]

#: The scores that a rule must reach, in standard errors: by itself, and over its shuffled self.
#: Some 10,000 conditions compete, and a dozen rules of the classic models.
_FOR_ANY, _FOR_A_CLASSIC = (4.5, 4.5), (3.0, 1.5)
#: The least that a rule, and a sense, must add to what is explained of an output, as a share of it.
LEAST_FOR_A_RULE, LEAST_FOR_A_SENSE = 0.004, 0.015
#: Factors on a rule's gain, which favour few conditions, few senses, and symmetry.
_TWO_CLAIMS, _NEW_SENSE, _ONE_SIDED = 0.85, 0.7, 0.4
_IMPORTANCE = {"steering": 1.0, "acceleration": 0.4, "wander": 0.5}
#: A rule must fire with this mean strength.
_RAREST = 0.003
#: The least share of a rule's sum of squares that the other rules must be unable to make.
_LEAST_NOVEL = 0.02
_MOST_TRIES = 40


def truths(terms: Terms, senses: Mapping[str, Array]) -> Truths:
    return lambda c: degrees(terms[c.variable][c.term], senses[c.variable], c.hedges)


def feature(effect: Effect, truth: Truths) -> Array:
    """What the effect adds to its output in each situation, for an amount of 1."""
    sides = [sign * np.prod([*map(truth, claims)], axis=0) for claims, sign in effect.sides]
    return np.asarray(np.sum(sides, axis=0), np.float64)


class _Conditions:
    """All conditions of one or two claims, as the cells of a matrix. Row 0 has those of one."""

    def __init__(self, terms: Terms, senses: Mapping[str, Array]) -> None:
        self.claims: list[Claim] = [Claim("", ""), *claims_of(terms)]
        count = len(next(iter(senses.values())))
        self._truths = np.ones((len(self.claims), count), np.float32)
        for row, claim in enumerate(self.claims[1:], 1):
            self._truths[row] = truths(terms, senses)(claim)
        mirror = np.array([self.claims.index(mirror_image(each)) for each in self.claims])
        self.image = np.ix_(mirror, mirror)
        self.senses = np.array([each.variable for each in self.claims])
        lateral = mirror != np.arange(len(mirror))
        #: How many of a condition's claims tell left from right.
        self.lateral = lateral[:, None].astype(int) + lateral
        self.totals = self.against(np.ones(count))
        self.distinct = np.triu(self.senses[:, None] != self.senses)
        self.squares = _gram(self._truths**2)
        self.overlaps = _gram(self._truths * self._truths[mirror])

    def truth(self, claim: Claim) -> Array:
        return np.asarray(self._truths[self.claims.index(claim)])

    def against(self, values: Array) -> Array:
        """Each condition's strength, times the values, summed over the situations."""
        return np.asarray((self._truths * values.astype(np.float32)) @ self._truths.T, np.float64)


def _gram(rows: Array) -> Array:
    return np.asarray(rows @ rows.T, np.float64)


class _Regression:
    """The effects on one output, fitted by least squares."""

    def __init__(self, output: str, target: Array, conditions: _Conditions) -> None:
        self.output, self.target, self._conditions = output, target, conditions
        self._against_target = conditions.against(target)
        self._columns: dict[Effect, tuple[Array, Array]] = {}
        self._refit()

    @property
    def effects(self) -> list[Effect]:
        return list(self._columns)

    def add(self, effect: Effect, column: Array) -> None:
        column = self._centred(column)
        self._columns[effect] = column, self._conditions.against(column)
        self._refit()

    def add_and_drop(self, effect: Effect, column: Array) -> None:
        """Drop the effects that are worth less than half of what this one gains."""
        before = self.unexplained
        self.add(effect, column)
        least = (before - self.unexplained) / effect.rules / 2
        while (losses := self._losses() / [each.rules for each in self._columns]).min() < least:
            del self._columns[self.effects[losses.argmin()]]
            self._refit()

    def _centred(self, column: Array) -> Array:
        """The mean wander is the gait's, and needs no rule."""
        return column - column.mean() if self.output == "wander" else column

    def _refit(self) -> None:
        self._design = np.reshape([c for c, _ in self._columns.values()], (-1, len(self.target)))
        self._inverse = np.linalg.inv(self._design @ self._design.T)
        self.amounts = self._inverse @ (self._design @ self.target)
        self.predicted = self.amounts @ self._design
        self.residual = self.target - self.predicted
        self.unexplained = float(self.residual @ self.residual)
        self.explained = float(self.target @ self.target) - self.unexplained

    def _losses(self) -> Array:
        """How much the sum of squares would grow without each effect."""
        return np.asarray(self.amounts**2 / np.diag(self._inverse))

    def novel(self, column: Array) -> Array:
        """The part of a column that the effects so far cannot make."""
        column = self._centred(column)
        return np.asarray(column - (self._inverse @ (self._design @ column)) @ self._design)

    def gains(self, mirrored: bool) -> Array:
        """By how much each condition would lessen the sum of squares."""
        conditions, sign = self._conditions, OUTPUTS[self.output][2]
        products = np.array([self._against_target, *(each for _, each in self._columns.values())])
        squares = conditions.squares
        if mirrored:
            products = products + sign * np.array([each[conditions.image] for each in products])
            squares = squares + squares[conditions.image] + 2 * sign * conditions.overlaps
        totals = conditions.totals + mirrored * conditions.totals[conditions.image]
        if self.output == "wander":
            squares = squares - totals**2 / len(self.target)
        match = products[0] - np.tensordot(self.amounts, products[1:], 1)
        left = squares - (np.tensordot(self._inverse, products[1:], 1) * products[1:]).sum(axis=0)
        usable = conditions.distinct & (conditions.lateral >= mirrored)
        usable &= (totals > _RAREST * len(self.target)) & (left > _LEAST_NOVEL * squares)
        return np.asarray(np.divide(match**2, left, out=np.zeros_like(left), where=usable))


class Selection:
    """A `thrifty` one leaves out rules and senses that add little, however sure they are.

    Any other offers candidates to the free runs.
    """

    def __init__(self, situations: Situations, terms: Terms, thrifty: bool) -> None:
        self._situations, self._terms, self._thrifty = situations, terms, thrifty
        self._shuffled = lru_cache(32)(truths(terms, {**situations.senses, **situations.shuffled}))
        self._conditions = _Conditions(terms, situations.senses)

    def choose(self, targets: Mapping[str, Array], max_rules: int) -> list[Effect]:
        """The effects on the outputs, which share so many rules."""
        fits = self._grown(targets, max_rules)
        if not self._thrifty and keep_company(self._situations):
            self._add_classic_effects({fit.output: fit for fit in fits})
        return [effect for fit in fits for effect in fit.effects]

    def _add_classic_effects(self, fits: Mapping[str, _Regression]) -> None:
        """All of them, if the steps show any social rule. Free runs then choose among them."""
        classics = [
            (effect, feature(effect, self._conditions.truth), fits[effect.output])
            for effect in classic_effects(self._terms)
            if fits[effect.output].unexplained
        ]
        senses = {sense for fit in fits.values() for each in fit.effects for sense in each.senses}
        if senses & set(self._situations.shuffled) or any(
            self._is_real(*each, _FOR_A_CLASSIC) for each in classics
        ):
            for effect, column, fit in classics:
                if (novel := fit.novel(column)) @ novel > _LEAST_NOVEL * (column @ column):
                    fit.add(effect, column)

    def prediction(self, output: str, target: Array, max_rules: int) -> Array:
        """That of one output, if it had all the rules."""
        return np.asarray(self._grown({output: target}, max_rules)[0].predicted)

    def _grown(self, targets: Mapping[str, Array], max_rules: int) -> list[_Regression]:
        fits = [_Regression(*each, self._conditions) for each in targets.items()]
        tried: set[Effect] = set()
        for _ in range(4 * max_rules):
            effects = [effect for fit in fits for effect in fit.effects]
            room = max_rules - sum(effect.rules for effect in effects)
            offers = [(*each, fit) for fit in fits for each in self._offers(fit, room, tried)]
            for _, effect, fit in sorted(offers, key=lambda offer: -offer[0]):
                column = feature(effect, self._conditions.truth)
                tried.add(effect)
                if self._is_real(effect, column, fit, _FOR_ANY):
                    fit.add_and_drop(effect, column)
                    break
            else:
                break
        return fits

    def _offers(
        self, fit: _Regression, room: int, tried: set[Effect]
    ) -> Iterator[tuple[float, Effect]]:
        """The most promising effects that fit in the room, with their gains for each rule."""
        conditions, odd = self._conditions, OUTPUTS[fit.output][2] < 0
        new = ~np.isin(conditions.senses, ["", *(s for each in fit.effects for s in each.senses)])
        news = (new[:, None].astype(int) + new) * self._thrifty
        least = np.where(news, LEAST_FOR_A_SENSE, LEAST_FOR_A_RULE) * fit.explained
        favour = _NEW_SENSE**news * np.where(np.arange(len(new))[:, None], _TWO_CLAIMS, 1.0)
        favour *= _IMPORTANCE[fit.output] / max(fit.unexplained, 1e-300)
        for mirrored in False, True:
            rules = np.where(mirrored & (odd | (conditions.lateral == 2)), 2, 1)
            one_sided = (not mirrored) & (odd | (conditions.lateral > 0))
            gains = fit.gains(mirrored) * np.where(one_sided, _ONE_SIDED, 1.0)
            scores = np.where((gains > least) & (rules <= room), gains * favour / rules, 0.0)
            yield from islice(self._best(fit.output, scores, mirrored, tried), _MOST_TRIES)

    def _best(
        self, output: str, scores: Array, mirrored: bool, tried: set[Effect]
    ) -> Iterator[tuple[float, Effect]]:
        cells = np.flatnonzero(scores)
        for cell in cells[np.argsort(-scores.flat[cells], kind="stable")].tolist():
            claims = tuple(self._conditions.claims[k] for k in divmod(cell, len(scores)) if k)
            effect = Effect(output, claims, mirrored)
            # A mirrored pair is offered once, by its side that begins on the left.
            first_side = next((c.term for c in claims if c != mirror_image(c)), "")
            if effect not in tried and not (mirrored and "right" in first_side):
                yield scores.flat[cell], effect

    def _is_real(
        self, effect: Effect, column: Array, fit: _Regression, bars: tuple[float, float]
    ) -> bool:
        """A score test with errors clustered by time. A social rule must beat its shuffled self.

        Where the others are tells of where the walls are, even among animals that ignore them.
        """
        situations = self._situations
        scores = np.bincount(situations.block, fit.novel(column) * fit.residual)
        tests = [scores * np.sign(scores.sum())]
        if effect.senses & set(situations.shuffled):
            other = feature(effect, self._shuffled)
            chance = np.bincount(situations.block, fit.novel(other) * fit.residual)
            tests.append((scores - chance) * np.sign(scores.sum()))
        return all(t.sum() > bar * np.sqrt(t @ t) for t, bar in zip(tests, bars, strict=False))
