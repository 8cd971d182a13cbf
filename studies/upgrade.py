"""Keeping the runs of a store of format 1, which filed them by other digests.

Those of the second release took in the modules of essaim's classes, and are worked out again.
Those of the first took in its code too, so its algorithms are known by their labels and settings.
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
    """Give the runs that the second release filed their digests of today."""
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
