"""Races on network design."""

from collections.abc import Iterator
from functools import partial

import spanflow as sf
from spanflow.generators import facility_location

from .._designs import public_design, with_plain_highs
from .._peers import timed
from .._race import Race, data_file

GAP, MINUTE = 1e-6, 60
FILES = {
    "fcnetlib": "beasleyC2 beasleyC3 berlin brasil g200x740d g40x132 g55x188 k14x182 k20x380b l451x885 mc7 mc8 "
    "p200x1188c p50x576 r20x100 sp150x300c",
    "canad": "c33 c41 r04.8 r05.6 r07.7",
    "fctp": "N104 N107 N204 N207 N304",
    "holmberg": "p13 p30 p56",
    "orlib": "cap41 cap83 cap114 cap132",
}


def public(family: str, name: str, _: int) -> Iterator[sf.Design]:
    files = data_file(f"design/{family}").iterdir()
    yield public_design(next(each for each in files if name in (each.name, each.stem)))


def ours(design: sf.Design, seconds: float = MINUTE, method: str = "auto") -> tuple[float, float]:
    taken, solution = timed(
        lambda: sf.solve(design, method=method, gap=GAP, time_limit=seconds, progress=False)
    )
    solution.verify()
    if solution.status != "optimal":
        print(f"  spanflow stopped at {solution.upper_bound:.8g}, with the bound {solution.lower_bound:.8g}")
    return taken, solution.upper_bound


def plain(design: sf.Design) -> tuple[float, float]:
    seconds, cost, bound = with_plain_highs(design, GAP, MINUTE)
    if seconds >= MINUTE:
        print(f"  HiGHS stopped at {cost:.8g}, with the bound {bound:.8g}")
    return seconds, cost


RACES = {
    family: Race(
        "To a gap of 1e-6, beside HiGHS on the plain model. Each is stopped after a minute, and then counts as that.",
        {name: partial(public, family, name) for name in names.split()},
        ours,
        {"highs": plain},
        ["highs"],
        0.01,
    )
    for family, names in FILES.items()
} | {
    "sites": Race(
        "200 sites and 5,000 customers: the local search for ten seconds, and HiGHS on the plain model for sixty.",
        {
            f"slack {slack}": partial(
                lambda slack, seed: [facility_location(200, 5000, slack=slack, seed=seed)], slack
            )
            for slack in (2, 5)
        },
        partial(ours, seconds=10, method="local-search"),
        {"highs": plain},
        ["highs"],
        None,
    )
}
