"""The table of methods. A new method is a file under `_methods` and a row here.

From it come `solve`'s dispatch, the check of options, the command's flags and the list in docs/methods.md.
"""

import functools
from dataclasses import replace

from .._methods.base import IterativeOptions
from .._methods.convex.options import GridOptions
from .._methods.coupled.options import ResourceOptions
from .._methods.simplex.options import Options
from .._methods.traffic.options import FrankWolfeOptions, PiecewiseOptions, SimplicialOptions, TrafficOptions
from .._model.convex import ConvexNetwork
from .._model.design.problem import Design
from .._model.design.switched import Switched
from .._model.kinds import kind_of
from .._model.linear import LinearProgram
from .._model.multi import Multicommodity
from .._model.network import Network
from .._model.plan.problem import Plan
from .._model.problem import Problem
from .._model.side import SideConstrained
from .._model.special.max_flow import MaxFlow
from .._model.special.points import PointTransport
from .._model.special.shortest_paths import ShortestPaths
from .._model.traffic import Traffic
from .._runtime.errors import InputError
from .method import SHARED, Method

METHODS = [
    Method(
        name="simplex",
        about="the primal network simplex; with gains, on one-trees",
        kinds=(Network,),
        options=Options,
        obeys=("start", "max_pivots", "threads"),
        run="primal:solve_by_simplex",
    ),
    Method(
        name="successive-paths",
        about="successive shortest paths, by searches that stay near their start",
        kinds=(Network,),
        obeys=("start",),
        run="dual.solve:solve_by_successive_paths",
        refuse="dual.solve:refuse_gains",
    ),
    Method(
        name="few-sinks",
        about="for many small sources and few sinks, or the reverse: the simplex on the sinks alone",
        kinds=(Network,),
        run="dual.solve:solve_by_few_sinks",
        refuse="dual.solve:refuse_gains",
    ),
    Method(
        name="multilevel",
        about="the simplex, started from the optimum of a network whose nodes are merged in pairs",
        kinds=(Network,),
        run="multilevel.solve:solve_by_levels",
        refuse="dual.solve:refuse_gains",
    ),
    Method(
        name="cost-scaling",
        about="Goldberg and Tarjan's push-relabel, with global updates and price refinement",
        kinds=(Network,),
        run="dual.solve:solve_by_cost_scaling",
        refuse="dual.solve:refuse_gains",
    ),
    Method(
        name="relaxation",
        about="Bertsekas and Tseng's dual ascent",
        kinds=(Network,),
        run="dual.solve:solve_by_relaxation",
        refuse="dual.solve:refuse_gains",
    ),
    Method(
        name="augmenting-paths",
        about="for assignments: bidding, and then shortest augmenting paths, after Jonker and Volgenant",
        kinds=(Network,),
        run="dual.assignment:solve_by_augmenting_paths",
        refuse="dual.assignment:refuse_other_shapes",
    ),
    Method(
        name="coarse-to-fine",
        about="for transport between points: the simplex on a few pairs, from merged points down to the points",
        kinds=(PointTransport,),
        obeys=("start", "threads"),
        run="points.solve:solve_between_points",
    ),
    Method(
        name="coarse-to-fine",
        about="the same for a full matrix of costs, whose rows and columns are merged where they are alike",
        kinds=(Network,),
        obeys=("threads",),
        run="points.matrix:solve_matrix",
        refuse="points.matrix:refuse_other_shapes",
    ),
    Method(
        name="pseudoflow",
        about="Hochbaum's trees of excess, highest label first",
        kinds=(MaxFlow,),
        run="max_flow.solve:solve_by_pseudoflow",
        refuse="max_flow.solve:refuse_inexact",
    ),
    Method(
        name="push-relabel",
        about="Goldberg and Tarjan's preflows, highest label first",
        kinds=(MaxFlow,),
        run="max_flow.solve:solve_by_push_relabel",
        refuse="max_flow.solve:refuse_inexact",
    ),
    Method(
        name="dinic",
        about="blocking flows along shortest paths",
        kinds=(MaxFlow,),
        run="max_flow.solve:solve_by_dinic",
    ),
    Method(
        name="dijkstra",
        about="Dijkstra's search, and then the simplex if some costs are negative",
        kinds=(ShortestPaths,),
        obeys=("max_pivots",),
        run="shortest_paths:solve_by_dijkstra",
    ),
    Method(
        name="dantzig-wolfe",
        about="price-directive decomposition",
        kinds=(Multicommodity, SideConstrained, LinearProgram, Plan),
        options=IterativeOptions,
        obeys=SHARED,
        run="coupled.solve:solve_by_dantzig_wolfe",
    ),
    Method(
        name="sifting",
        about="the networks and rough prices find the arcs and rows that matter, and HiGHS solves those",
        kinds=(Multicommodity, SideConstrained, LinearProgram, Plan),
        options=IterativeOptions,
        obeys=SHARED,
        run="coupled.solve:solve_by_sifting",
    ),
    Method(
        name="resource-directive",
        about="decomposition that shares out the capacities",
        kinds=(Multicommodity,),
        options=ResourceOptions,
        obeys=("gap", "max_pivots", "threads", "client"),
        run="coupled.solve:solve_by_resources",
        refuse="coupled.solve:refuse_own_rules",
    ),
    Method(
        name="partitioning",
        about="a simplex that walks the networks' trees, and inverts only the binding rows",
        kinds=(Multicommodity, SideConstrained, LinearProgram, Plan),
        obeys=("start", "max_pivots"),
        run="coupled.solve:solve_by_partitioning",
    ),
    Method(
        name="highs",
        about="the HiGHS library, for a program with too little network in it, and as a last resort",
        kinds=(LinearProgram, SideConstrained, Multicommodity, Plan, Network),
        obeys=("max_pivots",),
        refuse="coupled.solve:refuse_pure",
        run="coupled.solve:solve_by_highs",
    ),
    Method(
        name="branch-and-cut",
        about="a strong model, cuts from maximum flows and a first design, for HiGHS's search to finish",
        kinds=(Design, Switched),
        obeys=("start", "gap"),
        run="design.solve:solve_by_branch_and_cut",
    ),
    Method(
        name="local-search",
        about="slope scaling, and then opening, closing and swapping, with a bound from rough prices",
        kinds=(Design, Switched),
        options=IterativeOptions,
        obeys=("start", "gap"),
        run="design.solve:solve_by_local_search",
    ),
    Method(
        name="piecewise",
        about="the simplex on an implicit grid that shrinks",
        kinds=(ConvexNetwork,),
        options=GridOptions,
        obeys=("start", "gap", "max_pivots"),
        run="convex.solve:solve_piecewise",
    ),
    Method(
        name="reduced-gradient",
        about="the same, with Newton steps on the superbasic arcs",
        kinds=(ConvexNetwork,),
        options=GridOptions,
        obeys=("start", "gap", "max_pivots"),
        run="convex.solve:solve_by_reduced_gradient",
        refuse="convex.solve:refuse_rough_costs",
    ),
    Method(
        name="interior-point",
        about="Newton steps on a weighted Laplacian, for smooth costs",
        kinds=(ConvexNetwork,),
        options=IterativeOptions,
        obeys=("start", "gap"),
        run="convex.solve:solve_by_interior_point",
        refuse="convex.solve:refuse_rough_costs",
    ),
    Method(
        name="projection",
        about="gradient projection on paths",
        kinds=(Traffic,),
        options=TrafficOptions,
        obeys=("start", "gap", "threads"),
        run="traffic.solve:solve_by_projection",
    ),
    Method(
        name="bushes",
        about="shifts between alternative segments of each origin's bush, for regional models and clusters",
        kinds=(Traffic,),
        options=TrafficOptions,
        obeys=("start", "gap", "threads", "client"),
        run="traffic.solve:solve_in_bushes",
    ),
    Method(
        name="frank-wolfe",
        about="steps toward all-or-nothing loadings, bi-conjugate or plain",
        kinds=(Traffic,),
        options=FrankWolfeOptions,
        obeys=("start", "gap", "threads", "client"),
        run="traffic.solve:solve_by_frank_wolfe",
        refuse="traffic.solve:refuse_interactions",
    ),
    Method(
        name="simplicial",
        about="restricted simplicial decomposition",
        kinds=(Traffic,),
        options=SimplicialOptions,
        obeys=("start", "gap", "threads", "client"),
        run="traffic.solve:solve_simplicial",
        refuse="traffic.solve:refuse_interactions",
    ),
    Method(
        name="piecewise",
        about="Feijoo and Meyer's grids, with a network simplex for each commodity",
        kinds=(Traffic,),
        options=PiecewiseOptions,
        obeys=SHARED,
        run="traffic.solve:solve_piecewise",
        refuse="traffic.solve:refuse_interactions",
    ),
]


SIMPLEX = METHODS[0]


def methods(problem: Problem | None = None) -> list[Method]:
    """All methods, or those that can solve this problem."""
    if problem is None:
        return list(METHODS)
    kind_of(problem)
    return [each for each in METHODS if each.refusal(problem) is None]


def method_named(name: str, problem: Problem) -> Method:
    for each in METHODS:
        if each.name == name and each.takes(problem):
            return each
    names = ["auto", *(each.name for each in METHODS if each.takes(problem))]
    if any(each.name == name for each in METHODS):
        cause = f"unknown method {name!r} for a problem of the kind {kind_of(problem).name!r}"
    else:
        cause = f"unknown method {name!r}"
    raise InputError(f"{cause}; choose from {', '.join(names)}")


@functools.cache
def on_trial(name: str, run: str, kind: type[Problem]) -> Method:
    """A method as the automatic choice runs it: by a function that gives up where it makes too little progress."""
    method = next(each for each in METHODS if each.name == name and kind in each.kinds)
    return replace(method, run=run, obeys=(*method.obeys, "start", "threads"))
