"""What release 1.1 did not yet read or report."""

from viscometer.engine.deriving import Derivation, derivation
from viscometer.engine.method_description import limit_columns
from viscometer.releases import Change

CHANGES = (
    Change(
        3,
        "The columns lower_limit and upper_limit are now the limits of a result, and not notes.",
        before=[limit_columns.was(lambda measurand: ())],
        keys=["conformity", "laboratory.contact", "laboratory.decision_rule"],
    ),
    Change(
        3,
        "Quantities such as the viscosity index are now derived from a sample's points.",
        before=[derivation.was(lambda job: Derivation())],
        warnings=["not-derived"],
        keys=["derived"],
    ),
)
