"""The specimen calculation, the published figures, designs and simulated sheets."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from viscometer.api.arguments import (
    FileLike,
    Quantities,
    Quantity,
    opened,
    optional_si,
    si,
    si_list,
    table_source,
)
from viscometer.api.calibrations import Rig, loaded_rig
from viscometer.api.result import Calculation
from viscometer.api.showing import Plotted, Shown
from viscometer.pages.blocks import Block, View
from viscometer.problems import Notice, as_notices
from viscometer.report.lab_folder import lab_view, start_lab
from viscometer.report.teaching import (
    key_entries,
    reproduction_view,
    simulation_view,
    specimen_page,
    specimen_view,
    write_sheets,
)
from viscometer.rigs.rig import LoadedRig
from viscometer.tables import units
from viscometer.tables.sources import Files, PathLike
from viscometer.teaching import design as designing
from viscometer.teaching import simulation
from viscometer.teaching.design import design_plot, design_view
from viscometer.teaching.figures import DIFFERS, all_figures
from viscometer.teaching.marking import MarkedClass, mark_class, marks_view
from viscometer.teaching.specimen import specimen as work_out_specimen
from viscometer.uncertainty.budget import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


# The specimen calculation, the published figures and designs.


class Specimen(Calculation):
    """The specimen calculation of Asrani (1969), appendix 9.8. `specimen` makes one."""

    def __init__(self) -> None:
        self._figures = work_out_specimen()

    @property
    def recomputed(self) -> Estimate:
        """The viscosity from the thesis's printed inputs, in Pa s."""
        return self._figures.recomputed.result

    @property
    def modern(self) -> Estimate:
        """The viscosity with ITS-90, CoolProp and the flowmeter's factor corrected, in Pa s."""
        return self._figures.modern.result

    def _view(self, unit: str | None) -> View:
        return specimen_view(self._figures)

    def _page(self, unit: str | None) -> Iterable[Block]:
        return specimen_page(self._figures)


class Reproduction(Shown):
    """The figures of the five publications beside their recomputation. `reproduce` makes one."""

    def __init__(self, errata: bool) -> None:
        self._figures = all_figures()
        self._errata = errata

    @property
    def agrees(self) -> bool:
        """Whether every figure either agrees or is a known erratum."""
        return all(figure.status != DIFFERS for figure in self._figures)

    @property
    def table(self) -> "DataFrame":
        """A row for each figure, in its publication's own units."""
        from pandas import DataFrame

        return DataFrame(self.to_dict()["figures"])

    def _view(self, unit: str | None) -> View:
        return reproduction_view(self._figures, with_agreeing=not self._errata)


class Design(Plotted):
    """What candidate tubes would give. `design` makes one, and `plot` compares the bores."""

    def __init__(self, tables: designing.DesignTables) -> None:
        self._tables = tables

    @property
    def cases(self) -> "DataFrame":
        """A row for each `bore` and `temperature`, in SI units.

        It has the `reynolds` number, the `development_length` of the flow, the manometer's
        `height_long` and `height_short`, the soap film's `film_time`, and `relative_u`, which is
        the relative standard uncertainty that the viscosity would have.
        """
        from pandas import DataFrame

        return DataFrame(self._tables.cases)

    @property
    def gains(self) -> "DataFrame":
        """What a shorter second tube would gain: the columns of `cases`, by `short_length`."""
        from pandas import DataFrame

        return DataFrame(self._tables.gains)

    @property
    def warnings(self) -> list[Notice]:
        """A warning for each candidate that would not work."""
        return as_notices(self._tables.warnings)

    def _draw(self, unit: str | None) -> "Figure":
        return design_plot(self._tables)

    def _view(self, unit: str | None) -> View:
        return design_view(self._tables)


class Lab(Shown):
    """A folder for a laboratory's files. `init` makes one.

    Attributes
    ----------
    written
        The paths of the files that were written.
    kept
        The paths of those that were there already, and were left as they were.
    """

    def __init__(self, folder: Path, method: str | None = None) -> None:
        self._folder, self._method = folder, method
        self.written, self.kept = start_lab(folder, method)

    def _view(self, unit: str | None) -> View:
        return lab_view(self._folder, self._method, self.written, self.kept)


def init(folder: PathLike, *, method: str | None = None) -> Lab:
    """Start a `Lab` folder with examples, rig files and blank workbooks. Nothing is overwritten.

    Parameters
    ----------
    folder
        Its path. It is made if it does not exist.
    method
        A method's name, such as "glass-capillary". Only its rig file, a blank log and the
        launchers are then written.

    Examples
    --------
    >>> import viscometer as vm
    >>> "specimen.csv" in [path.name for path in vm.init("my-lab").written]
    True
    """
    return Lab(Path(folder), method)


def specimen() -> Specimen:
    """The thesis's one worked point, as a `Specimen`: printed, recomputed, and by modern means.

    References
    ----------
    Asrani (1969), appendix 9.8.

    Examples
    --------
    The thesis prints 11.882 µPa s. The rounding of its printed readings explains the difference.

    >>> import viscometer as vm
    >>> print(f"{1e6 * vm.specimen().recomputed.value:.3f} µPa s")
    11.904 µPa s
    """
    return Specimen()


