"""Kinds of quantity and errors stay the same through pickle, deepcopy and other processes."""

import copy
import multiprocessing
import pickle
from dataclasses import replace

import pytest

from viscometer.pages.blocks import ascii_name, viscosity_unit
from viscometer.tables import units
from viscometer.uncertainty.inputs import Input, Inputs, origin_of
from viscometer.uncertainty.uncertain import errors_as_ufloats


def pickled(thing):
    return pickle.loads(pickle.dumps(thing))


each_copy = pytest.mark.parametrize("copied", [pickled, copy.copy, copy.deepcopy])


@each_copy
def test_a_known_kind_is_its_own_copy(copied):
    assert all(copied(kind) is kind for kind in units.KINDS)


@each_copy
def test_other_kinds_compare_by_value(copied):
    kind = units.Kind("length", "m", "furlong", {"furlong": 201.168})

    assert copied(kind) in {kind}
    assert copied(kind) != units.LENGTH


@each_copy
def test_the_default_unit_keeps_its_plain_name(copied):
    assert ascii_name(copied(viscosity_unit(None))) == "uPa*s"


@each_copy
def test_an_origin_equals_its_copy_and_no_other(copied):
    origin = origin_of()

    assert copied(origin) == origin != origin_of()


def test_a_worker_knows_an_error_by_the_same_origin():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(origin_of, ("bore", 1.0)) == origin_of("bore", 1.0)


@each_copy
def test_only_shared_errors_are_common_to_rows(copied):
    inputs = Inputs((Input("bore", 1.0, 0.1), Input("time", 1.0, 0.2, shared=False)))
    first = errors_as_ufloats(inputs.of_row("sheet", 3))
    again, other = (errors_as_ufloats(copied(inputs).of_row("sheet", row)) for row in (3, 4))

    assert (first["time"] - again["time"]).s == 0
    assert (first["bore"] - other["bore"]).s == 0
    assert (first["time"] - other["time"]).s == pytest.approx(0.2 * 2**0.5)


def test_readings_from_one_template_are_independent():
    period = Input("period", 1.0, 0.3, shared=False)
    errors = errors_as_ufloats(
        Inputs((period, replace(period, name="decrement", u=0.4))).of_row("sheet", 0)
    )

    assert (errors["period"] - errors["decrement"]).s == pytest.approx(0.5)
