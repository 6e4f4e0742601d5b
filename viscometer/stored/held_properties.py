"""Recomputes a result of 1.0, 1.1 or 1.2 under another CoolProp, from what its points hold.

Those releases stored no list of the properties that they used, but their points' steps show them.
Today's library is scaled until it gives exactly those steps, and by the nearest state's factor
elsewhere. Every value must then follow as exactly as ever. The library's slopes are not held, so
the figures that depend on them, which are the uncertainties, get a tolerance.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias

import numpy as np

from viscometer.disk.edge import EdgeRecord
from viscometer.fluids import coolprop
from viscometer.fluids.gas import require_gas
from viscometer.fluids.liquids import pure_liquid
from viscometer.fluids.properties import PropertySource
from viscometer.methods import METHODS
from viscometer.reduction.run import Batch, Run
from viscometer.releases import Rules
from viscometer.rigs.description import Steps
from viscometer.rigs.records import Record
from viscometer.rigs.rig import library_scale
from viscometer.samples.gases import gas_of
from viscometer.stored import provenance
from viscometer.stored.comparison import Difference
from viscometer.stored.library import Deviation
from viscometer.stored.reading import Deferred, Stored
from viscometer.uncertainty.dual import Array, Dual, Number, gradient_of, value_of

_DENSITY, _VISCOSITY, _CONSTANT = "density", "viscosity", "constant"
_KINDS = {
    "density_ratio": _DENSITY,
    "liquid_density": _DENSITY,
    "viscosity": _VISCOSITY,
    "liquid_kinematic_viscosity": _VISCOSITY,
    _CONSTANT: _CONSTANT,
}


class _HeldStep(NamedTuple):
    """A figure that shows a property. It rises with it if `sign` is 1, and else it falls."""

    name: str
    kind: str
    sign: int = 1


# Where two figures show one property at one state, the first sets it and the second must follow.
_HELD_STEPS = (
    _HeldStep("density_1", _DENSITY),
    _HeldStep("density_2", _DENSITY),
    _HeldStep("density_flowmeter", _DENSITY),
    _HeldStep("density", _DENSITY),
    _HeldStep("dp_1", _DENSITY, -1),  # through the weight of the gas in the manometer
    _HeldStep("nominal_density", _DENSITY),
    _HeldStep("reference", _VISCOSITY),
    _HeldStep("nominal_factor", _VISCOSITY, -1),
    _HeldStep("reference_factor", _CONSTANT),
    _HeldStep("constant", _CONSTANT),
    _HeldStep("newell_constant", _CONSTANT),
    _HeldStep("edge_factor", _CONSTANT),
    _HeldStep("relative_viscosity", _CONSTANT, -1),  # through the kinetic-energy term
)
_RATIOS = ("nominal_density", "nominal_factor")  # each rests on the library at two states

_MOST_ROUNDS = 20
_SETTLED = 1e-12
_SAME_STATE = 11  # decimals of a state's logarithms
_NO_INFLUENCE = 1e-7  # d ln step / d ln property
_FAR_BEYOND = 1.0  # a logarithm of a factor that no limit would let pass

# A new correlation changes a viscosity's slope against temperature by less than this share.
_SLOPE_LIMIT = 0.2

# The uncertainties may differ by so many times the properties' largest difference, within bounds.
_GAIN, _LEAST_TOLERANCE, _MOST_TOLERANCE = 10, 1e-3, 0.02

# A warning is near its threshold if it turns when what is not held changes by this share.
_NUDGES = {"density_ratio": 2e-3, "viscosity": 0.02, "dew_temperature": 1e-3}


class Property(NamedTuple):
    """A property of one fluid, or the constant that one record gives."""

    owner: str
    name: str


State: TypeAlias = tuple[float, ...]
Factors: TypeAlias = dict[Property, dict[State, float]]


@dataclass(frozen=True)
class _Use:
    """One call of the library, with the logarithms of its states and of the factors on it."""

    of: Property
    states: list[Array]
    factors: Array

    def at(self, place: int) -> tuple[State, float]:
        state = tuple(round(_item(each, place), _SAME_STATE) for each in self.states)

        return state, _item(self.factors, place)


def _item(column: Number, place: int) -> float:
    values = np.ravel(value_of(column))

    return float(values[place if values.size > 1 else 0])


class _ScaledLibrary(PropertySource):
    """Today's library, times the factor of the nearest held state. `factors` are logarithms.

    A `nudge` of 1 or -1 moves the properties that are held nowhere. While `uses` is a list, each
    call is entered there, and its result carries a derivative by the logarithm of its own factor.
    """

    def __init__(self, factors: Factors, nudge: int = 0) -> None:
        from scipy.spatial import KDTree  # slow to load, and needed only under another CoolProp

        self.nudge = nudge
        self.uses: list[_Use] | None = None
        self._tables = {
            of: (KDTree(list(held)), np.array(list(held.values()))) for of, held in factors.items()
        }

    def evaluate(
        self, fluid: str, name: str, function: Callable[..., float], *arguments: Number
    ) -> Number:
        found = super().evaluate(fluid, name, function, *arguments)

        return found * self._factor(Property(fluid, name), arguments)

    def rules(self, rules: Rules) -> Rules:
        replaced = dict([*rules.replaced.items(), library_scale.was(self._of_record)])

        return replace(rules, replaced=replaced, within=self.in_force)

    def _of_record(self, record: Record, *state: Number) -> Number:
        return self._factor(_constant_of(record), state or (1.0,))

    def _factor(self, of: Property, arguments: Sequence[Number]) -> Number:
        if of not in self._tables and self.uses is None:
            return 1 + self.nudge * _NUDGES.get(of.name, 0.0)

        with np.errstate(all="ignore"):
            logarithms = (np.nan_to_num(np.log(value_of(each)), neginf=0.0) for each in arguments)
            states = list(np.broadcast_arrays(*logarithms))

        factors = np.zeros(states[0].shape)
        if of in self._tables:
            tree, held = self._tables[of]
            factors = held[tree.query(np.stack(states, axis=-1).clip(-1e3, 1e3))[1]]

        if self.uses is None:
            return np.exp(factors)

        self.uses.append(_Use(of, states, factors))

        return Dual(np.exp(factors), {str(len(self.uses) - 1): np.exp(factors)})


def _constant_of(record: Record) -> Property:
    return Property(f"{record.title} ({record.source.name})", _CONSTANT)


# Finding the factors. A step may rest on several, so they are refined in rounds.


@dataclass(frozen=True)
class _Influence:
    """How strongly each row's step changes with one call of the library: d ln step / d ln call."""

    use: _Use
    strength: Array


