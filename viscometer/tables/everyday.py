"""The headers that labs commonly write in place of a column's own name."""

from collections.abc import Collection

# In lower case, without spaces and signs. A unit must bear out those of numbers: t [s], T [K].
EVERYDAY = {
    name: frozenset(spellings.split())
    for name, spellings in {
        "temperature": "t temp temperatur température temperatura температура bathtemp "
        "bathtemperature testtemp testtemperature sampletemp sampletemperature gastemp "
        "gastemperature",
        "time": "t efflux effluxtime flowtime outflowtime runtime elapsedtime timing zeit время",
        "flow": "flowrate volumeflow volumeflowrate volumetricflow volumetricflowrate",
        "mass_flow": "massflowrate",
        "volume": "vol",
        "dp": "δp deltap pressuredrop pressuredifference differentialpressure",
        "barometer": "baro barometricpressure atmosphericpressure ambientpressure patm",
        "pressure": "p gaspressure",
        "period": "oscillationperiod periodofoscillation",
        "log_decrement": "logarithmicdecrement logdec",
        "viscosity": "visc dynamicviscosity",
        "sample": "samplename sampleid sampleno samplenumber liquidname",
        "gas": "gasname fluidname testgas",
        "tube": "tubeno tubenumber tubeid viscometerno viscometernumber viscometerid "
        "viscometerserial viscometerserialno serialno serialnumber",
    }.items()
}

# How the names start of the columns that give the same thing in another form
_FLOWS = ("flow", "mass", "volume")
_OTHER_FORMS = {
    "temperature": ("emf",),
    "time": ("flow", "mass_flow"),
    "flow": _FLOWS,
    "mass_flow": _FLOWS,
    "volume": _FLOWS,
    "mass": _FLOWS,
    "head": ("dp",),
    "dp": ("limb", "inlet_pressure", "entrance_pressure", "head"),
    "barometer": ("outlet_pressure",),
    "log_decrement": ("decrement", "ringdown"),
    "period": ("ringdown",),
    "viscosity": ("kinematic_viscosity",),
}


def is_given_otherwise(name: str, present: Collection[str]) -> bool:
    """Whether the columns that go by their own names give this one already, in any form."""
    starts = (name, *_OTHER_FORMS.get(name, ()))

    return any(other.startswith(starts) and "flowmeter" not in other for other in present)
