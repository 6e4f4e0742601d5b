"""TOML files to checked models, with errors that name the key."""

import re
import reprlib
import tomllib
from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeVar, cast

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from viscometer.problems import InputError, Place, Problem, RigKey, at_key, choices
from viscometer.tables.sources import Source, decode
from viscometer.version import FORMAT

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("“”„«»", '"')
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("\xa0\u202f\u2009\u3000", " ")
    | dict.fromkeys("−–", "-")
    | dict.fromkeys("\u200b")
)
_WINDOWS_PATH = re.compile(r'(\b(?:record|readings|certificate|rig)\s*=\s*")([^"\n\\]*\\[^"\n]*)"')

MOST_LEVELS = 32  # of a dotted key, and of tables and lists inside each other

_TEXT_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'
    r"|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"(?:\.[\w \t-]++){{{MOST_LEVELS}}}")
_TOO_DEEP = f"keys, tables and lists may be at most {MOST_LEVELS} levels deep"

DocumentT = TypeVar("DocumentT", bound="Document")
_Parsed = TypeVar("_Parsed")


class _BeyondLimitError(ValueError):
    """An error for TOML that may be valid, but is deeper or larger than any of our files needs."""


class InvalidKeys(InputError):
    """An error for all the wrong keys of a file: `problem` is the first, and `others` the rest."""

    others: tuple[Problem, ...] = ()

    def __str__(self) -> str:
        return "\n".join(each.message for each in (self.problem, *self.others))


class Section(BaseModel):
    """A table of a TOML file. It refuses keys that it does not know."""

    model_config = ConfigDict(frozen=True, strict=True, defer_build=True, validate_default=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: object) -> object:
        if isinstance(data, dict):
            check_keys(data, list(cls.model_fields))
        return data


class Document(Section):
    """The keys that every rig file and every record has."""

    format: int
    name: str = ""
    notes: str = ""


def default(as_written: object) -> _Parsed:  # type: ignore[type-var]  # the field gives the type
    """A field's default in the form that a file would give it. It is parsed like the file's."""
    return cast(_Parsed, Field(default=as_written))


def check_keys(table: Mapping[str, object], known: list[str]) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"unknown key '{key}'.", choices(key, known))


def read_toml(source: Source) -> dict[str, object]:
    """The file's content, even after a word processor's quotes or a Windows path."""
    text, _ = decode(source, merit=_is_toml)
    text = _WINDOWS_PATH.sub(
        lambda m: m[1] + re.sub(r"\\\\|\\(?!u[0-9a-fA-F]{4})", "/", m[2]) + '"', text
    )

    try:
        content = _parsed(text)
    except ValueError as error:
        try:
            content = _parsed(text.translate(_TYPOGRAPHY))
        except _BeyondLimitError as limit:
            raise InputError(f"{limit}.", "Check that it is the right file.", source.name) from None
        except ValueError:
            raise InputError(
                f"this is not valid TOML: {error}.",
                'A number with a unit needs quotes ("56.23 cm"), and a bare number needs a '
                "decimal point.",
                source.name,
            ) from None

    check_format(source.name, content.get("format"))
    return content


def comments_in(text: str) -> list[str]:
    return [each for each in _TEXT_OR_COMMENT.findall(text) if each.startswith("#")]


def _parsed(text: str) -> dict[str, object]:
    # The parser's time and memory grow with the square of a key's length, so look first.
    bare = _TEXT_OR_COMMENT.sub(lambda match: "_" + "\n" * match[0].count("\n"), text)
    if key := _LONG_KEY.search(bare):
        line = bare.count("\n", 0, key.start()) + 1
        raise _BeyondLimitError(f"the key in line {line} has too many parts: {_TOO_DEEP}")

    try:
        content = tomllib.loads(text)
    except RecursionError:
        raise _BeyondLimitError(_TOO_DEEP) from None

    for name, value in content.items():
        _check_size(name, value, level=1)

    return content


def _check_size(key: str, value: object, level: int) -> None:
    if level > MOST_LEVELS:
        raise _BeyondLimitError(f"{reprlib.repr(key)} holds too many levels: {_TOO_DEEP}")
    if isinstance(value, int) and abs(value) > 1e308:
        raise _BeyondLimitError(f"{reprlib.repr(key)} holds a number too large to compute with")

    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            _check_size(key, inner, level + 1)


def _is_toml(text: str) -> bool:
    try:
        _parsed(text)
    except ValueError:
        return False
    return True


def check_format(name: str, version: object) -> None:
    line, place = RigKey("format", str(FORMAT)), at_key("format", name)

    if version is None:
        raise InputError("the key is missing.", ("Start the file with ", line, "."), place)
    if type(version) is not int or version < 1:
        raise InputError(f"{version!r} is no format.", ("Write ", line, "."), place)

    if version > FORMAT:
        raise InputError(
            f"the file has format {version}, which is newer than this version of viscometer reads "
            f"(format {FORMAT}).",
            "Install a newer one.",
            name,
        )


def validate(schema: type[DocumentT], content: Mapping[str, object], source: Source) -> DocumentT:
    try:
        return schema.model_validate(content)
    except ValidationError as error:
        first, *others = (_describe(source.name, each) for each in error.errors())

    invalid = InvalidKeys(first)
    invalid.others = tuple(others)
    raise invalid


def _describe(name: str, error: "ErrorDetails") -> Problem:
    key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in error["loc"])
    place = at_key(key, name) if key else Place(name)

    match error["type"], error.get("ctx", {}).get("error"):
        case _, InputError(problem=problem):
            return problem.within(place)
        case "value_error", cause:
            what, remedy = str(cause), ""
        case "missing", _:
            what, remedy = "the key is missing.", "Add it."
        case "model_type", _:
            what, remedy = "a table is expected.", f"Write [{key}] with its keys below it."
        case "list_type", _:
            what, remedy = "a list is expected.", f"Write [[{key}]] or {key} = [ … ]."
        case _:
            wanted = error["msg"].replace("Input", "the value")
            what, remedy = f"{wanted}, and it is {reprlib.repr(error['input'])}.", ""

    return Problem("bad-input", what, remedy, place)
