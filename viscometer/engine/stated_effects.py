"""The laboratory's own lines under `[effects]`: factors on every result of a sample."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from math import prod

from viscometer.engine.method_description import EFFECTS, Measurand, Outline, Step, Steps
from viscometer.engine.rig import LoadedRig, SettingsT
from viscometer.engine.rig_file import RigFile
from viscometer.problems import InputError, Problem, RigKey, at_key, nearest
from viscometer.uncertainty.dual import Values
from viscometer.uncertainty.inputs import Inputs

BEFORE = "before_effects_"

_LIKELY_MISSPELT = 0.75
_SELDOM_EXCEEDED = 0.1  # by a factor's distance from 1, or by its u


def effect_inputs(settings: RigFile, method: Outline) -> Inputs:
    for name in settings.effects:
        _check_name(name, method)

    return Inputs(tuple(q.as_input(EFFECTS + name) for name, q in settings.effects.items() if q))


def _check_name(name: str, method: Outline) -> None:
    known = {each.name: each for each in method.effects}
    meant, where = nearest(name, known, _LIKELY_MISSPELT), at_key(EFFECTS + name)

    if not name.strip() or not name.isprintable():
        raise InputError("an effect needs a name in one line.", "Give it one.", at_key("effects"))

    for correction in method.corrections:
        if correction.name == meant:
            line = RigKey(correction.name, correction.settings[0], "[corrections]")
            what = f"the method has its own correction for {correction.description}."
            raise InputError(what, ("Write ", line, " instead."), where)

    if meant and meant != name:
        raise InputError(
            f"'{name}' is nearly the name of a known effect, {known[meant].description}.",
            f"Did you mean '{meant}'? If not, give your own line a name that differs more.",
            where,
        )


def doubtful_effects(settings: RigFile, file: str) -> list[Problem]:
    factors = {name: q.as_input(name) for name, q in settings.effects.items() if q}

    return [
        Problem(
            "implausible",
            f"the factor is {each.value:g} with a standard uncertainty of {each.u:.2g}, and few "
            "effects are so large.",
            "Check it. A result that is 0.4 % too low needs the factor 1.004.",
            at_key(EFFECTS + name, file),
        )
        for name, each in factors.items()
        if max(abs(float(each.value) - 1), float(each.u)) > _SELDOM_EXCEEDED
    ]


def factor_names(rig: LoadedRig) -> list[str]:
    return [EFFECTS + name for name, stated in rig.settings.effects.items() if stated]


def without_effects(rig: LoadedRig[SettingsT]) -> LoadedRig[SettingsT]:
    """The rig as a calibration uses it. The lines state what remains after calibrating."""
    if not (names := factor_names(rig)):
        return rig

    settings = rig.settings.model_copy(update={"effects": {}})

    return replace(rig, settings=settings, inputs=rig.inputs.without(names))


def with_effects(rig: LoadedRig, x: Values, steps: Steps) -> Steps:
    """Multiply each result by all the factors, and keep its earlier value for the worked steps."""
    if not (names := factor_names(rig)):
        return steps

    found: Steps = {"effects_factor": prod((x[name] for name in names), start=1.0)}

    for name in (each.name for each in rig.method.results if not each.is_ratio):
        if name not in steps:
            continue

        found[BEFORE + name] = steps[name]
        found[name] = found[f"corrected_{name}"] = steps[name] * found["effects_factor"]

    return steps | found


@cache
def effect_steps(results: Sequence[Measurand]) -> tuple[Step, ...]:
    factor = Step(
        "effects_factor",
        "Stated effects",
        "f_e",
        symbol="f_e",
        words="This is the product of the factors that the laboratory states for further effects.",
    )
    corrected = (
        Step(
            f"corrected_{each.name}",
            f"{each.words.capitalize()} with them",
            f"{each.symbol} f_e",
            each.unit.text,
            each.unit.factor,
            symbol=f"{each.symbol}_e",
            equations=(f"{each.symbol} * f_e",),
        )
        for each in results
    )

    return (factor, *corrected)
