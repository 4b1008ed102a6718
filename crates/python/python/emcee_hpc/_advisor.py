"""Chooses points for a framework that runs them itself."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from . import _native, _settings
from ._surface import Surface

Run = Mapping[str, Any]


class Advisor:
    """It is told the whole history each time. So a pickled copy loses only its warm start."""

    def __init__(self, tables: _settings.Tables) -> None:
        self.tables = tables
        self._native = _native.Advisor(_settings.check(tables))

    def suggest(
        self, count: int, ended: Iterable[Run], running: Iterable[Run], abandoned: Iterable[Run] = ()
    ) -> list[dict[str, Any]]:
        """Up to `count` new points. A run that has `ended` without usable outputs has failed."""
        return list(json.loads(self._native.suggest(_history(ended, running, abandoned), count)))

    def surface(self, ended: Iterable[Run]) -> Surface:
        return Surface(self._native.surface(_history(ended, (), ())))._with_warnings()

    def __reduce__(self) -> tuple[Any, ...]:
        return Advisor, (self.tables,)


def _history(ended: Iterable[Run], running: Iterable[Run], abandoned: Iterable[Run]) -> str:
    return json.dumps({"ended": list(ended), "running": list(running), "abandoned": list(abandoned)})
