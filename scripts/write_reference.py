"""Rewrite the manual's generated tables from the code's own declarations.

A table stands between `<!-- generated: NAME -->` and `<!-- end -->`.
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import typer

from viscometer.cli import app
from viscometer.methods import METHODS

DOCS = Path(__file__).parents[1] / "docs"
REGION = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.S)


def commands() -> str:
    rows = []

    for name, command in typer.main.get_command(app).commands.items():
        arguments = [p.metavar for p in command.params if p.param_type_name == "argument"]
        options = [p.opts[0] for p in command.params if p.param_type_name == "option"]
        usage = " ".join([name, *arguments])
        summary = " ".join(command.help.split("\n\n")[0].split()).removesuffix(".")

        rows.append((f"`{usage}`", summary, _names(o for o in options if o != "--format")))

    return _table(("Command", "Use it to", "Options"), rows)


def methods() -> str:
    sharing: dict[str, list[str]] = {}

    for name, method in METHODS.items():
        readings = method.schema.model_fields["readings"].annotation.model_fields
        sharing.setdefault(_names(readings), []).append(name)

    rows = [(_names(names), readings) for readings, names in sharing.items()]

    return _table(("`method`", "Kinds of reading"), rows)


TABLES = {"commands": commands, "methods": methods}


def refreshed(text: str) -> str:
    """Give a page's text with each of its generated tables made afresh."""
    return REGION.sub(lambda region: f"{region[1]}\n{TABLES[region[2]]()}\n\n{region[3]}", text)


def _names(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    first, *others = (f"| {' | '.join(row)} |" for row in (header, *rows))

    return "\n".join([first, "|---" * len(header) + "|", *others])


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        text = page.read_text("utf-8")
        if (fresh := refreshed(text)) != text:
            page.write_text(fresh, "utf-8", newline="\n")
