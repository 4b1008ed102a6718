"""emcee's choice of points as a generator of the gest standard, for libEnsemble, Xopt and optimas."""

import itertools
import math
from numbers import Real
from typing import Any

import gest_api
from gest_api import vocs as terms

from . import _returned, _settings
from ._advisor import Advisor
from ._surface import Surface

__all__ = ["Generator"]


class Generator(gest_api.Generator):  # type: ignore[misc]
    """Suggests the points that teach the most, and keeps them away from those that are running.

    With objectives to `EXPLORE` it makes their surface accurate everywhere. With one to `MINIMIZE` or
    `MAXIMIZE` it seeks the best point, and with several the Pareto front, within any constraints. A
    result with NaN for an objective or a constraint is a failed run.

    Args:
        vocs: The variables, objectives, constraints and constants.
        **settings: Any other key of the campaign file, such as `seed` or `sampler={"initial_runs": 8}`.
    """

    returns_id = True

    def __init__(self, vocs: terms.VOCS, **settings: Any) -> None:
        super().__init__(vocs)
        self.vocs = vocs
        # The sampler knows each value that is not a number by its text.
        self._categories = {
            name: {str(value): value for value in sorted(variable.values, key=str)}
            for name, variable in vocs.variables.items()
            if isinstance(variable, terms.DiscreteVariable) and not all(map(_is_number, variable.values))
        }
        inputs = {name: self._input(name, variable) for name, variable in vocs.variables.items()}
        self._outputs = [*dict.fromkeys([*vocs.objectives, *vocs.constraints])] or list(vocs.observables)
        sampler = _aim(vocs) | _settings.table("sampler", settings.get("sampler"))
        self._advisor = Advisor(_settings.tables(inputs, self._outputs, settings | {"sampler": sampler}))
        self._ended: list[dict[str, Any]] = []
        self._running: dict[int, dict[str, Any]] = {}
        self._issued = 0

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """The next points, best first. The default is one."""
        count = 1 if num_points is None else num_points
        if count < 0:
            raise ValueError(f"`num_points` cannot be {count}")
        points = self._advisor.suggest(count, self._ended, self._running.values())
        if len(points) < count:
            raise ValueError(f"{count} points are asked for, but only {len(points)} have yet to be run")
        fresh = dict(zip(itertools.count(self._issued), points))
        self._running |= fresh
        self._issued += count
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        return [self._as_given(point) | constants | {"_id": key} for key, point in fresh.items()]

    def ingest(self, results: list[dict[str, Any]]) -> None:
        """Takes results, of its own points or of any others. If one cannot be read, it takes none."""
        runs = list(map(self._as_run, results))
        for result, run in zip(results, runs, strict=True):
            same = (key for key, point in self._running.items() if point.items() <= run.items())
            self._running.pop(result.get("_id", next(same, -1)), None)
        self._ended += runs

    def surface(self) -> Surface:
        """The surface of the results so far."""
        return self._advisor.surface(self._ended)

    def _validate_vocs(self, vocs: terms.VOCS) -> None:
        for name, variable in vocs.variables.items():
            if isinstance(variable, terms.ContextualVariable) or isinstance(variable.dtype, tuple):
                raise ValueError(f"variable `{name}` must be one value, with bounds or a set of values")  # noqa: TRY004
        if not (vocs.objectives or vocs.observables):
            raise ValueError("the generator needs an objective")
        explored = [isinstance(aim, terms.ExploreObjective) for aim in vocs.objectives.values()]
        if any(explored) and not all(explored):
            raise ValueError("the objectives must all be explored, or all be minimized or maximized")
        if vocs.constraints and all(explored):
            raise ValueError("constraints need an objective to minimize or maximize")

    def _input(self, name: str, variable: Any) -> dict[str, Any]:
        if isinstance(variable, terms.DiscreteVariable):
            return {"values": list(self._categories.get(name) or sorted(variable.values))}
        low, high = variable.domain
        return {"min": low, "max": high, "type": "integer" if variable.dtype in (int, "int") else None}

    def _as_given(self, point: dict[str, Any]) -> dict[str, Any]:
        return {name: self._categories.get(name, {}).get(value, value) for name, value in point.items()}

    def _as_run(self, result: dict[str, Any]) -> dict[str, Any]:
        if "_id" in result and result["_id"] not in range(self._issued):
            raise ValueError(f"this generator has suggested no point with the `_id` {result['_id']}")
        run: dict[str, Any] = {}
        for name in [*self.vocs.variables, *self._outputs]:
            if name not in result:
                raise ValueError(f"a result lacks `{name}`; for a failed run, give NaN")
            if name in self._categories:
                run[name] = str(result[name])
                if run[name] not in self._categories[name]:
                    raise ValueError(f"variable `{name}` has no value {result[name]!r}")
            elif result[name] is not None:
                run[name] = _returned.to_json(name, "scalar", result[name])
        for name in self.vocs.variables.keys() - self._categories.keys():
            if not math.isfinite(run.get(name, math.nan)):
                raise ValueError(f"variable `{name}` is {result[name]}")
        return run


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _aim(vocs: terms.VOCS) -> _settings.Tables:
    """The sampler's keys for the objectives and constraints."""
    senses = {terms.MinimizeObjective: "minimize", terms.MaximizeObjective: "maximize"}
    aims = {name: senses[type(aim)] for name, aim in vocs.objectives.items() if type(aim) in senses}
    limits = []
    for name, constraint in vocs.constraints.items():
        if isinstance(constraint, terms.BoundsConstraint):
            limits += [f"{name} >= {constraint.range[0]!r}", f"{name} <= {constraint.range[1]!r}"]
        else:
            sign = "<=" if isinstance(constraint, terms.LessThanConstraint) else ">="
            limits.append(f"{name} {sign} {constraint.value!r}")
    return _settings.optimising(aims, limits) if aims else {}
