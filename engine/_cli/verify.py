"""`spanflow verify`."""

from pathlib import Path
from typing import Annotated

import typer

from .._checks import check
from .._io.formats import read, read_solution
from .._model.kinds import SINGLE_NETWORKS
from .._model.solution import Status
from .._runtime.errors import InputError, VerificationError
from .._runtime.types import Record
from .._solve.front import solve
from .options import read_keywords, reading


@reading("reader")
def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE [FILE] SOLUTION", help="A problem and an answer.")
    ],
    *,
    reader: Record,
) -> None:
    """Check a stored solution, from any solver. Exit with 0 if its claim holds, and with 1 if not."""
    if len(files) < 2:
        raise InputError("verify needs the problem's file and then the solution's")
    keywords = read_keywords(reader)
    problem = read(*files[:-1], **keywords)
    solution = read_solution(files[-1], problem, limits=keywords["limits"])
    try:
        if (
            solution.status == Status.OPTIMAL
            and solution._potential is None
            and isinstance(problem, SINGLE_NETWORKS)
        ):
            # Optimal potentials prove every optimal flow, and the check does not trust where they are from.
            fresh = solve(problem)
            if fresh.status != Status.OPTIMAL:
                raise VerificationError(fresh.message)
            solution._potential = fresh.potential
        gap = check(solution)
    except VerificationError as error:
        raise VerificationError(f"{files[-1]} is not verified: {error}") from None
    proven = "" if solution.certificate else f" The gap that is proven is {gap:.3g}."
    print(f"Verified. {solution.message}{proven}")
