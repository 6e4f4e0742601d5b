"""Roots of implicit equations, and derivatives by differences."""

from collections.abc import Callable

import numpy as np

from viscometer.uncertainty.dual import Array, Dual, Number, chain, gradient_of, stripped, value_of

# Newton's method converges quadratically, and one more step follows the one that meets this.
_TOLERANCE = 1e-7
_MOST_STEPS = 60


def positive_root(residual: Callable[..., Number], guess: Number, *arguments: object) -> Number:
    """Solve residual(x, *arguments) = 0 for x > 0, on whole columns; NaN where that fails.

    The root's derivatives follow from the implicit function theorem, so whatever carries
    derivatives must come in through `arguments`.
    """
    plain = stripped(arguments)
    root = value_of(guess)

    for _ in range(_MOST_STEPS):
        trial = residual(Dual(root, {"root": 1.0}), *plain)
        slope = gradient_of(trial)["root"]
        step = value_of(trial) / slope

        unsettled = np.abs(step) > _TOLERANCE * root
        root = np.clip(root - step, root / 3, root * 3)
        if not np.any(unsettled):
            break

    remainder = residual(root, *arguments)
    root = np.where(unsettled, np.nan, root - value_of(remainder) / slope)

    return chain(root, (remainder, -1.0 / slope))


def central_jacobian(function: Callable[[Array], Array], parameters: Array, step: float) -> Array:
    """A column for each parameter. `step` is absolute, and the same for all."""
    moves = step * np.eye(len(parameters))
    changes = [function(parameters + move) - function(parameters - move) for move in moves]

    return np.asarray(np.column_stack(changes) / (2 * step))
