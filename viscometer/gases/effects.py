"""What the lists of effects for gases have in common."""

from viscometer.engine.effects import Estimated

STEEL_EXPANSION = 17e-6  # per K. Glass and silica grow less.
ROOM_TEMPERATURE = 293.15  # K, at which dimensions are taken to have been measured

PURITY: Estimated = Estimated("purity", "other gases in the sample")
