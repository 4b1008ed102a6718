"""Adaptive simulation campaigns, and the response surfaces that they end in.

>>> campaign = emcee_hpc.run(solve, inputs={"mach": (0.2, 6.0)}, outputs=["lift"], runs=100)
>>> campaign.surface().predict({"mach": [0.8, 2.0]})["lift_mean"]

`run` starts or resumes a campaign, and `attach` finds one. `load` reads a surface file, and `fit` makes
a surface of a table. The modules `sklearn`, `gest` and `optuna` are adapters for those frameworks.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["Calibration", "Campaign", "CampaignError", "EmceeWarning", "Input", "Output", "Surface"]
__all__ += ["attach", "fit", "load", "run"]

if TYPE_CHECKING:
    from . import gest as gest
    from . import optuna as optuna
    from . import sklearn as sklearn
    from ._calibration import Calibration
    from ._campaign import Campaign, attach
    from ._native import CampaignError
    from ._run import run
    from ._surface import Surface, fit, load
    from ._variables import Input, Output
    from ._warnings import EmceeWarning

    __version__: str
else:
    # Each run of a function and each `emcee` command starts an interpreter, which need not load all this.
    _HOMES = {
        "_calibration": ["Calibration"],
        "_campaign": ["Campaign", "attach"],
        "_native": ["CampaignError", "__version__"],
        "_run": ["run"],
        "_surface": ["Surface", "fit", "load"],
        "_variables": ["Input", "Output"],
        "_warnings": ["EmceeWarning"],
    }

    def __getattr__(name: str) -> object:
        if name in ("gest", "optuna", "sklearn"):
            return import_module(f".{name}", __name__)
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f".{module}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
