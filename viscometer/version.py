"""The package's version, and the version of its file formats."""

__version__ = "1.3.0"

FORMAT = 1
