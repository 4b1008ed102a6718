"""A response surface, and the questions that it answers."""

import json
import operator
import os
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _calibration, _native, _settings, _summary, _tables
from ._points import Numbers, Points, Table, from_matrix, to_matrix
from ._variables import Input, Output, read_inputs, read_outputs
from ._warnings import warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Names = str | Iterable[str] | None

_PARTS = ("mean", "sd", "q05", "q95")


def load(path: str | os.PathLike[str]) -> "Surface":
    """Reads a surface file, from `emcee fit` or `Surface.save`."""
    return Surface(_native.Surface.load(os.path.expanduser(path)))._with_warnings()


def fit(data: Any, *, inputs: _settings.Inputs, outputs: _settings.Outputs, **settings: Any) -> "Surface":
    """Fits a surface to results that you have, as `emcee fit --data` does.

    Args:
        data: A DataFrame, a dict of columns or a list of dicts, with every input and output. Or the
            path of a table in any form that emcee reads.
        inputs: As for `run`.
        outputs: As for `run`.
        **settings: Any other key of the campaign file, such as `sampler={"model": "kriging"}`.
    """
    checked = _settings.check(_settings.tables(inputs, outputs, settings))
    fitted, caveats = checked.fit(*_tables.to_file(data, partial(_tables.results, checked)))
    warn(*caveats)
    return Surface(fitted)._with_warnings()


