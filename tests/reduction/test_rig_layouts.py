"""A changed rig file holds what was meant, however it is laid out."""

import copy
import random
import tomllib

import pytest

from viscometer.rigs.editing import changed
from viscometer.tables.sources import Source

READINGS = [
    ("readings.time.u = 1  # watch\nreadings.temperature.u = 2\n", "", ""),
    ("readings = { time = { u = 1 } }  # watch\n", "", ""),
    ("readings.time = { u = 1 }  # watch\n", "", ""),
    ("", "[readings.time]\nu = 1  # watch\n", "[readings.temperature]\nu = 2\n"),
    ("", "[readings]\ntime.u = 1  # watch\ntemperature.u = 2\n", ""),
]
TUBES = [
    ('tube = [{ serial = "1" }]\n', ""),
    ("", '[[tube]]\nconstant.value = 3\nserial = "1"\n'),
    ("", '[[tube]]\nserial = "1"\n[tube.constant]\nvalue = 3\n[[tube]]\nserial = "2"\n'),
]
PATHS = [
    ("samples", "Oil B", "beta"),
    ("samples", "Oil A", "note"),
    ("readings", "time", "u"),
    ("readings", "density", "u"),
    ("tube", 0, "constant", "u"),
    ("tube", 1, "serial"),
    ("limits", "determinability"),
    ("name",),
]


@pytest.mark.parametrize("seed", range(120))
def test_any_layout_keeps_its_keys_and_comments(seed):
    chance = random.Random(seed)
    readings, tubes = chance.choice(READINGS), chance.choice(TUBES)
    top = ['samples."Oil A".beta = 4  # oil\n', "gravity = 9.8\n", readings[0], tubes[0]]
    tables = [*readings[1:], tubes[1]]
    text = "format = 1\n" + "".join(chance.sample(top, 4) + chance.sample(tables, 3))

    values = ["a # b", True, {"value": 1.5, "u": "1 %"}]
    changes = {path: chance.choice(values) for path in chance.sample(PATHS, 3)}
    meant = tomllib.loads(text)
    for path, value in changes.items():
        holder = meant
        for part in path[:-1]:
            if isinstance(part, int):
                holder += [{}] * (part + 1 - len(holder))
            holder = holder[part] if isinstance(part, int) else holder.setdefault(part, {})
        holder[path[-1]] = copy.deepcopy(value)

    if chance.random() < 0.3:
        changes["gravity",] = None
        del meant["gravity"]

    written = changed(Source("rig.toml", text.encode()), changes).decode()

    assert tomllib.loads(written) == meant
    assert "# oil" in written
    assert "# watch" in written
