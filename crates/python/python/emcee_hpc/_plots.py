"""Pictures of surfaces and campaigns."""

import io
import textwrap
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ._points import Numbers, Table, from_matrix, to_matrix, to_rows
from ._variables import Input, Output, label

try:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("plots need matplotlib: pip install matplotlib", name=error.name) from None

if TYPE_CHECKING:
    from ._campaign import Campaign
    from ._surface import Surface

# For a line, and for each side of a map.
_STOPS = {1: 200, 2: 48}


class _Figure(Figure):
    """A notebook shows it once, whether or not pyplot has been set up."""

    def _repr_png_(self) -> bytes:
        return to_png(self)


def to_png(figure: Figure) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png")
    return file.getvalue()


def of_surface(
    surface: "Surface",
    output: Output,
    names: str | Iterable[str] | None,
    at: Mapping[str, Any],
    figure: Figure | None,
) -> Figure:
    base = to_rows(from_matrix(surface.inputs, surface._native.middle()))[0]
    if unknown := set(at) - set(base):
        raise ValueError(f"there is no input {unknown.pop()!r}; the inputs are {list(base)}")
    free = _free_inputs(surface, names, at) if output.kind == "scalar" else []
    points, is_within = _section(surface, free, base | dict(at), list(at))

    def spread(numbers: Numbers) -> Numbers:
        whole = np.full((*is_within.shape, *numbers.shape[1:]), np.nan)
        whole[is_within] = numbers
        return whole if free else whole[0]

    inside = {name: column[is_within] for name, column in points.items()}
    mean, sd, low, high = map(spread, surface.predict(inside, output.name).values())
    moving = {name for name, column in inside.items() if np.any(column != column[0])}
    # Any other runs lie off the section.
    runs = surface.results() if len(moving) == len(base) else {}
    figure = figure or _Figure(figsize=(9 if mean.ndim == 2 else 6, 3.8), layout="constrained")
    held = [f"{name} = {_short(column[0])}" for name, column in inside.items() if name not in moving]
    figure.suptitle(textwrap.fill("At " + ", ".join(held), 90) if held else "", fontsize="medium")

    if mean.ndim == 2:
        left, right = figure.subplots(1, 2, sharex=True, sharey=True)
        _map(left, free, points, mean, label(output), "viridis", output.log)
        _map(right, free, points, sd, f"standard deviation of {output.name}", "magma", False)
        for axes in (left, right) if runs else ():
            axes.scatter(*(runs[of.name] for of in free), s=10, c="white", edgecolors="black", linewidths=0.5)
    else:
        axes = figure.subplots()
        if free:
            along = points[free[0].name]
            _name_axes(axes, free)
        else:
            along = surface.positions(output.name) if output.kind == "curve" else np.arange(mean.size)
            is_log = surface._fits[output.name]["log_along"]
            axes.set(xlabel=output.along or "position", xscale="log" if is_log else "linear")
        axes.plot(along, mean.ravel(), label="mean")
        axes.fill_between(along, low.ravel(), high.ravel(), alpha=0.3, linewidth=0, label="90% interval")
        if runs:
            axes.scatter(runs[free[0].name], runs[output.name], s=12, c="black", zorder=3, label="results")
        axes.set(ylabel=label(output), yscale="log" if output.log else "linear")
        axes.legend()
    return figure


