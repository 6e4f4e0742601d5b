"""Dilution series: the rows of a sample at several concentrations, each against its solvent."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from typing import cast

import numpy as np

from viscometer.glass import checks, model
from viscometer.glass.equations import inherent_viscosity, reduced_viscosity
from viscometer.glass.model import (
    CONCENTRATION,
    PER_CONCENTRATION,
    GlassLayout,
    GlassRig,
    GlassRun,
    folded,
    readings,
)
from viscometer.problems import InputError, Option, Problem, RigKey
from viscometer.quality.conformity import has_limits
from viscometer.quality.unused import unused
from viscometer.reduction.means import clusters
from viscometer.reduction.method import Method, method_of
from viscometer.reduction.readings import is_filled, reading
from viscometer.reduction.run import concentration_notes, groups, joint_keys
from viscometer.releases import Rule
from viscometer.rigs.description import EFFECTS, KnownEffect, Measurand, Model, Step, Steps, Symbol
from viscometer.rigs.rig import factor_names, without_effects
from viscometer.rigs.rig_file import PREFIX, as_true
from viscometer.tables import units
from viscometer.tables.headers import Vocabulary, split_header
from viscometer.tables.preamble import PARTING
from viscometer.uncertainty.dual import Array, Number, Values
from viscometer.uncertainty.inputs import Input, Inputs, within

RELATIVE = Measurand(
    "relative_viscosity", "η_r", units.parse_unit("", units.RATIO), "relative_", is_ratio=True
)

SAME_SERIES = 0.5  # K
_SAME_BATH = 0.1 + 1e-9  # K
_SAME_SOLVENT = 0.02  # flow times further apart than this are of different solvents
_ADVISED = (1.2, 2.0)  # ISO 1628-1

_STEPS = (
    Step("concentration", "Concentration", "c", "g/dL", 10.0, "c/(g/dL)", symbol="c"),
    Step("solvent_time", "Solvent's flow time", "t₀", "s", symbol="t_0"),
    Step(
        "relative_viscosity",
        "Relative viscosity",
        "η_r = η / η₀",
        symbol="η_r",
        words="It is the ratio of the flow times, with any densities and kinetic-energy terms.",
        equations=("t / t_0", "ρ * t / (ρ_0 * t_0)"),
    ),
    Step(
        "specific_viscosity",
        "Specific viscosity",
        "η_sp = η_r − 1",
        symbol="η_sp",
        equations=("η_r - 1",),
    ),
    Step(
        "reduced_viscosity",
        "Reduced viscosity",
        "η_sp / c",
        "dL/g",
        0.1,
        "η_red/(dL/g)",
        symbol="η_red",
        equations=("η_sp / c",),
    ),
    Step("inherent_viscosity", "Inherent viscosity", "ln η_r / c", "dL/g", 0.1, "η_inh/(dL/g)"),
)
_EXPORTED = {
    "concentration": CONCENTRATION,
    "specific_viscosity": units.RATIO,
    "reduced_viscosity": PER_CONCENTRATION,
    "inherent_viscosity": PER_CONCENTRATION,
}


def screen(run: GlassRun) -> None:
    """Find each solution's solvent, and give the run a method that compares the two."""
    tubes = run.rig.settings.tube
    bare = [number for number, tube in enumerate(tubes, 1) if not (tube.constant or tube.calibrant)]
    lacks_constant = np.isin(run.entries["tube"], bare) & run.alive

    if not run.layout.is_dilution:
        _require_constants(run, lacks_constant)
        run.sheet.warnings += list(_unused(run))
        return

    _find_solvents(run, needed=bool(lacks_constant.any()))
    _check_names(run)
    run.sheet.warnings += list(_unused(run))
    if lacks_constant.any():
        _drop_what_cancels(run)

    run.rig = replace(run.rig, method=_method(run, only_ratios=bool(lacks_constant.any())))


def _require_constants(run: GlassRun, lacking: Array) -> None:
    if not lacking.any():
        return

    remedy = (
        "For a dilution series, give a column such as concentration [g/dL], with a row at 0 for "
        "the solvent. Otherwise give the tube's ",
        RigKey("constant", '"… mm^2/s^2"', "[[tube]]"),
        ", or time water too and add ",
        RigKey("calibrant", '"water"', "[[tube]]"),
        ".",
    )
    for problem in _without_unit(run):
        raise InputError(problem.what, problem.remedy, problem.place)

    # A cell that could not be read has turned the concentrations into notes, and is the real cause.
    for problem in run.sheet.warnings:
        if problem.place.column == "concentration":
            raise InputError(problem)

    serial = run.sheet.texts["tube"][int(np.argmax(lacking))]
    what = f"the constant of tube {serial} is missing, and the sheet has no row of solvent."

    raise InputError(what, remedy, run.sheet.whole)


