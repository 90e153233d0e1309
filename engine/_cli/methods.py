"""`spanflow methods`."""

import json
import textwrap
from pathlib import Path
from typing import Annotated

import typer

from .._io.formats import read
from .._model.kinds import KINDS
from .._runtime.types import Record
from .._solve.method import Method
from .._solve.table import methods
from .options import read_keywords, reading


@reading("reader")
def command(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE...]", help="List only the methods for this problem.")
    ] = None,
    *,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list.")] = False,
    reader: Record,
) -> None:
    """List the methods, with the problems and options that each one takes."""
    rows = [describe(each) for each in methods(read(*files, **read_keywords(reader)) if files else None)]
    if as_json:
        print(json.dumps(rows))
        return
    for row in rows:
        print(f"{row['name']}: {row['about']}\n    for: {', '.join(row['kinds'])}")
        if flags := [f"--{name.replace('_', '-')}" for name in row["options"]]:
            print(
                textwrap.fill(
                    " ".join(flags),
                    initial_indent="    options: ",
                    subsequent_indent=" " * 13,
                    break_on_hyphens=False,
                )
            )
        if row["obeys"]:
            print(f"    obeys: {', '.join(row['obeys'])}")


def describe(method: Method) -> Record:
    kinds = list(dict.fromkeys(KINDS[each].name for each in method.kinds))
    return {
        "name": method.name,
        "about": method.about,
        "kinds": kinds,
        "options": method.help,
        "obeys": method.obeys,
    }
