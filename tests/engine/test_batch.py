"""Many solves: on threads, on a real cluster, and into a folder."""

import csv
import itertools
import os
import shutil
import signal
import socket
import subprocess
import sys

import numpy as np
import pandas as pd
import psutil
import pytest

import spanflow as sf
from spanflow._runtime.cluster import open_pool
from spanflow._runtime.cluster.pools import Inline, Lost
from spanflow._runtime.cluster.stream import stream
from spanflow.generators import netgen
from support import EXAMPLE, EXAMPLE_OPTIMUM, ROOT, command, random_network

TABLES = ROOT / "examples" / "arcs.csv", ROOT / "examples" / "nodes.csv"


def check_mixed_list(client):
    problems = [random_network(seed, seed % 2, 300, [None, "near-1"][seed % 3 == 0]) for seed in range(40)]
    problems += [netgen("standard-1").replace(deliver_most=True), sf.assignment([[1, 2], [3, 9]]).problem]
    *solutions, file, tables, missing, nonsense = sf.solve_many(
        iter([*problems, EXAMPLE, TABLES, "no.min", 7]), client
    )
    for problem, solution in zip(problems, solutions, strict=True):
        assert (
            solution.problem is problem
            and solution.verify()
            and solution.message == sf.solve(problem).message
        )
    assert (file.objective, tables.objective) == (EXAMPLE_OPTIMUM, 720) and file.verify()
    assert missing.status == nonsense.status == "error" and "no.min: cannot be read" in missing.message
    with pytest.raises(sf.NoSolutionError, match="needs a problem"):
        _ = nonsense.objective


def check_scenarios(client):
    base = sf.read(*TABLES)
    changes = pd.DataFrame(
        [
            {"scenario": "toll", "from": "Leeds", "to": "Derby", "cost": 9},
            {"scenario": "closed", "arc": 0, "capacity": 0},
            {"scenario": "toll", "from": "Luton", "to": "Dover", "capacity": 20},
            {"scenario": "move", "node": "Leeds", "supply": 55},
            {"scenario": "move", "node": "Dover", "demand": 20},
            {"scenario": "wrong", "arc": 0, "lower": 99},
        ]
    )
    table = sf.solve_scenarios(base, changes, client).set_index("scenario")
    assert table["status"].to_dict() == {
        "toll": "optimal",
        "closed": "infeasible",
        "move": "optimal",
        "wrong": "error",
    }
    toll = base.replace(cost=[9, *base.cost[1:]], upper=[*base.upper[:9], 20, 10])
    assert table["objective"]["toll"] == sf.solve(toll).objective
    assert (
        table["objective"]["move"] == sf.solve(base.replace(supply=[55, 40, 0, 0, -30, -45, -20])).objective
    )
    flows = sf.solve_scenarios(base, changes, client, flows=True).query("scenario == 'toll'")
    assert flows["flow"] @ toll.cost[flows["arc"].to_numpy(int)] == table["objective"]["toll"]


def test_on_threads():
    check_mixed_list(None)
    check_scenarios(None)
    with pytest.raises(sf.InputError, match="unknown option"):
        sf.solve_many([EXAMPLE], colour=1)
    with pytest.raises(sf.InputError, match="row 0: no arc has these ends"):
        sf.solve_scenarios(sf.read(EXAMPLE), {"scenario": [1], "tail": [7], "head": [1], "upper": [0]})


def test_an_endless_iterator_is_drawn_only_as_needed():
    drawn, network = itertools.count(), sf.read(EXAMPLE)
    results = sf.solve_as_completed(network for _ in drawn)
    assert all(solution.objective == EXAMPLE_OPTIMUM for _, solution in itertools.islice(results, 5000))
    results.close()
    assert next(drawn) < 5000 + 1100 * os.cpu_count()


