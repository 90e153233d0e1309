"""What a modeller reads from the proportional flows: classes, turns, skims and the users of a link."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...._model.routes import PathFlows
from ...._model.traffic_solution import TrafficSolution
from ...._runtime.blas import one_blas_thread
from ...._runtime.jit import index, kernel
from ...._runtime.types import Array, Floats, Indices, Mask
from ...graph.star import Star, forward_star
from ..roads import in_order, lay_roads
from ..search import lengths
from ..warm import with_connectors
from .choices import Choices, Ties, choices_of
from .loading import Loading, load, loaded, split
from .weights import Fit

FINEST_GAP, COARSEST_GAP = 1e-13, 1e-4  # for telling ties
SHUNNED = -40.0  # the weight of an empty link, which a pair without trips takes only if it has no other way
ZONES_AT_ONCE = 64


class Proportional:
    """Amounts are in car equivalents, and links are in the problem's order."""

    def __init__(self, solution: TrafficSolution) -> None:
        problem = self._problem = solution.problem
        roads = self._roads = lay_roads(problem)
        star, self._place = roads.star, np.argsort(roads.star.arc)[: problem.n_arcs]
        self._is_own, wanted = star.arc < problem.n_arcs, in_order(star.arc, solution.flow)
        length = lengths(roads, in_order(star.arc, problem._marginal(solution.flow)))
        # Routes that would tie at the equilibrium differ by more than the gap, and by less than its root. A generous
        # slack does no harm, as the link flows leave no room for more flow on longer routes.
        gap = min(max(solution.relative_gap, FINEST_GAP), COARSEST_GAP)
        cost = wanted @ np.nan_to_num(length, posinf=0).max(axis=0) / (roads.demand.sum() or 1)
        self._ties = Ties(length, (wanted > 0) | ~self._is_own, float(cost * gap ** (2 / 3)))
        self._parts = [
            each for paths in self._paths(solution) for each in choices_of(roads, self._ties, paths)
        ]
        with one_blas_thread():
            fit = Fit(star, self._parts, len(problem.classes), wanted, self._is_own)
            fit.run(gap)
        self._weight, self.miss, self._flow = fit.weight, fit.miss, solution.flow

    @cached_property
    def by_class(self) -> Floats:
        """The flows by class and link, which add up to the solution's."""
        flows = loaded(self._roads.star, self._parts, len(self._problem.classes), self._weight)[
            :, self._place
        ]
        by_class: Floats = flows * self._flow / np.maximum(flows.sum(axis=0), 1e-300)
        return by_class

    def _paths(self, solution: TrafficSolution) -> Iterator[PathFlows]:
        for paths in solution._pieces():
            paths = paths if (paths.amount > 0).all() else paths.some(np.flatnonzero(paths.amount > 0))
            paths = paths._replace(arcs=self._place[paths.arcs], owner=paths.owner.astype(np.int64))
            if len(paths.owner):
                yield paths if self._is_own.all() else with_connectors(self._problem, self._roads, paths)

    def turns(self) -> tuple[Array, Array, Floats]:
        """The turns in use: the links before and after, and the flows by class."""
        problem, star = self._problem, self._roads.star
        into = forward_star(problem.head, problem.tail, problem.n_nodes)
        starts = into.first.astype(np.int64)
        rank = np.argsort(into.arc) - starts[problem.head]  # among the links into its head
        first = np.append(0, np.cumsum(np.diff(starts)[problem.tail]))  # of the turns into each link
        flows, room = np.zeros((len(problem.classes), first[-1])), Loading.allocate(star)
        for choices in self._parts:
            _add_turns(
                star,
                choices,
                self._weight,
                room,
                first,
                rank,
                np.zeros((2, len(star.first)), np.int64),
                flows,
            )
        turns = np.flatnonzero(flows.any(axis=0))
        after = np.searchsorted(first, turns, "right") - 1
        before = into.arc[starts[problem.tail[after]] + turns - first[after]].astype(np.int64)
        return before, after, flows[:, turns]

    def users(self, links: Array, need: int) -> tuple[Floats, Floats]:
        """The flow on the routes that take `need` or more of these links: by trip, and by link."""
        star = self._roads.star
        by_trip, by_link, room = (
            np.zeros(len(self._roads.demand)),
            np.zeros(len(star.arc)),
            Loading.allocate(star),
        )
        is_chosen, by_count = np.isin(star.arc, links), np.zeros((2, len(star.first), need + 1))
        for choices in self._parts:
            _add_users(star, choices, self._weight, room, is_chosen, by_count, by_trip, by_link)
        by_link, scale = by_link[self._place], 1.0
        # With a need of 1, all the flow on these links is counted. That is known, so the fit's miss can be undone.
        if need == 1 and by_link[links].any():
            scale = self._flow[links].sum() / by_link[links].sum()
        return by_trip * scale, by_link * scale

    def skims(self, vehicle: int, measures: Floats, counts_turns: Floats) -> Floats:
        """The mean sum of each row of `measures` over the routes from each zone to each; infinite if there is none.

        `counts_turns` is 1 for a measure to which the turns' penalties add.
        """
        roads, star, zones = self._roads, self._roads.star, self._roads.number[self._problem.zones]
        by_link = np.column_stack([in_order(star.arc, each) for each in measures])
        by_link += np.outer(roads.fixed[vehicle] * ~self._is_own, counts_turns)
        count, room = len(zones), Loading.allocate(star)
        zone, mean = np.full(roads.nodes, -1), np.empty((roads.nodes, len(measures)))
        zone[zones] = np.arange(count)
        sums, trips = np.zeros((len(measures), count, count)), np.zeros((count, count))
        for choices in self._parts:
            _add_means(star, choices, vehicle, self._weight, room, by_link, mean, zone, sums, trips)
        weight = np.where(self._ties.is_offered, self._weight, SHUNNED)
        for choices in self._without_trips(vehicle, zones, trips == 0):
            _add_means(star, choices, vehicle, weight, room, by_link, mean, zone, sums, trips)
        sums /= trips
        return sums

    def _without_trips(self, vehicle: int, zones: Indices, is_empty: Mask) -> Iterator[Choices]:
        """The graphs for one trip between each of these pairs of zones."""
        ties = self._ties._replace(is_offered=np.ones_like(self._is_own))
        for start in range(0, len(zones), ZONES_AT_ONCE):
            some, origins = is_empty[start : start + ZONES_AT_ONCE], zones[start : start + ZONES_AT_ONCE]
            ends = zones[np.nonzero(some)[1]]
            roads = self._roads._replace(
                origin=origins, vehicle=np.full(len(origins), vehicle, np.uint32),
                first_pair=np.append(0, np.cumsum(some.sum(axis=1))), destination=ends,
            )  # fmt: skip
            first, no_links = np.zeros(len(ends) + 1, np.int64), np.empty(0, np.int64)
            yield from choices_of(
                roads, ties, PathFlows(np.arange(len(ends)), first, no_links, np.ones(len(ends)))
            )


