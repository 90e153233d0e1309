"""`spanflow solve`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from .._errors import InputError
from .._formats import read, write
from .._formats.solutions import summary
from .._formats.target import check_writable
from .._model.solution import Solution
from .._solve import solve
from .common import EXIT_CODES
from .options import read_keywords, reading, solving


@solving("options")
@reading("reader")
def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE [FILE]", help="The problem.")],
    *,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the solution; the suffix chooses the format.")
    ] = None,
    reader: dict[str, Any],
    options: dict[str, Any],
) -> None:
    """Solve a problem."""
    if output is not None:
        check_output(output, files)
    solution = solve(read(*files, **read_keywords(reader)), **options)
    print(json.dumps(summary(solution)) if as_json else report(solution), flush=True)
    if output is not None:
        write(solution, output)
    raise typer.Exit(EXIT_CODES[solution.status])


def check_output(output: Path, inputs: list[Path]) -> None:
    check_writable(output)
    if output.is_file() and any(each.exists() and output.samefile(each) for each in inputs):
        raise InputError(f"{output}: is an input, and would be overwritten; choose another name")


def report(solution: Solution) -> str:
    stats = solution.stats
    rows: dict[str, Any] = {"status": solution.status}
    if solution.certificate is not None:
        rows["reason"] = solution.certificate
    else:
        rows["objective"] = solution.objective
    if solution.status == "limit":
        rows["note"] = solution.message
    rows |= {"method": stats.method, "pivots": stats.pivots, "seconds": f"{stats.seconds:.3g}"}
    for name, value in vars(stats.instruments).items() if stats.instruments else ():
        rows[name.replace("_", " ")] = f"{value:.3g}" if isinstance(value, float) else value
    width = max(map(len, rows)) + 2
    return "\n".join(f"{name:{width}}{value}" for name, value in rows.items())
