"""Monte Carlo propagation, and the validation of the linear result (JCGM 101)."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist

import numpy as np

from viscometer.problems import InputError
from viscometer.releases import Rule
from viscometer.uncertainty.budget import Estimate, decimals, estimate
from viscometer.uncertainty.dual import Array, Gradient, Number, Plain, Values, column, gradient_of
from viscometer.uncertainty.inputs import ANY_VALUE, HALF_WIDTHS, Input, Inputs, correlation_root
from viscometer.uncertainty.linear import COVERAGE, standard_uncertainty, tracked

# The frequencies t of the integral that gives a linear model's exact interval.
# They are counted in units of 1/u of the Gaussian errors, whose own φ is below 1e-13 from 8 on.
_FREQUENCY_STEP = 0.0025
_FREQUENCIES = np.arange(_FREQUENCY_STEP / 2, 8, _FREQUENCY_STEP)
_NEWTON_STEPS = 12

DEFAULT_SEED = 1
FEWEST_DRAWS = 1_000
MOST_DRAWS = 10_000_000
DRAW_LIMIT = 100_000_000

_BATCH = 10_000
_FEWEST_BATCHES = 10
_BLOCK = 25_000  # evaluated at once: small enough to stay in the processor's cache
_TAILS = np.array([(1 - COVERAGE) / 2, (1 + COVERAGE) / 2])

# A verdict is clear when it would survive this many standard errors. It is looked at
# repeatedly, from as few as ten batches, so two would not do.
_CLEAR = 4.0

# The share of u that Gaussian inputs must make before their sum is worth using as a control.
_USEFUL_CONTROL = 0.9

# The share of the draws, around each end, in which results and controls are compared. They span
# 2 % of u, so a model's curvature over them is negligible.
_NEAR = 0.001

_BINS = 60
_MARGIN = 0.45  # of the histogram on each side, as a share of the span of the intervals

_NO_SPREAD = "All draws give the same result, so there is no interval to check."
_NO_LINEAR_U = "The linear u is zero, although the draws spread. Quote Monte Carlo's interval."

Progress = Callable[[int], None]


# Random draws of a model's inputs (JCGM 101, section 6).


def is_gaussian(member: Input) -> bool:
    return member.distribution not in HALF_WIDTHS and math.isinf(member.dof)


def _is_scaled_t(member: Input) -> bool:
    """Tell whether an input is a mean of repeats, or a value with degrees of freedom (6.4.9)."""
    return member.distribution not in HALF_WIDTHS and math.isfinite(member.dof)


def standard_errors(inputs: Inputs, count: int, random: "np.random.Generator") -> dict[str, Array]:
    """Draws of each input's error, in units of its u.

    Correlated inputs are joined by a Gaussian copula, and the parameters of one fit by
    one common estimate of its scatter, which makes them a multivariate t.
    """
    names = inputs.correlated_names()
    root = correlation_root(names, inputs.correlations)
    joint = dict(zip(names, root @ random.standard_normal((len(names), count)), strict=True))

    errors = {}
    scatters: dict[str, Array] = {}

    for member in inputs:
        normal = joint.get(member.name)

        if member.distribution in HALF_WIDTHS:
            uniform = random.random(count) if normal is None else _to_uniform(normal)
            errors[member.name] = _bounded(member.distribution, uniform)
            continue

        errors[member.name] = random.standard_normal(count) if normal is None else normal
        if _is_scaled_t(member):
            component = member.fit or member.name
            if component not in scatters:
                scatters[component] = np.sqrt(random.chisquare(member.dof, count) / member.dof)
            errors[member.name] = errors[member.name] / scatters[component]

    return errors


def _to_uniform(normal: Array) -> Array:
    from scipy.special import ndtr

    return np.asarray(ndtr(normal))


def _bounded(distribution: str, uniform: Array) -> Array:
    """Apply the inverse distribution function, scaled to unit variance."""
    centred = 2 * uniform - 1

    if distribution == "triangular":
        centred = np.sign(centred) * (1 - np.sqrt(1 - np.abs(centred)))
    elif distribution == "arcsine":
        centred = np.sin(np.pi / 2 * centred)

    return np.asarray(centred * HALF_WIDTHS[distribution])


# The exact coverage interval of a linear model, found without any draws.
#
# The characteristic function of a sum of independent errors is the product of theirs. Every error
# here is symmetric, so that function φ is real, and the sum lies within ±h with the probability
#
#     P(h) = (2/π) ∫ φ(t) sin(t h) / t dt, for t from 0 to ∞.


def half_width(inputs: Inputs, sensitivities: Gradient) -> float:
    """Half of the 95 % interval of the sum of each error times its sensitivity.

    Gaussian errors must make most of the sum, and only they may be correlated.
    """
    gaussian = {
        m.name: sensitivities[m.name] for m in inputs if m.name in sensitivities and is_gaussian(m)
    }
    unit = float(standard_uncertainty(inputs, gaussian))
    others = Inputs(tuple(m for m in inputs if m.name in sensitivities and not is_gaussian(m)))

    t = _FREQUENCIES
    weights = 2 / np.pi * _FREQUENCY_STEP * np.exp(-(t**2) / 2)
    for member, size in _components(others, sensitivities):
        weights *= _characteristic(member, t * size / unit)

    # The other errors only widen the interval, so Newton's method comes up from below.
    width = NormalDist().inv_cdf((1 + COVERAGE) / 2)
    for _ in range(_NEWTON_STEPS):
        width += (COVERAGE - weights @ (np.sin(t * width) / t)) / (weights @ np.cos(t * width))

    return float(width * unit)


def _components(inputs: Inputs, sensitivities: Gradient) -> Iterator[tuple[Input, float]]:
    """List the independent errors with their sizes. Those of one fit add up to a single t."""
    groups: dict[str, list[Input]] = defaultdict(list)
    for member in inputs:
        groups[member.fit if member.fit and _is_scaled_t(member) else member.name].append(member)

    for members in groups.values():
        yield members[0], float(standard_uncertainty(Inputs(tuple(members)), sensitivities))


def _characteristic(member: Input, t: Array) -> Array:
    """Give φ(t) of an error that has this input's distribution, and a u of 1."""
    if _is_scaled_t(member):
        return _of_student(float(member.dof), t)

    phase = t * HALF_WIDTHS[member.distribution]
    if member.distribution == "rectangular":
        return np.sinc(phase / np.pi)
    if member.distribution == "triangular":
        return np.sinc(phase / (2 * np.pi)) ** 2

    angles = np.pi * (np.arange(32) + 0.5) / 32
    return np.asarray(np.cos(np.outer(phase, np.cos(angles))).mean(axis=1))


