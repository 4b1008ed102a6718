"""Tells whether a function is still the one that gave a campaign's results.

A pickle would not do: it changes with line numbers, and with each session of a notebook.
"""

import functools
import hashlib
from collections.abc import Callable, Iterator
from numbers import Number
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

from ._pickling import contents, used_globals

_DEEPEST = 20


def digest(function: Callable[..., object]) -> str:
    """Of its code, and of the data and the functions of its own module that it uses."""
    homes = {"__main__", getattr(getattr(function, "func", function), "__module__", None)}
    # The values are kept, so that no id is used twice.
    seen: dict[int, object] = {}

    def pieces(value: Any, depth: int) -> Iterator[bytes]:
        yield type(value).__name__.encode()
        if isinstance(value, Number | str | bytes | np.generic):
            yield repr(value).encode()
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            yield value.tobytes()
        elif depth < _DEEPEST and (isinstance(value, tuple | frozenset) or id(value) not in seen):
            seen[id(value)] = value
            for part in _parts(value, homes):
                yield from pieces(part, depth + 1)

    hasher = hashlib.sha256()
    for piece in pieces(function, 0):
        hasher.update(piece)
    return hasher.hexdigest()


def _parts(value: Any, homes: set[str | None]) -> list[object]:
    match value:
        case CodeType():
            return [value.co_code, value.co_names, value.co_consts]
        case FunctionType() if value.__module__ in homes:
            closure = [contents(cell) for cell in value.__closure__ or ()]
            return [value.__code__, value.__defaults__, value.__kwdefaults__, closure, used_globals(value)]
        case MethodType():
            return [value.__func__, value.__self__]
        case functools.partial():
            return [value.func, value.args, value.keywords]
        case dict():
            return list(value.items())
        case list() | tuple():
            return list(value)
        case set() | frozenset():
            return [*sorted(repr(item) for item in value if isinstance(item, Number | str))]
        case type() if value.__module__ in homes:
            return [part for name, part in vars(value).items() if name == "__call__" or name[:2] != "__"]
    if type(value).__module__ in homes:
        return [type(value), getattr(value, "__dict__", None)]
    return [getattr(value, name, None) for name in ("__name__", "__wrapped__")]
