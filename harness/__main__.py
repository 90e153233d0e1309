"""`python -m spanflow.harness`."""

from typing import Annotated

import typer

from spanflow._cli.common import new_app, run
from spanflow._errors import choose
from spanflow.generators import netgen_names

from ._conformance import conforms
from ._race import run_race
from ._races import RACES

app = new_app("Races, studies and long checks.")


@app.command()
def race(
    name: Annotated[str, typer.Argument(help=f"One of {', '.join(RACES)}.")] = "simplex",
    group: Annotated[list[str] | None, typer.Option(help="Run only this group; may be repeated.")] = None,
    peer: Annotated[list[str] | None, typer.Option(help="Run this peer, or 'all'; may be repeated.")] = None,
    repeats: Annotated[int, typer.Option(min=1, help="Runs of each problem; the best one counts.")] = 3,
    seed: Annotated[int, typer.Option(min=0, help="0 gives the published instances.")] = 0,
) -> None:
    """Time spanflow beside other solvers."""
    chosen = choose("race", name, RACES)
    run_race(chosen, group or [], list(chosen.peers) if peer == ["all"] else peer or [], repeats, seed)


@app.command()
def conformance() -> None:
    """Check every named NETGEN instance against its published checksum and optimum."""
    wrong = 0
    for name in netgen_names():
        holds = conforms(name)
        wrong += not holds
        print(f"{name:20}{'ok' if holds else 'WRONG'}", flush=True)
    raise typer.Exit(int(wrong > 0))


if __name__ == "__main__":
    run(app, "python -m spanflow.harness")
