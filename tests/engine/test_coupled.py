"""Multicommodity flow, side constraints and hidden networks."""

import collections
import dataclasses
import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, linprog

import spanflow as sf
from spanflow._model.linear import LinearProgram
from spanflow._runtime.control import Control
from spanflow.generators import multicommodity, netgen
from support import (
    DATA,
    EXAMPLE,
    EXAMPLE_OPTIMUM,
    ROOT,
    agrees_with_highs,
    command,
    method_agrees_with_highs,
    needs_data,
    published,
    random_network,
    solved_by,
)

METHODS = ["dantzig-wolfe", "resource-directive", "partitioning"]


def random_pairs(seed):
    rng = np.random.default_rng(seed)
    capacity = np.where(rng.random(30) < 0.2, math.inf, rng.integers(0, 9, 30))
    demands = *rng.integers(0, 7, (2, 6)), rng.integers(0, 5, 6) * (1 if seed % 2 else rng.random())
    return sf.Multicommodity(
        *rng.integers(0, 7, (2, 30)), rng.integers(0, 9, 30), capacity, *demands, labels="abcdefg"
    )


def one_commodity_for_each_pair(problem):
    """Written out here, so that it shares nothing with the package's own linear programs."""
    nodes, count = np.eye(problem.n_nodes), problem.n_commodities
    balance = np.kron(np.eye(count), nodes[:, problem.tail] - nodes[:, problem.head])
    supply = (nodes[problem.origin] - nodes[problem.destination]) * problem.demand[:, None]
    shared = np.tile(np.eye(problem.n_arcs), count)
    return linprog(
        np.tile(problem.cost, count), shared, np.minimum(problem.capacity, 1e4), balance, supply.ravel()
    ).fun


def random_commodities(seed):
    rng, base = (
        np.random.default_rng(seed),
        random_network(seed, seed % 2, 7, [None, None, "degenerate"][seed % 3]),
    )
    networks = [base.replace(cost=base.cost + rng.integers(0, 5, base.n_arcs)) for _ in range(3)]
    return sf.Multicommodity.from_networks(networks, rng.choice([2, 5, 9, 14, math.inf], base.n_arcs))


def random_side(seed):
    rng, network = (
        np.random.default_rng(seed),
        random_network(seed, seed % 2, 10, [None, None, "degenerate"][seed % 3]),
    )
    rows, extras = rng.integers(0, 5), seed % 4
    matrix = rng.integers(-3, 5, (rows, network.n_arcs + extras)) * (
        rng.random((rows, network.n_arcs + extras)) < 0.6
    )
    centre = matrix[:, : network.n_arcs] @ np.clip(1, network.lower, network.upper).astype(float)
    low, high = centre - rng.choice([0, 3, math.inf], rows), centre + rng.choice([0, 3, math.inf], rows)
    bounds = {
        "extra_lower": rng.choice([0, -2, -math.inf], extras),
        "extra_upper": rng.choice([4, math.inf], extras),
    }
    return sf.SideConstrained(
        network,
        LinearConstraint(matrix, low, high) if rows else [],
        extra_cost=rng.integers(-1, 6, extras),
        **bounds,
    )


@pytest.mark.parametrize("method", METHODS)
def test_demands_between_pairs_agree_with_a_linear_program(method):
    seen = collections.Counter()
    for seed in range(120):
        problem = random_pairs(seed)
        solution, expected = sf.solve(problem, method=method), one_commodity_for_each_pair(problem)
        seen[solution.status] += solution.verify()
        assert solution.status == ("infeasible" if expected is None else "optimal"), seed
        if expected is not None:
            assert solution.objective == pytest.approx(expected, rel=1e-7, abs=1e-9)
            assert sum(route.cost for route in solution.decompose()) == pytest.approx(solution.objective)
    assert min(seen.values()) > 15 and len(seen) == 2


@pytest.mark.parametrize("method", METHODS)
def test_general_commodities_agree_with_highs(method):
    problems = map(random_commodities, range(200))
    seen = collections.Counter(method_agrees_with_highs(each, method, 1e-7) for each in problems)
    assert len(seen) == 3


@pytest.mark.parametrize("method", ["partitioning", "dantzig-wolfe"])
def test_side_constraints_agree_with_highs(method):
    problems = map(random_side, range(400))
    seen = collections.Counter(method_agrees_with_highs(each, method, 1e-7) for each in problems)
    assert min(seen[status] for status in ("optimal", "infeasible", "unbounded")) > 15