def _of_student(dof: float, t: Array) -> Array:
    """Student's t is a Gaussian of the variance ν/χ², so φ is an average over x = ln(χ²/ν)."""
    x = np.linspace(-28, 8, 145) * np.sqrt(2 / dof)
    density = np.exp(dof / 2 * (x - np.expm1(x)))

    return np.asarray(np.exp(-np.outer(t**2 / 2, np.exp(-x))) @ density / density.sum())


# Adaptive Monte Carlo, and the validation of the linear result (JCGM 101, 7.9 and 8).


@dataclass(frozen=True)
class Histogram:
    """How many draws fell in each of the equal bins from `start` to `stop`."""

    start: float
    stop: float
    counts: tuple[int, ...]


@dataclass(frozen=True)
class MonteCarlo:
    """What the random draws gave for a point or a mean. `Result.monte_carlo` makes one.

    Values are in the result's SI unit: Pa s, or m²/s for a glass viscometer. The linear interval
    is the budget's value ± U. The figures that end in `_in_u` are in units of the budget's
    standard uncertainty, and are None where that is zero.

    Attributes
    ----------
    value
        The mean of the draws.
    u
        Their standard deviation.
    low
        The lower end of the 95 % interval. It has 2.5 % of the draws below it.
    high
        The upper end, which has 2.5 % of the draws above it.
    shortest_low
        The lower end of the shortest interval that holds 95 % of the draws.
    shortest_high
        Its upper end.
    draws
        How many draws were made.
    seed
        The seed of the random numbers.
    validates
        Whether both ends of the linear interval lie within `tolerance` of `low` and `high`. It is
        None where the draws did not settle that.
    tolerance
        Half a unit in the second significant digit of the standard uncertainty.
    unphysical
        How many draws lay outside the physical range.
    failed
        How many of those gave no number at all.
    notes
        What to bear in mind about the draws, in words.
    low_distance_in_u
        How far the lower end of the linear interval lies from `low`.
    high_distance_in_u
        How far its upper end lies from `high`.
    tolerance_in_u
        The tolerance, for comparison with those two distances.
    noise_in_u
        The larger standard error of those two distances.
    message
        The verdict in words.
    histogram
        The counts that the report draws.

    References
    ----------
    JCGM 101 (2008), sections 7.9 and 8.
    """

    value: float
    u: float
    low: float
    high: float
    shortest_low: float
    shortest_high: float
    draws: int
    seed: int
    validates: bool | None
    tolerance: float
    unphysical: int
    failed: int
    notes: tuple[str, ...]
    low_distance_in_u: float | None = None
    high_distance_in_u: float | None = None
    tolerance_in_u: float | None = None
    noise_in_u: float | None = None
    message: str = field(default="", repr=False)
    histogram: Histogram | None = field(default=None, repr=False, compare=False)