@dataclass(eq=False)
class _Round:
    """One reduction with a scaled `library`, and the better `factors` that it gives.

    `exposed` are the labels of the points that rest on the library at all, and `with_slope` of
    those whose temperature coefficient is the library's. `records` are the keys of the records
    that rest on it, and `calibrants` name the fluid behind each one's constant.
    """

    held: Mapping[str, Stored]
    library: _ScaledLibrary
    factors: Factors = field(default_factory=dict)
    exposed: set[str] = field(default_factory=set)
    with_slope: set[str] = field(default_factory=set)
    records: set[str] = field(default_factory=set)
    change: float = 0.0
    calibrants: dict[Property, str] = field(default_factory=dict)

    def take(self, runs: Sequence[Run]) -> None:
        traced = []
        for run in runs:
            self._note_records(run)
            traced += [
                (run, batch, *self._traced(run, batch, number))
                for number, batch in enumerate(run.batches)
                if np.any(run.alive & (run.batch_of == number))
            ]

        anchors: Factors = {}
        for held in _HELD_STEPS:
            for run, batch, places, steps, uses in traced:
                influences = self._influences(steps.get(held.name, 0.0), uses, held.kind)
                for place in places if influences else ():
                    stored = self.held.get(run.labels[batch.rows[place]], {}).get(held.name)
                    if stored is not None:
                        fresh = _item(steps[held.name], place)
                        self._refine(held, stored / fresh, fresh, influences, place, anchors)

        for of, states in anchors.items():
            self.factors[of] = states | self.factors.get(of, {})

    def _note_records(self, run: Run) -> None:
        for key, record in run.rig.records.items():
            self.library.uses = []
            results = record.results(record.all_inputs.values()).values()
            calls = [self.library.uses[int(n)] for each in results for n in gradient_of(each)]

            fluids = [call.of.owner for call in calls if call.of.name != _CONSTANT]
            if isinstance(record, EdgeRecord):
                fluids = [require_gas(name).coolprop_name for name in record.library_gases]

            if fluids:
                self.records.add(key)
                self.calibrants[_constant_of(record)] = fluids[0]

    def _traced(self, run: Run, batch: Batch, number: int) -> tuple[list[int], Steps, list[_Use]]:
        """Give the places of a batch's points, and their steps with derivatives by each use."""
        uses = self.library.uses = []
        steps = batch.model(batch.inputs.values())
        if "measured_density" in steps:
            steps |= {"density": steps["measured_density"], "nominal_density": steps["density"]}

        places = np.flatnonzero((run.alive & (run.batch_of == number))[batch.rows]).tolist()
        labels = {run.labels[row] for row in batch.rows[places].tolist()}

        if (reference := _reference(run, batch.rows)) is not None:
            steps["reference"] = reference

        calls = (uses[int(n)].of for step in steps.values() for n in gradient_of(step))
        if any(of.name != _CONSTANT or of in self.calibrants for of in calls):
            self.exposed |= labels

        self.library.uses = None
        if _has_slope(run, batch.rows[places]):
            self.exposed |= labels
            self.with_slope |= labels

        return places, steps, uses

    def _influences(self, step: Number, uses: list[_Use], kind: str) -> list[_Influence]:
        return [
            _Influence(use, np.asarray(slope / value_of(step)))
            for use, slope in ((uses[int(n)], slope) for n, slope in gradient_of(step).items())
            if _KINDS.get(use.of.name) == kind and (kind != _CONSTANT or use.of in self.calibrants)
        ]

    def _refine(
        self,
        held: _HeldStep,
        ratio: float,
        fresh: float,
        influences: list[_Influence],
        place: int,
        anchors: Factors,
    ) -> None:
        """Take one of Newton's steps on the factor that a point's step shows most directly."""
        ranked = sorted(influences, key=lambda each: -held.sign * _item(each.strength, place))
        use, strength = ranked[0].use, _item(ranked[0].strength, place)
        if not (ratio > 0 and held.sign * strength > _NO_INFLUENCE):
            return

        state, factor = use.at(place)
        better = min(max(factor + math.log(ratio) / strength, -_FAR_BEYOND), _FAR_BEYOND)

        if held.name in _RATIOS:
            other_state, other = ranked[-1].use.at(place)
            anchors.setdefault(ranked[-1].use.of, {})[other_state] = other

            if held.name == "nominal_factor":  # a small step in temperature can hide little
                room = _SLOPE_LIMIT * abs(math.log(fresh) - other + factor)
                better = min(max(better, other - room), other + room)

        if state not in self.factors.setdefault(use.of, {}):
            self.factors[use.of][state] = better
            self.change = max(self.change, abs((better - factor) * strength))