def _find_solvents(run: GlassRun, needed: bool) -> None:
    """Attach its solvent's rows to each row of a series. Unless `needed`, others may stay."""
    sheet, is_kept = run.sheet, ~run.excluded
    c, has_density = sheet.numbers["concentration"], is_filled(sheet, "density")
    sample = np.unique(run.sample_names(), return_inverse=True)[1]
    tube = np.unique(sheet.texts["tube"], return_inverse=True)[1]
    temperature = sheet.numbers["temperature"]

    spare = np.array(run.layout.spare_solvents, dtype=int)
    spare = spare[~np.isin(sample[spare], sample[c > 0])]
    served = (c >= 0) if spare.size else (c == 0)
    in_series = np.isin(sample, sample[served]) | needed
    spare = spare[(run.alive & is_kept)[spare]]

    reject = partial(run.reject, column="concentration")
    reject(c < 0, what=lambda row: "it is negative.", remedy="Check the value.")
    reject(in_series & np.isnan(c), what=lambda row: "it is missing.", remedy="Fill it in.")

    rows, parts = np.flatnonzero(run.alive & in_series), np.zeros(len(sheet), dtype=int)
    keys, numbers = joint_keys([sample, tube]), count(1)

    for group in groups(rows, keys[rows]):
        for series in clusters(group, temperature, SAME_SERIES):
            solvent, solutions = series[(c[series] == 0) & is_kept[series]], series[c[series] > 0]
            parts[series] = next(numbers)

            if solutions.size and not solvent.size:
                is_near = np.abs(temperature[spare] - temperature[series].mean()) <= SAME_SERIES
                solvent = _choose(run, solutions, spare[is_near & (tube[spare] == tube[series[0]])])

            for row in solutions[run.alive[solutions]].tolist():
                if not solvent.size:
                    run.reject_row(row, "concentration", *_no_solvent(run, row))
                elif np.any(has_density[solvent] != has_density[row]):
                    what = "only one of this solution and its solvent has a density."
                    run.reject_row(row, "density", what, "Give it for both, or for neither.")
                else:
                    run.attachments[row] = solvent

    run.parts = 2 * parts + (c > 0)


def _choose(run: GlassRun, solutions: Array, spare: Array) -> Array:
    """Choose among rows of solvent under other names, and reject the solutions if that is open."""
    first, sheet = int(solutions[0]), run.sheet
    name = run.subject(first).name

    for texts in filter(None, map(sheet.stated, PARTING)):
        alike = [row for row in spare.tolist() if texts[row] == texts[first]]
        spare = np.array(alike or spare, dtype=int)

    # A name such as "PS in toluene" says which is meant.
    words = {row: set(folded(run.subject(row).name).split()) for row in spare.tolist()}
    named = [row for row, own in words.items() if own <= set(folded(name).split())]
    spare = np.array(named or spare, dtype=int)

    times = sheet.numbers["time"][spare]
    if spare.size > 1 and (
        np.ptp(run.subject_of[spare]) or np.ptp(times) > _SAME_SOLVENT * times.mean()
    ):
        rivals = [
            f"'{run.subject(row).name}' on {sheet.name_lines([int(sheet.lines[row])])}"
            for row in spare[:5].tolist()
        ]
        what = f"it is unclear which is the solvent of {name}: {' or '.join(rivals)}."
        for row in solutions.tolist():
            run.reject_row(row, "concentration", what, f"Give the right row the name {name}.")

    return spare


def _unused(run: GlassRun) -> Iterator[Problem]:
    """Name what was stated for a dilution series that is not there."""
    sheet, settings = run.sheet, run.rig.settings
    yield from _without_unit(run)

    if "concentration" in sheet.outside and "concentration" not in sheet:
        yield unused(run, "the given concentration", "there is no row of solvent", "Leave it out.")

    if any(problem.code == "not-derived" for problem in sheet.warnings):
        return

    in_series = set(run.subject_of[sheet.numbers.get("concentration", run.blank()) >= 0].tolist())
    for number, sample in enumerate(run.subjects if settings.samples else ()):
        if number not in in_series and (key := settings.sample_key(sample.name, "mark_houwink")):
            remedy = "Give a column such as concentration [g/dL], with a row at 0 for the solvent."
            yield unused(run, f"the rig's {key}", "the sample has no dilution series", remedy)


