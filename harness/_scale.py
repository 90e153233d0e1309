"""Time and memory against size, up to the record of 1985: 50,000 nodes and 65 million arcs (Barr and Turner)."""

import math
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import spanflow as sf
from spanflow._runtime.errors import choose
from spanflow.generators import application
from spanflow.generators._grids import transportation_arrays

from ._lemon import Unavailable, run_lemon
from ._peers import timed
from ._races.points import SHAPES as POINT_SHAPES

RECORD_NODES, RECORD_ARCS = 50_000, 65_000_000
SHARES = 0.01, 0.03, 0.1, 0.3, 1.0  # of the largest size
SMALL_ARCS = 1_100_000  # enough to load the kernels that long arrays use


def memory_of(name: str) -> float:
    """Bytes, from Linux's account of this process."""
    status = Path("/proc/self/status")
    return 1024 * int(re.findall(rf"{name}:\s*(\d+)", status.read_text())[0]) if status.exists() else math.nan


def measure(arcs: int, seed: int, with_peer: bool) -> dict[str, Any]:
    """In a process of its own. The peak memory covers building the network, solving it and verifying the answer."""
    nodes = round(RECORD_NODES * math.sqrt(arcs / RECORD_ARCS) / 2) * 2
    for count in 100_000, SMALL_ARCS:
        sf.solve(sf.Network(*transportation_arrays(4000, count, 0)), progress=False).verify()
    arrays = transportation_arrays(nodes, arcs, seed)
    if not math.isnan(before := memory_of("VmRSS")):
        Path("/proc/self/clear_refs").write_text("5")  # the peak starts afresh
    seconds, solution = timed(lambda: sf.solve(sf.Network(*arrays), progress=False))
    solution.verify()
    network = solution.problem
    row = {"nodes": nodes, "arcs": network.n_arcs, "seconds": seconds, "peak MB": memory_of("VmHWM") / 1e6}
    row["bytes an arc beyond the input"] = (memory_of("VmHWM") - before) / network.n_arcs
    row["two threads"] = timed(lambda: sf.solve(sf.Network(*arrays), progress=False, threads=2))[0]
    try:
        if with_peer:
            row["LEMON"], objective = run_lemon(network, scaling=False)
            if objective != solution.objective:
                raise sf.VerificationError(
                    f"LEMON found {objective}, but spanflow found {solution.objective}"
                )
    except Unavailable:
        pass
    return row


def measure_shape(name: str, size: float, seed: int) -> tuple[int, float, float]:
    """In a process of its own: the arcs, the seconds, and the peak bytes an arc beyond the input."""
    sf.solve(application(name, min(size, 1), seed=seed + 1), time_limit=3, progress=False)  # load the kernels
    given = application(name, size, seed=seed)
    arrays = given.tail, given.head, given.cost, given.supply
    if not math.isnan(before := memory_of("VmRSS")):
        Path("/proc/self/clear_refs").write_text("5")
    seconds, solution = timed(lambda: sf.solve(sf.Network(*arrays, upper=given.upper), progress=False))
    peak = memory_of("VmHWM")
    solution.verify()
    return given.n_arcs, seconds, (peak - before) / given.n_arcs


def run_growth(names: list[str], sizes: list[float], seed: int) -> None:
    for name in names:
        cells = []
        for size in sizes:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                arcs, seconds, memory = pool.submit(measure_shape, name, size, seed).result()
            cells.append(f"{arcs:12,} arcs {seconds:8.3g} s {memory:4.0f} bytes an arc")
        print(f"{name:18}" + " |".join(cells), flush=True)


def measure_points(name: str, size: int, seed: int) -> tuple[float, float, float]:
    """In a process of its own: the seconds to solve, which include a check; those to verify; and the process's peak."""
    for each in (
        POINT_SHAPES[name](min(size, 40 if "pictures" in name else 900), seed),
        POINT_SHAPES[name](size, seed),
    ):
        cost = sf.Distances(each.x, each.y, each.metric)
        seconds, solution = timed(partial(sf.transportation, cost, each.supply, each.demand, progress=False))
    return seconds, timed(solution.verify)[0], memory_of("VmHWM")


def run_point_growth(name: str, sizes: list[int], seed: int) -> None:
    choose("shape", name, POINT_SHAPES)
    for size in sizes:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            solving, verifying, peak = pool.submit(measure_points, name, size, seed).result()
        print(
            f"{name} {size:,}: solve {solving:.3g} s, verify {verifying:.3g} s, {peak / 1e6:.0f} MB",
            flush=True,
        )


def run_scale(arcs: int, seed: int, with_peer: bool) -> None:
    for share in SHARES:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            row = pool.submit(measure, int(share * arcs), seed, with_peer).result()
        print(
            ", ".join(
                f"{name} {value:{',' if isinstance(value, int) else '.4g'}}" for name, value in row.items()
            ),
            flush=True,
        )
