"""Choose a DIMACS reader by the kind of problem in the header."""

from typing import Any

from .dimacs import Dimacs, read_min
from .source import Source

KINDS = {"min": read_min}


def read_dimacs(source: Source) -> Any:
    file = Dimacs(source)
    if file.kind not in KINDS:
        raise source.error(
            f"unknown kind of problem {file.kind!r}; choose from {', '.join(KINDS)}", file.header_line
        )
    return KINDS[file.kind](file)
