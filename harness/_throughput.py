"""How many workers a client and a scheduler could keep busy: their processor time for each problem of a batch."""

import contextlib
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil

import spanflow as sf
from spanflow._runtime.types import Client, DataFrame
from spanflow.generators import netgen

LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
SECONDS_A_PROBLEM = 0.05


@contextlib.contextmanager
def own_cluster(folder: Path) -> Iterator[Client]:
    """The scheduler has a process of its own, so that its time is not the client's."""
    import distributed

    dask, address = [sys.executable, "-m", "dask"], ["--scheduler-file", str(folder / "scheduler.json")]
    commands = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2]
    processes = [
        subprocess.Popen([*dask, *each, *address, *LOOPBACK], stderr=subprocess.DEVNULL) for each in commands
    ]
    try:
        with distributed.Client(scheduler_file=address[1]) as client:
            client.wait_for_workers(2, timeout=120)
            yield client
    finally:
        for process in reversed(processes):
            process.terminate()
            process.wait()


def small_network() -> sf.Network:
    return netgen(nodes=8, arcs=20, sources=2, sinks=2, supply=50)


def grouped(network: sf.Network, groups: range) -> tuple[DataFrame, DataFrame]:
    """Tables of its arcs and nodes, with other costs for each value of `scenario`."""
    key, count = np.array(groups), len(groups)
    cost = np.random.default_rng(groups.start).integers(1, 100, count * network.n_arcs)
    arcs = {name: np.tile(getattr(network, name), count) for name in ("tail", "head", "upper")}
    nodes = {
        "node": np.tile(np.arange(network.n_nodes), count),
        "supply": np.tile(np.asarray(network.supply), count),
    }
    return (
        pd.DataFrame({"scenario": key.repeat(network.n_arcs), **arcs, "cost": cost}),
        pd.DataFrame({"scenario": key.repeat(network.n_nodes), **nodes}),
    )


def _slowly(_: int) -> sf.Network:
    """It stands for a problem of that length, and leaves the cores to the client and the scheduler."""
    time.sleep(SECONDS_A_PROBLEM)
    return sf.Network([0], [1], [1], [1, -1])


def _batches(client: Client, folder: Path) -> dict[str, tuple[int, Callable[[int], Callable[[], Any]]]]:
    """Each with its size, and with a function that prepares it for a size. A batch returns how many were optimal."""
    import dask.array

    network = small_network()

    def draws(count: int) -> Callable[[], Any]:
        cost = dask.array.random.default_rng(0).integers(1, 100, (count, network.n_arcs), chunks=(20_000, -1))
        return lambda: (sf.solve_draws(network, cost=cost, client=client)["status"] == "optimal").sum()

    def groups(count: int) -> Callable[[], Any]:
        paths = [Path(tempfile.mkdtemp(dir=folder)) for _ in range(2)]
        for first in range(0, count, 5000):
            for path, table in zip(
                paths, grouped(network, range(first, min(first + 5000, count))), strict=True
            ):
                table.to_parquet(path / f"{first}.parquet")
        return lambda: (
            (sf.solve_groups(*paths, by="scenario", client=client)["status"] == "optimal").sum().compute()
        )

    def many(problems: Callable[[int], Any], **keywords: Any) -> Callable[[int], Callable[[], Any]]:
        def run(count: int) -> int:
            results = sf.solve_as_completed(problems(count), client, **keywords)
            return sum(getattr(each, "status", each) == "optimal" for _, each in results)

        return lambda count: lambda: run(count)

    return {
        "draws of 20 arcs": (1_000_000, draws),
        "groups from Parquet": (100_000, groups),
        "networks of 20 arcs": (100_000, many(lambda count: [network] * count)),
        "seeds of 50 ms": (10_000, many(range, build=_slowly, keep=lambda solution: solution.status)),
    }


@contextlib.contextmanager
def _peak_memory() -> Iterator[list[int]]:
    """It gives the resident bytes at the start, and the most since."""
    process, is_over = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss] * 2

    def watch() -> None:
        while not is_over.wait(0.2):
            sizes[1] = max(sizes[1], process.memory_info().rss)

    (watcher := threading.Thread(target=watch)).start()
    try:
        yield sizes
    finally:
        sizes[1] = max(sizes[1], process.memory_info().rss)
        is_over.set()
        watcher.join()


def _clocks(client: Client) -> Any:
    return np.array([time.perf_counter(), time.process_time(), client.run_on_scheduler(time.process_time)])


def throughput(scale: float) -> None:
    """What the client and the scheduler use while they only wait is measured first, and taken off."""
    with tempfile.TemporaryDirectory() as name, own_cluster(folder := Path(name)) as client:
        batches = _batches(client, folder)
        for _, prepare in batches.values():  # to compile
            prepare(200)()
        before = _clocks(client)
        with _peak_memory():  # its watcher is no part of a batch's cost
            time.sleep(10)
        idle = (spent := _clocks(client) - before) / spent[0]
        print(f"Waiting, the client uses {idle[1]:.1%} of a core, and the scheduler {idle[2]:.1%}.")
        print(
            f"{'':22}{'problems':>10}{'seconds':>9}{'client, us':>12}{'scheduler, us':>15}"
            f"{'MB more':>9}{'workers at 50 ms':>18}"
        )
        for title, (count, prepare) in batches.items():
            batch, before = prepare(count := max(int(scale * count), 1)), _clocks(client)
            with _peak_memory() as sizes:
                if batch() != count:
                    raise AssertionError(f"{title}: not all are optimal")
            spent = _clocks(client) - before
            _, own, central = (spent - idle * spent[0]).clip(0) / count
            cells = f"{1e6 * own:12.1f}{1e6 * central:15.1f}{(sizes[1] - sizes[0]) / 1e6:9.0f}"
            print(
                f"{title:22}{count:10,}{spent[0]:9.1f}{cells}{SECONDS_A_PROBLEM / max(own, central, 1e-9):18,.0f}",
                flush=True,
            )
