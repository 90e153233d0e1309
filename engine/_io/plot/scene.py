"""What a picture of an answer shows, and where. Matplotlib and the report's SVG both draw it."""

import math
from collections.abc import Mapping
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ..._model.certificates import arcs_in, nodes_in
from ..._model.design.solution import DesignSolution
from ..._model.metadata import Positions, Timeline
from ..._model.network import Network, metadata_of, network_of, view_of
from ..._model.solution import Solution
from ..._model.special.max_flow import MaxFlow
from ..._model.special.shortest_paths import ShortestPaths
from ..._model.traffic import Traffic
from ..._model.usage import full_nodes, is_full, node_flows
from ..._runtime.errors import InputError
from ..._runtime.types import Array
from .layout import filled, layered
from .lettering import LETTER, Lettering, short

MOST_IN_LAYERS = 150  # arcs that are drawn without coordinates
MOST_NAMED, MOST_NUMBERED = (
    100,
    200,
)  # nodes that get their names, and arcs in use that get arrows and numbers
IDLE, USED, FULL, STOCK = range(4)
COLOURS = np.array(["#c4c4c4", "#0072b2", "#d55e00", "#7a4fb0"])
SOURCE, SINK, PLAIN = "#009e73", "#cc79a7", "#777777"
OPEN, SHUT = "#e69f00", "#dcdcdc"
WIDTH, HEIGHT, ROW, MARGIN = 960, 560, 22, 30  # pixels; a row holds one name


