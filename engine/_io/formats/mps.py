"""MPS and QPS files, in the free format or the fixed one."""

import dataclasses
import math
import re
from collections.abc import Iterable, Iterator
from typing import IO, cast

import numpy as np

from ..._model.convex import ConvexNetwork
from ..._model.costs import Quadratic
from ..._model.kinds import is_maximum, reduction_of
from ..._model.linear import LinearProgram, program_of
from ..._model.metadata import Metadata
from ..._model.multi import Multicommodity
from ..._model.network import Network, attach, network_of
from ..._model.plan.problem import Plan
from ..._model.problem import Problem, with_reading
from ..._model.reading import Reading
from ..._model.side import SideConstrained, stacked
from ..._runtime.errors import InputError
from ..._runtime.types import Sparse
from .mps_parser import OWN_NAME, parse
from .mps_sections import split
from .source import Source

TWO_PROGRAMS = "delivering the most, and then at least cost, takes two linear programs; MPS holds one"


def read_mps(source: Source) -> LinearProgram | ConvexNetwork:
    reading = Reading()
    program, squares = parse(source, split(source, reading), reading)
    return with_reading(_quadratic_flow(program, squares) if squares.count_nonzero() else program, reading)


def _quadratic_flow(program: LinearProgram, matrix: Sparse) -> ConvexNetwork:
    """A QPS file whose rows all form a network. A column in no row becomes a self-loop."""
    from ..._methods.coupled.hidden import Hidden

    hidden = Hidden(program)
    if matrix.count_nonzero() > np.count_nonzero(matrix.diagonal()) or program.maximize:
        raise InputError("a quadratic objective must be minimised, and its matrix must be diagonal")
    if len(hidden.side):
        outside = program._name_row(hidden.side[0])
        raise InputError(f"with a quadratic objective all rows must form a network, but {outside} does not")
    network, names = (
        stacked([hidden.problem.network, hidden.problem._extras]),
        np.array(program.column_names, object)[hidden.columns],
    )
    if (concave := matrix.diagonal()[hidden.columns] < 0).any():
        raise InputError(f"the cost of {names[np.argmax(concave)]} is not convex")
    rows = [program._name_row(row) for row in hidden.rows]
    network = network.replace(
        labels=rows + [f"(outside {each + 1})" for each in range(network.n_nodes - len(rows))]
    )
    attach(
        network,
        Metadata([("column", names), ("scale", hidden.column_scale), ("tail", "tail"), ("head", "head")]),
    )
    return ConvexNetwork(
        network,
        Quadratic(matrix.diagonal()[hidden.columns] / hidden.column_scale**2),
        constant=program.offset,
    )


def _as_program(problem: Problem) -> LinearProgram:
    """With rules, the helper variables are included. A maximum that is solved as a minimum is written as one."""
    if (
        isinstance(problem, SideConstrained | Multicommodity | Plan)
        and (combined := reduction_of(problem)) is not None
    ):
        if problem.network.deliver_most:
            raise InputError(TWO_PROGRAMS)
        problem = cast(Problem, combined.stage([]))
    if isinstance(problem, LinearProgram | SideConstrained | Multicommodity):
        return problem._program()
    if isinstance(problem, ConvexNetwork):
        raise InputError("only linear problems are written as MPS")
    reduction = reduction_of(problem)
    if reduction is None:
        return program_of([network_of(problem)])
    stage = cast(Network | None, reduction.stage([]))
    if stage is None or network_of(problem).deliver_most or stage.deliver_most:
        raise InputError(TWO_PROGRAMS)
    program = program_of([stage])
    return dataclasses.replace(program, maximize=is_maximum(problem))


def _as_words(names: Iterable[str]) -> list[str]:
    """Distinct, without spaces, and not starting as a comment or a marker does."""
    words: dict[str, None] = {}
    for name in names:
        word = re.sub(r"\s|^(?=[*$']|$)", "_", name)
        while word in words:
            word += f"_{len(words)}"
        words[word] = None
    return list(words)


def write_mps(problem: Problem, file: IO[bytes]) -> None:
    """Free MPS, with every digit."""
    program = _as_program(problem)
    sign, matrix = -1.0 if program.maximize else 1.0, program.matrix.tocsc()
    rows = _as_words(map(program._name_row, range(len(program.low))))
    goal = "COST" + "_" * max((len(name) for name in rows if name.startswith("COST")), default=0)
    low, high = program.low.tolist(), program.high.tolist()

    # The bound nearer zero is the one written, as a range from a huge one would round it away.
    kinds = [
        "E"
        if least == most
        else "N"
        if -least == most == math.inf
        else "G"
        if abs(least) <= abs(most)
        else "L"
        for least, most in zip(low, high, strict=True)
    ]

    def lines() -> Iterator[str]:
        yield f"NAME {OWN_NAME}\n" + "OBJSENSE\n    MAX\n" * program.maximize + f"ROWS\n N {goal}"
        yield from (f" {kind} {name}" for kind, name in zip(kinds, rows, strict=True))
        yield "COLUMNS"
        names = _as_words(map(program._name_column, range(len(program.cost))))
        for column, (name, cost) in enumerate(zip(names, (sign * program.cost).tolist(), strict=True)):
            yield f"    {name} {goal} {cost!r}"
            own = slice(matrix.indptr[column], matrix.indptr[column + 1])
            yield from (
                f"    {name} {rows[row]} {value!r}"
                for row, value in zip(matrix.indices[own], matrix.data[own].tolist(), strict=True)
            )
        yield f"RHS\n    RHS {goal} {0 - sign * program.offset!r}"
        sides = (min(least, most, key=abs) for least, most in zip(low, high, strict=True))
        yield from (
            f"    RHS {name} {side!r}"
            for name, side in zip(rows, sides, strict=True)
            if 0 < abs(side) < math.inf
        )
        yield "RANGES"
        yield from (
            f"    RNG {name} {most - least!r}"
            for name, least, most in zip(rows, low, high, strict=True)
            if 0 < most - least < math.inf
        )
        yield "BOUNDS"
        for name, least, most in zip(names, program.lower.tolist(), program.upper.tolist(), strict=True):
            if least != 0:
                yield f" MI BND {name}" if least == -math.inf else f" LO BND {name} {least!r}"
            if most < math.inf:
                yield f" UP BND {name} {most!r}"
        yield "ENDATA"

    file.writelines(f"{line}\n".encode() for line in lines())