@kernel
def _add_turns(
    star: Star,
    choices: Choices,
    weight: Floats,
    room: Loading,
    first: Array,
    rank: Array,
    entries: Array,
    flows: Floats,
) -> None:
    """A link's flow came by each link before it in that one's share, perhaps over a connector."""
    start, stop, own = entries[0], entries[1], len(rank)
    for graph in range(len(choices.origin)):
        load(star, choices, graph, weight, room)
        links, last, total = (
            choices.links[choices.first[graph] : choices.first[graph + 1]],
            choices.origin[graph],
            flows[choices.vehicle[graph]],
        )
        start[last] = stop[last] = 0  # of the entries into each node
        for entry in range(len(links)):
            tail, head, after = star.tail[links[entry]], star.head[links[entry]], star.arc[links[entry]]
            if head != last:
                start[head], last = entry, head
            stop[head] = entry + 1
            for near in range(start[tail], stop[tail] if after < own else 0):
                amount, before = room.flow[entry] * room.share[near], star.arc[links[near]]
                if before < own:
                    total[first[after] + rank[before]] += amount
                    continue
                for far in range(start[star.tail[links[near]]], stop[star.tail[links[near]]]):
                    if star.arc[links[far]] < own:
                        total[first[after] + rank[star.arc[links[far]]]] += amount * room.share[far]


@kernel
def _add_users(
    star: Star,
    choices: Choices,
    weight: Floats,
    room: Loading,
    is_chosen: Mask,
    by_count: Floats,
    by_trip: Floats,
    by_link: Floats,
) -> None:
    """By node and count: the `chance` that a route has taken so many chosen links on its way there, and the flow
    through it that would be `counted` if it had."""
    chance, counted, need = by_count[0], by_count[1], by_count.shape[2] - 1
    for graph in range(len(choices.origin)):
        split(star, choices, graph, weight, room)
        links, origin = choices.links[choices.first[graph] : choices.first[graph + 1]], choices.origin[graph]
        for count in range(need + 1):
            chance[origin, count] = count == 0
            for link in links:
                chance[star.head[link], count] = counted[star.head[link], count] = 0
        for entry in range(len(links)):
            link = links[entry]
            for count in range(need + 1):
                way = room.share[entry] * chance[star.tail[link], count]
                chance[star.head[link], min(count + is_chosen[link], need)] += way
        for trip in range(choices.first_trip[graph], choices.first_trip[graph + 1]):
            by_trip[choices.pair[trip]] += choices.amount[trip] * chance[choices.destination[trip], need]
            counted[choices.destination[trip], need] += choices.amount[trip]
        for entry in range(len(links) - 1, -1, -1):
            link = links[index(entry)]
            for count in range(need + 1):
                way = room.share[index(entry)] * counted[star.head[link], min(count + is_chosen[link], need)]
                counted[star.tail[link], count] += way
                by_link[link] += way * chance[star.tail[link], count]


@kernel
def _add_means(
    star: Star,
    choices: Choices,
    vehicle: int,
    weight: Floats,
    room: Loading,
    measures: Floats,
    mean: Floats,
    zone: Array,
    sums: Floats,
    trips: Floats,
) -> None:
    """Add this class's trips, and those times their routes' mean measures, to the tables by zones."""
    for graph in range(len(choices.origin)):
        links, origin = choices.links[choices.first[graph] : choices.first[graph + 1]], choices.origin[graph]
        if choices.vehicle[graph] != vehicle or zone[origin] < 0:
            continue
        split(star, choices, graph, weight, room)
        for each in range(measures.shape[1]):
            for end in choices.destination[choices.first_trip[graph] : choices.first_trip[graph + 1]]:
                mean[end, each] = np.inf
            mean[origin, each] = 0
        last = origin
        for entry in range(len(links)):
            tail, head = star.tail[links[entry]], star.head[links[entry]]
            for each in range(measures.shape[1]):
                way = room.share[entry] * (mean[tail, each] + measures[links[entry], each])
                mean[head, each] = way + (mean[head, each] if head == last else 0.0)
            last = head
        for trip in range(choices.first_trip[graph], choices.first_trip[graph + 1]):
            end = choices.destination[trip]
            if zone[end] >= 0:
                trips[zone[origin], zone[end]] += choices.amount[trip]
                for each in range(measures.shape[1]):
                    sums[each, zone[origin], zone[end]] += choices.amount[trip] * mean[end, each]
