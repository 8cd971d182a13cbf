"""Errors as the page words them. Its viewer has seen no file, and can only type and choose."""

import html
import re

from ...ecs import EssaimError
from ...runtime.blueprint import BadSwarm
from .parts import tagged

_KEY_OF_A_FILE = re.compile(r"^((swarm|problem|stop|controller|systems)\S*: )+")
_ADVICE_FOR_CODE = re.compile(r"[;.] (name an algorithm|name a recipe|Choose a recipe that)\b.*")
#: A message, a rule that it quotes, and a caret under the mistake.
_WITH_A_CARET = re.compile(r"(.*)\n(.*)\n( *)\^+")


def explanation(error: BaseException) -> str:
    if not isinstance(error, EssaimError):
        return f"{type(error).__name__}: {error}"
    if isinstance(error.__cause__, BadSwarm):  # The script's line is not to blame for a choice.
        error = error.__cause__
    return _ADVICE_FOR_CODE.sub("", _KEY_OF_A_FILE.sub("", str(error)))


def with_the_mistake_marked(message: str) -> str:
    """As markup. A caret would miss its word in a line that wraps."""
    if (found := _WITH_A_CARET.fullmatch(message)) is None:
        return tagged("p", message, "error")
    why, rule, at = found[1], found[2], len(found[3])
    word, space, rest = rule[at:].partition(" ")
    before, word, after = map(html.escape, (rule[:at].lstrip(), word or "…", space + rest))
    return (
        f'<p class="error">{html.escape(why)}\n<code>{before}<mark>{word}</mark>{after}</code></p>'
    )
