"""Larsson and Yuan's planar and grid files: three counts, then the arcs, then the demands."""

import math
from typing import IO

import numpy as np

from ..._model.multi import Multicommodity
from ..._runtime.errors import InputError
from ..._runtime.types import Scalar
from .records import not_a_number, parse_number
from .source import Source
from .target import write_rows


def read_planar(source: Source) -> Multicommodity:
    numbers: list[float] = []
    lines: list[int] = []
    wanted = math.inf
    for number, line in source.lines():
        for word in line.split():
            numbers.append(parse_number(word))
            lines.append(number)
            if not math.isfinite(numbers[-1]):
                raise source.error(not_a_number("entry", word), number)
            if len(numbers) == 3:
                if not all(isinstance(count, int) and count >= 0 for count in numbers):
                    raise source.error(
                        "the file must start with its numbers of nodes, arcs and commodities", number
                    )
                nodes, arcs, commodities = map(int, numbers)
                source.check_size(nodes, max(arcs, commodities), number)
                wanted = 3 + 4 * arcs + 3 * commodities
            if len(numbers) > wanted:
                raise source.error("more numbers than the counts at the start call for", number)
    if len(numbers) < wanted:
        raise source.error("the file ends early; is it cut short?", lines[-1] if lines else 1)

    def column(start: int, step: int, count: int, name: str, is_node: bool = False) -> Scalar:
        values = np.array(numbers[start : start + step * count : step], float)
        wrong = (
            (values < 1) | (values > nodes) | (values % 1 != 0)
            if is_node
            else (values < 0) & (name != "capacity")
        )
        if wrong.any():
            rule = f"must be a node in 1..{nodes}" if is_node else "must not be negative"
            raise source.error(
                f"the {name} {values[wrong][0]:g} {rule}", lines[start + step * int(np.argmax(wrong))]
            )
        return values - is_node

    links = [
        column(3 + place, 4, arcs, name, place < 2)
        for place, name in enumerate(["tail", "head", "cost", "capacity"])
    ]
    links[3][links[3] < 0] = math.inf
    fields = enumerate(["origin", "destination", "demand"])
    demands = [column(3 + 4 * arcs + place, 3, commodities, name, place < 2) for place, name in fields]
    return Multicommodity(*links, *demands, labels=range(1, nodes + 1))


def write_planar(problem: Multicommodity, file: IO[bytes]) -> None:
    if not isinstance(problem, Multicommodity) or problem.commodities or problem._has_rules:
        raise InputError(
            "a planar file holds only demands between pairs of nodes, without rules; write MPS instead"
        )
    file.write(f"{problem.n_nodes}\n{problem.n_arcs}\n{problem.n_commodities}\n".encode())
    write_rows(
        file,
        "",
        problem.tail + 1,
        problem.head + 1,
        problem.cost,
        np.where(problem.capacity == math.inf, -1, problem.capacity),
    )
    write_rows(file, "", problem.origin + 1, problem.destination + 1, problem.demand)