@dataclass
class _Sample:
    """The draws that a Monte Carlo run has made so far.

    Beside each result stands the linearised sum of its errors. That sum's
    interval is known exactly, so the amount by which the draws miss it is sampling noise,
    and is taken off the result's interval: a control variate.
    """

    model: Callable[[Values], Number]
    inputs: Inputs
    bounds: tuple[float, float]
    control: dict[str, float]
    random: "np.random.Generator"  # quoted, so that numpy loads it only for a draw
    results: list[Array] = field(default_factory=list)
    controls: list[Array] = field(default_factory=list)
    draws: int = 0
    unphysical: int = 0

    def extend(self, count: int) -> None:
        uncertain = self.inputs.uncertain()
        errors = standard_errors(uncertain, count, self.random)
        values = self.inputs.values()
        outside = np.zeros(count, dtype=bool)

        control = np.zeros(count)
        for member in uncertain:
            error = member.u * errors[member.name]
            values[member.name] = member.value + error
            outside |= _is_outside(values[member.name], *member.bounds)
            if member.name in self.control:
                control += self.control[member.name] * error

        with np.errstate(all="ignore"):
            results = np.broadcast_to(column(self.model(values)), count)
        finite = np.isfinite(results)
        outside |= _is_outside(results, *self.bounds)

        self.results.append(results[finite])
        self.controls.append(control[finite])
        self.draws += count
        self.unphysical += int(np.count_nonzero(outside | ~finite))

    def interval(self, ordered: Array, controls: Array) -> Array:
        """Give the probabilistically symmetric interval along the last axis (7.7)."""
        if not self.control or sum(map(len, self.results)) < self.draws:
            return quantiles(ordered)

        return steadied_ends(ordered, np.sort(controls), self._exact_ends)

    @cached_property
    def _exact_ends(self) -> Array:
        width = half_width(self.inputs, self.control)

        return np.array([-width, width])


def monte_carlo(
    model: Callable[[Values], Number],
    inputs: Inputs,
    seed: int = DEFAULT_SEED,
    draws: int | None = None,
    bounds: tuple[float, float] = ANY_VALUE,
    progress: Progress | None = None,
    known: Estimate | None = None,
) -> MonteCarlo:
    """Propagate one row's distributions through `model`.

    Without `draws`, go on until the figures are stable and the verdict is clear. `known` is
    the linear result to judge, if it is not simply the model's.
    """
    if seed < 0:
        raise InputError(f"the seed is {seed}.", "Give a whole number, 0 or more.")
    if draws is not None and not FEWEST_DRAWS <= draws <= DRAW_LIMIT:
        raise InputError(
            f"{draws:,} draws were asked for.",
            f"Give from {FEWEST_DRAWS:,} to {DRAW_LIMIT:,}, or leave the number open.",
        )

    result = model(tracked(inputs))
    linear = known or estimate(inputs, result)
    sensitivities = gradient_of(result)

    control = control_of(inputs, sensitivities, linear.u)
    sample = _Sample(model, inputs, bounds, control, np.random.default_rng(seed))
    acting = [m for m in inputs.uncertain() if m.name in sensitivities]
    heavy_tailed = [m.name for m in acting if _is_scaled_t(m) and m.dof < 3]

    goal = draws or _FEWEST_BATCHES * _BATCH
    while True:
        while sample.draws < goal:
            sample.extend(min(_BLOCK, goal - sample.draws))
            if progress:
                progress(sample.draws)

        summary, settled = _summarise(sample, linear, seed, heavy_tailed)
        if draws or settled or goal >= MOST_DRAWS:
            return summary

        goal = min(2 * goal, MOST_DRAWS)