def _reference(run: Run, rows: Array) -> Number | None:
    """Work out the step `reference` of these rows again, unless the library does not give it."""
    found, temperature = run.steps.get("reference", run.blank())[rows], run.steps["temperature"]
    subject = run.subject(rows[0])

    if "pressure" in run.steps and (gas := gas_of(subject)):
        reference = gas.reference(temperature[rows], run.steps["pressure"][rows])
    elif liquid := pure_liquid(subject.name):
        reference = liquid.kinematic_viscosity(temperature[rows])
    else:
        return None

    is_same = np.isclose(value_of(reference), found, rtol=1e-7, atol=0)

    return reference * np.where(is_same, 1.0, np.nan) if is_same.any() else None


def _has_slope(run: Run, rows: Array) -> bool:
    """Say whether the temperature coefficient of these rows is the library's."""
    liquid, found = pure_liquid(run.subject(rows[0]).name), run.steps.get("temperature_coefficient")
    if liquid is None or found is None:
        return False

    slopes = liquid.temperature_coefficient(run.as_measured("temperature")[rows])

    return bool(np.isclose(slopes, found[rows], rtol=1e-6, atol=0).any())


def _loaded(point: Stored | Deferred) -> Stored:
    return point.load() if isinstance(point, Deferred) else point  # type: ignore[return-value]


