"""Races on what surrounds the pivots: starting, reading, and the fixed cost of a solve."""

import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import spanflow as sf
from spanflow.generators import netgen

from .._lemon import Unavailable
from .._peers import PEERS, timed
from .._race import Race
from .linear import from_arrays, reseeded

BARE_SCRIPT = """
import numba, numpy

@numba.njit(cache=True)
def first(values):
    return values[0]

first(numpy.zeros(1))
"""


def tiny(seed: int) -> sf.Network:
    return netgen(seed=seed + 1, nodes=8, arcs=20, sources=2, sinks=2, supply=50)


def saved(network: sf.Network) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        sf.write(network, Path(folder, "problem.min"))
        yield Path(folder, "problem.min")


def run_python(*arguments: Any) -> tuple[float, None]:
    return timed(lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True))[
        0
    ], None


def run_bare_script(problem: Path) -> tuple[float, None]:
    script = problem.with_name("bare.py")
    if not script.exists():
        script.write_text(BARE_SCRIPT)
        run_python(script)
    return run_python(script)


def read_with_lemon(path: Path) -> tuple[float, None]:
    """The time that dimacs-solver reports for reading. It is stopped there."""
    program = shutil.which("dimacs-solver")
    if program is None:
        raise Unavailable("needs LEMON's dimacs-solver (Debian's liblemon-utils)")
    with subprocess.Popen(
        [program, "-long", path], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as run:
        found = next(
            filter(None, (re.search(r"Read the file.*real: ([\d.e-]+)", line) for line in run.stdout or ()))
        )
        run.kill()
    return float(found[1]), None


RACES = {
    "small": Race(
        "A hundred problems of 20 arcs, from arrays to a solution.",
        {"20 arcs": lambda seed: (tiny(100 * seed + each) for each in range(100))},
        from_arrays,
        PEERS,
        ["networkx"],
    ),
    "start": Race(
        "`spanflow solve` on a small file, beside a script that calls one cached Numba function.",
        {"20 arcs": lambda seed: saved(tiny(seed))},
        lambda path: run_python("-m", "spanflow", "solve", path),
        {"bare-numba": run_bare_script},
        ["bare-numba"],
        None,
    ),
    "read": Race(
        "Reading a DIMACS file.",
        {"netgen-8-16a": lambda seed: saved(reseeded("netgen-8-16a", seed))},
        lambda path: timed(lambda: sf.read(path)),
        {"dimacs-solver": read_with_lemon},
        ["dimacs-solver"],
        None,
    ),
}
