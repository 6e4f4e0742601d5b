"""Results as numbers of the `uncertainties` package, with their correlations intact."""

from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

from viscometer.uncertainty.dual import Number, gradient_of, value_of
from viscometer.uncertainty.inputs import Input, Inputs, Origin, correlation_root

UFloat: TypeAlias = Any

# One variable for each shared error, for as long as its rig or record lives.
_SHARED: WeakKeyDictionary[Origin, UFloat] = WeakKeyDictionary()


def errors_as_ufloats(inputs: Inputs) -> dict[str, UFloat]:
    """The error of each uncertain input of one row. A reading's error is new on each call."""
    inputs = inputs.uncertain()
    members = inputs.by_name()
    errors = {member.name: _variable(member) for member in inputs}

    names = inputs.correlated_names()
    standard = [errors[name] / members[name].u for name in names]
    for name, weights in zip(names, correlation_root(names, inputs.correlations), strict=True):
        mixed = sum(float(w) * z for w, z in zip(weights, standard, strict=True))
        errors[name] = members[name].u * mixed

    return errors


def as_ufloat(result: Number, errors: dict[str, UFloat]) -> UFloat:
    """A single result that carries its sensitivities, as an `uncertainties` number."""
    from uncertainties import ufloat

    # An exact result is still a ufloat; ufloat(x, 0) itself would warn.
    nothing = 0.0 * ufloat(0.0, 1.0, "exact")
    terms = [float(c) * errors[name] for name, c in gradient_of(result).items() if name in errors]

    return float(value_of(result)) + (sum(terms) if terms else nothing)


def _variable(member: Input) -> UFloat:
    from uncertainties import ufloat

    if not member.shared:
        return ufloat(0.0, float(member.u), member.name)

    if member.origin not in _SHARED:
        _SHARED[member.origin] = ufloat(0.0, float(member.u), member.name)
    return _SHARED[member.origin]
