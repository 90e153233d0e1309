"""Shortest paths. Dijkstra's method gives the first basis, and leaves the simplex only the negative costs."""

from typing import cast

import numpy as np

from .._model.network import Network, view_of
from .._model.solution import Solution
from .._model.special.shortest_paths import ShortestPathReduction, ShortestPaths
from .base import NoOptions, Request
from .graph.dijkstra import Search, dijkstra
from .graph.star import forward_star
from .simplex.answer import solve_network
from .simplex.forest import BASIC, Guess, Snapshot
from .simplex.options import DEFAULTS


def solve_by_dijkstra(problem: ShortestPaths, _: NoOptions, request: Request) -> Solution:
    reduction, nodes = ShortestPathReduction(problem), problem.n_nodes
    stage = cast(Network, reduction.stage([]))
    star, search = forward_star(stage.tail, stage.head, nodes), Search.allocate(nodes)
    length = np.where(stage.upper > 0, np.maximum(view_of(stage).cost, 0), np.inf)[star.arc]
    reached = dijkstra(star, length, np.array([problem.source], np.uint32), 0, search)
    request.control.work += reached
    start = Snapshot(np.zeros(problem.n_arcs, np.int8), np.arange(nodes) == problem.source)
    start.state[star.arc[search.via[search.order[1:reached]]]] = BASIC
    solution = solve_network(stage, DEFAULTS, request.control, Guess(start))
    solution.stats.method = "dijkstra, then simplex"
    return reduction.interpret([solution])
