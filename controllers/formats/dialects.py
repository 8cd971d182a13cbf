"""Whose reading of a FIS or FCL file to follow, where tools give one text different meanings."""

import re
from enum import Enum

from .draft import noted, supported


class Dialect(Enum):
    MATLAB = "MATLAB"
    JFUZZYLOGIC = "jFuzzyLogic"
    FUZZYLITE = "fuzzylite"
    #: IEC 61131-7 for FCL; for FIS, MATLAB's but for `som` and `lom`, which go by sign.
    STANDARD = "standard"

    @property
    def note(self) -> str:
        return f"essaim: dialect = {self.value}"


_BY_FUZZYLITE = re.compile(r"generated with \w*fuzzylite")
# essaim 0.1 named no dialect. Its FIS files note a resolution, and its rule blocks start so.
_BY_FIRST_WRITER = re.compile(
    r"% essaim: resolution|RULEBLOCK \w+_rules\s+AND : \w+;\s+OR : \w+;\s+ACT : \w+;\s+ACCU : "
)


def stated_dialect(text: str, usual: Dialect) -> Dialect | None:
    """The dialect that a comment names or a writer's signature shows. `usual` is the format's."""
    if word := noted("dialect", text):
        choices = usual, Dialect.FUZZYLITE, Dialect.STANDARD
        return supported("dialect", word, {each.value: each for each in choices})
    if _BY_FUZZYLITE.search(text):
        return Dialect.FUZZYLITE
    return Dialect.STANDARD if _BY_FIRST_WRITER.search(text) else None
