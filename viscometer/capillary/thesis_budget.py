"""The error estimate of Asrani (1969), appendix 9.7. All figures are relative."""

import math
from dataclasses import dataclass

# The appendix estimates for its worst run, and not for the point at hand.
SMALLEST_HEIGHT = 0.10
LARGEST_GRADIENT = 0.5
LOWEST_TEMPERATURE = 200.0


@dataclass(frozen=True)
class ErrorTerm:
    """A term of equation 9.7.3: an error, and the factor with which it enters."""

    name: str
    error: float
    factor: float

    @property
    def contribution(self) -> float:
        return self.error * self.factor


@dataclass(frozen=True)
class ThesisBudget:
    terms: tuple[ErrorTerm, ...]
    gradient: float

    @property
    def quadrature(self) -> float:
        return math.hypot(*(term.contribution for term in self.terms))

    @property
    def total(self) -> float:
        """The allowance for the temperature gradient is added outright."""
        return self.quadrature + self.gradient


def error_terms(
    lengths: tuple[float, float],
    bores: tuple[float, float],
    pressures: tuple[float, float],
    density: float,
    flow: float,
    flowmeter_density: float,
    length: float,
) -> tuple[ErrorTerm, ...]:
    """Equation 9.7.3. `lengths` are the tubes' own; the other arguments are relative errors."""
    r1, r2 = (each / abs(lengths[0] - lengths[1]) for each in lengths)

    return (
        ErrorTerm("bore 1", bores[0], 4 * r1),
        ErrorTerm("bore 2", bores[1], 4 * r2),
        ErrorTerm("pressure drop 1", pressures[0], r1),
        ErrorTerm("pressure drop 2", pressures[1], r2),
        ErrorTerm("gas density 1", density, r1),
        ErrorTerm("gas density 2", density, r2),
        ErrorTerm("flow", flow, 1.0),
        ErrorTerm("flowmeter density", flowmeter_density, 1.0),
        ErrorTerm("length", length, min(r1, r2)),
    )


def gradient_allowance(gradient: float, temperature: float) -> float:
    """δT / 2T, since viscosity goes roughly as √T."""
    return gradient / (2 * temperature)
