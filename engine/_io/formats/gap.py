"""OR-Library's generalized assignment files, read as their linear relaxation."""

import math

import numpy as np

from ..._model.network import Between, Network
from ..._runtime.errors import whole_number
from ..._runtime.types import Number
from .records import not_a_number, parse_number
from .source import Source


def read_gap(source: Source, instance: int | None = None) -> Network:
    """A file holds one problem, or a count on a line of its own and then that many."""
    numbers: list[Number] = []
    has_count, last_line = False, 1
    for last_line, line in source.lines():
        words = line.split()
        has_count |= not numbers and len(words) == 1
        for word in words:
            numbers.append(parse_number(word))
            if not math.isfinite(numbers[-1]):
                raise source.error(not_a_number("entry", word), last_line)
    count, start = (numbers[0], 1) if has_count else (1, 0)
    problems: list[tuple[int, int, list[Number]]] = []
    while len(problems) < count:
        sizes = numbers[start : start + 2]
        if len(sizes) < 2 or not all(isinstance(size, int) and size > 0 for size in sizes):
            raise source.error(f"problem {len(problems) + 1} must start with its numbers of agents and jobs")
        agents, jobs = map(int, sizes)
        source.check_size(agents + jobs, agents * jobs)
        stop = start + 2 + 2 * agents * jobs + agents
        if stop > len(numbers):
            raise source.error(f"the file lacks {stop - len(numbers):,} numbers; is it cut short?", last_line)
        problems.append((agents, jobs, numbers[start + 2 : stop]))
        start = stop
    if start < len(numbers):
        raise source.error(f"{len(numbers) - start:,} numbers follow the last problem", last_line)
    chosen = 1 if instance is None and count == 1 else instance
    if chosen is None or whole_number("instance", chosen, 1) > count:
        raise source.error(f"holds {count} problems; choose one, from 1, with --instance or instance=")
    return _relaxation(*problems[chosen - 1])


def _relaxation(agents: int, jobs: int, numbers: list[Number]) -> Network:
    """Each job supplies 1, an arc's gain is its weight, and an agent absorbs at most its capacity."""
    cost, weight, capacity = np.split(np.array(numbers, float), [agents * jobs, 2 * agents * jobs])
    agent, job = np.divmod(np.arange(agents * jobs), jobs)
    supply = Between(np.append(np.ones(jobs), -capacity), np.append(np.ones(jobs), np.full(agents, math.inf)))
    labels = [f"job {each + 1}" for each in range(jobs)] + [f"agent {each + 1}" for each in range(agents)]
    return Network(job, jobs + agent, cost, supply, gain=weight, labels=labels)
