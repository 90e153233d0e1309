"""The units in brackets after headings. Nothing is converted: they only show where a reading cannot be right."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from .choices import quoted
from .roles import AMOUNT, PRICE, ROLES, SHARE, TIME, plain, singular
from .sheet import CURRENCY, Sheet

LENGTH, COUNT = "length", "count"
MEASURES: dict[str, dict[str, float]] = {
    "mass": {
        "g gram": 1e-3, "kg kilo kilogram": 1, "t mt ton tonne": 1e3, "kt kilotonne": 1e6, "lb pound": 0.4536,
        "cwt": 45.36,
    },
    "volume": {"l litre liter": 1, "hl": 100, "m3 cbm": 1e3, "gal gallon": 3.785, "bbl barrel": 159},
    "energy": {"kwh": 1, "mwh": 1e3, "gwh": 1e6, "twh": 1e9, "gj": 277.8},
    "power": {"kw": 1, "mw": 1e3, "gw": 1e6},
    LENGTH: {
        "m metre meter": 1, "km kilometre kilometer tkm": 1e3, "mi mile": 1609.344, "ft foot feet": 0.3048,
        "yd yard": 0.9144,
    },
    TIME: {
        "s sec second": 1 / 60, "min minute": 1, "h hr hour": 60, "d day": 1440, "wk week": 10_080,
        "mo month": 43_830, "quarter": 131_490, "yr year": 525_960,
    },
    COUNT: {"unit item piece pc each ea qty quantity period": 1},
    "package": {"case": 1, "pallet": 2, "box": 3},  # of which only the difference is known
}  # fmt: skip
SIZES = {
    name: (measure, size)
    for measure, sizes in MEASURES.items()
    for names, size in sizes.items()
    for name in names.split()
}
MONEY = re.compile(rf"{CURRENCY}|(?i:dollars?|euros?|cents?|usd|eur|gbp)")
SIGNS = {"usd": "$", "us$": "$", "dollar": "$", "eur": "\u20ac", "euro": "\u20ac", "gbp": "\u00a3"}


class Fault(NamedTuple):
    text: str
    is_certain: bool  # otherwise the plain reading may be right


def unit_of(sheet: Sheet, role: str) -> str:
    """What a model file says, or else the heading."""
    found = re.findall(r"[(\[]([^()\[\]]*)[)\]]", str(sheet.header[sheet.roles[role]]))
    return sheet.units.get(role, found[-1].strip() if found else "")


def known(word: str) -> tuple[str, float] | None:
    """What it measures, and its size."""
    word = word.strip().lower().replace("³", "3")
    return SIZES.get(word) or SIZES.get(singular(word)) or SIZES.get(word.removesuffix("es"))


def _parts(unit: str) -> list[str]:
    """The first is the unit itself, and the others are what it is for each of."""
    first, *others = re.split(r"(?i)/|\bper\b", unit)
    return [
        first.strip(),
        *(word for each in others for word in re.split(r"[-·*]|(?<=[a-z])\s+", each.strip(" ()"))),
    ]


def gives_units(cells: set[str]) -> bool:
    """Whether these texts are units that differ, or that have a "per"."""
    units = {
        tuple(known(word) for word in _parts(cell) if word and not MONEY.fullmatch(word)) for cell in cells
    }
    has_length = any(each and each[0] == LENGTH for unit in units for each in unit)
    return all(map(any, units)) and (
        len(units) > 1 or (has_length and all(len(_parts(each)) > 1 for each in cells))
    )


def unit_faults(sheets: list[Sheet], period: str | None) -> Iterator[Fault]:
    """`period` is the unit of a plan's periods: empty if it is not known, and None if there is no plan."""
    amounts: dict[str, str] = {}  # each unit, with the first column that has it
    moneys: dict[str, str] = {}
    times = {period: "the periods"} if period else {}
    columns = [
        (sheet, role) for sheet in sheets for role in sheet.roles if role in ROLES and unit_of(sheet, role)
    ]
    of_amounts = [
        _parts(unit_of(sheet, role))[0]
        for sheet in sheets
        for role in sheet.roles
        if role in ROLES and ROLES[role].measures == AMOUNT
    ]
    for sheet, role in sorted(columns, key=lambda each: ROLES[each[1]].measures != AMOUNT):
        heading, measures, unit = sheet.header[sheet.roles[role]], ROLES[role].measures, unit_of(sheet, role)
        (first, *each), column = _parts(unit), f"{sheet.title}: the column {heading!r}"
        way_out = (
            f". In a model file, convert it with formulas = {{ {role} = {quoted(f'[{heading}] * NUMBER')} }}, "
            f'or say that it is right with units = {{ {role} = "" }}'
        )
        faults: list[Fault] = []
        if measures == AMOUNT:
            faults += _beside(first, amounts, f"{heading!r} in {sheet.title}")
            if first and not known(first) and any(plain(each) != plain(first) for each in of_amounts):
                faults.append(Fault(f"is read as a plain amount, whatever {first!r} means", False))
        elif measures == TIME and period is not None:
            is_open = not period and (known(first) or ("",))[0] != COUNT
            faults += (
                [Fault("is read as a number of periods", False)]
                if is_open
                else _beside(first, times, repr(heading))
            )
        elif measures == PRICE and first and not MONEY.fullmatch(first):
            faults.append(Fault(f"is read as a plain cost for each unit, whatever {first!r} means", False))
        elif measures == PRICE and first:
            sign = SIGNS.get(singular(first.lower()), singular(first.lower()))
            moneys.setdefault(sign, repr(heading))
            if sign != (other := next(iter(moneys))):
                faults.append(
                    Fault(f"is not in the money of {moneys[other]}, but would be added to it", False)
                )
        for word in each if measures in (AMOUNT, PRICE, SHARE) else ():
            kind = (known(word) or ("",))[0]
            if kind == TIME and (measures != PRICE or role == "stock_cost"):
                faults += _beside(word, times, repr(heading))
            elif (
                measures == PRICE
                and kind not in (TIME, LENGTH)
                and (kind or word.lower() in map(str.lower, amounts))
            ):
                faults += _beside(word, amounts, f"{heading!r} in {sheet.title}")
            else:
                faults.append(
                    Fault(f"is for each {word}, but would be read as if it were not", kind == LENGTH)
                )
        yield from (Fault(f"{column} {each.text}{way_out}", each.is_certain) for each in faults[:1])


def _beside(word: str, others: dict[str, str], place: str) -> list[Fault]:
    """Hold a unit against the first of its kind."""
    own = known(word)
    if not word or (own and own[0] == COUNT):
        return []
    others.setdefault(word, place)
    first, where = next(iter(others.items()))
    theirs = known(first)
    if (own and own == theirs) or singular(plain(word)) == singular(plain(first)):
        return []
    return [
        Fault(
            f"is in {word}, which is not the {first} of {where}", bool(own and theirs and own[0] == theirs[0])
        )
    ]


def rates_differ(one: str, other: str) -> bool:
    """As vehicles a day and trips an hour do."""
    times = [
        [each for word in _parts(unit)[1:] if (each := known(word)) and each[0] == TIME]
        for unit in (one, other)
    ]
    return all(times) and times[0] != times[1]
