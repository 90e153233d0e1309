"""networkx's minimum-cost flow functions, solved by spanflow, and conversion from and to its graphs.

The four functions take the same arguments, return the same shapes and raise the same exceptions as
their namesakes. Float data is as safe here as integer data.
"""

import math
from collections.abc import Hashable
from typing import Any, TypeAlias

import numpy as np

from ._model.metadata import Metadata
from ._model.network import Between, Network, attach, network_of, rules_of, view_of
from ._model.numbers import column
from ._model.solution import Solution, Status
from ._runtime.errors import InputError
from ._runtime.extras import extra
from ._runtime.types import Array, Label, Number, Record
from ._solve.front import solve
from ._solve.special import max_flow

__all__ = [
    "from_networkx",
    "max_flow_min_cost",
    "min_cost_flow",
    "min_cost_flow_cost",
    "network_simplex",
    "to_networkx",
]

nx = extra("networkx")
Graph: TypeAlias = Any  # any of networkx's four classes of graph
FlowDict: TypeAlias = dict[Label, Any]  # by tail, then by head, and in a multigraph then by key


class _Edges:
    """A graph's edges in the order of `G.edges`, with the shape of its flow dictionary."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.nodes = graph, list(graph)
        self.number = number = {node: place for place, node in enumerate(self.nodes)}
        if graph.is_directed() and not graph.is_multigraph():  # the common case, read without a view
            rows = [graph._adj[node] for node in self.nodes]
            self.tail = np.repeat(np.arange(len(rows)), list(map(len, rows)))
            self.head = np.array([number[head] for row in rows for head in row], np.int64)
            self.data = [data for row in rows for data in row.values()]
        else:
            edges = list(graph.edges(data=True))
            self.tail, self.head = (
                np.array([number[edge[end]] for edge in edges], np.int64) for end in (0, 1)
            )
            self.data = [edge[2] for edge in edges]

    def values(self, name: Hashable, default: Number) -> list[Number]:
        return [data.get(name, default) for data in self.data]

    def name(self, edge: int) -> str:
        return repr((self.nodes[self.tail[edge]], self.nodes[self.head[edge]]))

    def as_dict(self, flow: Array) -> FlowDict:
        amounts, rows = iter(flow.tolist()), self.graph._adj
        if self.graph.is_multigraph():
            return {
                node: {head: dict(zip(keys, amounts, strict=False)) for head, keys in rows[node].items()}
                for node in self.nodes
            }
        return {node: dict(zip(rows[node], amounts, strict=False)) for node in self.nodes}


def _supplies(G: Graph, demand: Hashable) -> list[Number]:
    """As Python numbers, since one of NumPy's may be unsigned or too narrow for its negative."""
    return [
        -(each.item() if isinstance(each, np.generic) else each)
        for _, each in G.nodes(data=demand, default=0)
    ]


def from_networkx(
    G: Graph, demand: Hashable = "demand", capacity: Hashable = "capacity", weight: Hashable = "weight"
) -> Network:
    """A network whose labels are the graph's nodes, and whose arcs are in the order of `G.edges`.

    An undirected graph gives two-way arcs. The attributes `lower` and `gain` of edges and `pos` of
    nodes are used too.
    """
    edges = _Edges(G)
    network = Network(
        edges.tail,
        edges.head,
        edges.values(weight, 0),
        _supplies(G, demand),
        upper=edges.values(capacity, math.inf),
        lower=edges.values("lower", 0),
        gain=edges.values("gain", 1),
        labels=edges.nodes,
        two_way=None if G.is_directed() else True,
    )
    places = [place for _, place in G.nodes(data="pos")]
    if places and all(np.shape(place) == (2,) for place in places):
        attach(network, Metadata(position=np.array(places, float)))
    return network


def to_networkx(item: Network | Solution) -> Graph:
    """A DiGraph, or a MultiDiGraph if arcs are parallel. A solution adds `flow` and `potential`."""
    network = network_of(item.problem) if isinstance(item, Solution) else item
    if not isinstance(item, Solution) and (
        isinstance(network.supply, Between) or rules_of(network) is not None
    ):
        raise InputError("a networkx graph cannot hold supply ranges, or rules such as two-way arcs")
    for_nodes = {} if isinstance(network.supply, Between) else {"demand": 0 - network.supply}
    for_edges = {
        "weight": network.cost,
        "capacity": network.upper,
        "lower": network.lower,
        "gain": network.gain,
    }
    if isinstance(item, Solution):
        for_nodes["potential"], for_edges["flow"] = item.potential, item.flow
    unsaid = {"capacity": math.inf, "lower": 0, "gain": 1}

    def attributes(columns: Record, count: int) -> list[Record]:
        lists = {name: _whole(values, view_of(network).exact) for name, values in columns.items()}
        return [
            {name: each[row] for name, each in lists.items() if each[row] != unsaid.get(name)}
            for row in range(count)
        ]

    ends = [
        (network.labels[tail], network.labels[head])
        for tail, head in zip(network.tail, network.head, strict=True)
    ]
    graph = nx.DiGraph() if len(set(ends)) == len(ends) else nx.MultiDiGraph()
    graph.add_nodes_from(zip(network.labels, attributes(for_nodes, network.n_nodes), strict=True))
    graph.add_edges_from(
        (*pair, data) for pair, data in zip(ends, attributes(for_edges, len(ends)), strict=True)
    )
    return graph


