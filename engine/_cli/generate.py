"""`spanflow generate`."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from .._io.formats import write
from .._io.formats.dimacs import write_min
from .._io.formats.planar import write_planar
from .._io.formats.target import check_writable
from .._model.multi import Multicommodity
from .._runtime.types import Record
from .common import new_app, option_group

app = new_app("Make a test problem.")

Output = Annotated[Path | None, typer.Option("--output", "-o", help="The file; by default, standard output.")]

netgen_parameters = option_group(
    seed=(int, "The random seed."),
    nodes=(int, "Nodes in all."),
    arcs=(int, "Arcs, roughly."),
    sources=(int, "Nodes with supply."),
    sinks=(int, "Nodes with demand."),
    supply=(int, "The total supply."),
    min_cost=(int, "The least cost."),
    max_cost=(int, "The greatest cost."),
    transit_sources=(int, "Sources that arcs may enter."),
    transit_sinks=(int, "Sinks that arcs may leave."),
    percent_max_cost=(int, "Skeleton arcs that get the greatest cost."),
    percent_capacitated=(int, "Arcs that get a capacity."),
    min_capacity=(int, "The least capacity."),
    max_capacity=(int, "The greatest capacity."),
)


@app.command("netgen")
@netgen_parameters("parameters")
def netgen(
    name: Annotated[str | None, typer.Argument(help="An instance, such as standard-101.")] = None,
    *,
    output: Output = None,
    gains: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="LOW HIGH", help="Add gains in this range; sinks then need 0.6 of their demand."
        ),
    ] = None,
    names: Annotated[bool, typer.Option("--list", help="List the named instances.")] = False,
    parameters: Record,
) -> None:
    """A NETGEN problem, by name or by parameters. Parameters override a name's own."""
    from spanflow import generators

    if names:
        print("\n".join(generators.netgen_names()))
    elif gains is not None:
        _emit(generators.netgen_gains, output, name, min_gain=gains[0], max_gain=gains[1], **parameters)
    else:
        _emit(generators.netgen, output, name, **parameters)


@app.command("application")
def application(
    name: Annotated[
        str | None, typer.Argument(help="A shape, such as tracking. Without one, they are listed.")
    ] = None,
    size: float = 1,
    seed: int = 0,
    output: Output = None,
) -> None:
    """A problem in the shape of an application. The arcs grow in proportion to the size."""
    from spanflow import generators

    if name is None:
        print("\n".join(generators.application_names()))
    else:
        _emit(generators.application, output, name, size, seed=seed)


@app.command("cash-flow")
def cash_flow(periods: int = 24, currencies: int = 4, seed: int = 0, output: Output = None) -> None:
    """Deposits, loans and exchanges over several periods: a network with gains."""
    from spanflow import generators

    _emit(generators.cash_flow, output, periods, currencies, seed=seed)


@app.command("reservoir-chain")
def reservoir_chain(reservoirs: int = 5, periods: int = 36, seed: int = 0, output: Output = None) -> None:
    """Reservoirs along a river, with evaporation: a network with gains."""
    from spanflow import generators

    _emit(generators.reservoir_chain, output, reservoirs, periods, seed=seed)


@app.command("multicommodity")
def multicommodity(
    nodes: int = 100,
    arcs: int = 400,
    commodities: int = 50,
    binding: float = 0.05,
    seed: int = 0,
    output: Output = None,
) -> None:
    """Demands between pairs of nodes, with this share of binding capacities, as a planar file."""
    from spanflow import generators

    _emit(generators.multicommodity, output, nodes, arcs, commodities, binding=binding, seed=seed)


@app.command("grid")
def grid(columns: int = 128, rows: int = 128, seed: int = 0, output: Output = None) -> None:
    """A flow from one side of a grid to the other."""
    from spanflow import generators

    _emit(generators.grid, output, columns, rows, seed=seed)


@app.command("skip-grid")
def skip_grid(columns: int = 512, rows: int = 32, seed: int = 0, output: Output = None) -> None:
    """A long thin grid whose arcs skip up to five columns."""
    from spanflow import generators

    _emit(generators.skip_grid, output, columns, rows, seed=seed)


@app.command("road-like")
def road_like(side: int = 128, terminals: int = 40, seed: int = 0, output: Output = None) -> None:
    """Streets and fast roads, with scattered sources and sinks."""
    from spanflow import generators

    _emit(generators.road_like, output, side, terminals, seed=seed)


@app.command("transportation")
def transportation(nodes: int = 1000, arcs: int = 50_000, seed: int = 0, output: Output = None) -> None:
    """A random transportation problem without capacities."""
    from spanflow import generators

    _emit(generators.random_transportation, output, nodes, arcs, seed=seed)


def _emit(
    generator: Callable[..., Any], output: Path | None, *arguments: object, **parameters: object
) -> None:
    if output is None:
        problem = generator(*arguments, **parameters)
        (write_planar if isinstance(problem, Multicommodity) else write_min)(problem, sys.stdout.buffer)
    else:
        check_writable(output)
        write(generator(*arguments, **parameters), output)
