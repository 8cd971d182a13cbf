"""Arrays of whole numbers that stand for names."""

from typing import Any, ClassVar

import numpy as np

from .errors import known_name


class Code(int):
    """One of some `Codes`, which can still be compared with a name."""

    names: ClassVar[tuple[str, ...]] = ()
    __hash__ = int.__hash__

    def __eq__(self, other: object) -> Any:
        if isinstance(other, str):
            other = self.names.index(known_name("state", other, self.names))
        return int(self) == other

    def __ne__(self, other: object) -> Any:
        same = self == other
        return ~same if isinstance(same, np.ndarray) else not same

    def __reduce_ex__(self, protocol: Any) -> Any:
        return int, (int(self),)


class Codes(np.ndarray[Any, Any]):
    """Code k stands for `names[k]`. A name can be assigned and compared as well as its code.

    With a plain array, `codes == "ill"` would be false everywhere, in silence.
    """

    names: ClassVar[tuple[str, ...]] = ()
    _code: ClassVar[type[Code]] = Code

    @classmethod
    def encoded(cls, values: Any) -> Any:
        """`values`, with codes in place of any names."""
        if isinstance(values, set | frozenset):
            values = list(values)
        if isinstance(values, int) or (given := np.asarray(values)).dtype.kind not in "UOT":
            return values
        names, places = np.unique(given.astype(str), return_inverse=True)
        codes = [cls.names.index(known_name("state", str(name), cls.names)) for name in names]
        return np.array(codes, int)[places].reshape(given.shape)

    def __eq__(self, other: object) -> Any:
        return np.asarray(self) == self.encoded(other)

    def __ne__(self, other: object) -> Any:
        return np.asarray(self) != self.encoded(other)

    def __getitem__(self, key: Any) -> Any:
        found = super().__getitem__(key)
        return self._code(found) if isinstance(found, np.integer) else found

    def __contains__(self, value: object) -> bool:
        return bool((self == value).any())

    def __array_function__(self, function: Any, types: Any, args: Any, keywords: Any) -> Any:
        """`np.isin` and `np.where` take names too, and what `np.where` chooses is still codes."""
        if function is np.isin or function is np.where:
            plain: list[Any] = [np.asarray(self.encoded(each)) for each in args]
            found = function(*plain, **keywords)
            chooses = function is np.where and any(isinstance(each, Codes) for each in args[1:])
            return found.view(type(self)) if chooses and found.dtype.kind == "i" else found
        return super().__array_function__(function, types, args, keywords)

    def __setitem__(self, key: Any, values: Any) -> None:
        super().__setitem__(key, self.encoded(values))

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """What is computed from codes is plain numbers."""
        plain = array if array is self else np.asarray(array)
        return plain[()] if return_scalar else plain

    def __reduce_ex__(self, protocol: Any) -> Any:
        return np.asarray(self).__reduce_ex__(protocol)


def by_name(values: Any) -> Any:
    """Names in place of codes, with None for a code that has none. Other arrays are unchanged."""
    if not isinstance(values, Codes):
        return values
    codes = np.asarray(values)
    known = (codes >= 0) & (codes < len(values.names))
    return np.array([*values.names, None], object)[np.where(known, codes, -1)]


def codes_for(names: tuple[str, ...]) -> type[Codes]:
    code = type("Code", (Code,), {"names": names})
    return type("Codes", (Codes,), {"names": names, "_code": code})