@Rule
def control_of(inputs: Inputs, sensitivities: Gradient, u: float) -> dict[str, float]:
    """Give the sensitivities to those errors whose sum has an interval that is known exactly."""
    uncertain = inputs.uncertain()
    members = [m for m in uncertain if m.name in sensitivities]

    gaussian = {m.name: float(sensitivities[m.name]) for m in members if is_gaussian(m)}
    if not _USEFUL_CONTROL * u < standard_uncertainty(inputs, gaussian) < u / _USEFUL_CONTROL:
        return {}

    taken = {*gaussian, *uncertain.correlated_names()}
    others = {m.name: float(sensitivities[m.name]) for m in members if m.name not in taken}

    return gaussian | others


def _is_outside(values: Plain, low: float, high: float) -> Array:
    return np.asarray((values < low) | (values > high))


def quantiles(ordered: Array) -> Array:
    position = _TAILS * ordered.shape[-1] - 0.5
    below = position.astype(int)
    lower, upper = ordered[..., below], ordered[..., below + 1]

    return np.asarray(lower + (position - below) * (upper - lower))


@Rule
def steadied_ends(ordered: Array, controls: Array, exact: Array) -> Array:
    """Take the amount by which the sorted `controls` miss their `exact` ends off the interval."""
    return np.asarray(exact + _near_ends(ordered) - _near_ends(controls))


@Rule
def noise_gain(batches: int, draws: int) -> float:
    """In a short run an end rests on fewer draws than there are batches, and gains only so much."""
    return min(batches, _NEAR * draws)


def _near_ends(ordered: Array) -> Array:
    """Average the few draws around each end, which scatters less than the nearest two."""
    count = ordered.shape[-1]
    width = max(round(_NEAR * count), 1)
    starts = np.round(_TAILS * count - width / 2).astype(int)

    return np.stack([ordered[..., at : at + width].mean(axis=-1) for at in starts], axis=-1)


def _shortest(ordered: Array) -> tuple[float, float]:
    """Find the shortest interval that holds 95 % of the draws (7.7.2)."""
    held = round(COVERAGE * len(ordered))
    start = int(np.argmin(ordered[held:] - ordered[:-held]))

    return float(ordered[start]), float(ordered[start + held])


def _summarise(
    sample: _Sample, linear: Estimate, seed: int, heavy_tailed: list[str]
) -> tuple[MonteCarlo, bool]:
    """Give the figures so far, and say whether more draws would change nothing that matters."""
    results, controls = np.concatenate(sample.results), np.concatenate(sample.controls)
    sample.results, sample.controls = [results], [controls]  # so that they are not held twice

    failed = sample.draws - len(results)
    if failed > sample.draws / 2:
        raise InputError(
            f"{failed:,} of {sample.draws:,} draws gave no result, because they leave the range "
            "of the model.",
            "Check the uncertainties that the rig states.",
        )

    ordered = np.sort(results)
    ends = sample.interval(ordered, controls)
    u = float(results.std(ddof=1)) if ordered[0] < ordered[-1] else 0.0
    tolerance = 0.5 * 10.0 ** -decimals(linear.u or u) if u else 0.0

    noise_of_ends, noise_of_moments = _noise(sample, results, controls)
    judged = noise_of_ends if heavy_tailed else np.append(noise_of_ends, noise_of_moments)
    stable = bool(np.all(2 * judged < tolerance))

    linear_ends = linear.value + np.array([-1, 1]) * linear.U
    distance = np.abs(ends - linear_ends)
    validates = _verdict(distance, noise_of_ends, tolerance) if u else None

    judged_by = (*distance, tolerance, noise_of_ends.max())
    shares = [float(each / linear.u) for each in judged_by] if u and linear.u else []
    low_share, high_share, tolerance_share, noise_share = shares or (None,) * 4

    summary = MonteCarlo(
        float(results.mean()),
        u,
        float(ends[0]),
        float(ends[1]),
        *_shortest(ordered),
        draws=sample.draws,
        seed=seed,
        validates=validates,
        tolerance=tolerance,
        unphysical=sample.unphysical,
        failed=failed,
        notes=_notes(sample, failed, heavy_tailed, stable) if u else ("Every input is exact.",),
        low_distance_in_u=low_share,
        high_distance_in_u=high_share,
        tolerance_in_u=tolerance_share,
        noise_in_u=noise_share,
        message=_message(validates, *shares) if shares else _NO_LINEAR_U if u else _NO_SPREAD,
        histogram=_histogram(ordered, np.append(ends, linear_ends)) if u else None,
    )
    return summary, not u or (stable and validates is not None)


