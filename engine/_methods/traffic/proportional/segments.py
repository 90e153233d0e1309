"""The graphs of choices, with each chain of links as one segment.

A weight can only move flow between ways that part and meet again, and it moves the same amount along a whole chain.
Many origins share a chain. So the search for the weights works on graphs that are several times smaller.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...._runtime.jit import index, kernel
from ...._runtime.types import Array, Floats, Indices, Sparse
from ...graph.star import Star
from .choices import Choices


class Segments(NamedTuple):
    """The `parts` name segments in place of links. Their trips end where they leave the last segment."""

    star: Star  # only its tails and heads count, and those are by segment
    parts: list[Choices]
    links: Sparse  # by segment and link: 1 if it is on it


class _Chains(NamedTuple):
    """The segments of one `Choices`, graph by graph."""

    first: Array  # by graph, and one more
    tail: Indices  # these three are by segment
    head: Indices
    amount: Floats  # of the trips that leave at its head; only one of the segments into a node has any
    segment: Array  # by open link


def segments_of(star: Star, parts: list[Choices]) -> Segments:
    # Random marks for the links: their sum on a chain tells it from any other.
    marks = np.random.default_rng(0).integers(2**64, size=len(star.arc), dtype=np.uint64)
    none = np.empty(0, np.uint32)
    rows, ends, shorter = [sparse.csr_array((0, len(marks)), dtype=np.uint64)], [np.stack([none, none])], []
    for choices in parts:
        chains, links = _chains_in(star, choices)
        _, distinct, number = np.unique(links @ marks, return_index=True, return_inverse=True)
        shorter.append(_on_segments(choices, chains, number + sum(each.shape[0] for each in rows)))
        rows.append(links[distinct])
        ends.append(np.stack([chains.tail[distinct], chains.head[distinct]]))
    links = sparse.vstack(rows, "csr")
    _, distinct, number = np.unique(links @ marks, return_index=True, return_inverse=True)
    tail, head = (each[distinct] for each in np.hstack(ends))
    return Segments(
        star._replace(tail=tail, head=head, arc=np.arange(len(tail), dtype=star.arc.dtype)),
        [each._replace(links=number[each.links].astype(np.uint32)) for each in shorter],
        links[distinct].astype(float),
    )


def _chains_in(star: Star, choices: Choices) -> tuple[_Chains, Sparse]:
    """Also return the links of each."""
    most, nodes = int(choices.open.sum()), len(star.first)
    first, amount = np.zeros(len(choices.first), np.int64), np.zeros(most)
    tail, head, links = np.empty((3, most), np.uint32)
    chains = _Chains(first, tail, head, amount, np.empty(most, np.int64))
    _find_chains(star, choices, np.zeros((3, nodes), np.int64), np.zeros(nodes), chains, links)
    count = first[-1]
    matrix = sparse.csr_array((np.ones(most, np.uint64), (chains.segment, links)), (count, len(star.arc)))
    return _Chains(first, tail[:count], head[:count], amount[:count], chains.segment), matrix


def _on_segments(choices: Choices, chains: _Chains, numbers: Array) -> Choices:
    trips = np.flatnonzero(chains.amount)
    return choices._replace(
        open=np.diff(chains.first),
        first=chains.first,
        links=numbers,
        first_trip=np.searchsorted(trips, chains.first),
        pair=trips[:0],
        destination=chains.head[trips],
        amount=chains.amount[trips],
    )


@kernel
def _find_chains(
    star: Star, choices: Choices, by_node: Array, passing: Floats, chains: _Chains, opened: Indices
) -> None:
    """A node lies within a chain if one open link enters it and one leaves it. `opened` gets all open links."""
    entering, leaving, onward = by_node[0], by_node[1], by_node[2]  # the last is the segment that leaves it
    at = 0
    for graph in range(len(choices.origin)):
        links, size = choices.links[choices.first[graph] : choices.first[graph + 1]], choices.open[graph]
        for link in links[:size]:
            entering[star.head[link]] += 1
            leaving[star.tail[link]] += 1
        for trip in range(choices.first_trip[graph], choices.first_trip[graph + 1]):
            passing[choices.destination[trip]] += choices.amount[trip]
        count = chains.first[graph]
        for link in links[:size]:
            count += entering[star.head[link]] > 1 or leaving[star.head[link]] > 1
        chains.first[graph + 1] = count
        for entry in range(len(links) - 1, -1, -1):
            tail, head = star.tail[links[index(entry)]], star.head[links[index(entry)]]
            if entering[head] > 1 or leaving[head] > 1:  # a segment ends here
                count -= 1
                segment, chains.head[count], chains.amount[count] = count, head, passing[head]
            else:
                segment = onward[head]
                passing[tail] += passing[head]
            passing[head] = 0
            if entry < size:
                chains.segment[at + entry], opened[at + entry] = segment, links[index(entry)]
                onward[tail], chains.tail[segment] = segment, tail
        for link in links[:size]:
            entering[star.head[link]] = leaving[star.tail[link]] = 0
        passing[choices.origin[graph]], at = 0, at + size
