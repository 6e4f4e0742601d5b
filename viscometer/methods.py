"""The list of methods. Each brings the kinds of record that its rigs may name."""

from viscometer.capillary.liquid_method import LIQUID
from viscometer.capillary.method import SERIES, SINGLE
from viscometer.disk.method import DISK
from viscometer.glass.method import GLASS
from viscometer.reduction.method import Method

METHODS: dict[str, Method] = {
    method.name: method for method in (SERIES, SINGLE, DISK, GLASS, LIQUID)
}
