"""A campaign's inputs and outputs."""

from dataclasses import dataclass
from typing import Any, Literal

Category = str | bool


@dataclass(frozen=True, kw_only=True)
class Input:
    """One input.

    Attributes:
        name: Its name.
        takes: Its values, in words.
        bounds: Its least and greatest number. Categories count from 0.
        categories: Its categories, or None if it is numeric.
        levels: If it is the fidelity, its values from the cheapest to the truth.
        log: Whether it has a log scale.
        unit: Its unit, if it has one.
    """

    name: str
    takes: str
    bounds: tuple[float, float]
    categories: tuple[Category, ...] | None
    levels: tuple[Category | float, ...] | None
    log: bool
    unit: str | None

    @property
    def is_ordered(self) -> bool:
        """Whether an output can have a slope along it: it has neither categories nor levels."""
        return not (self.categories or self.levels)


@dataclass(frozen=True, kw_only=True)
class Output:
    """One output.

    Attributes:
        name: Its name.
        kind: Whether it is one number, or many.
        along: The name of a curve's abscissa, if it has one.
        log: Whether its logarithm is fitted.
        unit: Its unit, if it has one.
    """

    name: str
    kind: Literal["scalar", "curve", "field"]
    along: str | None
    log: bool
    unit: str | None


def read_inputs(description: dict[str, Any]) -> tuple[Input, ...]:
    def read(fields: dict[str, Any]) -> Input:
        names, levels = fields["categories"], fields["levels"]
        # The campaign keeps a truth value as its word, and Python would take "false" for true.
        if names and set(names) == {"true", "false"}:
            names, levels = ([name == "true" for name in words or ()] for words in (names, levels))
        lists = {"bounds": fields["bounds"], "categories": names, "levels": levels}
        tuples: dict[str, Any] = {key: tuple(values) if values else None for key, values in lists.items()}
        return Input(**fields | tuples)

    return tuple(map(read, description["inputs"]))


def read_outputs(description: dict[str, Any]) -> tuple[Output, ...]:
    return tuple(Output(**fields) for fields in description["outputs"])


def word(category: object) -> str:
    """A category as the campaign keeps it."""
    return str(category).lower() if isinstance(category, bool) else str(category)


def categories_by_word(inputs: tuple[Input, ...]) -> dict[str, dict[str, Category]]:
    return {of.name: {word(one): one for one in of.categories} for of in inputs if of.categories}


def label(variable: Input | Output) -> str:
    return f"{variable.name} ({variable.unit})" if variable.unit else variable.name