@pytest.mark.parametrize("method", ["partitioning", "dantzig-wolfe", "highs"])
def test_programs_written_as_mps_and_read_again(method, tmp_path):
    for seed in range(100):
        problem = [random_side, random_commodities, random_network][seed % 3](seed // 3 + 1)
        sf.write(problem, tmp_path / "p.mps.gz")
        program = sf.read(tmp_path / "p.mps.gz")
        if program.n_arcs:
            solution, name = solved_by(program, method)
            agrees_with_highs(problem, solution, 1e-7, name)


def test_duals_are_rates_of_change():
    network = netgen("standard-16")
    row = np.random.default_rng(0).random(network.n_arcs)
    budget = 0.97 * row @ sf.solve(network).flow
    tight, looser = (
        sf.solve(sf.SideConstrained(network, LinearConstraint(row, ub=budget + more))) for more in (0, 1)
    )
    assert (
        tight.duals[0] == pytest.approx(looser.objective - tight.objective, rel=1e-3) and tight.duals[0] < 0
    )
    assert tight.to_frames()[0]["flow"] @ row == pytest.approx(budget)


def test_a_network_is_found_under_scaling_and_signs():
    rng, problem = np.random.default_rng(0), multicommodity(30, 120, 12, binding=0.1)
    plain = problem._program()
    rows, columns = (rng.choice([-3, -1, 0.1, 7], size) for size in plain.matrix.shape)
    matrix = sparse.csc_array(sparse.diags_array(rows) @ plain.matrix @ sparse.diags_array(columns))
    bounds = (
        *np.sort([plain.lower / columns, plain.upper / columns], axis=0),
        *np.sort([plain.low * rows, plain.high * rows], axis=0),
    )
    solution = sf.solve(
        LinearProgram(matrix, plain.cost * columns, *bounds, offset=5.0, maximize=True), method="partitioning"
    )
    assert solution.objective == pytest.approx(-sf.solve(problem).objective - 5) and solution.verify()
    assert solution.stats.details["side_rows"] <= 120 and not solution.stats.details["has_gains"]


@needs_data
@pytest.mark.parametrize(
    ("path", "optimum", "tolerance"),
    published("grid[147]", "grid10", "planar[38]0", "planar[13][05]0", "*.mps", "*.mps.bz2"),
)
def test_published_optima(path, optimum, tolerance):
    solution = sf.solve(sf.read(path), gap=tolerance / 2)
    assert solution.status == "optimal" and solution.verify()
    assert solution.objective == pytest.approx(float(optimum), rel=tolerance)
    assert solution.stats.method == "partitioning" or path.name[:6] not in ("ken-07", "pds-02")


@needs_data
def test_inspect():
    facts = json.loads(command("inspect", DATA / "mps" / "ken-07.mps.bz2", "--json").stdout)
    assert (facts["rows"], facts["side_rows"], facts["separate_networks"]) == (2426, 25, 49)


MPS = "NAME t\nROWS\n N cost\n E at\n L cap\n"
MPS += "COLUMNS\n x cost 1 at 1\n x cap 1\n y cost 2 at 1\nRHS\n b at 5 cap 3\nENDATA\n"


def test_mps_answers_in_the_files_names(tmp_path):
    (tmp_path / "p").write_bytes(MPS.replace("\n", "\r\n").encode("utf-16"))
    columns, rows = sf.solve(sf.read(tmp_path / "p")).to_frames()
    assert columns.set_index("column")["value"].to_dict() == {"x": 3, "y": 2}
    assert rows.set_index("row")["dual"].to_dict() == {"at": 2, "cap": -1}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (MPS.replace("ENDATA", "BOUNDS\n BV b y\nENDATA"), "1 integer variable.* y"),
        (MPS.replace("ENDATA\n", ""), "line 11: .* cut short"),
        (MPS.replace("x cap 1", "x cap one"), "line 8: the value 'one' is not a number"),
        (MPS.replace("x cap 1", "x nowhere 1"), "nowhere"),
        ("3\n1\n1\n1 2 1 1\n1 4 1\n", "line 5: the destination 4 must be a node in 1..3"),
        ("3\n1\n1\n1 2 1 1\n1 3\n", "line 5: .* cut short"),
    ],
    ids=range(6),
)
def test_bad_files(tmp_path, content, cause):
    (tmp_path / "p").write_text(content)
    with pytest.raises(sf.InputError, match=cause):
        sf.read(tmp_path / "p")


