"""Checking what objectives and constraints return."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .errors import ShapeError, shown
from .outcomes import EQUALITIES, INEQUALITIES, OBJECTIVES, RESIDUALS
from .variables import Floats

FORMS = (
    "with constraints, return the tuple (value, g) or (value, g, h), or a dict with the keys "
    '"value" and "constraints"; for several objectives, set objectives=, and for a vector of '
    "residuals, set residuals=True"
)
_SYMBOLS = {INEQUALITIES: "g", EQUALITIES: "h", RESIDUALS: "residuals", OBJECTIVES: "f"}
#: What people call the keys that hold constraints.
_MEANT = {
    **dict.fromkeys(("equalities", "equality", "eq", "ceq"), EQUALITIES),
    **dict.fromkeys(("equalityconstraints", "eqconstraints"), EQUALITIES),
    **dict.fromkeys(("constraints", "constraint", "inequalities", "inequality"), INEQUALITIES),
    **dict.fromkeys(("inequalityconstraints", "ineqconstraints", "ineq", "constr"), INEQUALITIES),
}
#: A shorter word must be spelt exactly, since a slip may make it another.
_LEAST_WITH_SLIPS = 8


class Returned(NamedTuple):
    """A return as plain numbers that its function can no longer change.

    That of one point has a float and (m,) vectors; that of a batch, (n,) values and (n, m) vectors.
    """

    value: Any
    vectors: dict[str, Floats]
    names: dict[str, tuple[str, ...]]
    #: A dict for each point, or None.
    extras: list[dict[str, Any]] | None = None


def of_point(returned: Any, residuals: bool = False) -> float | Returned:
    value, given, extras = _split(returned, residuals)
    if not given and not extras:
        return one_value(value)
    vectors, names = {}, {}
    for key, vector in given.items():
        vector = _real_residuals(vector) if key == RESIDUALS else vector
        if isinstance(vector, Mapping):
            rows = {
                name: one_row(each, f'the objective\'s "{name}"') for name, each in vector.items()
            }
            vectors[key], names[key] = np.concatenate([[], *rows.values()]), _column_names(rows)
        else:
            vectors[key] = one_row(vector, f"the objective's {_SYMBOLS[key]}")
    total = _squares(vectors[RESIDUALS]).item() if RESIDUALS in vectors else one_value(value)
    if math.isnan(total) and RESIDUALS in vectors and np.isnan(vectors[RESIDUALS]).all():
        del vectors[RESIDUALS]  # A failure says nothing of how many residuals there are.
        names.pop(RESIDUALS, None)
    kept = [{key: _copied(each) for key, each in extras.items()}] if extras else None
    return Returned(total, vectors, names, kept)


def of_batch(returned: Any, count: int, residuals: bool = False) -> Returned:
    value, given, extras = _split(returned, residuals)
    vectors, names = {}, {}
    for key, vector in given.items():
        vector = _real_residuals(vector, count) if key == RESIDUALS else vector
        if isinstance(vector, Mapping):
            tables = {name: many_rows(each, count, f'"{name}"') for name, each in vector.items()}
            vectors[key] = np.hstack([np.empty((count, 0)), *tables.values()])
            names[key] = _column_names(tables)
        else:
            vectors[key] = many_rows(vector, count, f"the objective's {_SYMBOLS[key]}")
    values = _squares(vectors[RESIDUALS]) if RESIDUALS in vectors else many_values(value, count)
    columns = {key: _for_each_point(key, each, count) for key, each in extras.items()}
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return Returned(values, vectors, names, rows or None)


def _real_residuals(given: Any, count: int = 1) -> Any:
    """The residuals less the masked ones, each complex one as its real and its imaginary part.

    In a batch of `count` points, a residual that is masked at some only makes those points fail.
    """
    if isinstance(given, Mapping):
        return {name: _real_residuals(each, count) for name, each in given.items()}
    if isinstance(given, list | tuple) and any(map(np.ma.isMaskedArray, given)):
        given = np.ma.concatenate([np.ma.ravel(each) for each in given])  # type: ignore[no-untyped-call]
    try:
        is_complex = np.iscomplexobj(given)
    except ValueError:  # It is ragged, which the caller reports.
        return given
    if not (is_complex or np.ma.isMaskedArray(given)) or np.size(given) % max(count, 1):
        return given
    table: Any = np.ma.asarray(given, complex if is_complex else float).reshape(count, -1)
    gaps = np.ma.getmaskarray(table).all(axis=0)
    return np.ascontiguousarray(table.filled(np.nan)[:, ~gaps | gaps.all()]).view(float)


def stacked(returns: Sequence[float | Returned]) -> Returned:
    """The returns of single points as that of a batch. One that failed may lack its vectors."""
    rows = [row if isinstance(row, Returned) else Returned(row, {}, {}) for row in returns]
    vectors, names = {}, dict[str, tuple[str, ...]]()
    for key in dict.fromkeys(key for row in rows for key in row.vectors):
        fullest = max(
            (row for row in rows if key in row.vectors), key=lambda r: len(r.vectors[key])
        )
        vectors[key] = _table(key, rows, len(fullest.vectors[key]), fullest.names.get(key))
        names |= {key: fullest.names[key]} if key in fullest.names else {}
    extras = [row.extras[0] if row.extras else {} for row in rows]
    values = np.array([row.value for row in rows], float)
    return Returned(values, vectors, names, extras if any(extras) else None)


def _table(key: str, rows: Sequence[Returned], width: int, names: tuple[str, ...] | None) -> Floats:
    table = np.full((len(rows), width), np.nan)
    for place, row in enumerate(rows):
        vector, own = row.vectors.get(key, ()), row.names.get(key)
        if len(vector) == width and own == names:
            table[place] = vector
        elif own and names and set(own) == set(names):
            table[place] = [vector[own.index(name)] for name in names]
        elif width and math.isfinite(row.value):
            raise uneven(key, names or width, own or len(vector))
    return table


def uneven(key: str, first: object, second: object) -> ShapeError:
    return ShapeError(
        f"the objective returned {shown(first)} values of {_SYMBOLS[key]} at one point and "
        f"{shown(second)} at another: return as many at each, or just NaN for a point that fails"
        + ". Mask only the gaps in the data"
        * (key == RESIDUALS)
    )


def _split(returned: Any, residuals: bool) -> tuple[Any, dict[str, Any], dict[str, Any]]:
    """The value, the vectors that were given, and the extras."""
    lead, extras = RESIDUALS if residuals else "value", {}
    if isinstance(returned, tuple) and _has_constraints(returned, residuals):
        given = dict(zip((lead, INEQUALITIES, EQUALITIES), returned, strict=False))
    elif isinstance(returned, Mapping):
        keys = (lead, INEQUALITIES, EQUALITIES)
        given = {key: returned[key] for key in keys if key in returned}
        extras = {str(key): each for key, each in returned.items() if key not in keys}
        _check_keys(lead, given, tuple(extras))
    elif residuals and not (isinstance(returned, float) and not math.isfinite(returned)):
        given = {lead: returned}
    else:
        return returned, {}, {}
    value = given.pop("value", None)
    return value, {key: v for key, v in given.items() if v is not None or key == lead}, extras


def _has_constraints(returned: tuple[Any, ...], residuals: bool) -> bool:
    """Whether a tuple is (value, g) or (value, g, h), and not two or three residuals."""
    return len(returned) in (2, 3) and (not residuals or np.ndim(returned[0]) > 0)


def _check_keys(lead: str, given: Mapping[str, Any], others: tuple[str, ...]) -> None:
    if lead not in given:
        hint = "; for residuals, set residuals=True" if RESIDUALS in others else ""
        hint = hint or "; for several objectives, name their keys in objectives=[...]"
        raise ShapeError(f'the objective\'s dict needs the key "{lead}", and has {others}{hint}')
    if misspelt := _misspelt(others):
        raise ShapeError(
            f'the objective\'s dict has the key "{misspelt[0]}", which would be a mere extra; '
            f'did you mean "{misspelt[1]}"? If not, rename it'
        )


@lru_cache(maxsize=64)
def _misspelt(keys: tuple[str, ...]) -> tuple[str, str] | None:
    """A key that is surely meant to hold constraints, and the key that would be heeded."""
    for key in keys:
        letters = "".join(filter(str.isalpha, key.casefold()))
        for word, meant in _MEANT.items():
            if letters == word or (len(word) >= _LEAST_WITH_SLIPS and _is_a_slip(letters, word)):
                return key, meant
    return None


def _is_a_slip(typed: str, word: str) -> bool:
    """Whether, after the first letter, one is missing, spare or wrong, or two are swapped."""
    same = next((n for n, (a, b) in enumerate(zip(typed, word, strict=False)) if a != b), -1)
    if same < 0:
        return abs(len(typed) - len(word)) == 1
    a, b = typed[same:], word[same:]
    return same > 0 and (a[1:] in (b, b[1:]) or a == b[1:] or a[1::-1] + a[2:] == b)


def _column_names(vectors: Mapping[Any, Floats]) -> tuple[str, ...]:
    return tuple(name for key, v in vectors.items() for name in numbered(str(key), v.shape[-1]))


def numbered(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name}[{place}]" for place in range(count)]


def _squares(residuals: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.asarray((residuals * residuals).sum(axis=-1))


def _copied(extra: Any) -> Any:
    if isinstance(extra, np.generic):
        return extra.item()
    return extra.copy() if isinstance(extra, np.ndarray | list | dict) else extra


def _for_each_point(key: str, extra: Any, count: int) -> list[Any]:
    if isinstance(extra, str | Mapping) or not hasattr(extra, "__len__"):
        return [_copied(extra)] * count
    if len(extra) != count:
        raise ShapeError(f'the extra "{key}" must have an item for each of the {count} points')
    return [_copied(each) for each in extra]


def one_value(returned: Any) -> float:
    if isinstance(returned, float):
        return float(returned)
    numbers = as_reals(returned)
    if numbers is not None and numbers.size == 1:
        return float(numbers.item())
    if returned is None:
        advice = "is a return statement missing?"
    elif numbers is not None or isinstance(returned, list | tuple):
        advice = f"if it takes an (n, D) array of points, set batch=True; {FORMS}"
    else:
        advice = "convert it to a float"
    raise ShapeError(
        f"the objective must return one real number for a point, not {shown(returned)}: {advice}"
    )


def many_values(returned: Any, count: int) -> Floats:
    if type(returned) is np.ndarray and returned.shape == (count,) and returned.dtype.char == "d":
        return returned.astype(float)  # The usual return, at a third of the cost.
    numbers = as_reals(returned)
    if numbers is not None and numbers.size == count == max(numbers.shape, default=1):
        return numbers.reshape(count)
    advice = (
        "is a return statement missing?"
        if returned is None
        else "if it takes one point at a time, set batch=False"
    )
    raise ShapeError(
        f"with batch=True the objective must return one real number for each of the {count} "
        f"points, not {shown(returned)}: {advice}"
    )


def one_row(returned: Any, source: str) -> Floats:
    """The (m,) values of some constraints at one point."""
    numbers = as_reals(returned, truths=False)
    if numbers is not None:
        return numbers.ravel()
    if returned is None:
        advice = ": is a return statement missing?"
    elif as_reals(returned) is not None:
        advice = ": return a difference, such as a - b for a <= b, and not a comparison"
    else:
        advice = ""
    raise ShapeError(f"{source} must give real numbers, not {shown(returned)}{advice}")


def many_rows(returned: Any, count: int, source: str) -> Floats:
    """The (n, m) values of some constraints at n points."""
    if returned is None:
        return np.empty((count, 0))
    numbers = as_reals(returned, truths=False)
    if numbers is not None:
        if numbers.ndim == 2 and len(numbers) == count:
            return numbers
        if numbers.ndim < 2 and (numbers.size in (0, count) or count == 1):
            return numbers.reshape(count, numbers.size // max(count, 1))
    raise ShapeError(
        f"{source} must be real numbers of shape ({count},) or ({count}, m), a row for each point, "
        f"not {shown(returned if numbers is None else numbers)}; see np.column_stack"
    )


def as_reals(thing: Any, truths: bool = True) -> Floats | None:
    """A float copy, so that a function may reuse its buffer; None unless all are real numbers."""
    try:
        if isinstance(thing, np.ma.MaskedArray):
            thing = np.where(thing.mask, np.nan, thing.data)
        if not truths and isinstance(thing, list | tuple) and any(map(_is_truth, thing)):
            return None
        array = np.asarray(thing)
        if array.dtype == object and all(hasattr(item, "__float__") for item in array.flat):
            array = array.astype(float)  # fractions, decimals, very large integers
    except (TypeError, ValueError, OverflowError):
        return None
    if array.dtype.kind not in ("fiub" if truths else "fiu"):
        return None
    return np.array(array, dtype=float, order="C")


def _is_truth(thing: object) -> bool:
    return isinstance(thing, bool | np.bool_)