def reproduce(*, errata: bool = False) -> Reproduction:
    """Recompute the figures that the five publications print, and give the `Reproduction`.

    Parameters
    ----------
    errata
        Whether to show only the figures that do not agree with their recomputation.

    Examples
    --------
    >>> import viscometer as vm
    >>> vm.reproduce().agrees
    True
    """
    return Reproduction(errata)


def design(
    gas: str,
    temperatures: Quantities,
    *,
    bores: Quantities = (),
    lengths: Quantities = (),
    head: Quantity | None = None,
    liquid_density: Quantity | None = None,
    volume: Quantity | None = None,
    bore_uncertainty: Quantity | None = None,
    level_uncertainty: Quantity | None = None,
    viscosity: Quantity | None = None,
) -> Design:
    """Plan a rig with two capillaries in series, and give the `Design`.

    For a tube of radius a with the pressure gradient dp/dL, it finds the mass flow, the Reynolds
    number, and the length X over which the flow develops:

        ṁ = π a⁴ ρ (dp/dL) / (8η),  Re = 2ṁ / (π a η),  X = 0.0576 Re a

    The defaults are the thesis's. A quantity may also be text with its unit, such as "0.5 mm".

    Parameters
    ----------
    gas
        Its name, such as "nitrogen" or "R13".
    temperatures
        The temperatures at which the rig is to work, in K.
    bores
        The diameters 2a to compare, in m. The default is 0.3, 0.4, 0.5 and 0.6 mm.
    lengths
        The lengths of the two tubes, in m. The default is 56.23 and 41.369 cm.
    head
        The pressure drop over one metre of tube, in Pa. The default is 30 cm of water.
    liquid_density
        The density of the manometer's liquid, in kg/m³. The default is 826.
    volume
        The volume that the flowmeter's soap film sweeps, in m³. The default is 50 cm³.
    bore_uncertainty
        The relative standard uncertainty of a bore. The default is 0.00034, or "0.034 %".
    level_uncertainty
        The standard uncertainty of one level of the manometer, in m. The default is 0.05 mm.
    viscosity
        η, in Pa s. The default is the gas's reference value.

    References
    ----------
    Asrani (1969), equations 4.1 to 4.3.

    Examples
    --------
    >>> import viscometer as vm
    >>> planned = vm.design("nitrogen", 300, bores="0.5 mm", head=3000, viscosity=18e-6)
    >>> round(planned.cases["reynolds"].iloc[0])
    41
    """
    usual = designing.DesignBrief(
        gas=gas, temperatures=si_list(temperatures, "temperatures", units.TEMPERATURE)
    )

    def given(value: Quantity | None, name: str, kind: units.Kind, default: float) -> float:
        return default if value is None else si(value, name, kind)

    brief = replace(
        usual,
        bores=si_list(bores, "bores", units.LENGTH) or usual.bores,
        lengths=si_list(lengths, "lengths", units.LENGTH) or usual.lengths,
        gradient=given(head, "head", units.PRESSURE, usual.gradient),
        liquid_density=given(liquid_density, "liquid_density", units.DENSITY, usual.liquid_density),
        volume=given(volume, "volume", units.VOLUME, usual.volume),
        bore_uncertainty=given(
            bore_uncertainty, "bore_uncertainty", units.RATIO, usual.bore_uncertainty
        ),
        level_uncertainty=given(
            level_uncertainty, "level_uncertainty", units.LENGTH, usual.level_uncertainty
        ),
        viscosity=optional_si(viscosity, "viscosity", units.VISCOSITY),
    )

    return Design(designing.design(brief))


# Simulated sheets for a class, with their answer key.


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


class Marking(Shown):
    """A class's marks and totals. `mark` makes one."""

    def __init__(self, marked: MarkedClass) -> None:
        self._marked = marked

    @property
    def marks(self) -> "DataFrame":
        """A row for each student and point of the key, in SI units.

        It has the `answer`, what was `expected`, whether the answer is `right`, and any `slip`.
        """
        from pandas import DataFrame

        return DataFrame(map(asdict, self._marked.marks))

    @property
    def students(self) -> "DataFrame":
        """Each student's totals: how many are `right` and `answered`, of how many `points`."""
        from pandas import DataFrame

        return DataFrame(map(asdict, self._marked.totals))

    @property
    def warnings(self) -> list[Notice]:
        """What to check by hand, such as an answer that was given twice or is not in the key."""
        return as_notices(self._marked.warnings)

    def _view(self, unit: str | None) -> View:
        return marks_view(self._marked)


def mark(key: FileLike, answers: "FileLike | DataFrame") -> Marking:
    """Mark a class's answers against the key of a simulation, and give the `Marking`.

    An answer is right if it lies within the key's tolerance of what the student's own readings
    give. A wrong one gets the slip that would lead to it, if one is found.

    Parameters
    ----------
    key
        The answer key's file, as `Simulation.save` wrote it.
    answers
        A table with the columns `student`, `point` and `result`, which names its unit.

    Examples
    --------
    >>> import viscometer as vm
    >>> vm.simulate("calibration/ubbelohde/rig.toml", "water", "20 C").save("water-class")
    >>> answers = b"student,point,result [cSt]\\n1,1,10.03"
    >>> vm.mark("water-class/answer-key.csv", answers).marks["slip"][0]
    'a power of ten'
    """
    files = Files()

    return Marking(mark_class(opened(key, files, "key"), table_source(answers, files)))
