"""TOML files to checked models, with errors that name the key."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from viscometer.files.decoding import decode
from viscometer.files.sources import Source
from viscometer.problems import InputError, choices
from viscometer.version import FORMAT

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("“”„«»", '"')
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("\xa0\u202f\u2009\u3000", " ")
    | dict.fromkeys("−–", "-")
    | dict.fromkeys("\u200b")
)
_WINDOWS_PATH = re.compile(r'(\b(?:record|readings|certificate|rig)\s*=\s*")([^"\n]*\\[^"\n]*)"')


class Section(BaseModel):
    """A table of a TOML file. It refuses keys that it does not know."""

    model_config = ConfigDict(frozen=True, strict=True, defer_build=True, validate_default=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            check_keys(data, list(cls.model_fields))
        return data


class Document(Section):
    format: int
    name: str = ""
    notes: str = ""


DocumentT = TypeVar("DocumentT", bound=Document)


def default(as_written: object) -> Any:
    """A field's default in the form that a file would give it. It is parsed like the file's."""
    return Field(default=as_written)


def check_keys(table: Mapping[str, Any], known: list[str]) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"unknown key '{key}'. {choices(key, known)}")


def read_toml(source: Source) -> dict[str, Any]:
    """The file's content, even after a word processor's quotes or a Windows path."""
    text, _ = decode(source, merit=_is_toml)
    text = _WINDOWS_PATH.sub(
        lambda m: m[1] + re.sub(r"\\\\|\\(?!u[0-9a-fA-F]{4})", "/", m[2]) + '"', text
    )

    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        try:
            content = tomllib.loads(text.translate(_TYPOGRAPHY))
        except (ValueError, RecursionError):
            raise InputError(
                f"{source.name}: this is not valid TOML: {error}. A number with a unit needs "
                'quotes ("56.23 cm"), and a bare number needs a decimal point.'
            ) from None

    check_format(source.name, content.get("format"))
    return content


def _is_toml(text: str) -> bool:
    try:
        tomllib.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def check_format(name: str, version: object) -> None:
    if version is None:
        raise InputError(
            f"{name}, format: the key is missing. Start the file with format = {FORMAT}."
        )

    if type(version) is not int or version < 1:
        raise InputError(f"{name}, format: {version!r} is no format. Write format = {FORMAT}.")

    if version > FORMAT:
        raise InputError(
            f"{name}: the file has format {version}, which is newer than this version of "
            f"viscometer reads (format {FORMAT}). Install a newer one."
        )


def validate(schema: type[DocumentT], content: Mapping[str, Any], source: Source) -> DocumentT:
    try:
        return schema.model_validate(content)
    except ValidationError as error:
        problems = [_describe(source.name, dict(each)) for each in error.errors()]
        raise InputError("\n".join(problems)) from None


def _describe(name: str, error: dict[str, Any]) -> str:
    key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in error["loc"])
    place = f"{name}, {key}" if key else name

    match error["type"]:
        case "missing":
            return f"{place}: the key is missing. Add it."
        case "value_error":
            return f"{place}: {error['ctx']['error']}"
        case "model_type":
            return f"{place}: a table is expected. Write [{key}] with its keys below it."
        case "list_type":
            return f"{place}: a list is expected, such as [[{key}]] or {key} = [ … ]."
        case _:
            wanted = error["msg"].replace("Input", "the value")
            return f"{place}: {wanted}, and it is {error['input']!r}."
