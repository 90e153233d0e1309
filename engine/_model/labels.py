"""Users' names for nodes, in results and messages."""

from collections.abc import Hashable, Iterable, Sequence

from .._runtime.errors import InputError
from .._runtime.types import Array, Label

LISTED = 8  # names that a sentence gives before it says how many more there are


class Distinct(tuple[Label, ...]):
    """Labels that are known to differ from each other."""


def checked_labels(labels: Iterable[Label] | None, nodes: int) -> Sequence[Hashable]:
    if labels is None:
        return range(nodes)
    if not isinstance(labels, range | Distinct):
        labels = Distinct(labels.tolist() if hasattr(labels, "tolist") else labels)
        try:
            distinct = len(set(labels)) == len(labels)
        except TypeError as error:
            raise InputError(f"labels must be hashable: {error}") from None
        if not distinct:
            seen: set[Hashable] = set()
            for label in labels:
                if label in seen:
                    raise InputError(f"two nodes have the label {label!r}")
                seen.add(label)
    if len(labels) != nodes:
        raise InputError(f"labels has {len(labels)} entries where {nodes} are needed")
    return labels


def listing(names: Sequence[Label], count: int | None = None) -> str:
    """'a', 'a and b', or 'a, b, c and 40 more', given the first of `count` names."""
    count = len(names) if count is None else count
    words = [str(name) for name in names[:LISTED]]
    if count > len(words):
        words.append(f"{count - len(words):,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def name_nodes(labels: Sequence[Hashable], nodes: Array) -> str:
    names = distinct_names(labels, nodes)
    return f"node{'s' if len(names) != 1 else ''} {listing(names)}"


def distinct_names(labels: Sequence[Hashable], nodes: Array) -> list[Hashable]:
    """The two halves of a node that a rule has split share their label."""
    return list(dict.fromkeys(labels[node] for node in nodes.tolist()))
