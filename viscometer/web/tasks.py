"""The requests of the page's other tasks: calibrate, stored, chart, fit and specimen.

The contract with app.py: each function of `actions(site)` becomes the POST route of its own name,
behind the page's guards. Its one parameter is annotated with a pydantic model, as which the JSON
request is read. It returns a mapping, which is sent as JSON, or the bytes of a download. An
`InputError` becomes a refusal. `ReadableFiles(site.folder, site.uploads, dropped)` gives the files.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from viscometer.web.app import Site


def actions(site: "Site") -> list[Callable[..., Mapping[str, object] | bytes]]:
    return []
