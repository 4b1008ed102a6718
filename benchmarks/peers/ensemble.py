"""2,000 runs of a simulator on two workers of libEnsemble. Usage: ensemble.py SIMULATOR"""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
from libensemble.alloc_funcs.give_pregenerated_work import give_pregenerated_sim_work
from libensemble.libE import libE

RUNS = 2000


def simulate(points: Any, _: Any, specs: Any) -> Any:
    result = Path(f"result.{os.getpid()}")
    subprocess.run([sys.argv[1], str(points["x"][0]), result], check=True)
    return np.array([(float(result.read_text()),)], dtype=specs["out"])


if __name__ == "__main__":
    design = np.zeros(RUNS, dtype=[("x", float), ("sim_id", int), ("sim_started", bool)])
    design["x"], design["sim_id"] = np.linspace(0, 1, RUNS), range(RUNS)
    history, _, _ = libE(
        {"sim_f": simulate, "in": ["x"], "out": [("y", float)]},
        {},
        {"sim_max": RUNS},
        alloc_specs={"alloc_f": give_pregenerated_sim_work},
        libE_specs={"comms": "local", "nworkers": 2},
        H0=design,
    )
    assert history["sim_ended"].sum() == RUNS
