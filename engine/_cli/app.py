"""The commands."""

from typing import Annotated

import typer

from .._version import __version__
from . import batch, compile, example, generate, inspect, methods, scenarios, solve, verify
from .common import new_app
from .help import GroupedHelp

app = new_app(
    "Network optimization, with a certificate for every answer.\n\n"
    "Exit codes: 0 optimal, 2 bad input, 3 infeasible, 4 unbounded, 5 limit, 130 interrupted, 1 other."
)
for module in solve, scenarios, batch, inspect, verify, methods, example, compile:
    app.command(module.__name__.rpartition(".")[2], cls=GroupedHelp)(module.command)
app.add_typer(generate.app, name="generate")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"spanflow {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass
