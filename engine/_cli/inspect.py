"""`spanflow inspect`."""

import dataclasses
import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from .._io.formats import read
from .._methods.base import Request
from .._model.linear import LinearProgram
from .._runtime.control import Control
from .._runtime.types import Record
from .._solve.attempts import Job
from .._solve.chain import solve_inner
from .._solve.choose import plan
from .options import read_keywords, reading
from .solve import check_output


@reading("reader")
def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE [FILE]", help="The problem.")],
    *,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    write: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draft a model file from the guesses, even if those fail."),
    ] = None,
    reader: Record,
) -> None:
    """Say what was read from each table and column; for a linear program, the network that is hidden in it."""
    if write is not None:
        from .._io.model_file.draft import write_draft

        check_output(write, files)
        problem = write_draft(write, files, read_keywords(reader))
        print(f"Wrote {write}. Read it, and settle the doubts in its comments.", file=sys.stderr)
        if problem is None:
            return
    else:
        problem = read(*files, **read_keywords(reader))
    facts: Record = {"kind": type(problem).__name__}
    if isinstance(problem, LinearProgram):
        from .._methods.coupled.hidden import Hidden

        request = Request(Control(), solve_inner)
        hidden = request.once(Hidden, problem)
        facts |= {"rows": len(problem.low), "columns": len(problem.cost), "entries": problem.matrix.nnz}
        facts |= hidden.describe() | {"method": next(plan(problem, Job(None, {}, True), request)).method.name}
    else:
        counts = {
            name: getattr(problem, f"n_{name}", None) for name in ("nodes", "arcs", "commodities", "zones")
        }
        facts |= {name: count for name, count in counts.items() if count is not None}
    if as_json:
        print(json.dumps(facts | ({} if problem.reading is None else dataclasses.asdict(problem.reading))))
        return
    print("\n".join(f"{name.replace('_', ' '):19}{value}" for name, value in facts.items()))
    if problem.reading is not None:
        print(f"\n{problem.reading}")
