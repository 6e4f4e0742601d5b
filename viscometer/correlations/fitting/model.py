"""What a model declares in order to be fitted. The models themselves are in `forms.FORMS`."""

from collections.abc import Callable
from dataclasses import dataclass

from viscometer.correlations.fitting.data import FitData
from viscometer.correlations.fitting.solver import FitForm, Measurements
from viscometer.engine.method_description import Measurand
from viscometer.problems import Code
from viscometer.uncertainty.budget import Estimate


@dataclass(frozen=True)
class Given:
    """What a model needs beside the points. Each raises an InputError if it is not known."""

    degree: int
    fluid: Callable[[], str]
    molar_mass: Callable[[], float]
    dipole: Callable[[], float]
    critical_temperature: Callable[[], float]
    quantity: Measurand


@dataclass(frozen=True)
class Extra:
    """A result that a model gives beside its parameters.

    Attributes
    ----------
    name
        In lower-case words. With underscores for its spaces, it is the key in JSON.
    unit
        The SI unit, as it is printed.
    find
        Finds the result from the fitted points, or raises an InputError that says why it cannot.
    warning
        The code of the warning that such an error becomes.
    """

    name: str
    unit: str
    find: Callable[[Measurements], Estimate]
    warning: Code

    @property
    def key(self) -> str:
        return self.name.replace(" ", "_")


@dataclass(frozen=True)
class FitModel:
    """All that is particular to one model, so that no other code looks at its name.

    Attributes
    ----------
    form
        Sets up the equation for the chosen points.
    needs_density
        The equation depends on density, which is computed from pressure where it is not given.
    only_dilute
        The equation holds for dilute gas alone, so dense points are left out if enough remain.
    for_liquids
        The points are of a liquid, so a high pressure is no reason for a warning.
    any_phase
        The equation suits gases and liquids alike.
    quantities
        What it can be fitted to, the preferred one first. A model that lists any is one for
        samples of liquids, and is shown in their units. Otherwise it fits dynamic viscosity.
    may_be_exact
        As many points as it has parameters are enough.
    for_one_pressure
        The parameters hold for one pressure, so a high one is no reason for a warning, but several
        are.
    degrees
        The degrees that the equation can have. Unless one is chosen, they are compared.
    select
        Leaves out the points that the model cannot use, after the choices common to all models.
    extras
        The results that it gives beside its parameters.
    """

    form: Callable[[Measurements, Given], FitForm]
    needs_density: bool = False
    only_dilute: bool = False
    for_liquids: bool = False
    for_one_pressure: bool = False
    degrees: range = range(0)
    select: Callable[[FitData], FitData] | None = None
    extras: tuple[Extra, ...] = ()
    any_phase: bool = False
    quantities: tuple[Measurand, ...] = ()
    may_be_exact: bool = False
