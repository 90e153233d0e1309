"""`spanflow example`."""

import io
import re
import shlex
from importlib import resources
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from .._io.formats.target import atomic
from .._model.display import as_text
from .._runtime.errors import InputError, choose


class Example(NamedTuple):
    about: str
    files: str  # a workbook is made from the CSV files in the folder of its name
    command: str


EXAMPLES = {
    "supply-chain": Example(
        "a planner's workbook, with what-ifs and a year's demand beside it",
        "supply-chain.xlsx what-if.csv demand.csv stock.csv",
        "spanflow solve supply-chain.xlsx --report report.html",
    ),
    "three-products": Example(
        "a workbook with products, prices, a year's demand and a cap on CO2",
        "three-products.xlsx",
        "spanflow solve three-products.xlsx --report year.html",
    ),
    "lanes": Example("two CSV files", "arcs.csv nodes.csv", "spanflow solve arcs.csv nodes.csv -o flows.csv"),
    "depots": Example("a DIMACS file", "depots.min", "spanflow solve depots.min"),
    "town": Example(
        "traffic, in TNTP files",
        "town_net.tntp town_trips.tntp town_node.tntp",
        "spanflow solve town_net.tntp town_trips.tntp town_node.tntp",
    ),
    "town-gmns": Example(
        "traffic with turns, in GMNS tables",
        " ".join(f"town-gmns/{each}.csv" for each in ("config", "demand", "link", "movement", "node")),
        "spanflow solve town-gmns --skims skims.omx",
    ),
    "braess": Example("a script: a new road that slows everyone down", "braess.py", "python braess.py"),
    "hydroelectric": Example(
        "a script: reservoirs with gains", "hydroelectric.py", "python hydroelectric.py"
    ),
    "power-grid": Example("a script: convex costs", "power_grid.py", "python power_grid.py"),
}
# A workbook has those of these sheets that its folder has, in this order.
SHEETS = "Products", "Plants", "Warehouses", "Customers", "Lanes", "Demand", "Limits"


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Without one, they are listed.")
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write to.")
    ] = Path(),
) -> None:
    """List the examples, or write one out."""
    if name is None:
        print(as_text([(title, each.about) for title, each in EXAMPLES.items()]))
        return
    example = choose("example", name, EXAMPLES)
    contents = {output / each: _content(each) for each in example.files.split()}
    for path, content in contents.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == content):
            raise InputError(f"{path}: is there already; move it, or choose another folder with -o")
    try:
        for path in contents:
            path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{output}: cannot be made a folder ({error.strerror})") from None
    for path, content in contents.items():
        with atomic(path) as file:
            file.write(content)
    words = [
        str(output / word) if word in re.split("[ /]", example.files) else word
        for word in example.command.split()
    ]
    print(f"Wrote {', '.join(map(str, contents))}. Now try:\n  {shlex.join(words)}")


def _content(name: str) -> bytes:
    home = resources.files("spanflow._examples")
    if not name.endswith(".xlsx"):
        return (home / name).read_bytes()
    import pandas as pd

    from .._io.results.frames import write_workbook

    folder, book = home / name.removesuffix(".xlsx"), io.BytesIO()
    files = {each: folder / f"{each}.csv" for each in SHEETS}
    write_workbook(
        {name: pd.read_csv(io.BytesIO(each.read_bytes())) for name, each in files.items() if each.is_file()},
        book,
    )
    return book.getvalue()