class Surface:
    """A campaign's outputs as fitted functions of its inputs, from `load`, `fit` or `Campaign.surface`.

    It never changes, so threads may share it. It pickles, and its methods release the GIL.

    `points` may be a DataFrame, a dict of columns, a list of dicts, or an array whose last axis has the
    inputs in order. The columns of a dict are broadcast together, and each answer has their shape. A
    curve or a field adds its own axes after that. `outputs` is a name or several, and by default all.

    Attributes:
        name: Its campaign's name.
        model: The surrogate's name.
        inputs: Its inputs, in order.
        outputs: The outputs that are fitted, in order.
    """

    name: str
    model: str
    inputs: tuple[Input, ...]
    outputs: tuple[Output, ...]

    def __init__(self, native: _native.Surface) -> None:
        self._native = native
        self._description = about = json.loads(native.describe())
        self.name, self.model, self.inputs = about["name"], about["model"], read_inputs(about)
        declared = read_outputs(about)
        self.outputs = tuple(declared[fit["index"]] for fit in about["fits"])
        self._fits = {declared[fit["index"]].name: fit for fit in about["fits"]}

    def predict(self, points: Points, outputs: Names = None, *, gradient: bool = False) -> dict[str, Numbers]:
        """Predicts the outputs, without the simulator's noise.

        Returns:
            The columns of `emcee predict`: each output's `NAME_mean` and `NAME_sd`, and the ends of its
            90% interval, `NAME_q05` and `NAME_q95`. With `gradient`, those of `Surface.gradient` too.
        """
        matrix, names = to_matrix(self.inputs, points), self._names(outputs)
        lists = iter(self._ask(self._native.predict, matrix, self._indices(names)))
        table = {
            f"{name}_{part}": self._shaped(next(lists), matrix, name) for name in names for part in _PARTS
        }
        return table | self.gradient(points, names) if gradient else table

    def mean(self, points: Points, outputs: Names = None) -> dict[str, Numbers]:
        """Each output's predicted mean under its own name. Without error bars this is much quicker."""
        matrix, names = to_matrix(self.inputs, points), self._names(outputs)
        lists = self._ask(self._native.means, matrix, self._indices(names))
        return {name: self._shaped(means, matrix, name) for name, means in zip(names, lists, strict=True)}

    def gradient(self, points: Points, outputs: Names = None) -> dict[str, Numbers]:
        """The derivatives of the means in each numeric input, as `d_OUTPUT_d_INPUT` in your units."""
        matrix, names = to_matrix(self.inputs, points), self._names(outputs)
        numeric, table = [of.name for of in self.inputs if of.is_ordered], {}
        lists = self._ask(self._native.slopes, matrix, self._indices(names))
        for name, slopes in zip(names, lists, strict=True):
            slopes = slopes.reshape(matrix[..., 0].size, len(numeric), *self._fits[name]["shape"])
            for index, along in enumerate(numeric):
                table[f"d_{name}_d_{along}"] = self._shaped(slopes[:, index], matrix, name)
        return table

    def draw(
        self, points: Points, count: int = 1, outputs: Names = None, *, seed: int | None = None
    ) -> dict[str, Numbers]:
        """Joint draws: functions that the results leave possible, each at all the points.

        They are normal on the output's scale, with the model's covariance. Different outputs are drawn
        independently.

        Args:
            points: Up to 5,000.
            count: How many functions to draw.
            outputs: Which to draw.
            seed: The same one gives the same draws.

        Returns:
            For each output, an array whose first axis has the draws.
        """
        matrix, table = to_matrix(self.inputs, points), {}
        seeds = np.random.SeedSequence(seed).generate_state(len(self._description["outputs"]), np.uint64)
        for name in self._names(outputs):
            index, shape = self._fits[name]["index"], self._fits[name]["shape"]
            (draws,) = self._ask(self._native.draws, matrix, index, _at_least(1, count=count), seeds[index])
            table[name] = draws.reshape(count, *matrix.shape[:-1], *shape)
        return table

    def covariance(self, points: Points, output: str | None = None) -> Numbers:
        """The covariance of a scalar output between up to 5,000 points. On a log scale, its logarithm's."""
        matrix = to_matrix(self.inputs, points)
        (covariance,) = self._ask(self._native.covariance, matrix, self._fits[self._one(output)]["index"])
        return covariance.reshape(2 * matrix.shape[:-1])

    def cost(self, points: Points) -> Numbers | None:
        """What a run would cost at each point. None if too few costs are known."""
        return self._prospect(points, 0)

    def failure(self, points: Points) -> Numbers | None:
        """The chance that a run fails at each point. None if no run has failed."""
        return self._prospect(points, 1)

    def positions(self, output: str | None = None) -> NDArray[Any]:
        """A curve's abscissae, or the names of a field's components: the column `at` of `emcee predict`."""
        name = self._one(output)
        kind, fit = self._output(name).kind, self._fits[name]
        if kind == "scalar":
            raise ValueError(f"`{name}` is one number, and has no positions")
        labels = np.array(self._native.labels(fit["index"])).reshape(fit["shape"])
        return labels.astype(float) if kind == "curve" else labels

    def grid(self, values: int) -> Table:
        """Every combination of so many values of each input that meets the constraints."""
        return from_matrix(self.inputs, self._native.grid(_at_least(2, values=values)))

    def results(self) -> Table:
        """The inputs and the scalar outputs of the results that it is fitted to."""
        return self._results(*self._native.results())

    def sensitivity(self, outputs: Names = None, *, pointwise: bool = False) -> Table:
        """Each input's Sobol indices, in the columns of `emcee sensitivity`.

        `first_order` is the share of the output's variance that the input explains by itself, and `total`
        the share in which it has any part. On a log scale they are shares of its logarithm's variance.

        Args:
            outputs: Which to analyse.
            pointwise: Whether to give those of curves and fields at each position, which `at` names.
        """
        names = [name for name in self._names(outputs) if not pointwise or self._fits[name]["shape"]]
        if not names:
            raise ValueError("`pointwise` takes a curve or a field")
        if tied := self._description["tied"]:
            warn(f"an equation ties {', '.join(tied)}, so none can change alone: go by `first_order`")
        rows = []
        for name in names:
            indices = self._native.sensitivity(self._fits[name]["index"], pointwise)
            of_places = indices.reshape(len(self.inputs), -1, 2).swapaxes(0, 1)
            places = [{"at": at} for at in self.positions(name).flat] if pointwise else [{}]
            rows += [
                {"output": name, **place, "input": of.name, "first_order": first_order, "total": total}
                for place, of_inputs in zip(places, of_places, strict=True)
                for of, (first_order, total) in zip(self.inputs, of_inputs, strict=True)
                if not of.levels
            ]
        return _tables.of_rows(rows)

    def validate(self, outputs: Names = None, *, folds: int = 10, models: Names = None) -> Table:
        """Cross-validates the model, and gives the columns of `emcee validate`.

        Args:
            outputs: Which to validate.
            folds: Into how many parts to split the results. Each costs a whole fit.
            models: Others to try in place of its own, such as `["auto", "kriging"]`.
        """
        names, rows = self._names(outputs), []
        for model in [models] if isinstance(models, str) else models or [self.model]:
            found = self._native.validate(self._indices(names), _at_least(2, folds=folds), model)
            for name, (errors, caveat) in zip(names, json.loads(found), strict=True):
                warn(caveat if models is None else None)
                scale = "log" if self._output(name).log else "linear"
                rows.append({"output": name, "model": model, "scale": scale, **errors})
        return _tables.of_rows(rows)

    def propagate(
        self, outputs: Names = None, *, above: float | None = None, below: float | None = None
    ) -> Table:
        """The distribution that the inputs give each scalar output, in the columns of `emcee propagate`.

        An input with no `distribution` is uniform on its scale. `low` to `high` is the 90% interval that
        the surrogate's uncertainty and the sampling error leave.

        Args:
            outputs: Which to give.
            above: Also gives the chance that an output is above this, as `p_above`.
            below: The same, as `p_below`.
        """
        if not all(level is None or np.isfinite(level) for level in (above, below)):
            raise ValueError("`above` and `below` must be finite")
        scalars = [of.name for of in self.outputs if of.kind == "scalar"]
        rows = []
        for index in self._indices(self._names(scalars or None if outputs is None else outputs)):
            found, caveats = json.loads(self._native.propagate(index, (above, below)))
            warn(*caveats)
            rows += found
        return _tables.of_rows(rows)

    def calibrate(
        self, observed: Any, parameters: str | Iterable[str], *, discrepancy: bool = False
    ) -> _calibration.Calibration:
        """The posterior of some inputs given measurements, as `emcee calibrate` finds it.

        Args:
            observed: A table or its path, with the other inputs, the measured outputs, and
                `OUTPUT_sd` where a measurement's error is known.
            parameters: The inputs that are sought. Each one's distribution is its prior.
            discrepancy: Whether reality may differ from the simulator by a smooth function.
        """
        names = [parameters] if isinstance(parameters, str) else list(parameters)
        tied = self._description["tied"]
        free = {of.name: at for at, of in enumerate(self.inputs) if of.is_ordered and of.name not in tied}
        if not names or len(set(names) & set(free)) < len(names):
            raise ValueError(f"the parameters must be some of the inputs {list(free)}, not {names}")
        table = _tables.to_file(observed, _tables.measurements)
        return _calibration.read(self._native.calibrate(table, [free[name] for name in names], discrepancy))

    def best(self, objectives: Mapping[str, str], subject_to: str | Iterable[str] = ()) -> Table:
        """The best of its results, or with several objectives their Pareto set, as `emcee best` picks them.

        Args:
            objectives: Such as `{"drag": "minimize"}`.
            subject_to: Limits on outputs, such as `["lift >= 0.4"]`.
        """
        aims = _settings.table("objectives", objectives)
        self._names(aims)
        sampler = _settings.optimising(
            aims, [subject_to] if isinstance(subject_to, str) else list(subject_to)
        )
        outputs = {
            of.name: {"kind": of.kind, "scale": "log" if of.log else None}
            for of in read_outputs(self._description)
        }
        rows = self._best(
            _settings.check(_settings.tables({self.inputs[0].name: (0, 1)}, outputs, {"sampler": sampler}))
        )
        return self._results(
            *(np.array([row[key] for row in rows], dtype=float) for key in ("point", "outputs"))
        )

    def plot(
        self,
        output: str | None = None,
        inputs: Names = None,
        *,
        at: Mapping[str, Any] | None = None,
        figure: "Figure | None" = None,
    ) -> "Figure":
        """Draws an output and its uncertainty. It needs matplotlib.

        Args:
            output: The default is the first.
            inputs: One or two numeric inputs to draw a scalar output against. The default is the first
                two that `at` leaves free. A curve or a field is drawn at one point.
            at: The values of the other inputs. The default is the middle of the space.
            figure: One to draw in, such as `matplotlib.pyplot.figure()`.
        """
        from . import _plots

        return _plots.of_surface(self, self._output(self._names(output)[0]), inputs, at or {}, figure)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes it as a surface file, which `load` and the `emcee` commands read."""
        self._native.save(os.path.expanduser(path))

    def report(self, path: str | os.PathLike[str]) -> None:
        """Writes the page of `emcee report`: one HTML file with pictures, which opens offline."""
        if Path(path).suffix not in (".html", ".htm"):
            raise ValueError(f"a report is a web page, so name it with .html, and not {path}")
        Path(path).expanduser().write_text(self._native.report(), encoding="utf-8")

    def _with_warnings(self) -> "Surface":
        warn(*self._description["caveats"])
        return self

    def _results(self, points: Numbers, numbers: Numbers) -> Table:
        columns = numbers.reshape(-1, len(self._description["outputs"])).T
        scalars = (of.name for of in self.outputs if of.kind == "scalar")
        return from_matrix(self.inputs, points) | {
            name: columns[self._fits[name]["index"]] for name in scalars
        }

    def _best(self, settings: _native.Settings) -> list[dict[str, Any]]:
        rows, caveats = json.loads(self._native.best(settings))
        warn(*caveats)
        if not rows:
            raise ValueError("no result has every objective and keeps to all the limits")
        return list(rows)

    def _names(self, outputs: Names) -> list[str]:
        names = [outputs] if isinstance(outputs, str) else list(self._fits if outputs is None else outputs)
        for name in names:
            if name not in self._fits:
                raise ValueError(f"there is no output {name!r}; the outputs are {list(self._fits)}")
        return names

    def _one(self, output: str | None) -> str:
        names = self._names(output)
        if len(names) != 1:
            raise ValueError(f"name one of the outputs {list(self._fits)}")
        return names[0]

    def _output(self, name: str) -> Output:
        return next(of for of in self.outputs if of.name == name)

    def _indices(self, names: Sequence[str]) -> list[int]:
        return [self._fits[name]["index"] for name in names]

    def _ask(self, question: Any, matrix: Numbers, *arguments: object) -> list[Numbers]:
        lists, strays = question(matrix.tobytes(), *arguments)
        if strays:
            warn(strays)
        return list(lists)

    def _shaped(self, numbers: Numbers, matrix: Numbers, name: str) -> Numbers:
        return numbers.reshape(matrix.shape[:-1] + tuple(self._fits[name]["shape"]))

    def _prospect(self, points: Points, which: int) -> Numbers | None:
        matrix = to_matrix(self.inputs, points)
        numbers = self._ask(self._native.prospects, matrix)[which]
        return numbers.reshape(matrix.shape[:-1]) if numbers.size == matrix[..., 0].size else None

    def __reduce__(self) -> tuple[Any, ...]:
        # The surface file's format, which every later release reads.
        return _from_bytes, (self._native.to_bytes(),)

    def __repr__(self) -> str:
        outputs, inputs = (", ".join(of.name for of in all) for all in (self.outputs, self.inputs))
        return (
            f"<Surface of {outputs} over {inputs}: `{self.model}` on {self._description['results']} results>"
        )

    def _repr_html_(self) -> str:
        return _summary.of_surface(self)


def _from_bytes(saved: bytes) -> Surface:
    return Surface(_native.Surface.from_bytes(saved))


def _at_least(least: int, **argument: int) -> int:
    ((name, number),) = argument.items()
    if operator.index(number) < least:
        raise ValueError(f"`{name}` must be {least} or more, not {number}")
    return number
