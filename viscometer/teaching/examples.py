"""Where the example rigs and sheets are."""

from pathlib import Path

from viscometer.reduction.loading import Loader
from viscometer.reduction.method import Method
from viscometer.rigs.rig import LoadedRig
from viscometer.tables.sources import Source


def examples_folder() -> Path:
    """Find the folder with `calibration/` and `runs/`, in the installed package or beside it."""
    package = Path(__file__).resolve().parent.parent
    installed = package / "examples"

    return installed if installed.is_dir() else package.parent


def template_rig(method: Method) -> LoadedRig:
    """Load a method's template as if it stood among the examples, whose records it may name."""
    assert method.template is not None
    place = examples_folder() / "calibration" / f"{method.name}.toml"

    return Loader({method.name: method}).rig(
        Source(place.name, method.template.read_bytes(), place)
    )
