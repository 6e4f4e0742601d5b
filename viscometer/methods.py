"""The list of methods. Each brings the kinds of record that its rigs may name."""

from viscometer.capillary.liquid.entry import LIQUID
from viscometer.capillary.method.entry import SERIES, SINGLE
from viscometer.disk.method.entry import DISK
from viscometer.engine.method import Method
from viscometer.glass.method.entry import GLASS

METHODS: dict[str, Method] = {
    method.name: method for method in (SERIES, SINGLE, DISK, GLASS, LIQUID)
}
