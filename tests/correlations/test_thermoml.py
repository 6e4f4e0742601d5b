"""Reading and writing ThermoML. The XML that stands here holds made-up numbers."""

from dataclasses import replace

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

import viscometer as vm
from tests.support import OUTSIDE, ROOT, near, needs_outside
from viscometer.correlations.fitting.selecting import _with_density
from viscometer.correlations.fitting.thermoml import is_thermoml, read_thermoml
from viscometer.fluids.gas import find_gas
from viscometer.rigs.description import VISCOSITY
from viscometer.tables.sources import Source

T, P = "Temperature, K", "Pressure, kPa"
FLUID = "Fluid (supercritical or subcritical phases)"
WRITTEN = [("nitrogen", False), ("nitrogen", True), ("disk", False), ("air-tube", True)]


def x(path, *content):
    text = "".join(map(str, content))
    for tag in reversed(path.split("/")):
        text = f"<{tag}>{text}</{tag}>"

    return text


def data_set(state=None, fixed=None, phase="Gas", fluids=(1,), how="", stated=""):
    state = list(enumerate((state or {T: 300, P: 100}).items(), 1))

    return x(
        "PureOrMixtureData",
        *(x("Component/RegNum/nOrgNum", n) for n in fluids),
        x(
            "Property",
            x("nPropNumber", 1),
            x("Property-MethodID/PropertyGroup/TransportProp/ePropName", "Viscosity, Pa*s"),
            x("PropPhaseID/ePropPhase", phase),
            how,
        ),
        *(
            x("Constraint", x("ConstraintID/ConstraintType/e", name), x("nConstraintValue", value))
            for name, value in (fixed or {}).items()
        ),
        *(
            x("Variable", x("nVarNumber", n), x("VariableID/VariableType/e", name))
            for n, (name, _) in state
        ),
        x(
            "NumValues",
            *(x("VariableValue", x("nVarNumber", n), x("nVarValue", v)) for n, (_, v) in state),
            x("PropertyValue", x("nPropNumber", 1), x("nPropValue", ".00002"), stated),
        ),
    )


def report(*sets):
    compounds = (
        x("Compound", x("RegNum/nOrgNum", n), x("sCommonName", name))
        for n, name in enumerate(("nitrogen", "carbon dioxide"), 1)
    )
    return x("DataReport", *compounds, *sets)


def read(content):
    return read_thermoml(Source("f.xml", content.encode() if isinstance(content, str) else content))


def reduced(name, combine=False):
    return vm.reduce(ROOT / f"runs/{name}.csv", combine=combine)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (report(), True),
        ('<?xml version="1.0"?><!-- <html> --><other/>', True),
        ("<!DOCTYPE DataReport []><DataReport/>", True),
        ('<?xml version="1.0"?><?mso-application ?><ss:Workbook >', False),
        ("<!DOCTYPE html><html></html>", False),
        ("<T>,viscosity\n300,18", False),
    ],
)
def test_xml_is_recognised(text, expected, encoding):
    assert is_thermoml(Source("f", text.encode(encoding))) is expected


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.floats(100, 1000), st.floats(1, 1e4))
def test_the_state_may_stand_in_any_order_or_as_a_constraint(t, p):
    forms = data_set({T: t, P: p}), data_set({P: p, T: t}), data_set({P: p}, fixed={T: t})
    data = read(report(*forms))

    assert list(data.gases) == ["Nitrogen"] * 3
    assert list(data.measurements.states.temperature) == [t] * 3
    assert list(data.pressure) == [1000 * p] * 3
    assert not data.warnings


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("Mass density, kg/m3", 2.80134),
        ("Specific volume, m3/kg", 1 / 2.80134),
        ("Amount density, mol/m3", 100),
        ("Molar volume, m3/mol", 0.01),
    ],
)
def test_forms_of_density(name, value):
    data = read(report(data_set({T: 300, name: value})))

    assert data.measurements.states.density[0] == near(2.80134, 1e-5)