def _noise(sample: _Sample, results: Array, controls: Array) -> tuple[Array, Array]:
    """Find the standard errors of the ends, and of value and u, from batches (7.9.4)."""
    count = max(_FEWEST_BATCHES, len(results) // _BATCH)
    used = len(results) // count * count
    batches = np.sort(results[:used].reshape(count, -1))

    ends = sample.interval(batches, controls[:used].reshape(count, -1))
    moments = np.column_stack([batches.mean(axis=1), batches.std(axis=1, ddof=1)])

    gain = noise_gain(count, len(results)) if sample.control else count
    of_ends, of_moments = ends.std(axis=0, ddof=1), moments.std(axis=0, ddof=1)

    return of_ends / math.sqrt(gain), of_moments / math.sqrt(count)


def _verdict(distance: Array, noise: Array, tolerance: float) -> bool | None:
    if np.all(distance + _CLEAR * noise <= tolerance):
        return True
    if np.any(distance - _CLEAR * noise > tolerance):
        return False

    return None


def _message(
    validates: bool | None, low: float, high: float, tolerance: float, noise: float
) -> str:
    """Say what a verdict means, from figures that are shares of u."""
    margin = _CLEAR * noise
    meanings = {
        True: "Both are within it, so the linear result may be quoted.",
        False: "That is exceeded, so quote Monte Carlo's interval instead of the linear one.",
        None: f"The draws fix these distances only to within {100 * margin:.2f} % of u, which "
        "leaves open whether the tolerance is met. Neither end is off by more than about "
        f"{100 * (max(low, high) + margin):.2f} % of u. If that matters, make more draws, or "
        "quote Monte Carlo's interval.",
    }

    return (
        f"The ends of the linear interval lie {100 * low:.2f} % and {100 * high:.2f} % of u from "
        f"Monte Carlo's, and the tolerance is {100 * tolerance:.2f} % of u. {meanings[validates]}"
    )


def _histogram(ordered: Array, ends: Array) -> Histogram:
    """Count the draws near the intervals. A few far ones would squeeze the rest into one bin."""
    margin = _MARGIN * np.ptp(ends)
    edges = np.linspace(ends.min() - margin, ends.max() + margin, _BINS + 1)
    counts = np.diff(np.searchsorted(ordered, edges))

    return Histogram(float(edges[0]), float(edges[-1]), tuple(counts.tolist()))


def _notes(sample: _Sample, failed: int, heavy_tailed: list[str], stable: bool) -> tuple[str, ...]:
    notes = []

    if heavy_tailed:
        notes.append(
            f"With fewer than four readings the t distribution of {', '.join(heavy_tailed)} has "
            "no variance. Judge by the interval, and not by Monte Carlo's u."
        )
    if sample.unphysical:
        notes.append(
            f"{sample.unphysical:,} of {sample.draws:,} draws left the physical range. "
            f"{failed:,} of them gave no number and are left out; the others are kept."
        )
    if not stable:
        notes.append(f"After {sample.draws:,} draws the last digit is not yet stable.")

    return tuple(notes)
