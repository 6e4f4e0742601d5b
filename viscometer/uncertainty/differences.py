"""Derivatives by finite differences, for functions that cannot take `Dual` numbers."""

from collections.abc import Callable

import numpy as np

from viscometer.uncertainty.dual import Array


def central_jacobian(function: Callable[[Array], Array], parameters: Array, step: float) -> Array:
    """A column for each parameter. `step` is absolute, and the same for all."""
    moves = step * np.eye(len(parameters))
    changes = [function(parameters + move) - function(parameters - move) for move in moves]

    return np.asarray(np.column_stack(changes) / (2 * step))
