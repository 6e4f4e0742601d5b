"""What a method of measurement must supply. The engine and the reports know nothing more."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources.abc import Traversable
from typing import Generic

from viscometer.engine.derived import Derive
from viscometer.engine.exercise import Exercise
from viscometer.engine.method_description import Model, Outline, Steps
from viscometer.engine.nominal import Nominal
from viscometer.engine.point import Point
from viscometer.engine.point_list import Points
from viscometer.engine.record import RecordKind
from viscometer.engine.rig import LoadedRig, SettingsT
from viscometer.engine.sheet_state import LayoutT, Run
from viscometer.pages.blocks import Block, Details, Picture, Plot
from viscometer.tables.required_columns import Need
from viscometer.tables.table import Table
from viscometer.tables.units import Unit
from viscometer.uncertainty.dual import Array, Values
from viscometer.uncertainty.inputs import Inputs
from viscometer.uncertainty.target import Plan


@dataclass(frozen=True, kw_only=True)
class Method(Outline, Generic[SettingsT, LayoutT]):
    """One entry of the list of methods. Its functions are in the order in which they are called.

    Attributes
    ----------
    schema, records
        The keys of its rig files, and the kinds of record that they may name.
    constants
        The rig's inputs, where they are not just those that its file states.
    needs, layout
        What a sheet must give, and which form this sheet takes.
    identify
        The name under which a subject is reported, given the name that was typed.
    screen, check
        Reject rows before the model runs; reject or flag them after it.
    inputs, model
        The readings of some alike rows, and the arithmetic from all inputs to the steps.
    cross_checks
        Further results whose uncertainty `check` needs.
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
    identify: Callable[[str], str] = str.strip
    screen: Callable[[Run[SettingsT, LayoutT]], None] = lambda run: None
    inputs: Callable[[Run[SettingsT, LayoutT], Array], Inputs]
    model: Callable[[Run[SettingsT, LayoutT], Array], Model]
    cross_checks: Callable[[LayoutT, Values, Steps], Steps] = lambda layout, x, steps: {}
    check: Callable[[Run[SettingsT, LayoutT]], None] = lambda run: None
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
