"""Classes of vehicles, and what each may use and pays."""

import dataclasses
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._runtime.errors import InputError, warn
from .._runtime.types import Array, Floats, Label, Mask
from .network import Network, view_of
from .numbers import column

WHOLE = 1e-3  # shares that are this near to a whole were only rounded, as 0.333 is


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """A class of vehicles. A weight left as None is the problem's own.

    `share` is the part of each demand that belongs to this class, if the demands do not name their classes.
    `use` is what a file's `allowed_uses` or `modes` call the class, if that is not its name.
    """

    car_equivalent: float = 1.0
    toll_weight: float | None = None
    distance_weight: float | None = None
    share: float | None = None
    use: str | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and name != "use":
                amount(name, value)
        if not self.car_equivalent:
            raise InputError("car_equivalent must be above 0")


def amount(name: str, value: object) -> float:
    if not (isinstance(value, Real) and 0 <= float(value) < math.inf):
        raise InputError(f"{name} must be a finite number of at least 0, not {value!r}")
    return float(value)


def check_classes(classes: object) -> None:
    if not (
        isinstance(classes, Mapping)
        and classes
        and all(isinstance(each, Vehicle) for each in classes.values())
    ):
        raise InputError("classes must be a dict of Vehicle by name, with at least one")


def settled_classes(
    classes: Mapping[Label, Vehicle] | None, named: Sequence[Hashable] | None
) -> dict[Hashable, Vehicle]:
    """Given the classes that the demands name, if they do."""
    if classes is None:
        return dict.fromkeys(named or ["car"], Vehicle())
    check_classes(classes)
    if named is None:
        return _with_whole_shares(dict(classes))
    for name in dict.fromkeys(named):
        if name not in classes:
            raise InputError(
                f"the demands name the class {name!r}, which is not among {', '.join(map(repr, classes))}"
            )
    for name, each in classes.items():
        if each.share is not None:
            raise InputError(f"the demands name their classes, so the class {name!r} cannot have a share")
    return dict(classes)


def _with_whole_shares(classes: dict[Hashable, Vehicle]) -> dict[Hashable, Vehicle]:
    """No trip is lost: what the shares leave goes to the class without one, or else to ordinary cars."""
    open_ended = [name for name, each in classes.items() if each.share is None]
    if len(open_ended) > 1:
        raise InputError(
            f"the class {open_ended[0]!r} needs a share of the demand, as the demands name no classes"
        )
    if len(open_ended) == len(classes):
        return classes
    total = math.fsum(each.share or 0 for each in classes.values())
    if abs(total - 100) <= 100 * WHOLE and not open_ended:
        warn("the classes' shares add up to 100, and are taken as percentages")
        return {
            name: dataclasses.replace(each, share=(each.share or 0) / 100) for name, each in classes.items()
        }
    if total > 1 + WHOLE:
        if open_ended:
            raise InputError(
                f"the shares add up to {total:g}, and leave nothing of 1 for the class {open_ended[0]!r}"
            )
        warn(f"the classes' shares add up to {total:g} and not to 1, so every demand is multiplied by that")
    elif open_ended or total < 1 - WHOLE:
        name = (open_ended or [each for each in ("car", "other", "the rest") if each not in classes])[0]
        if not open_ended and name != "car":
            warn(
                f"the classes' shares add up to {total:g}; the other trips are assigned as the class {name!r}"
            )
        classes[name] = dataclasses.replace(classes.get(name, Vehicle()), share=max(1 - total, 0))
    return classes


def by_class(name: str, given: Any, classes: Iterable[Hashable]) -> list[Any]:
    """An argument that is either a dict by class, or the same for all. None where a class has none."""
    classes = list(classes)
    if not isinstance(given, Mapping):
        return [given] * len(classes)
    if unknown := [each for each in given if each not in classes]:
        raise InputError(
            f"{name} names the class {unknown[0]!r}, which is not among {', '.join(map(repr, classes))}"
        )
    return [given.get(each) for each in classes]


def link_numbers(name: str, given: Any, links: int) -> Array:
    """From numbers, or from a flag for each link."""
    if np.asarray(given).dtype == np.bool_:
        return np.flatnonzero(column(name, given, links))
    numbers = column(name, given)
    if (wrong := (numbers < 0) | (numbers >= links) | (numbers % 1 != 0)).any():
        raise InputError(f"{name} names the link {numbers[wrong][0]:g}, but the links are 0..{links - 1}")
    return numbers.astype(np.int64)


def banned_links(given: Any, classes: Iterable[Hashable], links: int) -> Mask:
    """By class and link."""
    lists = by_class("banned", given, classes)
    is_banned = np.zeros((len(lists), links), bool)
    for row, own in zip(is_banned, lists, strict=True):
        row[link_numbers("banned", () if own is None else own, links)] = True
    return is_banned


class Turns(NamedTuple):
    """The turns that have a penalty or a ban, in order of their two links. All others are free."""

    before: Array
    after: Array
    penalty: Floats  # by class and turn; infinite for a ban

    @classmethod
    def of(cls, given: Any, classes: Iterable[Hashable], network: Network, banned: Array) -> "Turns":
        """The `banned` turns, as keys, are those that a class may take only if they are given for it."""
        tables = [
            _turn_rows(() if each is None else each, network) for each in by_class("turns", given, classes)
        ]
        keys = np.unique(np.concatenate([banned, *(key for key, _ in tables)]))
        penalty = np.tile(np.where(np.isin(keys, banned), math.inf, 0), (len(tables), 1))
        for row, (key, own) in zip(penalty, tables, strict=True):
            row[np.searchsorted(keys, key)] = own
        kept = penalty.any(axis=0)
        return cls(*np.divmod(keys[kept], max(network.n_arcs, 1)), penalty[:, kept])

    def penalties(self, vehicle: Array | int, before: Array, after: Array) -> Floats:
        if not len(self.before):
            return np.zeros(len(before))
        keys, wanted = self.before << 32 | self.after, before.astype(np.int64) << 32 | after
        place = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        return np.where(keys[place] == wanted, self.penalty[vehicle, place], 0)


def _turn_rows(rows: Any, network: Network) -> tuple[Array, Floats]:
    try:
        table = np.array(rows, float).reshape(len(rows), 3)
    except (TypeError, ValueError):
        raise InputError(
            "turns must be rows of three numbers: a link, the next link, and the penalty"
        ) from None
    before, after = (link_numbers("turns", each, network.n_arcs) for each in table.T[:2])
    keys, is_repeated = before * network.n_arcs + after, np.ones(len(table), bool)
    is_repeated[np.unique(keys, return_index=True)[1]] = False
    for wrong, cause in (
        (network.head[before] != network.tail[after], "is between links that do not meet"),
        (~(table[:, 2] >= 0), "needs a penalty of at least 0, or infinity for a ban"),
        (is_repeated, "is listed twice"),
    ):
        if wrong.any():
            names = [view_of(network).name_arc(each[np.argmax(wrong)]) for each in (before, after)]
            raise InputError(f"the turn from {names[0]} into {names[1]} {cause}")
    return keys, table[:, 2]
