"""Keeps the runs in a store of format 1, which filed them under other digests.

The second release's digests included the modules of essaim's classes, and can be computed again.
The first release's included essaim's code, so its algorithms are matched by label and settings.
"""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from ..recipes.catalogue import FIRST_AUTO
from ..runtime.swarm import with_first_auto
from ..support.fingerprint import Fingerprint, is_built_in
from .algorithms import Algorithm
from .cases import Task
from .filing import Filing
from .settings import Described, describe_algorithm, digest_of, fingerprint_of
from .verification import has_own_code

#: Only the first release's descriptions have this key.
_RELEASE = "essaim"


class _FormatOneFingerprint(Fingerprint):
    def _origin(self, module: str, name: str) -> tuple[str, str]:
        if not is_built_in(module):
            return super()._origin(module, name)
        return _modules_then().get(name, module), ""

    def _uncached(self, state: Any, kind: type) -> Any:
        return state


@cache
def _modules_then() -> dict[str, str]:
    lines = Path(__file__).with_name("format_1_modules.txt").read_text("utf-8").splitlines()
    rows = (line.split() for line in lines if not line.startswith("#"))
    return {name: f"essaim.{module}" for module, *names in rows for name in names}


def refile(parts: Iterable[tuple[Algorithm | Task, Described]], store: Filing) -> None:
    """Move the runs that the second release filed to today's digests."""
    earlier = dict(store.descriptions(format=1))
    for part, (entry, _) in parts if earlier else ():
        if "code" in entry.description:
            code = fingerprint_of(part, _FormatOneFingerprint).digest
            digest = digest_of(entry.description | {"code": code})
            if digest in earlier and digest != entry.digest:
                store.refile(digest, entry)


def as_begun(
    algorithms: Sequence[Algorithm], described: Sequence[Described], store: Filing
) -> tuple[list[Algorithm], list[Described], list[str]]:
    """The algorithms as the store began them, their descriptions, and notes for the user.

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
    algorithm: Algorithm, described: Described, digest: str, store: Filing
) -> tuple[Algorithm, Described]:
    variants = [(algorithm, described)]
    if digest == described.entry.digest:
        return variants[0]
    if swarms := [*map(with_first_auto, algorithm.swarms)]:
        former = replace(algorithm, algorithm=swarms, options={})
        variants.append((former, describe_algorithm(former)))
        refile(variants[1:], store)
        digest = next(a.digest for a in store.contents.algorithms if a.label == algorithm.label)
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
    if has_own_code(described):
        warnings.warn(
            f'the runs of "{described.entry.label}" are from an earlier release of essaim, and are '
            "kept. If you have changed its code since, give it a version, to make them anew",
            stacklevel=2,
        )
