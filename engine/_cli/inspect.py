"""`spanflow inspect`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from .._formats import read
from .._model.linear import LinearProgram
from .options import read_keywords, reading


@reading("reader")
def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE [FILE]", help="The problem.")],
    *,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    reader: dict[str, Any],
) -> None:
    """Say what a file holds; for a linear program, the network that is hidden in it."""
    problem = read(*files, **read_keywords(reader))
    facts: dict[str, Any] = {"kind": type(problem).__name__}
    if isinstance(problem, LinearProgram):
        from .._coupled.hidden import Hidden
        from .._coupled.solve import method_for

        hidden = Hidden(problem)
        facts |= {"rows": len(problem.low), "columns": len(problem.cost), "entries": problem.matrix.nnz}
        facts |= hidden.describe() | {"method": method_for(hidden)}
    else:
        counts = (name for name in ("nodes", "arcs", "commodities", "zones") if hasattr(problem, f"n_{name}"))
        facts |= {name: getattr(problem, f"n_{name}") for name in counts}
    print(
        json.dumps(facts)
        if as_json
        else "\n".join(f"{name.replace('_', ' '):19}{value}" for name, value in facts.items())
    )
