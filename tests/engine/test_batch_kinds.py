"""Batches that are built and summed up on the workers: of seeds, of draws, and of groups."""

import os
import threading

import dask
import dask.array
import distributed
import numpy as np
import pandas as pd
import pytest
from dask import dataframe

import spanflow as sf
from spanflow.generators import city, netgen
from spanflow.harness._throughput import grouped, small_network
from support import EXAMPLE, EXAMPLE_OPTIMUM, command, random_network

QUIET = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0", "silence_logs": 60}


@pytest.fixture(scope="module")
def threads():
    """A cluster within this process. All still travels through Dask."""
    where = QUIET | {"worker_dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **where) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(params=["here", "dask"])
def client(request):
    return request.getfixturevalue("threads") if request.param == "dask" else None


def test_build_and_keep_give_only_what_is_asked_and_every_fault_stays_with_its_item(client):
    def build(seed):
        return {3: None, 4: "missing.min", 5: EXAMPLE}.get(seed, sf.Network([0], [1], [12 // seed], [1, -1]))

    def keep(solution):
        return solution.objective + 1 // (solution.objective - 6)

    raised, first, unkept, nothing, missing, file = sf.solve_many(range(6), client, build=build, keep=keep)
    assert (first, file) == (12, EXAMPLE_OPTIMUM)
    assert "ZeroDivisionError" in raised.message and "ZeroDivisionError" in unkept.message
    assert "build must return" in nothing.message and "missing.min" in missing.message
    frames, solved = sf.solve_many([(pd.DataFrame(), pd.DataFrame()), EXAMPLE], client)
    assert frames.is_bad_input and "not tuple" in frames.message and solved.objective == EXAMPLE_OPTIMUM


def test_items_may_be_futures_or_delayed(client, threads):
    network, broken = small_network(), dask.delayed(int)("x")
    items = [dask.delayed(small_network)(), threads.submit(small_network), broken, threads.submit(int, "y")]
    *good, bad, worse = sf.solve_many(items * 5, client)[-4:]
    assert all(each.verify() and each.objective == sf.solve(network).objective for each in good)
    assert "invalid literal" in bad.message and "invalid literal" in worse.message


def test_what_cannot_travel_is_a_failure(threads):
    network = small_network()
    results = sf.solve_many(
        [1, threading.Lock(), 2], threads, build=lambda _: network, keep=lambda each: each.status
    )
    assert results[::2] == ["optimal"] * 2 and "cannot be sent" in results[1].message
    assert sf.solve_many([network], threads, keep=lambda _: threading.Lock())[0].status == "error"


def test_tiny_problems_come_back_from_a_stack_as_solve_gives_them(threads):
    problems = [random_network(seed, seed % 2, 12) for seed in range(200)]
    problems += [sf.Network([0], [1], [2**60 + 1], [1, -1]), sf.Network([], [], [], [0])]
    for problem, solution in zip(problems, sf.solve_many(problems, threads), strict=True):
        assert solution.problem is problem and solution.verify()
        assert solution.message == sf.solve(problem).message


def drawn(network, count, seed, is_whole):
    rng = np.random.default_rng(seed)
    cost = rng.integers(0, 50, (count, network.n_arcs)) + (0 if is_whole else rng.random((count, 1)))
    upper = np.where(rng.random((count, network.n_arcs)) < 0.1, network.lower, network.upper)
    return {"cost": cost, "upper": upper}


@pytest.mark.parametrize("is_whole", [True, False])
@pytest.mark.parametrize(
    "network",
    [
        small_network(),
        small_network().replace(
            supply=sf.Between(small_network().supply.clip(None, 0), 2 * small_network().supply.clip(0))
        ),
        small_network().replace(through=45),
        netgen(nodes=400, arcs=3000, sources=9, sinks=9, supply=500),
    ],
    ids=["small", "ranges", "rules", "large"],
)
def test_each_draw_has_the_optimum_of_its_own_network(network, is_whole, client):
    draws = drawn(network, 60, 1, is_whole)
    draws["cost"] = (
        draws["cost"] if is_whole else np.where(np.arange(60)[:, None] == 7, np.nan, draws["cost"])
    )
    table = sf.solve_draws(network, **draws, client=client, flows=True)
    for row, found in table.iterrows():
        if row == 7 and not is_whole:
            assert found["status"] == "error" and "cost" in found["message"]
            continue
        solution = sf.solve(network.replace(**{name: each[row] for name, each in draws.items()}))
        assert found["status"] == solution.status
        if solution.status == "optimal":
            assert found["objective"] == pytest.approx(solution.objective, rel=1e-12)
            assert found.iloc[3:] @ draws["cost"][row] == pytest.approx(solution.objective)
    assert (table["status"] == "optimal").any()


def test_draws_of_supplies_from_dask_arrays_with_means_and_quantiles(client):
    network, amount = sf.Network([0, 0], [1, 1], [1, 3], [4, -4], upper=[5, 20]), np.arange(30_000) % 31
    supply = dask.array.from_array(np.column_stack([amount, -amount]), chunks=(7000, 1))
    cost = dask.array.from_array(np.tile([1, 3], (30_000, 1)), chunks=(9000, 2))
    table, flows = sf.solve_draws(network, supply=supply, cost=cost, client=client, quantiles=[0, 0.3, 1])
    assert (table["status"] == np.where(amount > 25, "infeasible", "optimal")).all()
    split = np.column_stack([np.minimum(amount, 5), np.maximum(amount - 5, 0)])[amount <= 25]
    assert np.array_equal(table["objective"].dropna(), split @ [1, 3])
    assert np.allclose(flows[["mean", "std"]].T, [split.mean(axis=0), split.std(axis=0, ddof=1)])
    assert np.array_equal(
        flows[["0%", "30%", "100%"]].T, np.quantile(split, [0, 0.3, 1], 0, method="inverted_cdf")
    )


@pytest.mark.parametrize(
    ("draws", "cause"),
    [
        ({}, "there is none"),
        ({"cost": np.ones((3, 19))}, "a number for each arc, 20 in all"),
        ({"cost": np.ones((3, 20)), "upper": np.ones((4, 20))}, "cost has 3, upper has 4"),
        ({"cost": [["a"] * 20]}, "the type"),
        ({"cost": np.ones((3, 20)), "quantiles": [50]}, "shares from 0 to 1"),
    ],
)
def test_bad_draws_are_named(draws, cause):
    with pytest.raises(sf.InputError, match=cause):
        sf.solve_draws(small_network(), **draws)


def spoilt_groups():
    """Shuffled, with names for nodes. Groups 3, 5 and 11 are bad, and 8 is infeasible."""
    arcs, nodes = grouped(small_network(), range(60))
    arcs[["tail", "head"]], nodes["node"] = (
        "n" + arcs[["tail", "head"]].astype(str),
        "n" + nodes["node"].astype(str),
    )
    arcs["cost"] = arcs["cost"].where(arcs.index != 3 * 20) / np.where(arcs["scenario"] % 2, 1, 8)
    arcs.loc[arcs["scenario"] == 8, "upper"] = 1
    nodes = pd.concat([nodes[nodes["scenario"] != 5], nodes[nodes["scenario"] == 11][:1]])
    return arcs.sample(frac=1, random_state=0), nodes.sample(frac=1, random_state=0)


def check_groups(table, arcs, nodes):
    table = table.set_index("scenario").sort_index()
    assert table.index.tolist() == list(range(60))
    assert table["status"][table["status"] != "optimal"].to_dict() == {
        3: "error",
        5: "error",
        8: "infeasible",
        11: "error",
    }
    assert "cost is missing" in table["message"][3] and "no rows" in table["message"][5]
    assert "listed already" in table["message"][11] and "n" in table["message"][8]
    for key in table.index[table["status"] == "optimal"]:
        own = (each[each["scenario"] == key].drop(columns="scenario") for each in (arcs, nodes))
        assert table["objective"][key] == sf.solve(sf.Network.from_frames(*own)).objective


def test_a_bad_group_spoils_no_other(client):
    arcs, nodes = spoilt_groups()
    check_groups(sf.solve_groups(arcs, nodes, by="scenario", client=client), arcs, nodes)
    flows = sf.solve_groups(arcs, nodes, by="scenario", client=client, flows=True).dropna(subset="flow")
    lanes = arcs.groupby(["scenario", "tail", "head"])["cost"].min().rename("least")
    spent = (
        flows.join(lanes, on=["scenario", "tail", "head"])
        .eval("flow * least")
        .groupby(flows["scenario"])
        .sum()
    )
    assert np.allclose(spent, flows.groupby("scenario")["objective"].first())


def test_dask_frames_and_partitioned_parquet_stay_lazy(threads, tmp_path):
    arcs, nodes = spoilt_groups()
    drawn = []
    lazy = dataframe.from_pandas(arcs, npartitions=5, sort=False)
    lazy = lazy.map_partitions(lambda part: drawn.append(1) or part, meta=lazy._meta)
    table = sf.solve_groups(lazy, nodes, by="scenario")
    assert isinstance(table, dataframe.DataFrame) and not drawn
    check_groups(table.compute(), arcs, nodes)
    arcs.to_parquet(tmp_path / "arcs", partition_cols=["scenario"], index=False)
    nodes.to_parquet(tmp_path / "nodes.parquet", index=False)
    paths = tmp_path / "arcs", tmp_path / "nodes.parquet"
    check_groups(sf.solve_groups(*paths, by="scenario"), arcs, nodes)
    with threads.as_current():
        check_groups(sf.solve_groups(*paths, by="scenario", client=threads).compute(), arcs, nodes)
    with pytest.raises(sf.InputError, match="partitioned by scenario"):
        sf.read(tmp_path / "arcs")


@pytest.mark.parametrize("keys", [["007", "7", "a b"], ["01", "1", "1.0"], [7, 12, 10**12]])
def test_each_folder_of_a_parquet_dataset_is_a_group_under_its_own_name(keys, tmp_path):
    lanes = pd.DataFrame({"key": keys, "from": "a", "to": "b", "cost": [1, 2, 3]})
    lanes.to_parquet(tmp_path / "lanes", partition_cols=["key"])
    table = sf.solve_groups(tmp_path / "lanes", {"node": ["a", "b"], "supply": [5, -5]}, by="key")
    assert dict(zip(table["key"], table["objective"], strict=True)) == dict(
        zip(keys, [5, 10, 15], strict=True)
    )


@pytest.mark.parametrize("is_lazy", [False, True])
def test_a_table_without_the_key_is_shared_and_a_key_may_have_two_columns(is_lazy):
    lanes = pd.DataFrame({"From": ["A", "B"], "To": "X", "Cost": [1, 3], "Capacity": [6, None]})
    plants = pd.DataFrame({"Plant": ["A", "B"], "Max supply": 50})
    orders = pd.DataFrame(
        {"Region": ["n", "s"] * 6, "Run": np.arange(12) // 2, "Customer": "X", "Demand": range(1, 13)}
    )
    expected = (np.minimum(orders["Demand"], 6) + 3 * np.maximum(orders["Demand"] - 6, 0)).tolist()
    for extra, more in ({}, 0), ({"Fixed cost": [5, 0]}, 5):
        tables = [
            dataframe.from_pandas(each, 2) if is_lazy else each
            for each in (lanes.assign(**extra), plants, orders)
        ]
        table = sf.solve_groups(*tables, by=["Region", "Run"])
        table = (table.compute() if is_lazy else table).sort_values(["Run", "Region"])
        assert table["objective"].tolist() == [
            min(each + more, 3 * units) for units, each in enumerate(expected, 1)
        ]
    with pytest.raises(sf.InputError, match="no table has a column 'Week'"):
        sf.solve_groups(lanes, orders, by="Week")


@pytest.mark.slow
def test_the_command_solves_groups(tmp_path):
    arcs, nodes = spoilt_groups()
    arcs.to_parquet(tmp_path / "arcs", partition_cols=["scenario"], index=False)
    nodes.to_csv(tmp_path / "nodes.csv", index=False)
    done = command(
        "batch",
        "arcs",
        "nodes.csv",
        "--by",
        "scenario",
        "-o",
        "out",
        "--parquet",
        "--workers",
        1,
        cwd=tmp_path,
    )
    assert (done.returncode, done.stderr) == (2, "") and "56 optimal, 3 error" in done.stdout
    check_groups(pd.read_parquet(tmp_path / "out" / "summary.parquet").astype({"scenario": int}), arcs, nodes)


def test_a_time_limit_holds_on_a_cluster_without_workers():
    with (
        distributed.LocalCluster(n_workers=0, **QUIET) as empty,
        distributed.Client(empty, set_as_default=False) as client,
    ):
        for problem in city(4, 4, 6), sf.Multicommodity([0], [1], [1], [9], [0], [1], [5]):
            assert sf.solve(problem, client=client, time_limit=0.3).status == "limit"


@pytest.mark.slow
def test_a_worker_that_holds_a_share_is_not_retired(cluster, wait_for):
    from spanflow._runtime.cluster import open_pool
    from spanflow._runtime.cluster.pools import Pinned

    def retirable():
        return cluster.client.sync(cluster.client.scheduler.workers_to_close, target=0)

    cluster.add_workers(1)
    with open_pool(cluster.client, 1) as pool:
        pool.submit("tag", lambda *_: 7, None, Pinned(0))
        assert pool.finished() == ("tag", 7)
        wait_for(lambda: not retirable())
    wait_for(retirable)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["seeds", "draws", "groups"])
def test_a_killed_worker_loses_nothing(kind, cluster, tmp_path):
    cluster.add_workers(2)
    network, mark = small_network(), str(tmp_path / "killed")

    def die_once(value, is_due=True):
        if is_due and not os.path.exists(mark):
            open(mark, "w").close()
            os._exit(1)
        return value

    arcs, nodes = grouped(network, range(400))
    cost = arcs["cost"].to_numpy().reshape(400, -1)
    if kind == "seeds":
        found = sf.solve_many(
            range(400),
            cluster.client,
            build=lambda seed: network.replace(cost=cost[die_once(seed, seed == 200)]),
            keep=lambda each: each.objective,
        )
    elif kind == "draws":
        lazy = dask.array.from_array(cost, (50, -1))
        lazy = lazy.map_blocks(
            lambda block, block_id=None: die_once(block, block_id == (5, 0)), meta=cost[:0]
        )
        found = sf.solve_draws(network, cost=lazy, client=cluster.client)["objective"].tolist()
    else:
        lazy = dataframe.from_pandas(arcs, 8)
        lazy = lazy.map_partitions(
            lambda part: die_once(part, 399 in part["scenario"].tolist()), meta=lazy._meta
        )
        with cluster.client.as_current():
            table = sf.solve_groups(lazy, nodes, by="scenario", client=cluster.client).compute()
        found = table.sort_values("scenario")["objective"].tolist()
    assert os.path.exists(mark) and len(cluster.client.nthreads()) == 1
    assert found == [sf.solve(network.replace(cost=each)).objective for each in cost]