@pytest.mark.parametrize(("tag", "n"), [("PropUncertainty", "n"), ("CombinedUncertainty", "nComb")])
@pytest.mark.parametrize(
    ("form", "key", "number", "k"),
    [
        ("Std", "CoverageFactor", 2, 1),
        ("Expand", "CoverageFactor", 3, 3),
        ("Expand", "UncertLevOfConfid", 95, 1.959964),
    ],
)
def test_forms_of_uncertainty(tag, n, form, key, number, k):
    first = x(f"{n}UncertAssessNum", 1)
    how, stated = x(tag, first, x(n + key, number)), x(tag, first, x(f"{n}{form}UncertValue", 1e-7))
    data = read(report(data_set(how=how, stated=stated)))

    assert data.measurements.own[0, 0] == near((1e-7 / k) ** 2, 1e-6)
    assert [w.code for w in data.warnings] == ["independent-u"]


def test_uncertainties_of_only_some_points_are_left_out():
    data = read(report(data_set(stated=x("PropUncertainty/nStdUncertValue", 1e-7)), data_set()))

    assert not data.measurements.own.any()
    assert "1 of the 2 points" in data.warnings[0].message


def test_mixtures_are_named_as_left_out_and_each_point_has_its_phase():
    either = (data_set({T: 280, P: p}, phase=FLUID, fluids=[2]) for p in (100, 10_000))
    data = read(report(data_set(fluids=[1, 2]), data_set(phase="Liquid"), *either))
    (warning,) = data.warnings

    assert list(data.is_liquid) == [True, False, True]
    assert warning.code == "left-out"
    assert "mixture of Nitrogen and CarbonDioxide" in warning.message


@pytest.mark.parametrize(
    ("fraction", "gases"), [(1, ["CarbonDioxide"]), (0, ["Nitrogen"]), (0.5, [])]
)
def test_the_ends_of_a_mixture_are_pure(fraction, gases):
    mixture = data_set({T: 300, "Mole fraction": fraction}, fluids=[1, 2]).replace(
        "fraction</e></VariableType>", "fraction</e></VariableType>" + x("RegNum/nOrgNum", 2)
    )

    assert list(read(report(mixture, data_set())).gases[:-1]) == gases


@pytest.mark.parametrize(
    ("identifiers", "expected"),
    [
        ({"sCommonName": "ethane, 1,1,1,2-tetrafluoro-"}, "R134a"),
        ({"sCommonName": "ethane, 1,1,2,2-tetrafluoro-", "sFormulaMolec": "C2H2F4"}, None),
        ({"sStandardInChI": "InChI=1S/C2H2F4/c3-1-2(4,5)6/h1H2"}, "R134a"),
        ({"sStandardInChIKey": "LFQSCWFLJHTTHZ-UHFFFAOYSA-N"}, "Ethanol"),
        ({"RegNum/nCASRNum": 75285, "sCommonName": "butane"}, "IsoButane"),
        ({"sFormulaMolec": "CH2F2"}, "R32"),
        ({"sFormulaMolec": "C2H6O"}, None),
        ({"sFormulaMolec": "C4H10"}, None),
    ],
)
def test_a_fluid_is_known_by_its_identifiers(identifiers, expected):
    compound = x("Compound", x("RegNum/nOrgNum", 1), *(x(*each) for each in identifiers.items()))
    (name,) = read(x("DataReport", compound, data_set())).gases

    assert (find_gas(name) and name) == expected


def saved(tmp_path, name, values, phase, quantity="Viscosity, Pa*s"):
    sets = (data_set({T: t}, phase=phase).replace(".00002", str(v)) for t, v in values.items())
    text = report(*sets).replace("nitrogen", name).replace("Viscosity, Pa*s", quantity)
    (tmp_path / "f.xml").write_text(text)

    return tmp_path / "f.xml"


def codes(fitted):
    return [warning.code for warning in fitted.warnings]


