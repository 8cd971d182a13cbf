"""Keeping the runs that the first release stored, whose algorithms it filed by other digests.

Those digests took in essaim's own code, so they cannot be worked out again. The algorithms are
recognised by their labels and settings instead.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from types import FunctionType
from typing import Any

from ..recipes.catalogue import FIRST_AUTO
from ..runtime.swarm import with_first_auto
from ..support.fingerprint import is_built_in
from .algorithms import Algorithm
from .settings import Described, describe_algorithm
from .store import Store

#: Only the first release's descriptions have this key.
_RELEASE = "essaim"


def as_begun(
    algorithms: Sequence[Algorithm], described: Sequence[Described], store: Store
) -> tuple[list[Algorithm], list[Described], list[str]]:
    """The algorithms whose runs the store holds, and what the user should know of that.

    An `auto` that the first release began goes on with that release's recipe.
    """
    stored = {each.label: each.digest for each in store.contents.algorithms}
    begun = [
        _recognised(algorithm, own, stored.get(own.entry.label, own.entry.digest), store)
        for algorithm, own in zip(algorithms, described, strict=True)
    ]
    notes = [
        f'"{given.label}" goes on with "{FIRST_AUTO}", which auto stood for when its runs began. '
        "For today's auto, give it another label."
        for given, (algorithm, _) in zip(algorithms, begun, strict=True)
        if algorithm is not given
    ]
    return [pair[0] for pair in begun], [pair[1] for pair in begun], notes


def _recognised(
    algorithm: Algorithm, described: Described, digest: str, store: Store
) -> tuple[Algorithm, Described]:
    variants = [(algorithm, described)]
    if digest == described.entry.digest:
        return variants[0]
    if swarms := [*map(with_first_auto, algorithm.swarms)]:
        former = replace(algorithm, algorithm=swarms, options={})
        variants.append((former, describe_algorithm(former)))
    old = store.description(digest)
    for variant, own in variants:
        if _RELEASE in old and _settings(old) == _settings(own.entry.description):
            store.refile(digest, own.entry)
            _warn_of_code(own)
        elif own.entry.digest != digest:
            continue
        return variant, own
    return variants[0]


def _settings(description: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in description.items() if key not in (_RELEASE, "code")}


def _warn_of_code(described: Described) -> None:
    functions = [each for each in described.fingerprint.met if isinstance(each, FunctionType)]
    own = any(not is_built_in(each.__module__ or "") for each in functions)
    if own and "code" in described.entry.description:
        warnings.warn(
            f'the runs of "{described.entry.label}" are from an earlier release of essaim, and are '
            "kept. If you have changed its code since, give it a version, to make them anew",
            stacklevel=2,
        )
