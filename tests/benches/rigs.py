"""The package's templates, filled in as the owner of a simulated bench would."""

import json
import tomllib

from tests.benches import forward as true
from viscometer.methods import METHODS


def filled_in(bench, changes):
    """The rig file. `changes` go by dotted key, and None takes a key out.

    The corrections and the ends are the template's own, but for the humidity, which is known.
    """
    method = "single-capillary" if len(bench.tubes) == 1 else "series-capillary"

    return edited(template(method), _known_of(bench) | changes)


def template(method):
    return METHODS[method].template.read_bytes()


def edited(text, changes):
    """The rig file with these changes. A key within a list of tables goes into the first."""
    rig = tomllib.loads(text.decode())

    for key, value in changes.items():
        *path, last = key.split(".")
        table = rig
        for name in path:
            table = table.setdefault(name, {})
            table = table[0] if isinstance(table, list) else table

        if value is None:
            table.pop(last, None)
        else:
            table[last] = value

    return as_toml(rig)


def as_toml(content):
    return "".join(f"{key} = {_inline(value)}\n" for key, value in content.items()).encode()


def percent(share):
    return {"u": f"{100 * share:g} %"}


def _known_of(bench):
    known = {
        "name": "A simulated bench",
        "capillary": [
            {
                "length": {"value": f"{length} m", "limit": f"{true.LIMIT_LENGTH} m"},
                "diameter": {"value": f"{bore} m", **percent(true.U_BORE)},
            }
            for length, bore in bench.tubes
        ],
        "glass.expansion": f"{true.GLASS_EXPANSION} 1/K",
        "glass.reference_temperature": f"{true.ROOM} K",
        "flowmeter.factor": {"value": 1.0, **percent(true.U_METER)},
        "gas.density": percent(true.U_DENSITY),
        "corrections.humidity": bench.humidity,
        "thermocouples": None,
        "instruments": None,
        "effects": None,
        "readings": {
            "limb": {"u": f"{true.U_LIMB} m"},
            "dp": {"u": f"{true.U_DP} Pa"},
            "flow": percent(true.U_FLOW),
            "volume": {"u": f"{true.U_VOLUME} m^3"},
            "time": {"u": f"{true.U_TIME} s"},
            "barometer": {"limit": f"{true.LIMIT_BAROMETER} Pa"},
            "temperature": {"limit": f"{true.LIMIT_TEMPERATURE} K"},
        },
    }

    if len(bench.tubes) == 2:
        oil = {"value": f"{true.OIL} kg/m^3", "limit": f"{true.LIMIT_OIL} kg/m^3"}
        known |= {"manometer.density": oil, "ends": None}  # both tubes have the same ends

    return known


def _inline(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {_inline(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"

    return json.dumps(value)
