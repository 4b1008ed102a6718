"""What a notebook shows of a surface or a campaign."""

import base64
import html
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from ._progress import bar, failure, troubles
from ._variables import Input, Output, label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._campaign import Campaign
    from ._surface import Surface

_MOST_ROWS = 20


def of_surface(surface: "Surface") -> str:
    about = surface._description

    def row(of: Output) -> list[str]:
        fit = surface._fits[of.name]
        form = " of " + " × ".join(map(str, fit["shape"])) if fit["shape"] else ""
        errors = [(fit["validation"] or {}).get(key) for key in ("rmse", "r_squared", "coverage")]
        return [label(of), of.kind + form + _scale(of), *(f"{e:.4g}" for e in errors if e is not None)]

    is_validated = any(fit["validation"] for fit in about["fits"])
    errors = ["Cross-validated RMSE", "R²", "Within the 90% interval"] if is_validated else []
    return "".join(
        [
            _paragraph(f"{surface.name}: the model `{surface.model}`, fitted to {about['results']} results"),
            _inputs(surface.inputs),
            *(_paragraph(f"Where {constraint}") for constraint in about["constraints"]),
            _table(["Output", "Is a", *errors], map(row, surface.outputs)),
            *(_paragraph(f"Warning: {caveat}") for caveat in about["caveats"]),
            _picture(surface.plot),
        ]
    )


def of_campaign(campaign: "Campaign") -> str:
    status = campaign.status()
    notes = [f"Warning: {text}" for text in [*troubles(status), *status["caveats"]]]
    notes += [f"The last failure was {failure(status)}"] if status["last_failure"] else []
    return "".join(
        [
            f"<p>{bar(status)}</p>",
            _inputs(campaign.inputs),
            _table(["Output", "Is a"], ([label(of), of.kind + _scale(of)] for of in campaign.outputs)),
            *map(_paragraph, notes),
            _picture(campaign.plot),
        ]
    )


def _scale(of: Input | Output) -> str:
    return ", on a log scale" if of.log else ""


def _inputs(inputs: Iterable[Input]) -> str:
    return _table(["Input", "Takes"], ([label(of), of.takes + _scale(of)] for of in inputs))


def _paragraph(text: str) -> str:
    return f"<p>{html.escape(text)}</p>"


def _table(headings: list[str], rows: Iterable[list[str]]) -> str:
    def line(tag: str, cells: list[str]) -> str:
        texts = "".join(f'<{tag} style="text-align: left">{html.escape(cell)}</{tag}>' for cell in cells)
        return f"<tr>{texts}</tr>"

    shown = list(rows)
    shown[_MOST_ROWS:] = [[f"and {len(shown) - _MOST_ROWS} more"]] if len(shown) > _MOST_ROWS else []
    return f"<table>{line('th', headings)}{''.join(line('td', row) for row in shown)}</table>"


def _picture(plot: Callable[[], "Figure"]) -> str:
    try:
        from ._plots import to_png

        png = to_png(plot())
    except (ImportError, ValueError) as reason:
        return _paragraph(f"There is no plot: {reason}")
    return (
        f'<img alt="A plot of the first output" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
    )
