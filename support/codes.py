"""Arrays of whole numbers that stand for names."""

from typing import Any, ClassVar

import numpy as np

from .errors import known_name


class Codes(np.ndarray[Any, Any]):
    """Code k stands for `names[k]`. A name can be assigned and compared as well as its code.

    With a plain array, `codes == "ill"` would be false everywhere, in silence.
    """

    names: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def encoded(cls, values: Any) -> Any:
        """`values`, with codes in place of any names."""
        if type(values) is int or (given := np.asarray(values)).dtype.kind not in "UOT":
            return values
        names, places = np.unique(given.astype(str), return_inverse=True)
        codes = [cls.names.index(known_name("state", str(name), cls.names)) for name in names]
        return np.array(codes, int)[places].reshape(given.shape)

    def __eq__(self, other: object) -> Any:
        return np.asarray(self) == self.encoded(other)

    def __ne__(self, other: object) -> Any:
        return np.asarray(self) != self.encoded(other)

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
    return type("Codes", (Codes,), {"names": names})