def test_only_the_item_that_kills_is_given_up():
    class Fragile(Inline):
        """A death takes all the tasks in flight with it."""

        doomed = 0

        def finished(self):
            if not self.doomed and any(13 in items for _, _, items in self._waiting):
                self.doomed = len(self._waiting)
            if self.doomed:
                self.doomed -= 1
                return self._waiting.pop(0)[0], Lost()
            return super().finished()

    results = [
        (number, result)
        for number, _, result in stream(Fragile(), lambda _, item: item, range(999), lambda _: 1)
    ]
    assert sorted(number for number, _ in results) == list(range(999))
    assert [number for number, result in results if result != number] == [13]


def test_on_a_cluster_that_loses_a_worker(cluster):
    cluster.add_workers(2)
    check_mixed_list(cluster.client)
    check_scenarios(cluster.client)
    problems = [netgen("netgen-8-13a", seed=seed + 1) for seed in range(30)]
    found = []
    for number, solution in sf.solve_as_completed(problems, cluster.client):
        found.append((number, solution.objective))
        if len(found) == 3:
            cluster.workers[0].kill()
    assert sorted(found) == [(number, sf.solve(problem).objective) for number, problem in enumerate(problems)]


def test_shared_data_reaches_a_worker_that_joins_later(cluster):
    with open_pool(cluster.client, 1) as pool:
        pool.share(np.arange(1000))
        pool.submit("tag", np.dot, np.ones(1000), home=0)
        cluster.add_workers(1)
        assert pool.finished() == ("tag", 499500)


