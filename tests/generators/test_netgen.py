import csv

import pytest

import spanflow as sf
from spanflow.generators import netgen, netgen_names
from spanflow.generators._netgen import catalogue
from spanflow.harness._conformance import checksum
from support import DATA, needs_data

SMALL = [name for name in netgen_names() if int(catalogue()[name]["arcs"]) <= 150_000]


@pytest.mark.parametrize("name", SMALL)
def test_checksum_and_optimum(name):
    network, row = netgen(name), catalogue()[name]
    assert checksum(network) == row["checksum"]
    solution = sf.solve(network)
    assert solution.objective == int(row["optimum"]) and solution.verify()


@needs_data
def test_the_catalogue_is_the_published_table():
    with (DATA / "netgen" / "instances.csv").open() as file:
        assert {row["name"]: row for row in csv.DictReader(file)} == catalogue()


def test_any_parameters_give_a_feasible_problem():
    for seed in range(1, 40):
        network = netgen(
            seed=seed, nodes=30, arcs=30 + 5 * seed, sources=1 + seed % 7, sinks=1 + seed % 5, supply=99
        )
        assert sf.solve(network).status == "optimal"


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("standard-1011", {}, "nearest are .*standard-101"),
        (None, {"nodes": 5}, "values for"),
        ("standard-1", {"sources": 150}, "sources \\+ sinks <= nodes"),
        ("standard-1", {"colour": 1}, "unknown NETGEN parameter"),
    ],
)
def test_bad_parameters(name, parameters, cause):
    with pytest.raises(sf.InputError, match=cause):
        netgen(name, **parameters)