def _held_by(point: Stored) -> Stored:
    """Take a point's held steps, and the uncertainties by which its covariance is judged."""
    figures = {
        **point["steps"],
        "nominal_density": point.get("density"),
        "reference": (point["reference"] or {}).get("value"),
    }
    held = {each.name: figures.get(each.name) for each in _HELD_STEPS}
    estimates = {key: each for key, each in point.items() if isinstance(each, dict)}
    relative = [_size(e["u"]) / e["value"] for e in estimates.values() if "U" in e and e["value"]]

    return {
        **{name: value for name, value in held.items() if isinstance(value, float)},
        "temperature": point["temperature"]["value"],
        "relative_u": min(relative, default=0.0),
        "u": {name: _size(each.get("u")) for name, each in estimates.items()},
    }


def _size(figure: object) -> float:
    return abs(figure) if isinstance(figure, float) and math.isfinite(figure) else 0.0


def held_properties(stored: Stored, rules: Rules) -> "PointProperties | None":
    """Find the properties that an old result's points hold, if another CoolProp made it.

    None means that it is to be compared as it is, which includes a result that rests on none.
    """
    origin = stored["provenance"]
    if rules.edition >= provenance.TABLES_SINCE or not coolprop.is_installed():
        return None
    if origin["versions"].get("CoolProp") == coolprop.version():
        return None

    points = map(_loaded, stored["points"])
    held = {point["point"]: _held_by(point) for point in points}

    options = origin["options"] | {key: [] for key in origin["options"] if "monte_carlo" in key}
    factors: Factors = {}

    for _ in range(_MOST_ROUNDS):
        found = _Round(held, _ScaledLibrary(factors))
        with found.library.rules(rules).in_force(), np.errstate(all="ignore"):
            found.take(provenance.recompute({**origin, "options": options}, METHODS).job.runs)

        factors = found.factors
        if found.change < _SETTLED:
            break

    if not found.exposed:
        return None

    return PointProperties(
        factors, held, found.exposed, found.with_slope, found.records, found.calibrants
    )


# The tolerance of the figures that depend on the library's slopes.

_OF_DRAWS = ("value", "u", "low", "high", "shortest_low", "shortest_high")
_FROM_SLOPES = ("temperature_slope",)  # the inputs of a budget that are slopes themselves
_U_OF_SLOPE = 0.05  # the share of a slope that such a line stands for
_NUMBER = re.compile(r"([0-9]+\.[0-9]+)")
_COVARIANCE = re.compile(r"covariance\.(?:further\.(\w+)\.)?(\w+)\[(\d+)\]\[(\d+)\]")