@pytest.mark.parametrize("method", METHODS)
def test_infeasibility_names_the_capacities(method):
    problem = sf.Multicommodity([0, 1, 2], [2, 2, 3], 1, [9, 9, 5], [0, 1], [3, 3], [3, 3], labels="abcd")
    solution = sf.solve(problem, method=method)
    assert "capacity of c -> d is too short" in solution.message and solution.certificate.arcs.tolist() == [2]
    solution.certificate = dataclasses.replace(solution.certificate, weight=np.array([-1.0, 0, 0]))
    with pytest.raises(sf.VerificationError):
        solution.verify()


@pytest.mark.parametrize(
    "options",
    [{"max_iterations": 1}, {"time_limit": 0}, {"method": "partitioning", "max_pivots": 3}]
    + [
        {"method": "resource-directive", "allocation": rule, "max_iterations": 6}
        for rule in ("subgradient", "tangential")
    ],
    ids=str,
)
def test_a_limit_reports_its_true_bounds(options):
    problem = multicommodity(60, 240, 40, binding=0.1)
    stopped = sf.solve(problem, **options)
    assert stopped.status == "limit" and stopped.verify() and stopped.gap > 1e-9
    assert stopped.lower_bound <= sf.solve(problem).objective * (1 + 1e-12) <= stopped.upper_bound


@pytest.mark.parametrize("make", [random_pairs, random_commodities, random_side])
def test_stored_and_tampered_answers(make, tmp_path):
    rejected = 0
    for seed in range(25):
        problem = make(seed)
        sf.write(sf.solve(problem), tmp_path / "a.json")
        stored = sf.read_solution(tmp_path / "a.json", problem)
        assert stored.verify() and len(stored.to_frames()[0]) == problem.n_arcs
        if stored.status == "optimal":
            stored.lower_bound += 1
            with pytest.raises(sf.VerificationError, match="prove only"):
                stored.verify()
            rejected += 1
    assert rejected > 3


def test_the_released_format_still_opens():
    problem = sf.read(ROOT / "tests" / "stored" / "pairs.txt")
    assert sf.read_solution(ROOT / "tests" / "stored" / "pairs-1.json", problem).verify()


def test_tables_and_the_command(tmp_path):
    (tmp_path / "d.csv").write_text("commodity,from,to,demand\ncoal,Leeds,London,40\ntea,Cardiff,London,15\n")
    result = command(
        "solve", "d.csv", ROOT / "examples" / "arcs.csv", "-o", "out.csv", "--plot", "p.svg", cwd=tmp_path
    )
    flows = pd.read_csv(tmp_path / "out.commodities.csv").query("head == 'London'")
    assert result.returncode == 0 and flows.groupby("commodity")["flow"].sum().to_dict() == {
        "coal": 40,
        "tea": 15,
    }
    supplies = {
        "commodity": ["coal", "coal", "tea", "tea"],
        "node": ["Leeds", "London", "Cardiff", "London"],
        "supply": [40, -40, 15, -15],
    }
    by_node = sf.solve(sf.Multicommodity.from_frames(pd.read_csv(ROOT / "examples" / "arcs.csv"), supplies))
    assert (
        f"objective  {by_node.objective}" in result.stdout and by_node.paths("tea")[0].nodes[0] == "Cardiff"
    )
    sf.write(sf.read(EXAMPLE), tmp_path / "p.mps")
    assert f"{EXAMPLE_OPTIMUM}" in command("solve", "p.mps", "-o", "a.sol", cwd=tmp_path).stdout
    assert command("verify", "p.mps", "a.sol", cwd=tmp_path).returncode == 0


def test_the_same_optimum_on_threads_and_on_a_cluster_that_loses_a_worker(cluster, monkeypatch):
    pairs = multicommodity(60, 240, 30, binding=0.05)
    general = sf.Multicommodity.from_networks(pairs._networks(), pairs.capacity)
    expected = pytest.approx(sf.solve(pairs).objective, rel=1e-8)
    assert sf.solve(pairs, threads=2).objective == expected
    cluster.add_workers(2)
    assert sf.solve(pairs, client=cluster.client).objective == expected
    monkeypatch.setattr(
        Control, "tell", lambda _, text: text.startswith("round") and cluster.workers[0].kill()
    )
    assert (
        sf.solve(general, client=cluster.client).objective == expected
        and cluster.workers[0].poll() is not None
    )
    assert sf.solve(pairs, client=cluster.client, method="resource-directive").objective == expected
