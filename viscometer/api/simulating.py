"""Simulated sheets for a class, with their answer key."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from viscometer.api.arguments import FileLike, Quantities, Quantity, optional_si, si_list
from viscometer.api.rig import Rig, loaded_rig
from viscometer.api.showing import Shown
from viscometer.engine.rig import LoadedRig
from viscometer.pages.blocks import View
from viscometer.report.simulation import key_entries, simulation_view, write_sheets
from viscometer.tables import units
from viscometer.tables.sources import PathLike
from viscometer.teaching import simulation

if TYPE_CHECKING:
    from pandas import DataFrame


class Simulation(Shown):
    """Simulated sheets with their answer key. `simulate` makes one."""

    def __init__(self, rig: LoadedRig, sheets: Sequence[simulation.SimulatedSheet]) -> None:
        self._rig = rig.source.path
        self._sheets = sheets
        self._written: list[str] = []

    @property
    def sheets(self) -> list[bytes]:
        """Each student's sheet as a CSV file, which `reduce` takes as it is."""
        return [sheet.text().encode() for sheet in self._sheets]

    @property
    def key(self) -> "DataFrame":
        """The answer key: a row for each point, in SI units.

        Beside the true values, it has the result `expected` from the student's own readings, its
        `u`, the `tolerance` for a hand calculation, the `warnings`, any `fault`, the intermediate
        steps and the `seed`.
        """
        from pandas import DataFrame

        return DataFrame(key_entries(self._sheets))

    def save(self, path: PathLike) -> None:
        """Write the sheets and their answer key.

        Parameters
        ----------
        path
            A folder. A single sheet may also go to a file that ends in .csv.

        Examples
        --------
        >>> import viscometer as vm
        >>> made = vm.simulate("calibration/simulated-series/rig.toml", "argon", 300, students=2)
        >>> made.save("exercise")
        """
        self._written = write_sheets(self._sheets, self._rig, Path(path))

    def _view(self, unit: str | None) -> View:
        return simulation_view(self._sheets, self._written)


def simulate(
    rig: Rig | FileLike,
    gas: str,
    temperatures: Quantities,
    *,
    pressures: Quantities = (),
    flow: Quantity | None = None,
    viscosity: Quantity | None = None,
    seed: int | None = None,
    students: int = 1,
    faults: Sequence[str] = (),
    personal: bool = False,
) -> Simulation:
    """Make a `Simulation`: raw sheets as a rig would give them, with errors, and an answer key.

    A quantity may also be text with its unit, such as "25 C".

    Parameters
    ----------
    rig
        The instrument: a rig file, or what `load_rig` made of one.
    gas
        The gas or the sample, such as "nitrogen".
    temperatures
        One temperature for each point, in K.
    pressures
        One pressure, or one for each point, in Pa. The default is one atmosphere.
    flow
        The volume flow through a capillary, in m³/s. The default gives about 30 cm of oil in the
        manometer.
    viscosity
        The true value, in Pa s, or in m²/s for a glass viscometer. The default is the fluid's
        reference value.
    seed
        The seed of the random errors. The same seed gives the same sheets. The default is 1, or
        with `personal` a fresh one. It stands in the key, and on no sheet.
    students
        How many different sheets to make.
    faults
        Faults to plant, each in a point of its own: "leak", "turbulence" or "swapped-digit".
    personal
        Whether each student gets temperatures of their own around those given, so that a copied
        answer fails. If `viscosity` is given, that is varied instead.

    Examples
    --------
    >>> import viscometer as vm
    >>> rig = vm.load_rig("calibration/simulated-series/rig.toml")
    >>> made = vm.simulate(rig, "argon", [280, 300], students=3)
    >>> len(made.sheets), len(vm.reduce(made.sheets[0], rig))
    (3, 2)
    """
    loaded = loaded_rig(rig)
    assignment = simulation.Assignment(
        gas,
        si_list(temperatures, "temperatures", units.TEMPERATURE),
        si_list(pressures, "pressures", units.PRESSURE) or simulation.Assignment.pressures,
        optional_si(flow, "flow", units.FLOW),
        optional_si(viscosity, "viscosity", loaded.method.measurand.unit.kind),
        [faults] if isinstance(faults, str) else faults,
        personal,
    )

    return Simulation(loaded, simulation.simulate(loaded, assignment, seed, students))
