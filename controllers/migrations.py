"""Fuzzy controllers as version 1 stored them: in their own files, scenarios and checkpoints.

It called the defuzzification "decoding", and by "hamacher" it meant Einstein's norms.
"""

from collections.abc import Mapping
from typing import Any

from ..support.errors import EssaimError
from .rule_base import HAMACHER
from .rule_text import plain


def from_version_1(data: Any) -> Any:
    """A copy of JSON or TOML data, in which each fuzzy controller is brought up to date."""
    if isinstance(data, list):
        return [from_version_1(each) for each in data]
    if not isinstance(data, Mapping):
        return data
    if not {"rules", "inputs", "outputs"} <= set(_keys(data).values()):
        return {key: from_version_1(value) for key, value in data.items()}
    names = {"decoding": "defuzzification"}
    return {
        names.get(word, key): _as_einstein(data[key]) if word in HAMACHER else data[key]
        for key, word in _keys(data).items()
    }


def from_no_version(data: Mapping[str, Any]) -> Any:
    """A controller that gives no version, as people write one in a file of their own."""
    if "decoding" in _keys(data).values():
        return from_version_1(data)
    for key, part in _keys(data).items():
        if part in HAMACHER and _as_einstein(data[key]) != data[key]:
            raise EssaimError(
                f'the {part} "hamacher" meant "einstein" in essaim 0.1, and this controller gives '
                f'no version; write "einstein", or "{HAMACHER[part]}" for Hamacher\'s own'
            )
    return data


def as_digested(json_text: str) -> str:
    """JSON with version 1's key "decoding", so that the digests in studies' stores still match."""
    return json_text.replace('"defuzzification":', '"decoding":')


def _keys(data: Mapping[Any, Any]) -> dict[Any, str]:
    return {key: plain(str(key)) for key in data}


def _as_einstein(choice: Any) -> Any:
    if isinstance(choice, Mapping):
        return {output: _as_einstein(each) for output, each in choice.items()}
    return "einstein" if plain(str(choice).strip()) == "hamacher" else choice