def _without_unit(run: GlassRun) -> Iterator[Problem]:
    """Name the columns that would make a dilution series, if they had a unit."""
    for title in concentration_notes(run.sheet):
        cells = set(run.sheet.remarks[title])
        numbers = {text for text in cells if re.fullmatch(r"\d*[.,]?\d+", text)}
        has_solvent = any(not text.strip("0.,") for text in numbers)

        if not split_header(title)[1] and len(numbers) > 1 and has_solvent:
            naming = Option("columns", {title: "concentration [g/dL]"})
            remedy = ("Add the unit to its header, or give it as in ", naming, ".")
            yield unused(run, f"the column '{title}'", "the concentrations have no unit", remedy)


def _no_solvent(run: GlassRun, row: int) -> tuple[str, str]:
    return (
        f"{run.subject(row).name} has no usable row of solvent in this tube at this temperature.",
        "Time the solvent, and add it under the same sample's name with a concentration of 0.",
    )


def _check_names(run: GlassRun) -> None:
    settings = run.rig.settings
    stated = [name for name, sample in settings.samples.items() if sample.mark_houwink]

    if stated and not any(settings.sample_key(s.name, "mark_houwink") for s in run.subjects):
        what = f"there is no molar mass, because the rig gives K and a for '{stated[0]}', which is"
        run.warn("not-derived", f"{what} not on the sheet.", "Use the same name in both files.")


def _drop_what_cancels(run: GlassRun) -> None:
    if has_limits(run):
        what = "the limits are kinematic viscosities, which a tube without a constant cannot give."
        raise InputError(what, "Remove them, or give the tube's constant.", run.sheet.whole)

    known = {EFFECTS + each.name for each in run.rig.method.effects}
    if set(factor_names(run.rig)) - known:
        what = (
            "the rig's own factors for further effects are not used, since they cancel in a ratio."
        )
        run.warn("unused-key", what)

    kept = [each.name for each in run.rig.method.effects if each in kept_by_a_ratio(run)]
    run.rig = without_effects(run.rig, but=kept)


@Rule
def kept_by_a_ratio(run: GlassRun) -> tuple[KnownEffect, ...]:
    return tuple(e for e in run.rig.method.effects if e.step or e.name == "kinetic_energy")


def _change_of_ratio(run: GlassRun, change: Array) -> dict[str, Array]:
    """A solution's relative viscosity changes by as much as it changes more than its solvent."""
    found = np.zeros(len(change))
    for row, solvent in run.attachments.items():
        found[row] = change[row] - change[cast(Array, solvent)].mean()

    return {"relative_viscosity": found}


def _method(run: GlassRun, only_ratios: bool) -> Method[GlassRig, GlassLayout]:
    base = cast(Method[GlassRig, GlassLayout], method_of(run.rig))
    method = replace(
        base,
        results=(*base.results, RELATIVE),
        steps=(*base.steps, *_STEPS),
        symbols=(
            *base.symbols,
            Symbol("ρ_0", "Solvent's density", "kg/m³", step="solvent_density"),
        ),
        exported={**base.exported, **_EXPORTED},
        same_state={**base.same_state, "concentration": 0.0},
        inputs=_readings,
        model=partial(_model_of, only_ratios),
        check=partial(_check, only_ratios),
        ratios=_change_of_ratio,
        correct=None,
        plots=lambda points, unit: (),
    )
    if not only_ratios:
        return method

    effects = kept_by_a_ratio(run)

    return replace(method, results=(RELATIVE,), effects=effects, adjustments=(), dominant=())


def _solvent_of(run: GlassRun, rows: Array) -> dict[str, int]:
    """Name each row of these rows' solvent."""
    found = cast(Array, run.attachments.get(int(rows[0]), np.zeros(0))).tolist()

    return {"solvent" if len(found) == 1 else f"solvent.{n}": r for n, r in enumerate(found, 1)}


def _readings(run: GlassRun, rows: Array) -> Inputs:
    """Collect the rows' readings and their solvent's, whose errors all its solutions share."""
    found = readings(run, rows)

    if run.sheet.numbers["concentration"][rows[0]] > 0:
        found += Inputs(tuple(reading(run, "concentration", rows)))
    for key, row in _solvent_of(run, rows).items():
        own = readings(run, np.array([row])).row(0).of_row(run.origin(), row)
        in_use = (Input(name, float(each[row])) for name, each in run.in_use().items())
        own = (own + Inputs(tuple(in_use))).under(key)
        found += Inputs(
            tuple(replace(member, shared=True) for member in own if not _is_once(run, member.name))
        )

    return found


