"""What a method of measurement must supply. The reduction and the reports know nothing more."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources.abc import Traversable
from typing import Generic

import numpy as np

from viscometer.pages.blocks import Block, Details, Picture, Plot
from viscometer.problems import Problem
from viscometer.reduction.derived import Derive
from viscometer.reduction.points import Point, Points
from viscometer.reduction.run import LayoutT, Nominal, Run
from viscometer.rigs.description import MethodDescription, Model, Steps
from viscometer.rigs.records import RecordKind
from viscometer.rigs.rig import LoadedRig, SettingsT
from viscometer.tables.rivals import Label, OfTheRig
from viscometer.tables.run_sheet import Need
from viscometer.tables.table import Table, average_repeats
from viscometer.tables.units import Unit, parse_unit
from viscometer.uncertainty.budget import Plan
from viscometer.uncertainty.dual import Array, Values
from viscometer.uncertainty.inputs import Inputs

# What a method supplies so that its raw readings can be simulated.


@dataclass(frozen=True, eq=False)
class Truth:
    """The states to be measured, in SI units, and the true result with its `source`.

    `flow` is a volume flow, where one is asked for.
    """

    subject: str
    temperature: Array
    pressure: Array
    viscosity: Array
    source: str
    flow: float | None = None


@dataclass(frozen=True)
class Exercise(Generic[SettingsT]):
    """`columns` gives the columns of a typical sheet for a rig, each with its usual unit.

    `truth` completes the states from a subject's name, temperatures, pressures and any viscosity
    that was given. `readings` gives the columns' true values, with each named fault planted in
    the row given. `swapped` is the column in which a copying slip would do most harm, and
    `labels` gives the text of further columns. `magnification` says, from a point's steps, by
    what factor the working equation magnifies the rounding of a hand calculation.
    """

    columns: Callable[[LoadedRig[SettingsT]], dict[str, str]]
    truth: Callable[[str, Array, Array, float | None], Truth]
    readings: Callable[[LoadedRig[SettingsT], Truth, Mapping[str, int]], dict[str, Array]]
    faults: tuple[str, ...]
    swapped: Callable[[LoadedRig[SettingsT]], str]
    labels: Callable[[LoadedRig[SettingsT]], dict[str, str]] = lambda rig: {}
    magnification: Callable[[Mapping[str, float]], float] = lambda steps: 1.0


def blank_sheet(rig: LoadedRig, columns: Mapping[str, str]) -> Table:
    """A sheet of one row with these columns, from which to take a layout."""
    sheet = Table("the simulated sheet", rig.vocabulary, np.array([1]))

    for name, unit in columns.items():
        found = rig.vocabulary.find(name)
        assert found is not None
        sheet.units[name] = parse_unit(unit, *found[1].kinds)
        sheet.numbers[name] = np.ones(1)

    average_repeats(sheet)

    return sheet


# What a method of measurement must supply. The engine and the reports know nothing more.


@dataclass(frozen=True, kw_only=True)
class Method(MethodDescription, Generic[SettingsT, LayoutT]):
    """One entry of the list of methods. Its functions are in the order in which they are called.

    Attributes
    ----------
    schema, records
        The keys of its rig files, and the kinds of record that they may name.
    constants
        The rig's inputs, where they are not just those that its file states.
    needs, layout
        What a sheet must give, and which form this sheet takes.
    givens
        The labels and constants of its own that an unused column could contradict.
    identify
        The name under which a subject is reported, given the name that was typed.
    serving
        Marks the rows that other rows of their tube need, such as those of a calibrant.
    screen, check
        Reject rows before the model runs; reject or flag them after it.
    relate
        Sees all the method's runs of a job once they are screened, for what one tells of another.
    inputs, model
        The readings of some alike rows, and the arithmetic from all inputs to the steps.
    cross_checks
        Further results whose uncertainty `check` needs.
    ratios
        How the steps that compare rows change, if each row's viscosity changes by a share.
    check_together
        What is wrong with the points of a mean or a derived quantity, and takes its verdict.
    correct
        Moves points to their nominal temperatures.
    derive
        The quantities that follow from the usable points of one sample.
    styles, plots
        Other ways to estimate a point's uncertainty, and the plots of a report.
    trend_plots
        The instrument's own plots of some points of one subject, which `plots` may add to its list.
    sketch
        A labelled drawing of the instrument, with the rig's dimensions.
    advice
        A further way to reach a target uncertainty.
    template, exercise
        The rig file that `init` writes, and the readings that `simulate` makes.
    """

    schema: type[SettingsT]
    records: tuple[RecordKind, ...] = ()
    constants: Callable[[LoadedRig[SettingsT]], Inputs] = lambda rig: rig.inputs
    needs: Callable[[LoadedRig[SettingsT]], Sequence[Need]]
    layout: Callable[[LoadedRig[SettingsT], Table], LayoutT]
    givens: Callable[[LoadedRig[SettingsT], Table], Iterable[Label | OfTheRig]] = lambda rig, t: ()
    identify: Callable[[str], str] = str.strip
    serving: Callable[[Run[SettingsT, LayoutT]], Array] = lambda run: np.zeros_like(run.alive)
    screen: Callable[[Run[SettingsT, LayoutT]], None] = lambda run: None
    relate: Callable[[Sequence[Run[SettingsT, LayoutT]]], None] = lambda runs: None
    inputs: Callable[[Run[SettingsT, LayoutT], Array], Inputs]
    model: Callable[[Run[SettingsT, LayoutT], Array], Model]
    cross_checks: Callable[[LayoutT, Values, Steps], Steps] = lambda layout, x, steps: {}
    check: Callable[[Run[SettingsT, LayoutT]], None] = lambda run: None
    ratios: Callable[[Run[SettingsT, LayoutT], Array], Mapping[str, Array]] = lambda run, by: {}
    check_together: Callable[[Sequence[Point]], Iterable[Problem]] = lambda points: ()
    correct: Callable[[Run[SettingsT, LayoutT], Nominal], None] | None = None
    derive: Derive | None = None
    styles: Mapping[str, Callable[[Point], Details]] = field(default_factory=dict)
    plots: Callable[[Points, Unit | None], Iterable[Block]] = lambda points, unit: ()
    trend_plots: Callable[[Points, Array, Unit], Iterable[Plot]] = lambda points, rows, unit: ()
    sketch: Callable[[LoadedRig[SettingsT]], Picture] | None = None
    advice: Callable[[Point, Plan], str | None] = lambda point, plan: None
    template: Traversable | None = None
    exercise: Exercise[SettingsT] | None = None


def method_of(rig: LoadedRig) -> Method:
    """A rig holds its method as an outline, so that the two need not import each other."""
    assert isinstance(rig.method, Method)

    return rig.method
