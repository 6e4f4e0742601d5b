"""All that one tab has entered. The tab keeps it, and sends it with each request."""

from typing import Literal, TypeAlias

from pydantic import BaseModel, Field

# What was typed into groups of fields, by the group's key and then by the part's name
Typed: TypeAlias = dict[str, dict[str, str]]


class Work(BaseModel):
    """`uploads` holds checksums by name. An empty `rig` is a new one, made of the `edits` alone."""

    uploads: dict[str, str] = {}
    sheet: str = ""
    kind: Literal["run", "swing", "record"] = "run"
    worksheet: str = ""
    cells: str = ""
    line: int = Field(default=1, ge=1, le=2_000_000)
    columns: Typed = {}
    constants: Typed = {}
    swing: dict[str, str] = {}

    method: str = ""
    rig: str = ""
    edits: Typed = {}
    switches: dict[str, str] = {}

    combine: str = ""
    unit: str = ""
    at: str = ""


class Asked(BaseModel):
    """A request. `result` is the ticket of a result that the server holds."""

    work: Work = Work()
    names: list[str] = []
    result: str = ""
    replace: bool = False
    keep_constants: bool = False
