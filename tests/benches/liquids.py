"""Simulated benches for liquids, without noise. Nothing here comes from the package."""

from dataclasses import dataclass
from math import pi

import numpy as np
import pandas as pd
from scipy.integrate import quad

BURETTE = pi * 0.01**2 / 4  # the area of a bore of 10 mm


@dataclass(frozen=True)
class Drain:
    """A vessel that drains through a tube, in SI units. `held_back` is a part of the head."""

    length: float = 0.3
    bore: float = 8e-4
    viscosity: float = 1.1e-6
    celsius: float = 20.0
    gravity: float = 9.80665
    entrance_loss: float = 1.12
    couette: float = 0.0
    growth: float = 1.0
    axes: float = 1.0
    held_back: float = 0.0

    def flow(self, head):
        """Balance the head against friction and the entrance's loss: g h = a v + m v²."""
        bore, m = self.bore * self.growth, self.entrance_loss
        length = self.length * self.growth + self.couette * bore / 2
        a = 32 * self.viscosity * length / bore**2 * (1 + self.axes**2) / (2 * self.axes)
        drive = self.gravity * (head - self.held_back)

        return 2 * drive / (a + np.sqrt(a**2 + 4 * m * drive)) * pi * bore**2 / 4

    def sheet(self, heads, falls_to=1.0):
        """The level stays at each head, or falls in a burette to a share of it."""
        heads = np.array(heads)

        if falls_to == 1:
            columns = {"head [m]": heads, "volume [m^3]": 5e-5, "time [s]": 5e-5 / self.flow(heads)}
        else:
            ends = falls_to * heads
            times = [quad(lambda h: BURETTE / self.flow(h), falls_to * h, h)[0] for h in heads]
            columns = {"head_start [m]": heads, "head_end [m]": ends, "time [s]": times}
            columns["volume [m^3]"] = BURETTE * (heads - ends)

        return pd.DataFrame({"sample": "brine", "temperature [C]": self.celsius, **columns})


def flow_time(viscosity, constant, kinetic=0.0):
    """Solve ν = C t − E / t², in mm² and s."""
    time = viscosity / constant
    for _ in range(20):
        time = (viscosity + kinetic / time**2) / constant

    return time


def dilution_series(
    constant=0.002, kinetic=0.0, denser=0.0, stock=1.0, is_curved=False, weakest=0.3, strongest=0.9
):
    """A polymer with [η] = 0.8 dL/g: the sheet, and each row's true relative viscosity.

    It follows Huggins's equation, or else Martin's. Each g/dL makes it `denser` by that share.
    """
    stated = np.array([0, *np.linspace(weakest, strongest, 5)])
    c = stock * stated
    relative = 1 + 0.8 * c * (np.exp(0.5 * 0.8 * c) if is_curved else 1 + 0.36 * 0.8 * c)
    times = flow_time(0.9 * relative / (1 + denser * c), constant, kinetic)
    columns = {"concentration [g/dL]": stated, "temperature [C]": 25.0, "time [s]": times}

    return pd.DataFrame({"sample": "polymer", **columns}), relative


def covers(estimate, truth):
    return abs(estimate.value - truth) <= estimate.U


def covers_point(result, label, truth):
    """Look at the method's own result, which is a ratio or a kinematic or dynamic viscosity."""
    row = result.table.iloc[result.labels.index(label)]
    prefix = next((each for each in ("relative_", "kinematic_") if f"{each}U" in row), "")

    return abs(row[f"{prefix}viscosity"] - truth) <= row[f"{prefix}U"]
