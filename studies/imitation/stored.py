"""Reading the JSON files of imitation, and keeping the rounds of a fit so that it can resume."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...controllers.rule_text import Claim
from ...ecs import EssaimError
from ...support.display import plain_data
from ...support.files import in_file, read_text
from ...support.outputs import always, output
from .matching import Matching
from .vocabulary import Effect, Terms

FORMAT, VERSION = "essaim imitation", 1


@contextmanager
def read_stored(path: Path, kind: str, version: int) -> Iterator[dict[str, Any]]:
    """A file's data. What goes wrong in using it is reported as damage to the file."""
    text = read_text(path)
    with in_file(path):
        try:
            data = json.loads(text)
            if not isinstance(data, dict) or data.get("format") != kind:
                raise EssaimError(f'this is not a file of the format "{kind}"')
            if data["version"] > version:
                raise EssaimError("it is from a newer essaim; pip install --upgrade essaim")
            yield data
        except EssaimError:
            raise
        except (ValueError, TypeError, LookupError, RecursionError) as error:
            cause = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
            raise EssaimError(f"the file is damaged or cut short ({cause})") from None


@dataclass(frozen=True)
class Rounds:
    """The file that has the rules under trial, and the state after the last finished round."""

    path: Path
    #: Of the tracks, the arena and the settings.
    digest: str

    def read(self) -> tuple[list[Effect], Terms, Matching] | None:
        if not self.path.exists():
            return None
        with read_stored(self.path, FORMAT, VERSION) as data:
            if data["digest"] != self.digest:
                raise EssaimError(
                    "it holds a fit to other tracks, or with another arena or other settings; "
                    "name another folder as out, or delete this file to start anew"
                )
            effects = [
                Effect(output, tuple(Claim(v, t, tuple(h)) for v, t, h in claims), mirrored)
                for output, claims, mirrored in data["effects"]
            ]
            terms = {s: {t: tuple(v) for t, v in own.items()} for s, own in data["terms"].items()}
            arrays = {
                k: np.array(v) if isinstance(v, list) else v for k, v in data["state"].items()
            }
            return effects, terms, Matching(**arrays)  # type: ignore[arg-type]

    def write(self, effects: list[Effect], terms: Terms, state: Matching) -> None:
        data = {"format": FORMAT, "version": VERSION, "digest": self.digest}
        data |= {"effects": effects, "terms": terms, "state": asdict(state)}
        with output(self.path, replaces=always) as file:
            file.write(json.dumps(plain_data(data)).encode())