def of_campaign(campaign: "Campaign", name: str | None, figure: Figure | None) -> Figure:
    scalars = [of for of in campaign.outputs if of.kind == "scalar" and name in (None, of.name)]
    if name and not scalars:
        raise ValueError(f"there is no scalar output {name!r}")
    runs = campaign.runs()
    # With only curves and fields, the number that a run has is its cost.
    name, title = (scalars[0].name, label(scalars[0])) if scalars else ("run_cost", "cost")
    is_log = bool(scalars and scalars[0].log)
    done, across = runs["run_state"] == "done", campaign.inputs[:2]
    figure = figure or _Figure(figsize=(9, 3.6), layout="constrained")
    where, when = figure.subplots(1, 2)

    x = runs[across[0].name]
    y = runs[across[1].name] if len(across) > 1 else np.where(done, runs[name], np.nan)
    _name_axes(where, across)
    if len(across) > 1 and done.any():
        dots = where.scatter(x[done], y[done], c=runs[name][done], norm="log" if is_log else None, s=25)
        figure.colorbar(dots, ax=where, label=title)
    elif len(across) == 1:
        where.scatter(x[done], y[done], s=25)
        where.set(ylabel=title, yscale="log" if is_log else "linear")
    for state, marker, colour in [("failed", "x", "red"), ("running", "+", "grey")]:
        if (chosen := runs["run_state"] == state).any():
            # With one input, such a run has no height, and stands at the foot.
            foot = {} if len(across) > 1 else {"transform": where.get_xaxis_transform()}
            heights = np.full(chosen.sum(), 0.03) if foot else y[chosen]
            where.scatter(x[chosen], heights, marker=marker, c=colour, label=state, **foot)
            where.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
    for origin in dict.fromkeys(runs["run_chosen_by"][done]):
        chosen = done & (runs["run_chosen_by"] == origin)
        when.scatter(runs["run_id"][chosen], runs[name][chosen], s=15, label=origin)
        when.legend(title="chosen by")
    when.set(xlabel="run", ylabel=title, yscale="log" if is_log else "linear")
    return figure


def _free_inputs(surface: "Surface", names: str | Iterable[str] | None, at: Mapping[str, Any]) -> list[Input]:
    numeric = {of.name: of for of in surface.inputs if of.is_ordered}
    if names is None:
        follow = surface._description["dependent"]
        names = [name for name in numeric if name not in at and name not in follow][:2]
    names = [names] if isinstance(names, str) else list(names)
    if len(set(names)) != len(names) or len(names) not in _STOPS or not set(names) <= set(numeric):
        raise ValueError(f"a plot takes one or two of the numeric inputs {list(numeric)}, not {names}")
    return [numeric[name] for name in names]


def _section(
    surface: "Surface", free: list[Input], base: dict[str, Any], fixed: list[str]
) -> tuple[Table, Any]:
    """A grid over the free inputs through `base`, and which of its points meet the constraints."""
    stops = [(np.geomspace if of.log else np.linspace)(*of.bounds, _STOPS[len(free)]) for of in free]
    mesh = dict(zip((of.name for of in free), np.meshgrid(*stops), strict=True))
    matrix = to_matrix(surface.inputs, base | mesh)
    held = [index for index, of in enumerate(surface.inputs) if of in free or of.name in fixed]
    balanced, is_within = surface._native.balance(matrix.tobytes(), held)
    if not any(is_within):
        raise ValueError("no point of this section is within the bounds and constraints; move it with `at`")
    shape = matrix.shape[:-1]
    points = {name: column.reshape(shape) for name, column in from_matrix(surface.inputs, balanced).items()}
    return points, np.reshape(is_within, shape)


def _map(
    axes: Axes, free: list[Input], points: Table, values: Numbers, title: str, colours: str, is_log: bool
) -> None:
    style: dict[str, Any] = {"cmap": colours, "norm": "log" if is_log else None}
    if free:
        axes.pcolormesh(*(points[of.name] for of in free), values, shading="gouraud", **style)
        _name_axes(axes, free)
    else:
        axes.imshow(values, origin="lower", aspect="auto", **style)
        axes.locator_params(integer=True)
        axes.set(xlabel="second index", ylabel="first index")
    axes.figure.colorbar([*axes.collections, *axes.images][0], ax=axes)
    axes.set_title(title)


def _name_axes(axes: Axes, inputs: Iterable[Input]) -> None:
    for side, of in zip("xy", inputs, strict=False):
        axes.set(**{f"{side}label": label(of)}, **({f"{side}scale": "log"} if of.log else {}))


def _short(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
