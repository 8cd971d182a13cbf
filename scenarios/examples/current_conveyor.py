"""Size the transistors of a current conveyor, with ngspice as the objective.

The circuit and the limits are those of El Dor's thesis (2012), section 4.3. The netlist, with the
device models, is current_conveyor.cir.
"""

import re
import shutil
from pathlib import Path

import essaim
from essaim.problems import Program

LEAST_HEADROOM = 0.2  # volts, beyond the edge of saturation
HEADROOMS = [f"headroom{part}" for part in (2, 4, 6, 8, "top", "bottom")]


def figures(output: str) -> dict[str, float]:
    """What the netlist printed, by name."""
    return {name: float(text) for name, text in re.findall(r"^(\w+) = (\S+)$", output, re.M)}


def judge(sizes: dict[str, float]) -> tuple[float, list[float]]:
    """Kilohms plus nanoseconds: in ohms and seconds, the resistance alone would count."""
    measured = ngspice(sizes)
    cost = measured["resistance"] / 1e3 + 1e9 / measured["cutoff"]
    return cost, [LEAST_HEADROOM - measured[name] for name in HEADROOMS]


def report(simulation: essaim.Simulation) -> None:
    measured = ngspice(simulation.result.x)
    print(f"Resistance at X: {measured['resistance']:.0f} ohm")
    print(f"Current cut-off: {measured['cutoff'] / 1e9:.3f} GHz")
    print(f"Least headroom:  {min(measured[name] for name in HEADROOMS):.3f} V")


if shutil.which("ngspice") is None:
    raise essaim.EssaimError("this needs ngspice on the PATH; on Debian: apt install ngspice")

ngspice = Program(
    ["ngspice", "-n", "-b", "current_conveyor.cir"],
    template=Path(__file__).with_suffix(".cir"),
    read=figures,
    timeout=30,
)
width, length = essaim.Real(1, 30, log=True), essaim.Real(0.35, 13, log=True)  # micrometres
problem = essaim.Problem(
    judge, {"wn": width, "ln": length, "wp": width, "lp": length}, name="current conveyor"
)
simulation = essaim.Simulation(
    problem, essaim.Swarm(size=15), max_evals=600, seed=1, on_error="skip"
)
