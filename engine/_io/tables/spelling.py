"""Doubts about the names of nodes: those that no arc reaches, and those that may be misspelt."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from ..._model.labels import name_nodes
from ..._model.network import Network, view_of
from ..._model.reading import Reading
from ..._runtime.types import Array, Mask

LONG_NAME = 5  # letters: shorter names are often one letter apart on purpose, as W1 and P1 are
MOST_COMPARED = 20_000  # unlisted names


def doubt_names(network: Network, listed: list[Array], is_end: Mask, reading: Reading) -> None:
    labels, view, is_listed = network.labels, view_of(network), np.zeros(network.n_nodes, bool)
    for nodes in listed:
        is_listed[nodes] = True
    if len(stranded := np.flatnonzero(((view.low != 0) | (view.high != 0)) & ~is_end)):
        reading._doubt(
            f"no arc leads to or from {name_nodes(labels, stranded)}, which has a supply or a demand"
        )
    given = "\0".join(map(str, labels))
    text = given.casefold().translate({ord(each): None for each in " \t\u00a0"})
    is_numbered = not re.search(r"[^\d\0.-]", text) and len(text) == len(given)
    if is_numbered or len(folded := text.split("\0")) != len(labels):
        return
    if len(set(folded)) < len(folded):
        alike: dict[str, list[int]] = {}
        for node, name in enumerate(folded):
            alike.setdefault(name, []).append(node)
        twins = (
            each[:3] for each in alike.values() if len(each) > 1 and not (is_listed & is_end)[each].all()
        )
        _doubt(reading, "these names differ only in case or spacing, and are different nodes", network, twins)
    if listed and not is_listed.all():
        cause = "the first name is in no table of nodes, but is one slip from the second, and they are different nodes"
        _doubt(reading, cause, network, _slips(network, folded, is_listed))


def doubt_loose_ends(network: Network, has_numbers: Mask, is_two_way: Mask, reading: Reading) -> None:
    """In a plan, a misspelt name leaves a site without lanes or a lane without a site, and the plan stays feasible."""
    has_out, has_in = (
        np.isin(np.arange(network.n_nodes), np.append(end, other[is_two_way]))
        for end, other in ((network.tail, network.head), (network.head, network.tail))
    )
    if len(alone := np.flatnonzero(has_numbers & ~has_out & ~has_in)):
        reading._doubt(
            f"no lane leads to or from {name_nodes(network.labels, alone)}; a name may be misspelt"
        )
    if len(ends := np.flatnonzero(~has_numbers & (has_out != has_in))):
        reading._doubt(
            f"nothing can pass {name_nodes(network.labels, ends)}, as lanes only start or only end there and no table "
            "gives a supply or a demand; a name may be misspelt"
        )


def _doubt(reading: Reading, cause: str, network: Network, groups: Iterable[list[int]]) -> None:
    if names := [" and ".join(repr(network.labels[node]) for node in group) for group in groups]:
        reading._doubt(
            f"{cause}: {'; '.join(names[:3])}" + f" (and {len(names) - 3:,} more)" * (len(names) > 3)
        )


def _slips(network: Network, names: list[str], is_listed: Mask) -> Iterator[list[int]]:
    """A letter dropped, added, changed or swapped. A number in a name counts only where the name is a dead end."""
    is_dead_end = (
        np.minimum(*(np.bincount(end, minlength=len(names)) for end in (network.tail, network.head))) == 0
    )
    numbers = re.sub(r"[^\d\0]+", "", "\0".join(names)).split("\0")
    known = {numbers[node] for node in np.flatnonzero(is_listed).tolist()}
    unlisted = [
        node
        for node in np.flatnonzero(~is_listed).tolist()
        if is_dead_end[node]
        or (numbers[node] in known and len(names[node]) - len(numbers[node]) >= LONG_NAME)
    ][:MOST_COMPARED]
    near: dict[str, list[int]] = {}
    for node in np.flatnonzero(is_listed)[: 10 * MOST_COMPARED if unlisted else 0].tolist():
        for shorter in _shortened(names[node]):
            near.setdefault(shorter, []).append(node)
    for node in unlisted:
        others = (
            other
            for shorter in _shortened(names[node])
            for other in near.get(shorter, ())
            if names[other] != names[node]
        )
        meant = [other for other in others if numbers[other] == numbers[node] or is_dead_end[node]]
        if meant and len(names[node]) > 1:
            yield [node, min(meant, key=lambda other: numbers[other] != numbers[node])]


def _shortened(name: str) -> list[str]:
    """Two names that are one slip apart share one of these."""
    return [name, *(name[:place] + name[place + 1 :] for place in range(min(len(name), 100)))]
