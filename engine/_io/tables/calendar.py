"""Recognise the names of periods, and put them in order."""

import datetime
import itertools
import re
from collections.abc import Sequence
from numbers import Real

from ..._runtime.types import Label
from .sheet import as_text

MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
NUMBERED = re.compile(r"(?:period|month|week|day|year|quarter|wk|[pmwdyqt])?[ _-]?(\d+)")


def _in_cycle(word: str, names: list[str]) -> int | None:
    return next((place for place, name in enumerate(names) if len(word) >= 3 and name.startswith(word)), None)


def moment(name: Label) -> tuple[str, tuple[float, ...]] | None:
    """The kind of period that a name looks like, and its place among those."""
    if isinstance(name, Real):
        return "number", (float(name),)
    text = as_text(name).casefold().rstrip(".")
    if found := NUMBERED.fullmatch(text):
        return "number", (int(found[1]),)
    if isinstance(name, datetime.date) or re.fullmatch(
        r"\d{4}(?:[-/. ]?[wqm]?\d\d?)(?:[-/.t :]\d\d?)*", text
    ):
        return "date", tuple(map(int, re.findall(r"\d+", text)))
    if found := re.fullmatch(r"[qw]?(\d\d?)[-/. ]+(\d{4})", text):
        return "date", (int(found[2]), int(found[1]))
    if found := re.fullmatch(r"([a-z]+)[-/. ']*(\d\d|\d{4})", text):
        month = _in_cycle(found[1], MONTHS)
        return None if month is None else ("date", (int(found[2]), month + 1))
    for kind, names in ("month", MONTHS), ("weekday", WEEKDAYS):
        if (place := _in_cycle(text, names)) is not None:
            return kind, (place,)
    return None


def in_order(names: Sequence[Label]) -> list[Label]:
    """Numbers and dates are sorted. Months may start anywhere in the year. Other names stay as they came."""
    moments = [each for name in names if (each := moment(name)) is not None]
    if len(moments) < len(names) or len({kind for kind, _ in moments}) != 1:
        return list(names)
    if moments[0][0] in ("month", "weekday"):
        turns = sum(
            later < earlier for earlier, later in zip(moments, [*moments[1:], moments[0]], strict=True)
        )
        if turns <= 1:
            return list(names)
    return [names[place] for place in sorted(range(len(names)), key=moments.__getitem__)]


def first_gap(names: Sequence[Label]) -> tuple[Label, Label] | None:
    """Two neighbours between which a period seems to be missing."""
    moments = [each for name in names if (each := moment(name)) is not None]
    kinds = {kind for kind, _ in moments}
    if len(moments) < len(names) or kinds not in ({"number"}, {"month"}):
        return None
    steps = [later[1][0] - earlier[1][0] for earlier, later in itertools.pairwise(moments)]
    steps = [step % 12 for step in steps] if kinds == {"month"} else steps
    return next(
        ((names[place], names[place + 1]) for place, step in enumerate(steps) if step > min(steps)), None
    )