def _whole(values: Array, exact: bool) -> list[Number]:
    return [int(value) if exact and math.isfinite(value) else value for value in values.tolist()]


def _checked(G: Graph) -> _Edges:
    if not G.is_directed():
        raise nx.NetworkXNotImplemented("not implemented for undirected type")
    if len(G) == 0:
        raise nx.NetworkXError("graph has no nodes")
    return _Edges(G)


def _capacities(edges: _Edges, capacity: Hashable) -> list[Number]:
    upper = edges.values(capacity, math.inf)
    if min(upper, default=0) < 0:
        raise nx.NetworkXUnfeasible(f"edge {edges.name(upper.index(min(upper)))} has negative capacity")
    return upper


def _cheapest(
    edges: _Edges, supply: list[Number], capacity: Hashable, weight: Hashable
) -> tuple[Number, FlowDict]:
    cost = edges.values(weight, 0)
    for infinity in math.inf, -math.inf:
        if infinity in supply:
            raise nx.NetworkXError(f"node {edges.nodes[supply.index(infinity)]!r} has infinite demand")
        if infinity in cost:
            raise nx.NetworkXError(f"edge {edges.name(cost.index(infinity))} has infinite weight")
    amounts = column("demand", supply)
    network = Network(
        edges.tail, edges.head, cost, amounts, upper=_capacities(edges, capacity), labels=edges.nodes
    )
    solution = solve(network, progress=False)
    if solution.status == Status.INFEASIBLE:
        unbalanced = "unbalanced" in solution.message
        cause = "total node demand is not zero" if unbalanced else "no flow satisfies all node demands"
        raise nx.NetworkXUnfeasible(f"{cause}. {solution.certificate}")
    if solution.status == Status.UNBOUNDED:
        raise nx.NetworkXUnbounded(f"negative cycle with infinite capacity found. {solution.certificate}")
    flow = solution.flow
    if (
        flow.dtype.kind == "f"
        and amounts.dtype.kind == "i"
        and (np.abs(flow) < 2**53).all()
        and (flow % 1 == 0).all()
    ):
        flow = flow.astype(np.int64)  # only the weights were floats
    return solution.objective, edges.as_dict(flow)


def network_simplex(
    G: Graph, demand: Hashable = "demand", capacity: Hashable = "capacity", weight: Hashable = "weight"
) -> tuple[Number, FlowDict]:
    """The least cost of meeting the demands, and the flow as `flow[tail][head]`, with `[key]` if needed."""
    return _cheapest(_checked(G), _supplies(G, demand), capacity, weight)


def min_cost_flow(
    G: Graph, demand: Hashable = "demand", capacity: Hashable = "capacity", weight: Hashable = "weight"
) -> FlowDict:
    """The flow that meets the demands at least cost."""
    return network_simplex(G, demand, capacity, weight)[1]


def min_cost_flow_cost(
    G: Graph, demand: Hashable = "demand", capacity: Hashable = "capacity", weight: Hashable = "weight"
) -> Number:
    """The least cost of meeting the demands."""
    return network_simplex(G, demand, capacity, weight)[0]


def max_flow_min_cost(
    G: Graph, s: Hashable, t: Hashable, capacity: Hashable = "capacity", weight: Hashable = "weight"
) -> FlowDict:
    """The cheapest of the maximum flows from `s` to `t`."""
    for node in s, t:
        if node not in G:
            raise nx.NetworkXError(f"node {node} not in graph")
    if s == t:
        raise nx.NetworkXError("source and sink are the same node")
    edges = _checked(G if G.is_directed() else G.to_directed())
    source, sink = edges.number[s], edges.number[t]
    most = max_flow(
        edges.tail, edges.head, _capacities(edges, capacity), source, sink, labels=edges.nodes, progress=False
    )
    if most.status == Status.UNBOUNDED:
        raise nx.NetworkXUnbounded(f"Infinite capacity path, flow unbounded above. {most.certificate}")
    supply = _supplies(G, "demand")  # networkx keeps the others' too
    supply[source], supply[sink] = most.objective, -most.objective
    return _cheapest(edges, supply, capacity, weight)[1]