def test_the_phases_of_an_unknown_fluid_are_parted_with_a_warning(tmp_path):
    values = {230: 5e-4, 240: 4e-4, 300: 12e-6, 320: 13e-6, 340: 14e-6}
    fitted = vm.fit(saved(tmp_path, "novel", values, FLUID), "polynomial", degree=1)

    assert fitted.values(310.0)["viscosity"][0] == near(12.5e-6, 1e-9)
    assert codes(fitted) == ["gas-assumed", "left-out"]


def test_a_kinematic_viscosity_is_fitted_and_other_models_name_those_that_suit(tmp_path):
    path = saved(tmp_path, "oil", {313: 68e-6, 373: 8.7e-6}, "Liquid", "Kinematic viscosity, m2/s")

    assert vm.fit(path, "walther").values(313.0)["kinematic_viscosity"][0] == near(68e-6, 1e-6)
    with pytest.raises(vm.InputError, match=r"of a liquid\. Fit walther or vogel"):
        vm.fit(path, "sutherland")


@pytest.mark.parametrize("factor", [1e-3, 1, 1e3])
@pytest.mark.parametrize("model", ["polynomial", None])
@pytest.mark.parametrize(
    ("name", "phase", "own", "values"),
    [
        ("argon", "Gas", "sutherland", {280: 21.5e-6, 300: 22.7e-6, 320: 24e-6, 340: 25.2e-6}),
        ("water", "Liquid", "vogel", {283: 1.31e-3, 293: 1e-3, 313: 0.653e-3, 333: 0.466e-3}),
    ],
)
def test_values_a_thousand_times_off(name, phase, own, values, model, factor, tmp_path):
    values, table = {t: v * factor for t, v in values.items()}, tmp_path / "t.csv"
    rows = (f"{name},{t},{v}\n" for t, v in values.items())
    table.write_text("gas,temperature [K],viscosity [Pa*s]\n" + "".join(rows))

    # As a table under a polynomial, water a thousand times too thin could be a cold gas.
    is_open = model and name == "water" and factor < 1
    for path in [saved(tmp_path, name, values, phase), *[table] * (not is_open)]:
        assert ("implausible" in codes(vm.fit(path, model or own))) == (factor != 1)


def test_a_table_in_centistokes_with_an_excluded_point(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("temperature [K],viscosity [cSt],excluded\n313,68,\n340,5,bubble\n373,8.7,\n")
    fitted = vm.fit(path, "walther")

    assert fitted.values(313.0)["kinematic_viscosity"][0] == near(68e-6, 1e-6)
    assert "left-out" in codes(fitted)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (report(), "no viscosity"),
        (report(data_set(fluids=[1, 2])), "no viscosity.*mixture"),
        ('<!DOCTYPE a [<!ENTITY e SYSTEM "absent.txt">]><a>&e;</a>', "external entities"),
        (report(data_set())[:-30], "damaged"),
        ('<?xml version="1.0" encoding="none"?><a/>', "damaged"),
        ("<other/>", "not ThermoML"),
        (report(data_set({T: "NaN"})), "data set 1: point 1: nVarValue is 'NaN'"),
        (report(data_set({P: 100})), "temperature is missing"),
        (report(data_set(fluids=[3])), "not among"),
    ],
)
def test_bad_files_are_refused(text, words):
    with pytest.raises(vm.InputError, match=f"^f.xml.*{words}"):
        read(text)


@needs_outside
@pytest.mark.parametrize(
    ("name", "gases", "first"),
    [
        ("argon-disk", ["Argon"] * 49, (22.263e-6, 0.0015)),
        ("nitrogen-hydrogen-capillary", ["Nitrogen"] * 32 + ["Hydrogen"] * 17, (17.74e-6, 0.02)),
    ],
)
def test_published_files_are_read_whole(name, gases, first):
    data = read((OUTSIDE / f"thermoml/{name}.xml").read_bytes())
    viscosity, u = data.measurements.viscosity[0], data.measurements.own[0, 0] ** 0.5

    assert list(data.gases) == gases
    assert (viscosity, u / viscosity) == near(first, 1e-9)