class Scene:
    """`place` is in the user's coordinates if there are any. `pixel` is the same on a canvas, with y upward.

    `tail` and `head` count among the `nodes` that are shown, and point the way that the flow goes.
    """

    def __init__(self, solution: Solution, positions: Positions | None, most_on_a_map: int) -> None:
        self.solution, self.network = solution, network_of(solution.problem)
        network, timeline = self.network, metadata_of(self.network).timeline
        position = given_positions(network, positions)
        if position is not None and np.isnan(position).all():
            position = None
        self.timeline = timeline if position is None else None
        kind, amount, is_ringed = _classify(solution)
        used, most = int(np.count_nonzero(kind != IDLE)), MOST_IN_LAYERS
        if (
            network.n_nodes <= MOST_NAMED and most < used <= 2 * most
        ):  # better a full picture than one without some sites
            most = used
        self.arcs = self._chosen(kind, amount, most if position is None and not timeline else most_on_a_map)
        self.kind, self.amount = kind[self.arcs], np.abs(amount[self.arcs])
        ends = np.array([network.tail[self.arcs], network.head[self.arcs]])
        ends = np.where(amount[self.arcs] < 0, ends[::-1], ends)
        others = (
            np.arange(network.n_nodes)
            if network.n_nodes <= MOST_NAMED // 2
            else np.flatnonzero(is_ringed)[:50]
        )
        self.nodes = np.union1d(
            ends.ravel(), others if solution.certificate or len(others) == network.n_nodes else others[:0]
        )
        is_candidate, is_shut = _candidates(solution)
        self.nodes = np.union1d(
            self.nodes, np.flatnonzero(is_shut)[: MOST_NAMED // 2 if position is None else None]
        )
        self.tail, self.head = np.searchsorted(self.nodes, ends)
        self.is_ringed = is_ringed[self.nodes]
        is_source, is_sink = (each[self.nodes] for each in _terminals(solution))
        self.colour = np.where(is_source, SOURCE, np.where(is_sink, SINK, PLAIN))
        self.colour = np.where(
            is_shut[self.nodes], SHUT, np.where(is_candidate[self.nodes], OPEN, self.colour)
        )
        self.is_detailed = np.count_nonzero(self.kind != IDLE) <= MOST_NUMBERED
        self.radius = float(np.clip(60 / math.sqrt(len(self.nodes) + 1), 1, 7))
        self.headings: list[tuple[str, Array, str]] = []  # a text, its pixel, and how it is aligned there
        if self.timeline:
            self._lay_out_periods(self.timeline)
        elif position is None:
            self._lay_out_layers(is_source & ~is_sink, is_sink)
        else:
            self._lay_out_map(filled(position[self.nodes], self.tail, self.head))
        self.width = np.where(
            self.kind == IDLE, 0.6, 1 + 3.5 * np.sqrt(self.amount / (self.amount.max(initial=0) or 1))
        )
        self.width *= 1 if self.is_detailed else min(0.7, 20 / math.sqrt(len(self.arcs)))
        if self.timeline:  # so that the stock stands out
            self.width[self.kind != STOCK] *= 0.4
        self.bend = self._bends()
        self.lettering = self._lettered()

    def _chosen(self, kind: Array, amount: Array, most: int) -> Array:
        """The largest flows. Arcs without any are shown only while they leave the picture clear."""
        ranked = np.lexsort((-np.abs(amount), kind == IDLE))
        used = ranked[kind[ranked] != IDLE]
        if len(used) > most:
            return _whole_paths(self.network, used, most) if most == MOST_IN_LAYERS else used[:most]
        if self.solution.certificate is not None or not len(used):
            return ranked[: max(len(used), MOST_IN_LAYERS // 2 if most == MOST_IN_LAYERS else most)]
        return used if len(ranked) > most or self.timeline else ranked

    def _lay_out_layers(self, is_source: Array, is_sink: Array) -> None:
        used = self.kind != IDLE
        if not len(self.nodes):
            self.size, self.pixel = (WIDTH, HEIGHT), np.empty((0, 2))
        else:
            place = layered(self.tail, self.head, used, is_source, is_sink)
            rows = np.bincount(place[:, 0].astype(int)).max()
            self.size = WIDTH, int(np.clip(ROW * rows + 2 * MARGIN, HEIGHT * 0.7, 3 * HEIGHT))
            side = MARGIN + LETTER * max(len(self.name(node)) for node in range(len(self.nodes)))
            span = np.array([(WIDTH - 2 * side) / max(place[:, 0].max(), 1), self.size[1] - MARGIN])
            self.pixel = place * span + [side, MARGIN / 2]
        self.place = self.pixel

    def _lay_out_periods(self, timeline: Timeline) -> None:
        """A column for each period and a row for each node, so that stock runs level."""
        count, places = len(timeline.periods), len(timeline.places)
        period, place = np.divmod(self.nodes, places)
        inside = period < count
        shown, row = np.unique(place[inside], return_inverse=True)
        left = MARGIN + int(LETTER * max((len(short(timeline.places[each])) for each in shown), default=0))
        self.size = (
            max(WIDTH, min(left + 100 * count, 3 * WIDTH // 2)),
            int(np.clip(52 * len(shown), 300, 3 * HEIGHT)),
        )
        step = (self.size[0] - left - MARGIN) / count, (self.size[1] - 2 * MARGIN) / max(len(shown), 1)
        top = self.size[1] - MARGIN
        self.pixel = np.zeros((len(self.nodes), 2))
        self.pixel[inside] = np.column_stack(
            [left + step[0] * (period[inside] + 0.5), top - step[1] * (row + 0.5)]
        )
        for node in np.flatnonzero(~inside):  # the opening stock, and the closing stock
            near = np.append(self.head[self.tail == node], self.tail[self.head == node])
            height = self.pixel[near, 1].mean() if len(near) else top
            self.pixel[node] = (
                self.size[0] - MARGIN / 2 if self.nodes[node] > count * places else left,
                height,
            )
        self.place, self.radius = self.pixel, min(self.radius, 4.5)
        every = math.ceil(LETTER * (2 + max(len(short(each)) for each in timeline.periods)) / step[0])
        for each in range(0, count, every):
            self.headings.append(
                (short(timeline.periods[each]), np.array([left + step[0] * (each + 0.5), top + 8]), "middle")
            )
        for each in range(0, len(shown), math.ceil(14 / step[1])):
            spot = np.array([left - 12, top - step[1] * (each + 0.5)])
            self.headings.append((short(timeline.places[shown[each]]), spot, "end"))

    def _lay_out_map(self, place: Array) -> None:
        extent = np.maximum(np.ptp(place, axis=0) if len(place) else np.ones(2), 1e-300)
        scale = (
            min((WIDTH - 6 * MARGIN) / extent[0], (1.3 * HEIGHT - 2 * MARGIN) / extent[1])
            if extent.max() > 1e-300
            else 1
        )
        self.size = WIDTH, int(max(scale * extent[1] + 2 * MARGIN, HEIGHT / 2))
        middle = (place.min(axis=0) + place.max(axis=0)) / 2 if len(place) else 0
        self.place, self.pixel = place, (place - middle) * scale + np.array(self.size) / 2

    def _bends(self) -> Array:
        """Parallel and opposite arcs each get a curve of their own, as do a period's lanes, which would overlap."""
        bend = np.zeros(len(self.arcs))
        if self.timeline:
            span = self.pixel[self.head] - self.pixel[self.tail]
            reach = 0.9 * (self.size[0] - 150) / len(self.timeline.periods)
            length = np.maximum(np.abs(span[:, 1]), 1)
            sideways = reach * (0.15 + 0.85 * length / length.max(initial=1)) * np.where(self.tail % 2, 1, -1)
            bend = np.where(span[:, 0] == 0, np.clip(sideways / length, -0.5, 0.5), 0)
        if not self.is_detailed:
            return bend
        pairs, seen = (
            set(zip(self.tail.tolist(), self.head.tolist(), strict=True)),
            dict[tuple[int, int], int](),
        )
        for arc, pair in enumerate(zip(self.tail.tolist(), self.head.tolist(), strict=True)):
            seen[pair] = seen.get(pair, -1) + 1
            bend[arc] += 0.1 * seen[pair] + 0.08 * (pair[::-1] in pairs)
        return bend

    def control(self) -> Array:
        """The pixel that pulls each arc's curve."""
        start, end = self.pixel[self.tail], self.pixel[self.head]
        control: Array = (start + end) / 2 + self.bend[:, None] * (end - start)[:, ::-1] * [1, -1]
        return control

    def _lettered(self) -> Lettering:
        lettering = Lettering(self.pixel, self.radius + 3 * self.is_ringed.any(), self.size)
        if len(self.nodes) <= MOST_NAMED and not self.timeline:
            for node in range(len(self.nodes)):
                lettering.beside(self.name(node), node, is_first=node not in self.head)
        control = self.control()
        for arc in np.argsort(self.kind != STOCK, kind="stable") if self.is_detailed else ():
            is_told = self.kind[arc] == STOCK or not self.timeline or len(self.arcs) < MOST_NAMED // 2
            if is_told and self.kind[arc] != IDLE and self.amount[arc] > 0:
                curve = self.pixel[self.tail[arc]], control[arc], self.pixel[self.head[arc]]
                amount = self.amount[arc]
                lettering.along(
                    f"{amount:.4g}" if amount < 1000 else f"{amount:,.0f}", curve, int(self.tail[arc])
                )
        return lettering

    def name(self, node: int) -> str:
        return short(self.network.labels[self.nodes[node]])

    @property
    def remark(self) -> str:
        hidden = self.network.n_arcs - len(self.arcs)
        return f"Showing {len(self.arcs):,} of {self.network.n_arcs:,} arcs." if hidden else ""

    @property
    def legend(self) -> list[tuple[str, str, str]]:
        """A shape (line, dot or ring), its colour, and what it means."""
        status, is_traffic = self.solution.status, isinstance(self.solution.problem, Traffic)
        names = {
            "infeasible": ["arc", "", "arc of the cut, and its capacity"],
            "unbounded": ["arc", "", "open cycle"],
        }
        arcs = names.get(status, ["no flow", "flow", "over capacity" if is_traffic else "full", "stock"])
        entries = [("line", str(COLOURS[kind]), name) for kind, name in enumerate(arcs) if kind in self.kind]
        dots = (
            (SOURCE, "zone" if is_traffic else "source"),
            (SINK, "sink"),
            (OPEN, "open site"),
            (SHUT, "shut site"),
        )
        entries += [("dot", colour, name) for colour, name in dots if colour in self.colour]
        ring = "ring", str(COLOURS[FULL]), "inside the cut" if status == "infeasible" else "at its limit"
        return entries + [ring] * bool(self.is_ringed.any())


def given_positions(network: Network, positions: Positions | None) -> Array | None:
    if positions is None:
        return metadata_of(network).position
    if isinstance(positions, Mapping):
        positions = cast(ArrayLike, [positions.get(label, (math.nan, math.nan)) for label in network.labels])
    try:
        return np.array(positions, float).reshape(network.n_nodes, 2)
    except (ValueError, TypeError):
        raise InputError("positions must hold an x and a y for each node, in order or by label") from None


def _candidates(solution: Solution) -> tuple[Array, Array]:
    """By node: whether a design decides on it, and whether it is shut."""
    is_candidate = np.zeros(network_of(solution.problem).n_nodes, bool)
    if not isinstance(solution, DesignSolution) or solution.certificate is not None:
        return is_candidate, is_candidate
    on_lanes, places = solution._decided
    is_candidate[places[:0] if on_lanes else places] = True
    return is_candidate, is_candidate & ~solution.open_nodes


def _terminals(solution: Solution) -> tuple[Array, Array]:
    problem, network = solution.problem, network_of(solution.problem)
    nodes = np.arange(network.n_nodes)
    if isinstance(problem, MaxFlow | ShortestPaths):
        return nodes == problem.source, nodes == getattr(problem, "sink", -1)
    if isinstance(problem, Traffic):
        return np.isin(nodes, problem.zones), nodes < 0
    return view_of(network).high > 0, view_of(network).low < 0


def _classify(solution: Solution) -> tuple[Array, Array, Array]:
    """Each arc's kind and amount, and the nodes to ring."""
    network, proof = network_of(solution.problem), solution.certificate
    if proof is None:
        flow = solution.flow.astype(float)
        capacity = network.upper
        if isinstance(solution.problem, Traffic):
            known = solution.problem.time._capacity
            capacity = capacity if known is None else known - solution.problem._preload
        kind = np.where(flow == 0, IDLE, np.where(is_full(flow, capacity), FULL, USED))
        if network.holds_stock is not None:
            kind[network.holds_stock & (flow != 0)] = STOCK
        return kind, flow, full_nodes(network, *node_flows(network, flow))
    is_ringed = np.isin(np.arange(network.n_nodes), nodes_in(proof))
    kind, upper = np.full(network.n_arcs, IDLE), network.upper.astype(float)
    kind[np.isin(np.arange(network.n_arcs), arcs_in(proof))] = FULL
    is_near = is_ringed[network.tail] | is_ringed[network.head]
    return (
        kind,
        np.where(kind == FULL, np.where(np.isfinite(upper), np.maximum(upper, 0), 0), is_near),
        is_ringed,
    )


def _whole_paths(network: Network, used: Array, most: int) -> Array:
    """The largest flows, each followed on to a source and to a sink."""
    onward, backward = np.full((2, network.n_nodes), -1)
    onward[network.tail[used[::-1]]], backward[network.head[used[::-1]]] = used[::-1], used[::-1]
    chosen: dict[int, None] = {}
    for first in used[:most].tolist():
        for following, end in (onward, network.head), (backward, network.tail):
            arc = int(following[end[first]])
            chosen[first] = None
            while arc >= 0 and arc not in chosen and len(chosen) < most:
                chosen[arc], arc = None, int(following[end[arc]])
        if len(chosen) >= most // 4:
            break
    return np.array(list(chosen))
