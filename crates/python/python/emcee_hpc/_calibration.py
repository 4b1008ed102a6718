"""What measurements say of some inputs."""

import json
from typing import NamedTuple

import numpy as np

from ._points import Table
from ._tables import of_rows
from ._warnings import warn


class Calibration(NamedTuple):
    """The posterior of a calibration.

    Attributes:
        parameters: A row for each, with the columns of `emcee calibrate`.
        errors: The same for the standard deviations of the noise and the discrepancy, where they
            were estimated.
        draws: Draws of the parameters from the posterior. Those at the same index belong together.
    """

    parameters: Table
    errors: Table
    draws: Table


def read(answer: str) -> Calibration:
    parameters, errors, caveats = json.loads(answer)
    warn(*caveats)
    draws = {row["parameter"]: np.array(row.pop("draws")) for row in parameters}
    for row in errors:
        del row["draws"]
    return Calibration(of_rows(parameters), of_rows(errors) if errors else {}, draws)
