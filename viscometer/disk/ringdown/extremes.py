"""What the fits to turning points and to peaks have in common."""

from dataclasses import replace
from math import pi

import numpy as np

from viscometer.disk.ringdown.separable import ROUNDING, SeparableFit
from viscometer.disk.ringdown.swing import SwingFit, decay_warnings
from viscometer.disk.ringdown.torque import amplitude_waves, find_torque, respond, widen
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.curves import fit_curve
from viscometer.uncertainty.dual import Array


def from_extremes(times: Array, angles: Array, swings: Array, fit: SeparableFit) -> SwingFit:
    """The result for reading noise alone, as yet without warnings.

    `fit` is that of the last angles, and `swings` counts the periods from the first of those. The
    times give the period and the angles the decrement, so the two are uncorrelated.
    """
    first = len(times) - len(swings)
    timing = fit_curve(swings, times[first:], degree=1)
    (_, period), covariance = timing.coefficients()

    radians = 2 * pi * swings[-1]
    rate, u_rate = fit.parameters[0], np.sqrt(fit.covariance[0, 0])

    return SwingFit(
        period=Estimate(float(period), float(np.sqrt(covariance[1, 1])), timing.dof),
        decrement=Estimate(float(rate / radians), float(u_rate / radians), fit.dof),
        correlation=0.0,
        start=float(times[first]),
        end=float(times[-1]),
        warnings=(),
        times=times,
        angles=angles,
        fitted=np.concatenate([np.full(first, np.nan), fit.fitted]),
    )


def allow_for_torque(
    found: SwingFit, fit: SeparableFit, swings: Array, amplitudes: Array
) -> SwingFit:
    """Widen the uncertainties of a fit to turning points or peaks, if they show a random torque.

    Such a torque moves their angles and their times alike. `amplitudes` are the fitted, signed
    distances from the position of rest. A result that has a warning is returned as it is.
    """
    times, angles = found.times[-len(swings) :], found.angles[-len(swings) :]
    residuals = angles - fit.fitted
    if found.warnings or np.ptp(residuals) < ROUNDING * np.ptp(angles):
        return found

    waves = amplitude_waves(swings / swings[-1], fit.parameters[0])
    responses = [respond(fit.design, residuals, np.sign(amplitudes)[:, None] * waves)]

    # Times on an exact grid were counted and not read, so they say nothing about the torque.
    lags = times - times[0] - found.period.value * swings
    if np.ptp(lags) > ROUNDING * np.ptp(times):
        delays = waves * found.period.value / (2 * pi * np.abs(amplitudes)[:, None])
        responses.append(respond(np.column_stack([swings, swings**0]), lags - lags.mean(), delays))

    torque = find_torque(*responses)
    if torque is None or not torque.is_evident:
        return found

    slopes = np.eye(fit.design.shape[1])[0] / (2 * pi * swings[-1])
    decrement, period = torque.estimate(found.decrement.value, slopes), found.period
    if len(responses) > 1:
        period = torque.estimate(period.value, np.array([1.0, 0.0]), fit=1)

    if not (wider := widen((found.period, found.decrement), (period, decrement))):
        return found

    period, decrement, warnings = wider
    warnings = decay_warnings(decrement, 0.0) + warnings
    return replace(found, period=period, decrement=decrement, warnings=warnings)
