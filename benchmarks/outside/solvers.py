"""Real solvers, each as a function on the unit cube."""

from functools import cache
from math import log10
from typing import Any

import cantera
from CoolProp.CoolProp import PropsSI

Place = list[float]


def between(low: float, high: float, share: float) -> float:
    return low + (high - low) * share


@cache
def mixture(mechanism: str) -> Any:
    return cantera.Solution(mechanism)


def ignition_delay(x: Place) -> float:
    """The logarithm of the time in which hydrogen in air heats itself by 400 K."""
    gas, start = mixture("h2o2.yaml"), between(900, 1400, x[0])
    gas.TP = start, 1e5 * 10 ** between(0, 1.5, x[1])
    gas.set_equivalence_ratio(between(0.5, 2, x[2]), "H2", "O2:1, N2:3.76")
    reactor = cantera.IdealGasConstPressureReactor(gas, clone=False)
    network, time, temperature = cantera.ReactorNet([reactor]), 0.0, start
    while network.step() and reactor.T < start + 400:
        time, temperature = network.time, reactor.T
    return log10(between(time, network.time, (start + 400 - temperature) / (reactor.T - temperature)))


def flame_carbon_monoxide(x: Place) -> float:
    """The mole fraction of CO in methane and air, burnt to equilibrium."""
    gas = mixture("gri30.yaml")
    gas.TP = between(300, 800, x[0]), 1e5 * 10 ** between(0, 1.5, x[1])
    gas.set_equivalence_ratio(between(0.5, 2, x[2]), "CH4", f"O2:1, N2:3.76, H2O:{x[3]}")
    gas.equilibrate("HP")
    return float(gas["CO"].X[0])


def carbon_dioxide_density(x: Place) -> float:
    """Around the critical point, at 304 K and 7.4 MPa."""
    return float(PropsSI("D", "T", between(290, 340, x[0]), "P", between(5e6, 12e6, x[1]), "CO2"))


def water_enthalpy(x: Place) -> float:
    """On both sides of the boiling line."""
    return float(PropsSI("H", "T", between(350, 700, x[0]), "P", between(1e5, 1.5e7, x[1]), "Water"))
