"""MPS files. HiGHS parses them; what it would pass over in silence is checked here first."""

import dataclasses
import math
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import highspy
import numpy as np
from scipy import sparse

from ..._model.convex import ConvexNetwork
from ..._model.costs import Quadratic
from ..._model.kinds import is_maximum, reduction_of
from ..._model.linear import LinearProgram, program_of
from ..._model.metadata import Metadata
from ..._model.multi import Multicommodity
from ..._model.network import attach, network_of
from ..._model.problem import Problem
from ..._model.side import SideConstrained, stacked
from ..._runtime.errors import InputError
from .records import not_a_number, parse_number
from .source import Source

WITH_NUMBERS = ("COLUMNS", "RHS", "RANGES", "BOUNDS", "QUADOBJ", "QMATRIX")
NO_VALUE = ("FR", "MI", "PL", "BV")
COMPLAINT = re.compile(
    r"^(?:ERROR: +(.*)|WARNING: +(.*(?:ignored|not defined|same name).*))", re.MULTILINE | re.IGNORECASE
)


def _checked_lines(source: Source) -> Iterator[str]:
    section, number = "", 1
    for number, line in source.lines():
        words = line.split()
        if line[0] == "*":
            continue
        yield line.expandtabs(1).rstrip() + "\n"
        if not line[0].isspace() and (
            len(words) == 1 or words[0].upper() in ("NAME", "OBJSENSE", "QSECTION")
        ):
            section = words[0].upper()
            if section == "ENDATA":
                return
        elif (
            section in WITH_NUMBERS
            and "'MARKER'" not in line
            and not (section == "BOUNDS" and words[0] in NO_VALUE)
        ):
            is_free_pair = (
                section != "BOUNDS" and len(words) == 5 and not line[24:36].strip().replace(".", "").isdigit()
            )
            for word in [words[-1], *words[2:3] * is_free_pair]:
                if math.isnan(parse_number(word.upper().replace("D", "E"))):
                    raise source.error(not_a_number("value", word), number)
    raise source.error("the file ends with no ENDATA; is it cut short?", number)


def read_model(source: Source) -> highspy.HighsModel:
    highs = highspy.Highs()
    with tempfile.TemporaryDirectory() as folder:
        path, log = Path(folder, "problem.mps"), Path(folder, "log")
        with path.open("w", encoding="utf-8") as file:
            file.writelines(_checked_lines(source))
        for name, value in ("log_to_console", False), ("log_file", str(log)), ("small_matrix_value", 1e-12):
            highs.setOptionValue(name, value)
        status = highs.readModel(str(path))
        highs.setOptionValue("log_file", "")
        complaint = COMPLAINT.search(log.read_text(errors="replace").replace(str(path), "the file"))
    if complaint or status == highspy.HighsStatus.kError:
        raise source.error(
            f"is not a sound MPS file: {(complaint[1] or complaint[2]) if complaint else 'HiGHS cannot read it'}"
        )
    return highs.getModel()


def read_mps(source: Source) -> LinearProgram | ConvexNetwork:
    model = read_model(source)
    lp = model.lp_
    source.check_size(lp.num_row_, lp.num_col_)
    names, rows = tuple(lp.col_names_), tuple(lp.row_names_)
    whole = [
        name
        for name, kind in zip(names, lp.integrality_, strict=False)
        if kind != highspy.HighsVarType.kContinuous
    ]
    if whole:
        raise source.error(
            f"has {len(whole):,} integer variable(s), such as {whole[0]}; spanflow solves only continuous problems"
        )
    matrix = sparse.csc_array(
        (lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), (lp.num_row_, lp.num_col_), float
    )
    lower, upper, low, high, cost = (
        np.array(each, float)
        for each in (lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_, lp.col_cost_)
    )
    for listed, wrong in (
        (names, (lower > upper) | np.isinf(cost) | (lower == math.inf) | (upper == -math.inf)),
        (rows, (low > high) | (low == math.inf) | (high == -math.inf)),
    ):
        if wrong.any():
            raise source.error(
                f"{listed[np.argmax(wrong)]} has bounds that no value can meet, or an infinite cost"
            )
    sign = -1 if lp.sense_ == highspy.ObjSense.kMaximize else 1
    program = LinearProgram(
        matrix, sign * cost, lower, upper, low, high, sign * lp.offset_, sign < 0, names, rows
    )
    return _quadratic_flow(program, model.hessian_) if np.any(model.hessian_.value_) else program


def _quadratic_flow(program: LinearProgram, hessian: highspy.HighsHessian) -> ConvexNetwork:
    """A QPS file whose rows all form a network. A column in no row becomes a self-loop."""
    from ..._methods.coupled.hidden import Hidden

    matrix = sparse.csc_array((hessian.value_, hessian.index_, hessian.start_), (len(program.cost),) * 2)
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
    if isinstance(problem, LinearProgram | SideConstrained | Multicommodity):
        return problem._program()
    if isinstance(problem, ConvexNetwork):
        raise InputError("only linear problems are written as MPS")
    reduction = reduction_of(problem)
    if reduction is None:
        return program_of([network_of(problem)])
    stage = reduction.stage([])
    if stage is None or network_of(problem).deliver_most or stage.deliver_most:
        raise InputError(
            "delivering the most, and then at least cost, takes two linear programs; MPS holds one"
        )
    program = program_of([stage])
    return dataclasses.replace(program, maximize=is_maximum(problem))


def write_mps(problem: Problem, file: IO[bytes]) -> None:
    """Free MPS, with every digit."""
    program = _as_program(problem)
    sign, matrix = -1.0 if program.maximize else 1.0, program.matrix.tocsc()
    rows = [program._name_row(row).replace(" ", "_") for row in range(len(program.low))]
    goal = "COST" + "_" * max((len(name) for name in rows if name.startswith("COST")), default=0)
    low, high = program.low.tolist(), program.high.tolist()

    def lines() -> Iterator[str]:
        yield "NAME spanflow\n" + "OBJSENSE\n    MAX\n" * program.maximize + f"ROWS\n N {goal}"
        for name, least, most in zip(rows, low, high, strict=True):
            yield f" {'E' if least == most else 'G' if least > -math.inf else 'L' if most < math.inf else 'N'} {name}"
        yield "COLUMNS"
        names = [program._name_column(column).replace(" ", "_") for column in range(len(program.cost))]
        for column, (name, cost) in enumerate(zip(names, (sign * program.cost).tolist(), strict=True)):
            yield f"    {name} {goal} {cost!r}"
            own = slice(matrix.indptr[column], matrix.indptr[column + 1])
            yield from (
                f"    {name} {rows[row]} {value!r}"
                for row, value in zip(matrix.indices[own], matrix.data[own].tolist(), strict=True)
            )
        yield f"RHS\n    RHS {goal} {0 - sign * program.offset!r}"
        sides = (least if least > -math.inf else most for least, most in zip(low, high, strict=True))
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
