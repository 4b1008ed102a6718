"""Python's arguments as the text of a campaign file, so that one reader checks both."""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from numbers import Integral, Real
from typing import Any

from . import _native

Inputs = Mapping[str, tuple[float, float] | Sequence[Any] | Mapping[str, Any]]
Outputs = str | Iterable[str] | Mapping[str, Mapping[str, Any]]
Tables = dict[str, Any]


def tables(inputs: Inputs, outputs: Outputs, settings: Mapping[str, Any]) -> Tables:
    """The file's tables, with the short forms of inputs and outputs written out."""
    if not isinstance(inputs, Mapping):
        raise TypeError('`inputs` must be a dict such as {"mach": (0.2, 6.0)}')
    if not isinstance(outputs, Mapping):
        names = [outputs] if isinstance(outputs, str) else list(outputs)
        if len(set(names)) < len(names):
            raise ValueError(f"`outputs` names an output twice: {names}")
        outputs = {name: {} for name in names}
    return {
        "inputs": {name: _input(name, form) for name, form in inputs.items()},
        "outputs": {name: table(f"outputs[{name!r}]", keys) for name, keys in outputs.items()},
        **settings,
    }


def table(name: str, keys: object) -> Tables:
    """A copy of an argument that stands for one of the file's tables."""
    if keys is not None and not isinstance(keys, Mapping):
        raise TypeError(f"`{name}` must be a dict of the campaign file's keys, not {keys!r}")
    return dict(keys or {})


def optimising(aims: Mapping[str, str], limits: list[str]) -> Tables:
    """The sampler's keys, for outputs that are each to "minimize" or "maximize" within limits."""
    subject_to = {"subject_to": limits} if limits else {}
    if not aims or not set(aims.values()) <= {"minimize", "maximize"}:
        raise ValueError(f'each objective must be to "minimize" or to "maximize", not {aims}')
    if len(aims) > 1:
        return {"criterion": "pareto", "objectives": dict(aims), **subject_to}
    ((output, sense),) = aims.items()
    return {"criterion": sense, "output": output, **subject_to}


def check(root: Tables) -> _native.Settings:
    """The campaign of tables that no file will hold."""
    return _native.Settings("campaign", to_toml(root))


def to_toml(root: Tables) -> str:
    plain = {key: value for key, value in root.items() if not isinstance(value, Mapping)}
    sections = [[f"[{_key(key)}]", *_lines(keys)] for key, keys in root.items() if key not in plain]
    return "\n\n".join("\n".join(lines) for lines in [_lines(plain), *sections] if lines) + "\n"


def _input(name: str, form: Any) -> Tables:
    if isinstance(form, Mapping):
        return dict(form)
    values = list(form) if isinstance(form, Iterable) and not isinstance(form, str | set) else []
    is_pair = len(values) == 2 and all(isinstance(x, Real) and not isinstance(x, bool) for x in values)
    if is_pair and isinstance(form, tuple):
        return {"min": values[0], "max": values[1]}
    # Other packages write bounds so, and two values in place of a range would go unnoticed.
    if is_pair and not isinstance(form, range):
        low, high = values
        raise ValueError(
            f"input `{name}` could be a range or two values: "
            f'write ({low}, {high}), or {{"values": [{low}, {high}]}}'
        )
    if not values or (isinstance(form, tuple) and not all(isinstance(x, str | bool) for x in values)):
        raise TypeError(
            f"input `{name}` must be a tuple (min, max), a list of its values, "
            f"or a dict of the campaign file's keys, not {form!r}"
        )
    return {"values": values}


def _lines(keys: Mapping[str, Any]) -> list[str]:
    return [f"{_key(key)} = {_value(key, value)}" for key, value in keys.items() if value is not None]


def _key(key: object) -> str:
    if not isinstance(key, str):
        raise TypeError(f"a name must be a string, not {key!r}")
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key, key)


def _value(key: str, value: Any) -> str:
    match value.tolist() if hasattr(value, "tolist") else value:
        case bool(flag):
            return json.dumps(flag)
        case Integral() as whole:
            return str(int(whole))
        case Real() as real:
            return repr(float(real))
        case timedelta() as time:
            return repr(time.total_seconds())
        case str() | os.PathLike() as text:
            return json.dumps(os.fspath(text), ensure_ascii=False).replace("\x7f", r"\u007f")
        case Mapping() as keys:
            return f"{{ {', '.join(_lines(keys))} }}" if keys else "{}"
        case list() | tuple() | range() as items:
            return f"[{', '.join(_value(key, item) for item in items)}]"
    raise TypeError(f"`{key}` cannot be {value!r}: it takes numbers, strings, lists and dicts")