def _is_once(run: GlassRun, name: str) -> bool:
    """Say whether the sheet gives this reading once, so that the solvent has no own value of it."""
    return name.rpartition(".")[2] in run.sheet.constants - {"time"}


def _model_of(only_ratios: bool, run: GlassRun, rows: Array) -> Model:
    keys, solvent = model.keys_of(run, rows), list(_solvent_of(run, rows))
    is_solvent = run.sheet.numbers["concentration"][rows[0]] == 0
    vocabulary = run.rig.vocabulary

    absolute = partial(model.measure, *keys, None) if solvent else model.model_of(run, rows)
    first = _as_read if only_ratios else absolute

    def measure(x: Values) -> Steps:
        steps = first(x)
        if solvent:
            return steps | _compare(keys, [_as_solvent(key, x, vocabulary) for key in solvent], x)
        if is_solvent:  # against itself it is exactly 1, for every row and every draw
            return steps | {"concentration": 0.0, "relative_viscosity": 1 + 0 * x["time"]}

        return steps | {"concentration": x["concentration"]} if "concentration" in x else steps

    return measure


def _as_read(x: Values) -> Steps:
    steps = {"temperature": x["quoted_temperature"], "time": x["time"]}

    return steps | {"density": x["density"]} if "density" in x else steps


def _as_solvent(key: str, x: Values, vocabulary: Vocabulary) -> Values:
    """Put the readings of one row of solvent in the place of the solution's.

    The engine has added the scatter of their repeats already, but not their instruments' errors.
    """
    own = {name: value for name, value in within(key, x).items() if "." not in name}
    of_solvent = {**x, **within(key, x)}
    instruments = {name: value for name, value in of_solvent.items() if name.startswith(PREFIX)}

    return {**x, **as_true(own | instruments, vocabulary)}


def _compare(keys: tuple[str, str], solvent: Sequence[Values], x: Values) -> Steps:
    def viscosity(row: Values) -> Number:
        """Give the viscosity, or without a constant something in proportion to it."""
        flow = model.as_timed(keys[0], row) if f"{keys[0]}.constant" in row else row["time"]

        return flow * model.to_quoted_temperature(keys[1], row) * row.get("density", 1.0)

    relative = viscosity(x) * len(solvent) / sum(map(viscosity, solvent))
    means = {
        f"solvent_{name}": sum(row[name] for row in solvent) / len(solvent)
        for name in ("time", "density")
        if name in x
    }

    return means | {
        "concentration": x["concentration"],
        "relative_viscosity": relative,
        "specific_viscosity": relative - 1,
        "reduced_viscosity": reduced_viscosity(relative, x["concentration"]),
        "inherent_viscosity": inherent_viscosity(relative, x["concentration"]),
    }


def _check(only_ratios: bool, run: GlassRun) -> None:
    relative, (low, high) = run.steps.get("relative_viscosity", run.blank()), _ADVISED
    is_solution = np.isin(np.arange(len(run.sheet)), list(run.attachments))

    run.reject(
        is_solution & ~(relative > 1),
        "time",
        lambda row: f"the solution flows no slower than its solvent (η_r = {relative[row]:.4g}).",
        "Check both flow times, and which row is the solvent.",
    )
    if only_ratios:
        checks.check_timings(run)
        run.unstated.discard("temperature")
    else:
        checks.check(run)

    temperature, gap = run.sheet.numbers["temperature"], run.blank()
    for row, solvent in run.attachments.items():
        rows = cast(Array, solvent)
        gap[row] = np.abs(temperature[rows] - temperature[row]).max()
        if not run.alive[rows].all() and run.alive[row]:
            run.reject_row(row, "concentration", *_no_solvent(run, row))

    run.flag(
        "outside-calibration",
        gap > _SAME_BATH,
        lambda row: f"The solvent was timed {gap[row]:.2g} K from this, which is not corrected.",
        "Time both at one temperature.",
        column="temperature",
        size=gap,
    )
    run.flag(
        "outside-range",
        is_solution & ((relative < low - 1e-12) | (relative >= high)),
        lambda row: (
            f"The relative viscosity is {relative[row]:.4g}, and ISO 1628-1 asks for {low:g} to "
            f"{high:g}. Below that the timing matters much, and above it Huggins's line bends."
        ),
        lambda row: f"Use a {'stronger' if relative[row] < low else 'weaker'} solution.",
        size=relative - (low + high) / 2,
    )