@needs_outside
def test_vogels_argon_agrees_with_the_reference_on_average():
    data = read((OUTSIDE / "thermoml/argon-disk.xml").read_bytes())
    points, argon = data.measurements, find_gas("argon")
    temperature = points.states.temperature
    pressure = PropsSI("P", "T", temperature, "D", points.states.density, "Argon")
    deviations = points.viscosity / argon.reference(temperature, pressure) - 1

    assert abs(deviations.mean()) < 5e-4


@pytest.mark.parametrize("name", ["nitrogen", "disk", "air-tube"])
def test_points_read_back(name, tmp_path):
    result = reduced(name)
    result.save(tmp_path / "r.xml", unit="cP")
    data, job = read((tmp_path / "r.xml").read_bytes()), result._job
    found, kept = data.measurements, ~job.left_out()

    assert list(data.gases) == list(job.subjects()[kept])
    assert data.pressure == near(job.column("pressure")[kept], 1e-15)
    assert np.array_equal(found.viscosity, job.column("viscosity")[kept])
    assert np.array_equal(found.states.temperature, job.column("temperature")[kept])
    assert np.array_equal(found.states.density, job.column("density")[kept])
    assert np.array_equal(found.own[:, 0], job.column("viscosity", "u")[kept] ** 2)
    assert np.array_equal(found.own[:, 2], job.column("temperature", "u")[kept] ** 2)


def test_means_read_back():
    result = reduced("nitrogen", combine=True)
    found = read(result.to_bytes(".xml")).measurements

    assert list(found.viscosity) == [mean.viscosity.value for mean in result.combined()]
    assert found.own[:, 0] ** 0.5 == near([mean.viscosity.u for mean in result.combined()], 1e-14)


def test_points_that_stay_out_of_means_are_not_written(monkeypatch):
    result = reduced("nitrogen")
    job = result._job

    monkeypatch.setattr(type(job), "left_out", lambda self: np.arange(len(self)) != 1)
    found = read(result.to_bytes(".xml")).measurements
    assert list(found.viscosity) == [job.column("viscosity")[1]]

    monkeypatch.setattr(type(job), "left_out", lambda self: np.ones(len(self), bool))
    with pytest.raises(vm.InputError, match="no point can be written"):
        result.to_bytes(".xml")


def test_a_liquid_is_written_from_its_outline_and_its_name_stays_text(monkeypatch):
    result = reduced("nitrogen")
    job = result._job
    (run,) = job.runs
    results = replace(VISCOSITY, name="kinematic_viscosity"), VISCOSITY
    method = replace(run.rig.method, phase="liquid", results=results, exported={})
    run.rig = replace(run.rig, method=method)
    run.steps["kinematic_viscosity"] = run.steps.pop("viscosity")
    monkeypatch.setattr(type(job), "subjects", lambda self: ["<b>oil</b> &\x00"] * len(self))

    root = etree.fromstring(result.to_bytes(".xml"))

    assert root.findtext(".//{*}sCommonName") == "<b>oil</b> &\\x00"
    assert root.findtext(".//{*}ePropPhase") == "Liquid"
    assert [e.text for e in root.iter("{*}ePropName")] == ["Kinematic viscosity, m2/s"]
    assert [e[0].text for e in root.iter("{*}VariableType")] == [T]
    assert len(root.find("{*}Citation")) == 0


@needs_outside
@pytest.mark.parametrize(("name", "combine"), WRITTEN)
def test_what_is_written_follows_the_schema(name, combine):
    schema = etree.XMLSchema(etree.parse(OUTSIDE / "thermoml/ThermoML.xsd"))
    written = reduced(name, combine).to_bytes(".xml")

    assert schema.validate(etree.fromstring(written)), schema.error_log


def test_a_stated_density_stays_beside_a_point_without_one():
    """Nitrogen as an ideal gas at 300 K and 100 kPa has 1.123 kg/m³."""
    data = read(report(data_set({T: 300, P: 100, "Mass density, kg/m3": 1.2}), data_set()))

    assert _with_density(data, "excess").measurements.states.density == near([1.2, 1.123], 1e-3)
