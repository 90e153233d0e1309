"""The graphs of choices, cut into blocks, of which each is kept once.

A *block* is a largest part of a graph in which any two links lie on a common cycle, if directions are ignored. All its
flow enters at one node, its *root*, and no weight can change how much leaves it at each of the others. So it is a small
graph of choices itself. Many origins and classes have the same block, and their trips in it can be added up.
"""

from typing import NamedTuple

import numpy as np

from ...._runtime.jit import index, kernel, signed, step
from ...._runtime.types import Array, Floats, Indices, Scalar
from ...graph.star import Star
from .choices import Choices


class _Found(NamedTuple):
    """The distinct blocks so far, numbered from 1, with a hash table of them."""

    latest: Array  # by bucket: its last block, or 0
    earlier: Array  # these four are by block: the one before it in its bucket
    mark: Array
    root: Indices
    stop: Array  # where its links end
    links: Indices
    amount: Floats  # by those links: the flow that leaves the block at the head, if it is the first link into that


class _Nodes(NamedTuple):
    """Room for one graph. A node belongs to the block of the links into it, for which one node stands as its leader."""

    rank: Array  # in the graph's order
    leader: Array  # or a node that is nearer to it
    beyond: Floats  # the trips that end here, or in the blocks that hang from here
    root: Array  # the others are by leader
    size: Array
    mark: Array
    cursor: Array  # where the next link of a new block goes; 0 before its first, and -1 if it is not new


def marks_of(count: int) -> Array:
    """Random numbers, whose sum on a set of things tells it from any other."""
    marks: Array = np.random.PCG64(0).random_raw(count)
    return marks


def blocks_of(star: Star, parts: list[Choices]) -> Choices:
    """All their links are open. Their trips have no pairs, and no class."""
    most, nodes, marks = 1 + sum(each.open.sum() for each in parts), len(star.first), marks_of(len(star.arc))
    found = _Found(
        np.zeros(len(marks), np.int64), np.zeros(most, np.int64), np.zeros(most, np.uint64),
        np.zeros(most, np.uint32), np.zeros(most, np.int64), np.zeros(most, np.uint32), np.zeros(most),
    )  # fmt: skip
    rank, leader, root, size, cursor = np.zeros((5, nodes), np.int64)
    room, count = _Nodes(rank, leader, np.zeros(nodes), root, size, np.zeros(nodes, np.uint64), cursor), 0
    for choices in parts:
        count = _add_blocks(star, choices, marks, room, found, count)
    first = found.stop[: count + 1]
    links = found.links[: first[-1]]
    return Choices(
        found.root[1 : count + 1], np.zeros(count, np.uint32), np.diff(first), first, links,
        first, first[:0], star.head[links], found.amount[: len(links)],
    )  # fmt: skip


@step
def _leader(nodes: _Nodes, node: Scalar) -> int:
    at = signed(node)
    while nodes.leader[index(at)] != at:
        nodes.leader[index(at)] = nodes.leader[index(nodes.leader[index(at)])]
        at = nodes.leader[index(at)]
    return at


@kernel
def _join(star: Star, links: Indices, origin: Scalar, nodes: _Nodes) -> None:
    """The first link into a node is a block by itself. Each other joins the blocks on the cycle that it closes."""
    rank, root, last = nodes.rank, nodes.root, origin
    rank[origin] = -1
    for entry in range(len(links)):
        head, late = star.head[links[entry]], signed(star.tail[links[entry]])
        if head != last:
            rank[head], nodes.leader[head], root[head], last = entry, head, late, head
            nodes.size[head] = nodes.mark[head] = nodes.cursor[head] = 0
        while late != root[head]:
            if rank[index(late)] < rank[index(root[head])]:
                late, root[head] = root[head], late
            other = _leader(nodes, late)
            if other == head:
                break
            nodes.leader[index(other)], late = head, root[index(other)]


@kernel
def _pass_back(star: Star, choices: Choices, graph: int, nodes: _Nodes) -> None:
    """Find what lies beyond each node."""
    links, last = choices.links[choices.first[graph] : choices.first[graph + 1]], choices.origin[graph]
    for link in links:
        nodes.beyond[star.head[link]] = 0
    for trip in range(choices.first_trip[graph], choices.first_trip[graph + 1]):
        nodes.beyond[choices.destination[trip]] += choices.amount[trip]
    for entry in range(len(links) - 1, -1, -1):
        link = links[index(entry)]
        head, root = star.head[link], signed(star.tail[link])
        if entry < choices.open[graph]:
            root = nodes.root[index(_leader(nodes, head))]
        if head != last:
            nodes.beyond[index(root)] += nodes.beyond[head]
        last = head


@step
def _add_trips(star: Star, found: _Found, block: int, beyond: Floats) -> None:
    last = found.root[block]
    for at in range(found.stop[block - 1], found.stop[block]):
        head = star.head[found.links[index(at)]]
        if head != last:
            found.amount[index(at)] += beyond[head]
        last = head


@kernel
def _add_blocks(star: Star, choices: Choices, marks: Array, nodes: _Nodes, found: _Found, count: int) -> int:
    """Add to the `count` blocks that were found, and return the new count."""
    for graph in range(len(choices.origin)):
        links, known = choices.links[choices.first[graph] :][: choices.open[graph]], count
        _join(star, links, choices.origin[graph], nodes)
        _pass_back(star, choices, graph, nodes)
        for link in links:
            own = index(_leader(nodes, star.head[link]))
            nodes.size[own] += 1
            nodes.mark[own] += marks[link]
        for link in links:
            own = index(_leader(nodes, star.head[link]))
            if nodes.size[own] > 1 and nodes.cursor[own] == 0:
                bucket = nodes.mark[own] % index(len(found.latest))
                block = found.latest[bucket]
                while block and found.mark[block] != nodes.mark[own]:
                    block = found.earlier[block]
                if block:
                    nodes.cursor[own] = -1
                    _add_trips(star, found, block, nodes.beyond)
                    continue
                count += 1
                found.earlier[count], found.latest[bucket] = found.latest[bucket], count
                found.mark[count], found.root[count] = nodes.mark[own], nodes.root[own]
                found.stop[count] = found.stop[count - 1] + nodes.size[own]
                found.links[found.stop[count - 1]], nodes.cursor[own] = link, found.stop[count - 1] + 1
            elif nodes.cursor[own] > 0:
                found.links[nodes.cursor[own]] = link
                nodes.cursor[own] += 1
        for block in range(known + 1, count + 1):
            _add_trips(star, found, block, nodes.beyond)
    return count
