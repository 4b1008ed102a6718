"""Saves a function for other processes, even if it was defined in a script or a notebook's cell.

`pickle` saves a function as its name, which another process can look up only in a module. This saves
the others' code, with the globals that they use. Such classes are left to cloudpickle.
"""

import builtins
import dis
import functools
import io
import linecache
import marshal
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import import_module
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

_ATTRIBUTES = ["__name__", "__qualname__", "__defaults__", "__kwdefaults__", "__dict__"]
_GENERATORS = {("random", "Random"), ("numpy", "Generator"), ("numpy", "RandomState")}


def dumps(function: Callable[..., object]) -> tuple[bytes, str | None]:
    """What `pickle.loads` makes the function of, and a warning about it."""
    file = io.BytesIO()
    pickler = _ByValue(file)
    try:
        try:
            pickler.dump(function)
        except _LocalClass as found:
            return _with_cloudpickle(function, found), pickler.caution
    except (pickle.PicklingError, TypeError, AttributeError) as cause:
        raise TypeError(
            f"the function cannot be sent to the workers: {cause}. "
            "Make such objects inside the function, or in a module that it imports"
        ) from cause
    return file.getvalue(), pickler.caution


def codes(code: CodeType) -> Iterator[CodeType]:
    """It, and all that is nested in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes(constant)


def used_globals(function: FunctionType) -> dict[str, Any]:
    steps = (step for code in codes(function.__code__) for step in dis.get_instructions(code))
    names = [step.argval for step in steps if step.opname.endswith(("_GLOBAL", "LOAD_NAME"))]
    return {name: function.__globals__[name] for name in names if name in function.__globals__}


def contents(cell: CellType) -> list[object]:
    """What a closure's cell holds, if anything."""
    with suppress(ValueError):
        return [cell.cell_contents]
    return []


class _LocalClass(Exception):
    pass


class _ByValue(pickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.caution: str | None = None
        # Functions that share their globals still do when they are loaded.
        self._namespaces: dict[int, dict[str, Any]] = {}

    def reducer_override(self, obj: Any) -> Any:
        kind = type(obj)
        if isinstance(obj, ModuleType):
            return import_module, (obj.__name__,)
        if kind is CodeType:
            return marshal.loads, (marshal.dumps(obj),)
        if kind is CellType:
            return _empty_cell, (), contents(obj), None, None, _fill_cell
        if kind is FunctionType and not _is_importable(obj):
            return self._reduce_function(obj)
        if kind.__name__ == "_lru_cache_wrapper" and not _is_importable(obj):
            return functools.cache, (obj.__wrapped__,)
        if isinstance(obj, type) and obj.__module__ != "builtins" and not _is_importable(obj):
            raise _LocalClass(obj.__qualname__)
        if (str(kind.__module__).partition(".")[0], kind.__name__) in _GENERATORS:
            self.caution = (
                "every run starts with a copy of the function's random number generator, and so draws "
                'the same numbers. Make it inside the function, with os.environ["EMCEE_RUN_ID"] as its seed'
            )
        return NotImplemented

    def _reduce_function(self, function: FunctionType) -> tuple[Any, ...]:
        code, used = function.__code__, used_globals(function)
        about = {key: function.__globals__.get(key) for key in ("__name__", "__package__")}
        namespace = self._namespaces.setdefault(id(function.__globals__), about)
        held = [value for cell in function.__closure__ or () for value in contents(cell)]
        state = (
            used,
            {name: getattr(function, name) for name in _ATTRIBUTES},
            linecache.getlines(code.co_filename),
            _submodules(code, [*used.values(), *held]),
        )
        return _bare_function, (code, namespace, function.__closure__), state, None, None, _fill_function


def _is_importable(obj: Any) -> bool:
    module = sys.modules.get(obj.__module__)
    if obj.__module__ == "__main__" or getattr(module, "__spec__", None) is None:
        return False
    found = functools.reduce(lambda at, name: getattr(at, name, None), obj.__qualname__.split("."), module)
    return found is obj


def _submodules(code: CodeType, values: list[object]) -> list[ModuleType]:
    """After `import scipy.integrate` the global is `scipy`, whose import alone need not bring the other."""
    names = {name for part in codes(code) for name in part.co_names}
    packages = [f"{value.__name__}." for value in values if isinstance(value, ModuleType)]
    return [
        module
        for name, module in list(sys.modules.items())
        for package in packages
        if module and name.startswith(package) and names >= set(name.removeprefix(package).split("."))
    ]


def _with_cloudpickle(function: Callable[..., object], found: _LocalClass) -> bytes:
    try:
        cloudpickle = import_module("cloudpickle")
    except ImportError:
        raise ValueError(
            f"the function uses the class `{found}`, which the workers cannot import. "
            "Move it to a module, or `pip install cloudpickle`"
        ) from None
    return bytes(cloudpickle.dumps(function))


def _empty_cell() -> CellType:
    return CellType()


def _fill_cell(cell: CellType, held: list[object]) -> None:
    for value in held:
        cell.cell_contents = value


def _bare_function(code: CodeType, namespace: dict[str, Any], closure: Any) -> FunctionType:
    namespace["__builtins__"] = builtins
    return FunctionType(code, namespace, closure=closure)


def _fill_function(function: FunctionType, state: tuple[Any, ...]) -> None:
    used, attributes, source, _ = state
    function.__globals__.update(used)
    for name, value in attributes.items():
        setattr(function, name, value)
    # A cell is in no file, and a traceback should show its lines.
    file = function.__code__.co_filename
    linecache.cache[file] = (0, None, source, file)