@dataclass(frozen=True, eq=False)
class PointProperties:
    """What an old result shows of the library that made it. The parts are those of a `_Round`."""

    factors: Factors
    points: Mapping[str, Stored]
    exposed: set[str]
    with_slope: set[str]
    records: set[str]
    calibrants: Mapping[Property, str]
    least_tolerance: float = _LEAST_TOLERANCE

    def rules(self, rules: Rules, nudge: int = 0) -> Rules:
        """Add to a release's rules that the library gives the held properties."""
        return _ScaledLibrary(self.factors, nudge).rules(rules)

    def deviations(self) -> Iterator[Deviation]:
        """Yield each property's worst. A record's constant counts as its fluid's viscosity."""
        for of, states in self.factors.items():
            ratio = math.exp(max(states.values(), key=abs))
            fluid, name = (self.calibrants[of], _VISCOSITY) if of in self.calibrants else of
            held = f"{ratio:.6g} times CoolProp's"

            yield Deviation(fluid, _KINDS[name], abs(1 / ratio - 1), held, "1 times")

    @cached_property
    def tolerance(self) -> float:
        """The share by which an uncertainty may differ."""
        largest = max((each.size for each in self.deviations()), default=math.inf)

        return min(max(_GAIN * largest, self.least_tolerance), _MOST_TOLERANCE)

    def reconciled(self, stored: Stored, fresh: Stored) -> Stored:
        """Give `fresh` with each stored figure that differs only as far as the library explains."""
        by_label = {_label(point): point for point in stored["points"]}
        points = [
            Deferred(point.label, partial(self._point, by_label[point.label], point))
            if point.label in by_label and point.label in self.exposed
            else point
            for point in fresh["points"]
        ]

        for part in ("combined", "derived"):
            for old, new in _pairs(stored, fresh, part):
                if self.exposed.intersection(new["points"]):
                    self._for_mean(new)._quantity(old, new)

        for old, new in _pairs(stored, fresh, "effects"):
            self._accept_shares(old, new, "size", floor=self._relative_u)

        return {**fresh, "points": points}

    def explains(self, difference: Difference, result: str) -> bool:
        """Say whether this is an entry of the covariance of `result` within the tolerance."""
        match = _COVARIANCE.fullmatch(difference.figure)
        stored, fresh = difference.stored, difference.recomputed
        if not (match and isinstance(stored, int | float) and isinstance(fresh, int | float)):
            return False

        label = self._labels.get(int(match[3]))
        if label not in self.exposed or match[2] == "temperature":
            return False

        u = self.points[label]["u"]
        scale = u.get(match[1] or result, 0.0)
        if match[2] == "own":
            scale *= {"1": 2 * scale, "2": u["temperature"]}.get(match[4], 0.0)

        return bool(abs(stored - fresh) <= self.tolerance * scale)

    @cached_property
    def _labels(self) -> dict[int, str]:
        return dict(enumerate(self.points, start=1))

    @cached_property
    def _relative_u(self) -> float:
        """The scale of a correction's size, which may be a small difference of large ones."""
        return float(min(point["relative_u"] for point in self.points.values()))

    def _accept(self, old: Stored, new: Stored, key: str, scale: float) -> None:
        """Take the stored figure if it is within the tolerance, as a share of `scale`."""
        stored, fresh = old.get(key), new.get(key)
        if isinstance(stored, float) and isinstance(fresh, float):
            _put(new, key, stored if abs(stored - fresh) <= self.tolerance * scale else fresh)

    def _accept_shares(self, old: Stored, new: Stored, *keys: str, floor: float = 0.0) -> None:
        for key in keys:
            self._accept(old, new, key, _size(new.get(key)) + floor)

    def _point(self, stored: Stored | Deferred, fresh: Deferred) -> Stored:
        old, new = _loaded(stored), _loaded(fresh)
        self._quantity(old, new)
        self._accept_shares(old, new, "en")

        if new["point"] in self.with_slope:
            self._accept_shares(old["steps"], new["steps"], "temperature_coefficient")

        for one, other in _pairs(old, new, "corrections"):
            self._accept_shares(one, other, "relative", floor=self._relative_u)
        for part in ("alone", "together"):
            for one, other in _pairs(old.get("target") or {}, new.get("target") or {}, part):
                self._accept_shares(one, other, "needed", *["u"] * self._is_of_record(other))

        return new

    def _quantity(self, old: Stored, new: Stored) -> None:
        """Reconcile what points, means and derived quantities all have."""
        u = math.hypot(*(_size(line["contribution"]) for line in new.get("budget", ())))

        if "scatter" in new:
            self._mean(old, new)

        parts = (key for key, each in new.items() if isinstance(each, dict) and "U" in each)
        for one, other in [(old, new), *((old.get(key) or {}, new[key]) for key in parts)]:
            self._accept_shares(one, other, "u", "U", "k")
            self._accept(one, other, "dof", 4 * _size(other.get("dof")))  # it goes with u⁴

        if old.get("conformity") and new.get("conformity"):
            self._accept(old["conformity"], new["conformity"], "probability", 1.0)
        if "budget" in old and "budget" in new:
            self._budget(old["budget"], new["budget"], u)
        if "monte_carlo" in old and "monte_carlo" in new:
            self._monte_carlo(old["monte_carlo"], new["monte_carlo"])

    def _warming(self, mean: Stored) -> float:
        held = [self.points[each]["temperature"] for each in mean["points"] if each in self.points]

        return float(np.ptp(held or [0.0]))

    def _for_mean(self, mean: Stored) -> "PointProperties":
        """A blend's points show nothing of the viscosity by which they come to one temperature."""
        if any(_KINDS[of.name] == _VISCOSITY for of in self.factors) or not self._warming(mean):
            return self

        return replace(self, least_tolerance=_MOST_TOLERANCE)

    def _mean(self, old: Stored, new: Stored) -> None:
        """Let a mean move a little, as it rests on uncertainties and on the library's slope.

        The former are its weights. By the latter its points come to one temperature.
        """
        own = _size(new["scatter"]["u"])
        lines = (line for line in new.get("budget", ()) if line["input"] in _FROM_SLOPES)
        of_slope = sum(_size(line["contribution"]) for line in lines) / _U_OF_SLOPE
        room = (1 + of_slope / own) * (len(new["points"]) > 1) if own else 0.0

        results = [key for key, each in new.items() if isinstance(each, dict) and "U" in each]
        noise = room * own / _size(new[results[0]]["value"])

        for key in results:
            self._accept(old.get(key) or {}, new[key], "value", noise * _size(new[key]["value"]))

        self._accept(old["temperature"], new["temperature"], "value", self._warming(new))
        self._accept_shares(old["temperature"], new["temperature"], "u")

        for name, constant in new.get("solved", {}).items():
            stored = old["solved"].get(name, {})
            self._accept(stored, constant, "value", room * _size(constant["u"]))
            self._accept_shares(stored, constant, "u")

        self._accept_shares(old["scatter"], new["scatter"], "u")
        self._accept_shares(old["scatter"], new["scatter"], "chi_squared", "probability", floor=1.0)

        if old["trend"] and new["trend"]:
            for key in new["trend"]:
                floor = 1.0 if key == "probability" else _size(new["trend"].get("u"))
                self._accept_shares(old["trend"], new["trend"], key, floor=floor)

    def _budget(self, stored: list[Stored], fresh: list[Stored], u: float) -> None:
        """Judge each line against the whole budget, and let lines of nearly one size swap."""
        by_input: dict[str, list[Stored]] = {}
        for line in reversed(stored):
            by_input.setdefault(line["input"], []).append(line)

        places = {id(line): place for place, line in enumerate(stored)}
        order = {}
        for new in fresh:
            if not by_input.get(new["input"]):
                continue

            old = by_input[new["input"]].pop()
            order[id(new)] = places[id(old)]
            own_u, sensitivity = _size(new["u"]), _size(new["sensitivity"])

            self._accept(old, new, "contribution", u)
            self._accept(old, new, "share", 2.0)
            self._accept(old, new, "sensitivity", u / own_u if own_u else sensitivity)
            if self._is_of_record(new) or new["input"] in _FROM_SLOPES:
                self._accept(old, new, "u", u / sensitivity if sensitivity else own_u)
                self._accept(old, new, "dof", 4 * _size(new["dof"]))
            if new["input"] in _FROM_SLOPES:
                self._accept_shares(old, new, "value")

        as_stored = sorted(fresh, key=lambda line: order.get(id(line), len(stored)))
        sizes = [[_size(line["contribution"]) for line in lines] for lines in (fresh, as_stored)]
        if np.allclose(sizes[0], sizes[1], rtol=0, atol=2 * self.tolerance * u):
            fresh[:] = as_stored

    def _is_of_record(self, line: Stored) -> bool:
        return any(line["input"].startswith(f"{key}.") for key in self.records)

    def _monte_carlo(self, old: Stored, new: Stored) -> None:
        u = _size(new["u"])

        for key in new:
            if key in _OF_DRAWS:
                self._accept(old, new, key, 2 * u if key != "u" else u)
            elif key.endswith("_in_u"):
                self._accept(old, new, key, 2.0)

        # The message repeats those shares of u, in % and rounded.
        stored, fresh = (_NUMBER.split(str(each.get("message"))) for each in (old, new))
        if "message" in old and stored[::2] == fresh[::2]:
            pairs = zip(stored[1::2], fresh[1::2], strict=True)
            if all(abs(float(a) - float(b)) <= 200 * self.tolerance + 0.01 for a, b in pairs):
                _put(new, "message", old["message"])


def _put(fresh: Stored, key: str, figure: object) -> None:
    """Change the recomputed JSON, which is made anew for each comparison."""
    assert isinstance(fresh, dict)
    fresh[key] = figure


def _label(point: Stored | Deferred) -> object:
    return point.label if isinstance(point, Deferred) else point["point"]


def _pairs(stored: Stored, fresh: Stored, key: str) -> Iterator[tuple[Stored, Stored]]:
    return zip(stored.get(key, ()), fresh.get(key, ()), strict=False)
