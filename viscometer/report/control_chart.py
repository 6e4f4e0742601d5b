"""Control charts as blocks, plots, rows and JSON."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from viscometer.pages import canvas
from viscometer.pages.blocks import Block, Facts, Field, Heading, JsonObject, Plot, Tabular, Text
from viscometer.problems import some_of
from viscometer.quality.control_chart import (
    BASELINE,
    FEWEST,
    PATTERNS,
    SIGNALS,
    CheckValue,
    ControlSeries,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_RULES = (
    ("Out of control", f"A value {', or '.join(SIGNALS.values())}."),
    (
        "Limits",
        f"They come from the first {BASELINE} values, without those that lie beyond the limits of "
        "the others. They are wider than 3 s, since few values give the centre and s only roughly.",
    ),
    (
        "Moving average",
        "It shows a small, lasting shift. Each later value inside the action limits moves it a "
        "fifth of the way to itself. It starts at the centre line, and again after it signals.",
    ),
    ("Worth a look", f"{', or '.join(PATTERNS.values()).capitalize()}. These are no signals."),
    ("By chance", "About 1 % of sound values signal. A value on a limit is inside."),
)
_MOST_DATES = 8  # along the axis


def chart_headline(charts: Sequence[ControlSeries], unverified: int) -> Iterator[Text]:
    if signals := sum(len(series.breaking(SIGNALS)) for series in charts):
        yield Text(f"Out of control. Signals: {signals}.")
    elif any(series.is_judged and series.limits.s for series in charts):
        yield Text("No check gives a signal.")
    else:
        yield Text("There are too few checks to judge.")

    if unverified:
        yield Text(f"Results that do not verify, and are left out: {unverified}.", "note")


def chart_blocks(charts: Sequence[ControlSeries], left_out: int) -> Iterator[Block]:
    yield from map(_answer, charts)
    if left_out:
        yield Text(f"Left out, as the warnings explain: {left_out:,}.", "note")

    yield from (Heading("Rules"), Facts(_RULES))

    for series in charts:
        yield Heading(series.title)
        yield Plot(partial(chart_plot, [series]), "Deviations from the reference, by date.")
        yield Facts(list(_limits(series)))
        yield from (Text(note, "note") for note in _notes(series))
        yield Tabular(
            ("Date", "Result", "Deviation [%]", "Finding"),
            [
                (str(value.day), value.result, _percent(value.deviation), _finding(rule))
                for value, rule in zip(series.values, series.rules, strict=True)
            ],
            "lkrl",
        )


def _answer(series: ControlSeries) -> Text:
    signals, patterns = (
        [str(value.day) for value, _ in series.breaking(rules)] for rules in (SIGNALS, PATTERNS)
    )
    count = len(series.values)

    if signals:
        words = f"OUT OF CONTROL on the {some_of('date', signals, range(len(signals)))}."
    elif not series.is_judged:
        words = f"nothing can be judged yet. That takes {FEWEST} values, or two with a stated s."
    elif count < BASELINE:
        words = f"no signal so far, in {count} of the {BASELINE} values that the limits need."
    else:
        words = f"in control. None of its {count:,} values signals."

    if signals and count < BASELINE:
        words += " The limits are preliminary."
    if patterns:
        words += f" Worth a look: the {some_of('date', patterns, range(len(patterns)))}."

    return Text(f"{series.title}: {words}", "error" if signals else "plain")


def _limits(series: ControlSeries) -> Iterator[tuple[str, str]]:
    limits, first = series.limits, min(len(series.values), BASELINE)
    share = f"{limits.count} of " * (limits.count < first)
    basis = f"from {share}the first {first} values" if first > 1 else "from one value"

    yield "Centre line", f"{_percent(limits.centre)} %, {basis}"
    if limits.s is not None:
        source = "as the lab states it" if limits.is_s_stated else f"{basis}, by their moving range"
        yield "s", f"{100 * limits.s:.3g} %, {source}"

    for name, ends in (
        ("Action limits", _action_limits(series)),
        ("Limits of the moving average", _shift_limits(series)),
    ):
        if ends:
            yield name, " to ".join(f"{_percent(end)} %" for end in ends)


def _action_limits(series: ControlSeries) -> list[float] | None:
    centre, limit = series.limits.centre, series.limits.action

    return [centre - limit, centre + limit] if series.is_judged else None


def _shift_limits(series: ControlSeries) -> list[float] | None:
    centre, limit = series.limits.centre, series.limits.shift

    return [centre - limit, centre + limit] if len(series.values) > BASELINE else None


def _notes(series: ControlSeries) -> Iterator[str]:
    if len(series.values) < BASELINE:
        yield (
            f"The limits are preliminary until there are {BASELINE} values. A small or lasting "
            "fault among these moves the limits, and can go unseen."
        )
    if series.limits.s == 0:
        yield "The limits come from equal values, so s is 0 and any change signals. State your s."
    if len(rigs := dict.fromkeys(value.rig for value in series.values)) > 1:
        yield f"The values come from several rigs ({', '.join(rigs)}). Chart each by itself."


def _percent(fraction: float) -> str:
    return f"{100 * fraction:+z.3f}"


def _finding(rule: str | None) -> str:
    if rule is None:
        return ""

    return (
        f"OUT OF CONTROL: {SIGNALS[rule]}" if rule in SIGNALS else f"worth a look: {PATTERNS[rule]}"
    )


def chart_plot(charts: Sequence[ControlSeries]) -> "Figure":
    figure, panels = canvas.panels(*[3.0] * len(charts), share_x=False)

    for series, axes in zip(charts, panels, strict=True):
        _draw_limits(axes, series)
        _draw_values(axes, series)

    longest = max(range(len(charts)), key=lambda n: len(charts[n].values))  # it has every line
    canvas.legend(figure, panels[longest])

    return figure


def _draw_limits(axes: "Axes", series: ControlSeries) -> None:
    axes.axhline(100 * series.limits.centre, color=canvas.GREY, linewidth=1.2, label="centre line")

    for ends, start, name, colour, style in (
        (_action_limits(series), -1, "action limits", canvas.RED, "--"),
        (_shift_limits(series), BASELINE - 0.5, "limits of the average", canvas.ORANGE, ":"),
    ):
        if ends:
            span = 100 * np.array(ends), start, len(series.values)
            axes.hlines(*span, color=colour, linestyle=style, linewidth=1.2, label=name)


def _draw_values(axes: "Axes", series: ControlSeries) -> None:
    """Tell the findings apart by their shapes, so that a grey print shows them too."""
    y = np.array([100 * value.deviation for value in series.values])
    x = np.arange(len(y))
    axes.plot(x, y, "o-", color=canvas.BLUE, markersize=3.5, linewidth=0.7, label="check")

    if (at := np.isfinite(series.averages)).any():
        averages = 100 * series.averages[at]
        axes.plot(x[at], averages, ".-", color=canvas.ORANGE, linewidth=1.6, label="moving average")

    for rules, name, marker, colour, fill in (
        (PATTERNS, "worth a look", "s", canvas.INK, "none"),
        (SIGNALS, "out of control", "X", canvas.RED, canvas.RED),
    ):
        at = np.array([rule in rules for rule in series.rules])
        axes.plot(x[at], y[at], marker, color=colour, mfc=fill, markersize=9, label=name)

    ticks = np.unique(np.linspace(0, len(y) - 1, _MOST_DATES).round().astype(int))
    axes.set_xticks(ticks, [str(series.values[n].day) for n in ticks], rotation=30, ha="right")
    axes.set(ylabel="Deviation [%]", xlim=(-0.7, len(y) - 0.3))
    axes.margins(y=0.08)

    preliminary = " (preliminary limits)" * (len(y) < BASELINE)
    axes.set_title(canvas.label(series.title) + preliminary, fontsize=10)


def chart_rows(charts: Sequence[ControlSeries]) -> Iterator[Sequence[Field]]:
    yield "chart", "date", "result", "deviation [%]", "centre [%]", "s [%]", "signal", "pattern"

    for series in charts:
        centre, s = series.limits.centre, series.limits.s
        limits = 100 * centre, None if s is None else 100 * s

        for value, rule in zip(series.values, series.rules, strict=True):
            found = (rule if rule in rules else None for rules in (SIGNALS, PATTERNS))
            yield series.title, str(value.day), value.result, 100 * value.deviation, *limits, *found


def chart_json(series: ControlSeries) -> JsonObject:
    def entry(value: CheckValue) -> JsonObject:
        return {"date": str(value.day), "result": value.result, "deviation": value.deviation}

    return {
        "subject": series.values[0].subject,
        "tube": ", ".join(series.values[0].labels.values()) or None,
        "temperature": series.temperature,
        "values": [entry(value) for value in series.values],
        "centre": series.limits.centre,
        "s": series.limits.s,
        "action_limits": _action_limits(series),
        "shift_limits": _shift_limits(series),
        "preliminary": len(series.values) < BASELINE,
        "signals": [entry(value) | {"rule": rule} for value, rule in series.breaking(SIGNALS)],
        "patterns": [entry(value) | {"rule": rule} for value, rule in series.breaking(PATTERNS)],
    }
