"""Results as numbers of the `uncertainties` package, with their correlations intact."""

from typing import Protocol
from weakref import WeakValueDictionary

from viscometer.uncertainty.dual import Number, gradient_of, value_of
from viscometer.uncertainty.inputs import Input, Inputs, Origin, correlation_root


class UFloat(Protocol):
    """A number of the `uncertainties` package, which has no types of its own."""

    @property
    def nominal_value(self) -> float: ...
    @property
    def std_dev(self) -> float: ...
    @property
    def n(self) -> float: ...
    @property
    def s(self) -> float: ...

    def __add__(self, other: "UFloat | float", /) -> "UFloat": ...
    def __radd__(self, other: float, /) -> "UFloat": ...
    def __sub__(self, other: "UFloat | float", /) -> "UFloat": ...
    def __rsub__(self, other: float, /) -> "UFloat": ...
    def __mul__(self, other: "UFloat | float", /) -> "UFloat": ...
    def __rmul__(self, other: float, /) -> "UFloat": ...
    def __truediv__(self, other: "UFloat | float", /) -> "UFloat": ...
    def __rtruediv__(self, other: float, /) -> "UFloat": ...
    def __pow__(self, other: "UFloat | float", /) -> "UFloat": ...
    def __rpow__(self, other: float, /) -> "UFloat": ...
    def __neg__(self) -> "UFloat": ...
    def error_components(self) -> dict["UFloat", float]: ...


class _Tag(str):
    """The name of a variable. Unlike the variable, it can be referred to weakly."""

    variable: UFloat

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


# An error keeps its variable for as long as any number depends on it.
_TAGS: WeakValueDictionary[Origin, _Tag] = WeakValueDictionary()


def errors_as_ufloats(inputs: Inputs) -> dict[str, UFloat]:
    """Give the error of each uncertain input. One origin is one variable, on every call."""
    inputs = inputs.uncertain()
    members = inputs.by_name()
    errors = {member.name: _variable(member) for member in inputs}

    names = inputs.correlated_names()
    standard = [errors[name] / float(members[name].u) for name in names]
    for name, weights in zip(names, correlation_root(names, inputs.correlations), strict=True):
        terms = [float(w) * z for w, z in zip(weights, standard, strict=True)]
        errors[name] = float(members[name].u) * sum(terms[1:], terms[0])

    return errors


def as_ufloat(result: Number, errors: dict[str, UFloat]) -> UFloat:
    """A single result that carries its sensitivities, as an `uncertainties` number."""
    from uncertainties import ufloat

    # An exact result is still a ufloat; ufloat(x, 0) itself would warn.
    nothing: UFloat = 0.0 * ufloat(0.0, 1.0, "exact")
    terms = [float(c) * errors[name] for name, c in gradient_of(result).items() if name in errors]

    return float(value_of(result)) + (sum(terms[1:], terms[0]) if terms else nothing)


def _variable(member: Input) -> UFloat:
    from uncertainties import ufloat

    tag = _TAGS.get(member.origin)
    if tag is None:
        tag = _TAGS[member.origin] = _Tag(member.name)
        tag.variable = ufloat(0.0, float(member.u), tag)

    # Pooling, or another rig, may give the same reading another u.
    return float(member.u) / tag.variable.std_dev * tag.variable
