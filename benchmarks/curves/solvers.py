"""The curves and fields of the comparison: each problem's inputs, its grid, and how to make one run."""

import os
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
FILTER = Path(__file__).resolve().parents[2] / "config/filter/filter.cir"


@dataclass(frozen=True)
class Problem:
    """`run` takes a point of the unit cube, and gives the curve on the grid, or None if the solver fails."""

    inputs: int
    grid: Array
    run: Callable[[Array], Array | None]
    runs: int


def between(share: float, low: float, high: float, log: bool = False) -> float:
    return float(low * (high / low) ** share if log else low + (high - low) * share)


@cache
def without_traps() -> tempfile.TemporaryDirectory[str]:
    """Debian's XFOIL traps a harmless division by zero when it has no window. This library turns that off."""
    folder = tempfile.TemporaryDirectory()
    source = "void _gfortran_set_fpe(int traps) {}"
    command = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", f"{folder.name}/untrapped.so"]
    subprocess.run(command, input=source, text=True, check=True)
    return folder


CHORD = (1 - np.cos(np.linspace(0.05, np.pi, 101))) / 2


def xfoil(x: Array) -> Array | None:
    """The pressure coefficient on the upper side of a NACA airfoil, in viscous flow."""
    alpha, reynolds = between(x[0], -2, 8), between(x[1], 5e5, 5e6, log=True)
    camber, thickness = between(x[2], 0.2, 2.0), between(x[3], 0.75, 1.4)
    script = f"PLOP\nG F\n\nNACA 2412\nGDES\nTFAC {thickness} {camber}\nEXEC\n\nPANE\nOPER\nVISC {reynolds}\n"
    script += f"ITER 100\nALFA {alpha}\nCPWR cp.dat\n\nQUIT\n"
    environment = os.environ | {"LD_PRELOAD": f"{without_traps().name}/untrapped.so"}
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            ["xfoil"], input=script, text=True, cwd=folder, env=environment, capture_output=True, check=False
        )
        if done.returncode != 0 or "VISCAL:  Convergence failed" in done.stdout:
            return None
        table = np.loadtxt(Path(folder) / "cp.dat")
    upper = table[table[:, 0].argmin() :: -1]
    return np.asarray(np.interp(CHORD, upper[:, 0], upper[:, -1]))


def ngspice(circuit: str) -> Array:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "circuit.cir").write_text(circuit)
        subprocess.run(["ngspice", "-b", "circuit.cir"], cwd=folder, capture_output=True, check=True)
        return np.loadtxt(Path(folder) / "response.dat", skiprows=1)


def control(analysis: str, vector: str) -> str:
    return f".control\nset wr_vecnames\nset numdgt=10\n{analysis}\nwrdata response.dat {vector}\nquit\n.endc\n.end\n"


FREQUENCIES = np.geomspace(100, 1e6, 201)


def response(circuit: str) -> Array:
    table = ngspice(circuit)
    return np.interp(np.log(FREQUENCIES), np.log(table[:, 0]), table[:, 1])


def sallen_key(x: Array) -> Array:
    """The example campaign's filter, in decibels."""
    return response(
        FILTER.read_text().format(
            resistance=between(x[0], 2e3, 20e3, log=True),
            feedback=between(x[1], 5e-9, 10e-9),
            r_gain=between(x[2], 5e3, 18e3),
        )
    )


def resonator(x: Array) -> Array:
    """The magnitude across the capacitor of a series RLC circuit, whose peak moves over a decade."""
    resistance, inductance = between(x[0], 80, 300), between(x[1], 5e-3, 50e-3, log=True)
    parts = f"r1 in a {resistance}\nl1 a out {inductance}\nc1 out 0 {between(x[2], 5e-9, 50e-9, log=True)}\n"
    return response(f"RLC\nvin in 0 ac 1\n{parts}{control('ac dec 100 100 1meg', 'vm(out)')}")


def ladder(x: Array) -> Array:
    """Two coupled resonators in decibels, with two peaks that move apart."""
    first = f"r1 in a {between(x[0], 30, 150)}\nl1 a b {between(x[1], 10e-3, 40e-3)}\nc1 b 0 47n\n"
    second = f"l2 b c {between(x[2], 1e-3, 5e-3)}\nr2 c out 40\nc2 out 0 {between(x[3], 3e-9, 15e-9)}\n"
    return response(f"Ladder\nvin in 0 ac 1\n{first}{second}{control('ac dec 100 100 1meg', 'vdb(out)')}")


TIMES = np.linspace(0, 1e-3, 201)


def ringing(x: Array) -> Array:
    """The step response of a series RLC circuit, which rings for three to ten periods."""
    parts = f"r1 in a {between(x[0], 40, 150)}\nl1 a out {between(x[1], 10e-3, 25e-3)}\n"
    parts += f"c1 out 0 {between(x[2], 25e-9, 100e-9)}\n"
    table = ngspice(f"Step\nvin in 0 pulse(0 1 0 1n)\n{parts}{control('tran 1u 1m 0 1u', 'v(out)')}")
    return np.interp(TIMES, table[:, 0], table[:, 1])


TUBE = np.linspace(0, 1, 200)


def shock_tube(x: Array) -> Array:
    """The density in Sod's shock tube, by Rusanov's scheme on 1,000 cells."""
    cells, gamma = 1000, 1.4
    centres = (np.arange(cells) + 0.5) / cells
    left = np.clip((between(x[2], 0.4, 0.55) - centres) * cells + 0.5, 0, 1)
    pressure = 0.1 + left * (between(x[0], 0.6, 1.6) - 0.1)
    light = between(x[1], 0.1, 0.3)
    state = np.array([light + left * (1 - light), 0 * centres, pressure / (gamma - 1)])
    for _ in range(600):
        padded = np.pad(state, ((0, 0), (1, 1)), mode="edge")
        density, momentum, energy = padded
        speed = momentum / density
        pressure = (gamma - 1) * (energy - momentum * speed / 2)
        flux = np.array([momentum, momentum * speed + pressure, (energy + pressure) * speed])
        fastest = np.abs(speed) + np.sqrt(gamma * pressure / density)
        faces = (flux[:, 1:] + flux[:, :-1] - np.maximum(fastest[1:], fastest[:-1]) * np.diff(padded)) / 2
        state -= 0.17 / 600 * cells * np.diff(faces)
    return np.asarray(np.interp(TUBE, centres, state[0]))


PROBLEMS = {
    "xfoil": Problem(4, CHORD, xfoil, 80),
    "filter": Problem(3, FREQUENCIES, sallen_key, 40),
    "resonator": Problem(3, FREQUENCIES, resonator, 40),
    "ladder": Problem(4, FREQUENCIES, ladder, 60),
    "ringing": Problem(3, TIMES, ringing, 60),
    "shock-tube": Problem(3, TUBE, shock_tube, 40),
}
