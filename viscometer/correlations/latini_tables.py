"""Tables I to IV of Latini et al. (1988).

The scan of table I is badly damaged, and was restored by requiring it to agree with table III.
The fitted B of R10 and R32, and the boiling points of R13B1 and R152a, are the least certain.
"""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class CatalogueEntry:
    """In K and kg/mol, with A and B in 1/cP. A mixture has `parts`: mole fractions by name."""

    critical_temperature: float
    range: tuple[float, float]
    a: float
    b: float
    predictive_b: float | None
    boiling_point: float | None = None
    molar_mass: float | None = None
    parts: dict[str, float] = field(default_factory=dict)


def _mixture(
    t_c: float, limits: tuple[float, float], a: float, b: float, other_b: float, **parts: float
) -> CatalogueEntry:
    return CatalogueEntry(t_c, limits, a, b, other_b, parts=parts)


LIQUIDS = {
    "R10": CatalogueEntry(556.40, (273, 373), 6.8190, 6.7777, 6.2161, 349.70, 153.80e-3),
    "R11": CatalogueEntry(471.15, (209, 352), 6.4291, 5.9891, 5.8432, 296.97, 137.40e-3),
    "R12": CatalogueEntry(385.00, (202, 312), 6.0925, 5.2213, 5.4124, 243.40, 120.90e-3),
    "R13": CatalogueEntry(302.00, (192, 272), 6.0708, 4.7654, 4.8332, 191.70, 104.50e-3),
    "R13B1": CatalogueEntry(340.15, (246, 301), 5.8453, 4.8649, 4.2716, 215.40, 148.90e-3),
    "R20": CatalogueEntry(536.40, (210, 353), 6.8923, 6.3323, 6.3213, 334.30, 119.40e-3),
    "R21": CatalogueEntry(451.60, (208, 347), 6.6348, 5.8954, 6.2591, 282.00, 102.90e-3),
    "R22": CatalogueEntry(369.20, (201, 299), 6.5890, 5.6482, 6.2198, 232.40, 86.50e-3),
    "R23": CatalogueEntry(299.05, (190, 257), 6.9230, 5.8824, 6.3543, 191.12, 70.00e-3),
    "R30": CatalogueEntry(510.00, (208, 374), 7.2713, 6.5572, 6.9970, 313.00, 84.90e-3),
    "R31": CatalogueEntry(426.59, (192, 315), 7.8468, 7.1284, 7.2104, 264.05, 68.50e-3),
    "R32": CatalogueEntry(357.26, (200, 287), 8.8083, 8.6737, 8.0234, 221.45, 52.00e-3),
    "R50": CatalogueEntry(190.60, (95, 170), 23.9002, 20.9204, None, 111.70, 16.04e-3),
    "R113": CatalogueEntry(487.26, (250, 400), 5.6641, 5.6912, 6.0659, 320.73, 187.40e-3),
    "R114": CatalogueEntry(418.90, (198, 331), 5.8908, 5.8109, 5.8069, 276.90, 170.90e-3),
    "R115": CatalogueEntry(353.20, (199, 303), 5.8544, 5.6579, 5.5811, 234.00, 154.50e-3),
    "R152a": CatalogueEntry(386.60, (200, 318), 8.6897, 8.0537, 7.2724, 248.45, 66.05e-3),
    "R170": CatalogueEntry(305.40, (95, 275), 14.9851, 12.8136, None, 184.50, 30.07e-3),
}

MIXTURES = {
    "R500": _mixture(379.00, (201, 311), 7.0174, 6.2738, 6.2183, R12=0.606, R152a=0.394),
    "R502": _mixture(360.00, (201, 294), 6.3592, 5.6896, 5.9697, R22=0.630, R115=0.370),
    "R503": _mixture(300.50, (191, 252), 8.9469, 8.2971, 4.9363, R23=0.500, R13=0.500),
    "R504": _mixture(356.20, (212, 284), 8.5395, 7.9487, 6.7060, R32=0.734, R115=0.266),
    "R31/R114": _mixture(424.70, (203, 312), 7.7436, 7.1768, 6.8000, R31=0.754, R114=0.246),
    "R115/R152a": _mixture(363.55, (197, 300), 7.0503, 6.8073, 6.0581, R115=0.690, R152a=0.310),
    "R32/R12": _mixture(360.86, (202, 286), 8.1574, 7.0431, 6.9157, R32=0.870, R12=0.130),
}
