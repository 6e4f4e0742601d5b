"""The package's version, and the version of its file formats."""

__version__ = "1.3.0"
RELEASED = ("1.0.0", "1.1.0", "1.2.0")  # the versions before this one

FORMAT = 1
