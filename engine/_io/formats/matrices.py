"""Matrices of trips, whatever they came from, and which class of vehicles each is for."""

import dataclasses
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import NamedTuple

from ..._model.labels import listing
from ..._model.reading import Reading
from ..._model.vehicles import Vehicle, check_classes
from ..._runtime.errors import InputError
from ..._runtime.types import Array, Floats, Label, Record

FILLERS = re.compile(r"trips?|demand|matrix|volume|\bod\b|[\W_]")


class Matrix(NamedTuple):
    """Its `origin` and `destination` are places in `zones`."""

    zones: Sequence[Label]
    origin: Array
    destination: Array
    amount: Floats
    error: Callable[[str, int], InputError]  # about an entry
    vehicle: list[str] | None = None  # each entry's class, if it has a column for that
    is_square: bool = False


class Offer(NamedTuple):
    """A matrix that a file holds. It is loaded only if it is used."""

    name: Label
    title: str
    load: Callable[[], Matrix]
    is_spare: bool = False  # one of several in its file, to be used only if a class or the user names it
    is_missed: bool = True  # leaving it out calls for a warning
    weights: Record | None = None  # that the file sets for its class


class Classes(NamedTuple):
    """Those that a model's own files define."""

    vehicles: dict[Hashable, Vehicle]
    files: dict[Hashable, str]  # the name of each one's matrix


def _key(name: Label) -> str:
    """The same for "truck", "Trucks" and "truck_trips"."""
    text = str(name).casefold()
    return FILLERS.sub("", text.replace("_", " ")).removesuffix("s") or text


def deal(
    offers: list[Offer], options: Record, own: Classes | None, reading: Reading
) -> tuple[dict[Hashable, Offer], Mapping[Label, Vehicle] | None]:
    """The matrix of each class, or one for all under the key None; and the classes."""
    classes, files = options.get("classes"), {} if own is None else own.files
    if classes is None and own is not None:
        classes = own.vehicles
    if classes is not None:
        check_classes(classes)
    wanted = options.get("matrix")
    if isinstance(wanted, Mapping):
        dealt = {name: _named(offers, each) for name, each in wanted.items()}
        classes = classes or dict.fromkeys(dealt, Vehicle())
    else:
        chosen = offers
        if wanted is not None:
            names = wanted if isinstance(wanted, list | tuple) else [wanted]
            chosen = [_named(offers, each)._replace(is_spare=False) for each in names]
        dealt = _without_classes(chosen, reading) if classes is None else _to_classes(chosen, classes, files)
        if classes is None and None not in dealt:
            classes = dict.fromkeys(dealt, Vehicle())
    used = {each.title for each in dealt.values()}
    for offer in offers:
        if offer.title not in used and offer.is_missed:
            note = f"{offer.title} is unused; to assign it, name a class after it or give --matrix CLASS={offer.name}"
            (reading._doubt if wanted is None else reading.notes.append)(note)
    if len(dealt) > 1:
        reading.notes += [f"the class {name!r} has the trips of {each.title}" for name, each in dealt.items()]
    if classes is not None and None not in dealt:
        classes = {
            name: _weighted(each, dealt[name].weights) if name in dealt else each
            for name, each in classes.items()
        }
    return dealt, classes


def _weighted(vehicle: Vehicle, weights: Record | None) -> Vehicle:
    unset = {name: weight for name, weight in (weights or {}).items() if getattr(vehicle, name) is None}
    return dataclasses.replace(vehicle, **unset)


def _named(offers: list[Offer], name: Label) -> Offer:
    found = [each for each in offers if str(each.name).casefold() == str(name).casefold()]
    if len(found) != 1:
        raise InputError(f"{len(found)} matrices are called {name!r}; there are {_names(offers)}")
    return found[0]


def _names(offers: list[Offer]) -> str:
    return listing([repr(each.name) for each in offers])


def _undecided(offers: list[Offer], cause: str) -> InputError:
    return InputError(
        f"{offers[0].title.partition(', ')[0]}: {cause} among the matrices {_names(offers)}. "
        "Choose one with --matrix NAME or matrix=, or name a class after each with --vehicle or classes="
    )


def _without_classes(offers: list[Offer], reading: Reading) -> dict[Hashable, Offer]:
    whole = [each for each in offers if not each.is_spare]
    if not whole:
        raise _undecided(offers, "cannot tell the trips")
    if len(whole) == 1:
        return {None: whole[0]}
    if len({each.name for each in whole}) < len(whole):
        return dict(enumerate(whole, 1))
    if any(isinstance(each.name, str) for each in whole):
        reading._doubt(
            f"{_names(whole)} are all assigned, each as a class of cars; say more with --vehicle or classes="
        )
    return {each.name: each for each in whole}


def _to_classes(
    offers: list[Offer], classes: Mapping[Label, Vehicle], files: Mapping[Hashable, str]
) -> dict[Hashable, Offer]:
    """By name, and the others in order."""
    whole = [each for each in offers if not each.is_spare]
    if len(whole) == 1 and (len(offers) == 1 or any(each.share is not None for each in classes.values())):
        return {None: whole[0]}
    dealt: dict[Hashable, Offer] = {}
    for name in classes:
        found = [each for each in offers if each.name == files.get(name)]
        found = found or [
            each for each in offers if isinstance(each.name, str) and _key(each.name) == _key(name)
        ]
        if len(found) == 1 and found[0] not in dealt.values():
            dealt[name] = found[0]
    if len(whole) == 1 and not dealt:
        return {None: whole[0]}
    waiting, left = (
        [name for name in classes if name not in dealt],
        [each for each in whole if each not in dealt.values()],
    )
    if not dealt and len(whole) == len(offers) and len(waiting) != len(left):
        raise InputError(f"{len(left)} files of trips need as many classes, not {len(waiting)}")
    if waiting and len(waiting) != len(left):
        raise _undecided(offers, f"cannot tell the trips of the class {waiting[0]!r}")
    dealt |= zip(waiting, left, strict=False)
    return {name: dealt[name] for name in classes}