def test_a_problem_that_kills_its_workers_is_reported(cluster):
    class Killer:
        def __reduce__(self):
            return os._exit, (1,)

    cluster.add_workers(1, nanny=True)
    cluster.client.run_on_scheduler(lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", 0))
    first, killer, last = sf.solve_many([EXAMPLE, Killer(), EXAMPLE], cluster.client)
    assert first.objective == last.objective == EXAMPLE_OPTIMUM and "kept killing" in killer.message


@pytest.mark.parametrize(
    ("content", "said"), [("__version__ = '0.0'", "has spanflow 0.0"), ("import absent", "cannot import")]
)
def test_a_worker_with_another_spanflow_is_named(cluster, tmp_path, content, said):
    (tmp_path / "spanflow.py").write_text(content)
    cluster.add_workers(1, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    with pytest.raises(sf.ClusterError, match=f"127.0.0.1.* {said}"):
        sf.solve_many([EXAMPLE], cluster.client)


def summary(folder):
    with (folder / "summary.csv").open() as file:
        return list(csv.DictReader(file))


def stamps(folder):
    return {path.name: path.stat().st_mtime_ns for path in (folder / "results").iterdir()}


@pytest.mark.slow
def test_the_batch_command_does_only_what_is_new(tmp_path):
    files = {
        "a/p.min": EXAMPLE.read_text(),
        "b/p.min": "p min 2 0\nn 1 1\nn 2 -1",
        "=bad.min": "p min 2 1\na 1",
    }
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(content)
    words = ["batch", *files, "a", "-o", "out", "--workers", "1"]
    result = command(*words, cwd=tmp_path)
    assert (result.returncode, result.stderr) == (2, "")
    rows, before = summary(tmp_path / "out"), stamps(tmp_path / "out")
    assert [(row["file"], row["status"], row["objective"]) for row in rows] == [
        ("a/p.min", "optimal", str(EXAMPLE_OPTIMUM)),
        ("b/p.min", "infeasible", ""),
        ("'=bad.min", "error", ""),
    ]
    assert "line 2" in rows[2]["message"] and "Node 2 needs 1" in rows[1]["message"]
    assert sf.read_solution(tmp_path / "out" / rows[0]["result"], sf.read(EXAMPLE)).verify()

    (tmp_path / "=bad.min").write_text("p min 1 0")
    (tmp_path / "b/p.min").write_text("p min 2 0")
    assert "3 optimal; 1 were done already" in command(*words, cwd=tmp_path).stdout
    assert len(before.items() & stamps(tmp_path / "out").items()) == 1
    assert "1 limit; 0 were done" in command(*words, "--max-pivots", "1", cwd=tmp_path).stdout


def test_the_released_folder_format_still_opens(tmp_path):
    shutil.copytree(ROOT / "tests" / "stored" / "batch-1", tmp_path, dirs_exist_ok=True)
    assert "1 optimal; 1 were done already" in command("batch", "p.min", "-o", "out", cwd=tmp_path).stdout
    assert sf.read_solution(
        tmp_path / "out" / summary(tmp_path / "out")[0]["result"], sf.read(tmp_path / "p.min")
    ).verify()


def start_batch(folder, wait_for, *flags):
    """Return once some, but not all, of the results are there."""
    optima = []
    for seed in range(24):
        network = netgen("netgen-8-12a", seed=seed + 1)
        sf.write(network, folder / f"{seed:02}.min")
        optima.append(str(sf.solve(network).objective))
    words = [
        "batch",
        *sorted(path.name for path in folder.glob("*.min")),
        "-o",
        "out",
        "--pricing",
        "dantzig",
        *flags,
    ]
    process = subprocess.Popen(
        [sys.executable, "-m", "spanflow", *words], cwd=folder, stderr=subprocess.PIPE, start_new_session=True
    )
    wait_for(lambda: len(list(folder.glob("out/results/*.json"))) >= 2)
    return process, words, optima


@pytest.mark.slow
def test_a_killed_client_loses_and_doubles_nothing(cluster, tmp_path, wait_for):
    cluster.add_workers(2)
    process, words, optima = start_batch(tmp_path, wait_for, "--scheduler", cluster.address)
    process.send_signal(signal.SIGSTOP)  # so that it still holds the folder, however slowly the second starts
    second = command(*words, cwd=tmp_path)
    process.kill()
    process.communicate()
    assert "another batch" in second.stderr
    (tmp_path / "out" / "results" / ".half.part").write_text("{")
    before = {name: stamp for name, stamp in stamps(tmp_path / "out").items() if name[0] != "."}
    assert command(*words, cwd=tmp_path).returncode == 0
    assert [row["objective"] for row in summary(tmp_path / "out")] == optima
    after = stamps(tmp_path / "out")
    assert len(after) == 24 and before.items() <= after.items()


@pytest.mark.slow
def test_a_local_cluster_stays_on_loopback_and_ctrl_c_ends_it(tmp_path, wait_for, interruptible):
    process, _, _ = start_batch(tmp_path, wait_for, "--workers", "2")
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    listening = {
        link.laddr.ip for each in family for link in each.net_connections() if link.status == "LISTEN"
    }
    os.killpg(process.pid, signal.SIGINT)
    errors = process.communicate(timeout=60)[1]
    assert listening == {"127.0.0.1"} and process.returncode == 130 and b"Traceback" not in errors
    wait_for(lambda: not any(each.is_running() and each.status() != "zombie" for each in family), 20)
    assert {row["status"] for row in summary(tmp_path / "out")} == {"optimal", "pending"}


@pytest.mark.slow
def test_an_unreachable_scheduler(tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        result = command(
            "batch", EXAMPLE, "-o", tmp_path, "--scheduler", f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        )
    assert (
        result.returncode == 1
        and "cannot reach a Dask scheduler" in result.stderr
        and "Traceback" not in result.stderr
    )


@pytest.mark.slow
def test_an_adaptive_cluster_grows_while_few_problems_are_drawn():
    from distributed import Client, LocalCluster

    problem, drawn = netgen("netgen-8-10a"), []

    def endless():
        while True:
            drawn.append(None)
            yield problem

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with (
        LocalCluster(
            n_workers=1, threads_per_worker=1, worker_dashboard_address="127.0.0.1:0", **loopback
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        cluster.adapt(minimum=1, maximum=2, interval="200ms")
        results = sf.solve_as_completed(endless(), client)
        for count, (_, solution) in enumerate(itertools.islice(results, 50_000)):
            assert solution.status == "optimal" and len(drawn) - count < 2000
            if len(cluster.workers) == 2:
                break
        results.close()
        assert len(cluster.workers) == 2
