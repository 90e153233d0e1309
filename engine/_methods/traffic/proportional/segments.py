"""The blocks, with each chain of links as one segment.

A weight can only move flow between ways that part and meet again, and it moves the same amount along a whole chain.
So the search for the weights works on graphs that are several times smaller.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...._runtime.jit import index, kernel
from ...._runtime.types import Array, Floats, Indices, Sparse
from ...graph.star import Star
from .blocks import marks_of
from .choices import Choices


class Segments(NamedTuple):
    """The `blocks` name segments in place of links. Their trips end where they leave the last whole segment."""

    star: Star  # only its tails and heads count, and those are by segment
    blocks: Choices
    links: Sparse  # by segment and link: 1 if it is on it


class _Chains(NamedTuple):
    """The segments of one block after another."""

    first: Array  # by block, and one more
    tail: Indices  # these four are by chain
    head: Indices
    mark: Array
    amount: Floats  # of the trips that leave at its head; only one of the chains into a node has any
    of_link: Indices  # by the blocks' links


def segments_of(star: Star, blocks: Choices) -> Segments:
    most, nodes = len(blocks.links), len(star.first)
    tail, head, of_link = np.empty((3, most), np.uint32)
    first = np.zeros(len(blocks.first), np.int64)
    chains = _Chains(first, tail, head, np.zeros(most, np.uint64), np.zeros(most), of_link)
    _find_chains(
        star, blocks, marks_of(len(star.arc)), np.zeros((3, nodes), np.int64), np.zeros(nodes), chains
    )
    count = first[-1]
    _, distinct, segment = np.unique(chains.mark[:count], return_index=True, return_inverse=True)
    listed = np.flatnonzero(np.isin(of_link, distinct, kind="table"))
    return Segments(
        star._replace(tail=tail[distinct], head=head[distinct], arc=np.arange(len(distinct), dtype=star.arc.dtype)),
        blocks._replace(
            open=np.diff(first), first=first, links=segment.astype(np.uint32),
            first_trip=first, destination=head[:count], amount=chains.amount[:count],
        ),
        sparse.csr_array(
            (np.ones(len(listed)), (segment[of_link[listed]], blocks.links[listed])), (len(distinct), len(star.arc))
        ),
    )  # fmt: skip


@kernel
def _find_chains(
    star: Star, blocks: Choices, marks: Array, by_node: Array, passing: Floats, chains: _Chains
) -> None:
    """A node lies within a chain if one link enters it and one leaves it."""
    entering, leaving, onward = by_node[0], by_node[1], by_node[2]  # the last is the chain that leaves it
    for block in range(len(blocks.origin)):
        start, stop = blocks.first[block], blocks.first[block + 1]
        links, count = blocks.links[start:stop], chains.first[block]
        for entry in range(len(links)):
            entering[star.head[links[entry]]] += 1
            leaving[star.tail[links[entry]]] += 1
            passing[star.head[links[entry]]] += blocks.amount[index(start + entry)]
        for link in links:
            count += entering[star.head[link]] > 1 or leaving[star.head[link]] > 1
        chains.first[block + 1] = count
        for at in range(stop - 1, start - 1, -1):
            link = blocks.links[index(at)]
            tail, head = star.tail[link], star.head[link]
            if entering[head] > 1 or leaving[head] > 1:  # a chain ends here
                count -= 1
                chain, chains.head[count], chains.amount[count] = count, head, passing[head]
            else:
                chain = onward[head]
                passing[tail] += passing[head]
            passing[head], chains.of_link[index(at)], onward[tail], chains.tail[chain] = 0, chain, chain, tail
            chains.mark[chain] += marks[link]
        for link in links:
            entering[star.head[link]] = leaving[star.tail[link]] = 0
        passing[blocks.origin[block]] = 0
