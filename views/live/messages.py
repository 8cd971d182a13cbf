"""Errors as the page words them. Its viewer has seen no file, and can only type and choose."""

import html
import re

from ...ecs import EssaimError
from .parts import tagged

_KEY_OF_A_FILE = re.compile(r"^((swarm|problem|stop|controller|systems)\S*: )+")
_ADVICE_FOR_CODE = re.compile(r"[;.] (name an algorithm|name a recipe|Choose a recipe that)\b.*")
#: A message, a rule that it quotes, and a caret under the mistake.
_WITH_A_CARET = re.compile(r"(.*)\n(.*)\n( *)\^+")


def explanation(error: BaseException) -> str:
    return str(error) if isinstance(error, EssaimError) else f"{type(error).__name__}: {error}"


def refusal(error: Exception) -> str:
    """Why a choice does not fit. The script's line or the file's key is not to blame for that."""
    cause = error.__cause__ if isinstance(error.__cause__, EssaimError) else error
    return _ADVICE_FOR_CODE.sub("", _KEY_OF_A_FILE.sub("", explanation(cause)))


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
