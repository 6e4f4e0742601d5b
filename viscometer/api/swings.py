"""Period and decrement from a recorded swing."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from viscometer.api.arguments import FileLike, Quantity, opened, optional_si
from viscometer.api.showing import Plotted
from viscometer.disk.ringdown.analysis import analyse_swing
from viscometer.disk.ringdown.page import ringdown_plot, ringdown_view
from viscometer.disk.ringdown.recording import SwingColumns
from viscometer.disk.ringdown.swing import SwingFit
from viscometer.pages.blocks import View
from viscometer.problems import Notice, Problem, as_notices
from viscometer.tables import units
from viscometer.tables.sources import Files, Source

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Ringdown(SwingFit, Plotted):
    """The fit to a recorded swing. `ringdown` makes one.

    A notebook shows it as a table, with its warnings. `plot` gives the swing with its fit.

    Attributes
    ----------
    period
        The period T, in s, as an `Estimate`.
    decrement
        Δ = ln(Aₙ / Aₙ₊₁) / 2π, from two amplitudes one full period apart, as an `Estimate`.
    correlation
        The correlation coefficient between the period and the decrement.
    start
        Where the fitted stretch begins, in s.
    end
        Where it ends, in s.
    warnings
        What is doubtful about the recording.
    times
        The recorded times, in s.
    angles
        The recorded angle at each time. Its scale does not affect the results.
    fitted
        The fitted angle at each time. It is NaN outside the stretch.
    """

    warnings: tuple[Notice, ...]  # type: ignore[assignment]
    _source: Source | None = field(default=None, repr=False)
    _found: tuple[Problem, ...] = field(default=(), repr=False)

    def __repr__(self) -> str:
        period, decrement = self.period.value, self.decrement.value

        return f"<Ringdown: period {period:.6g} s, decrement {decrement:.6g}>"

    def _inputs(self) -> list[Source]:
        return [self._source] if self._source else []

    def _draw(self, unit: str | None) -> "Figure":
        return ringdown_plot(self)

    def _view(self, unit: str | None) -> View:
        return ringdown_view(self, self._found)


def ringdown(
    path: FileLike,
    *,
    time: str | None = None,
    angle: str | None = None,
    u: str | None = None,
    time_unit: str | None = None,
    worksheet: str | None = None,
    turning_points: bool = False,
    peaks: bool = False,
    start: Quantity | None = None,
    end: Quantity | None = None,
) -> Ringdown:
    """Find the period T, in s, and the decrement Δ of a recorded swing, as a `Ringdown`.

        angle(t) = offset + A exp(−2πΔ t / T) cos(2π t / T + φ)

    This holds while the disk swings freely, so a first stretch in which it is still driven is left
    out. The time steps may be uneven.

    Parameters
    ----------
    path
        A table of angle against time: its path, its bytes, or an open file.
    time, angle
        The columns of the times and of the angles, by header or by number. They are needed only
        where the headers do not say what the columns are.
    u
        The column of the angles' uncertainties, which weight the fit.
    time_unit
        The unit of time, such as "ms", where the header gives none.
    worksheet
        The worksheet's name, where a workbook has several.
    turning_points
        Whether the rows are successive turning points, on alternate sides.
    peaks
        Whether the rows are successive peaks of one side.
    start, end
        The stretch to fit, in s or as text such as "2 min". The default is the free decay.

    Examples
    --------
    This swing was simulated with T = 29.2855 s and Δ = 0.031043.

    >>> import viscometer as vm
    >>> swing = vm.ringdown("runs/swing.csv")
    >>> print(f"{swing.period.value:.1f} s, {swing.decrement.value:.5f}")
    29.3 s, 0.03104
    """
    source = opened(path, Files(), "swing")
    found = analyse_swing(
        source,
        SwingColumns(time, angle, u, time_unit, worksheet),
        turning_points,
        optional_si(start, "start", units.TIME),
        optional_si(end, "end", units.TIME),
        peaks,
    )

    fields = vars(found).copy()
    fields["warnings"] = tuple(as_notices(found.warnings))

    return Ringdown(**fields, _source=source, _found=found.warnings)
